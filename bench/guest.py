"""In the guest of ./dev vm: times the vfio engine beside the kernel's driver and Mesa's Venus."""

import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import drivers
import report
from drivers import Driver, Failure
from rows import ROWS
from samples import Sample, time_workload

GPU = "0000:00:04.0"
SECONDS = 0.5
# The rows, each with the ratio that it aims at.
TARGETS = {"start": None, "empty": 1, "submit": 1, "allocate": 1, "record": 1, "sets": 1,
           "commands": 1, "frame": None, "write": 1, "touch": 1, "job": None}


@contextmanager
def venus(build: Path) -> Iterator[Driver]:
    yield Driver("venus", {}, wrapper=("peer",))


@contextmanager
def vfio(build: Path) -> Iterator[Driver]:
    # Forced, because the kernel's driver has put the console on it.
    if subprocess.run(["gpubind", "-f", GPU], stdout=subprocess.DEVNULL, check=False).returncode:
        raise Failure("the GPU cannot be taken from the kernel's driver")
    with drivers.gpufs(build / "root", [f"pci={GPU}"]) as driver:
        yield driver


def run(build: Path, runs: int, names: list[str]) -> None:
    """The guest has one GPU, so the two take turns at it, and each turn runs every row."""
    rows = [row for row in ROWS if row.name in names]
    samples: dict[tuple[str, str], list[Sample]] = {}
    for take_gpu in [venus, vfio] * runs:
        with take_gpu(build) as driver:
            for row in rows:
                sample = time_workload(build, driver, row.name, SECONDS)
                samples.setdefault((driver.name, row.name), []).append(sample)
    for row in rows:
        theirs, ours = samples["venus", row.name], samples["gpufs", row.name]
        print(f"vfio-{row.name}: {row.title}")
        print(report.line("venus", theirs, theirs, None))
        print(report.line("gpufs", ours, theirs, TARGETS[row.name]))


if __name__ == "__main__":
    try:
        run(Path(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
    except Failure as failure:
        sys.exit(f"bench: {failure}")
