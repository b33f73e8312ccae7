"""Times gpufs beside the driver used directly, and prints the table."""

import argparse
import platform
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

import drivers
import guest
import report
from drivers import Driver, Failure
from footprint import FOOTPRINTS
from load import LOADS
from rows import ROWS, Row
from samples import Sample

NAMES = [row.name for row in ROWS] + list(FOOTPRINTS) + list(LOADS)
GUEST_NAMES = [f"vfio-{name}" for name in guest.TARGETS]
GUEST_RUNS = 3
TOP = Path(__file__).resolve().parent.parent
MANIFESTS = Path("/usr/share/vulkan/icd.d")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW",
                        help=f"of: {' '.join(NAMES + GUEST_NAMES)}; vfio is all of the last kind")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--icd", type=Path, metavar="MANIFEST",
                        help="the driver under everything (default: lavapipe)")
    parser.add_argument("-o", dest="options", action="append", default=[], metavar="OPTION",
                        help="for gpufs, such as sharing=copy")
    parser.add_argument("--runs", type=int, metavar="N", help="of each row on each driver")
    parser.add_argument("--driver", nargs="+", action="append", default=[], metavar="WORD",
                        help="one more to compare: NAME VARIABLE=VALUE... [server=PID]")
    arguments = parser.parse_args()
    arguments.rows = [row for name in arguments.rows or [*NAMES, "vfio"]
                      for row in (GUEST_NAMES if name == "vfio" else [name])]
    for name in set(arguments.rows) - set(NAMES + GUEST_NAMES):
        parser.error(f"there is no row {name}; the rows are: {' '.join(NAMES + GUEST_NAMES)}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


def lavapipe() -> Path:
    for name in f"lvp_icd.{platform.machine()}.json", "lvp_icd.json":
        if (MANIFESTS / name).exists():
            return MANIFESTS / name
    raise Failure("lavapipe is not installed; name a driver with --icd")


def compare(row: Row, build: Path, contenders: list[Driver], runs: int) -> Iterator[str]:
    """The first contender is the direct driver and the second is gpufs. Others may fail."""
    samples: dict[str, list[Sample]] = {driver.name: [] for driver in contenders}
    failures: dict[str, str] = {}
    yield row.title
    with row.setup(build) as measure:
        for driver in contenders * runs:
            try:
                if driver.name not in failures:
                    samples[driver.name].append(measure(driver))
            except Failure as failure:
                if driver in contenders[:2]:
                    raise
                failures[driver.name] = str(failure)
    for driver in contenders:
        if driver.name in failures:
            yield f"  {driver.name:8} cannot run it: {failures[driver.name]}"
        else:
            yield report.line(driver.name, samples[driver.name], samples[contenders[0].name],
                              row.target if driver.mount else None)


def print_row(name: str, lines: Iterator[str]) -> bool:
    """False if it could not be measured, which need not stop the other rows."""
    print(f"{name}: {next(lines)}", flush=True)
    try:
        for line in lines:
            print(line, flush=True)
    except (Failure, OSError) as failure:
        print(f"  failed: {failure}", flush=True)
        return False
    return True


def run_here(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    build = arguments.build
    manifest = (arguments.icd or lavapipe()).resolve()
    direct = drivers.direct(manifest)
    others = [drivers.described(words) for words in arguments.driver]
    with drivers.gpufs(build / "root", [f"icd={manifest}", *arguments.options]) as gpufs:
        pending = {name: measure(build, direct, gpufs)
                   for name, measure in (FOOTPRINTS | LOADS).items()}
        for row in ROWS:
            contenders = [direct, gpufs] + ([] if row.shell else others)
            pending[row.name] = compare(row, build, contenders, arguments.runs or row.runs)
        print(f"Driver: {manifest}\n{report.LEGEND}\n{report.HEADER}")
        return all([print_row(name, pending[name]) for name in chosen])


def run_in_guest(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    print("In the guest of ./dev vm, against the kernel's virtio-gpu driver and Mesa's Venus:",
          report.HEADER, sep="\n", flush=True)
    command = [TOP / "dev", "vm", "--no-bind", sys.executable, "-B", TOP / "bench/guest.py",
               arguments.build, str(arguments.runs or GUEST_RUNS),
               *(name.removeprefix("vfio-") for name in chosen)]
    return subprocess.run(command, check=False).returncode == 0


def run(arguments: argparse.Namespace) -> bool:
    succeeded = True
    for runner, names in (run_here, NAMES), (run_in_guest, GUEST_NAMES):
        if chosen := [name for name in dict.fromkeys(arguments.rows) if name in names]:
            succeeded &= runner(arguments, chosen)
    return succeeded


if __name__ == "__main__":
    try:
        sys.exit(not run(parse_arguments()))
    except Failure as failure:
        sys.exit(f"bench: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
