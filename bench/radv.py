"""The rows that run on RADV's own code, with Mesa's no-op shim in place of the kernel."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from statistics import median

import drivers
from drivers import Driver, Failure
from report import duration

FOLDER = Path(__file__).resolve().parent.parent / "build/radv"
CARDS = {"discrete": "navi31", "integrated": "vangogh"}
MAPPED_MIB = 4096
RUNS = 3
# How many seconds more than directly each call may take.
TARGETS = {"allocation": 5e-3, "submission": 1e-4}


def environment(build: Path, card: str) -> dict[str, str]:
    """As in tests/radv.bash."""
    if not (FOLDER / "radv.json").exists():
        raise Failure(f"{FOLDER} has no RADV; see {FOLDER}.log")
    return {"AMDGPU_GPU_ID": card, "LD_LIBRARY_PATH": str(FOLDER),
            "DRIRC_CONFIGDIR": str(FOLDER / "drirc.d"),
            "LD_PRELOAD": f"{build}/tests/radv/libgem.so:{FOLDER}/libamdgpu_noop_drm_shim.so"}


def placement(build: Path, driver: Driver, *words: str) -> dict[str, str]:
    """The lines that tests/vulkan/placement.c prints, by their first word."""
    done = subprocess.run([build / "tests/vulkan/placement", *words], env=driver.environ(),
                          capture_output=True, text=True, check=False)
    if done.returncode:
        raise Failure(f"placement {' '.join(words)} on {driver.name}: {done.stderr.strip()}")
    return dict(line.split(" ", 1) for line in done.stdout.splitlines())


def mappable_types(build: Path, direct: Driver) -> dict[str, str]:
    """The first type with each set of flags. A flag in hexadecimal needs a feature."""
    types: dict[str, str] = {}
    for index, line in placement(build, direct, "types").items():
        flags = line.partition("flags=")[2]
        if "host_visible" in flags and "0x" not in flags:
            types.setdefault(flags, index)
    return types


def compare(build: Path, direct: Driver, gpufs: Driver, index: str) -> Iterator[str]:
    pairs = [[placement(build, driver, "time", index, str(MAPPED_MIB))
              for driver in (direct, gpufs)] for _ in range(RUNS)]
    for call, target in TARGETS.items():
        theirs, ours = (median(int(pair[side][call]) for pair in pairs) / 1e9 for side in (0, 1))
        yield (f"    {call:11} direct {duration(theirs):>8}  gpufs {duration(ours):>8}  "
               f"within {duration(target)} {'met' if ours - theirs <= target else 'missed'}")


def mapped(build: Path, options: list[str]) -> Iterator[str]:
    yield f"a 1 GiB allocation and an empty submission, with {MAPPED_MIB} MiB mapped"
    manifest = FOLDER / "radv.json"
    for kind, card in CARDS.items():
        shim = environment(build, card)
        direct = Driver("direct", drivers.direct(manifest).environment | shim)
        with drivers.gpufs(build / "root", [f"icd={manifest}", "trial=no", *options],
                           shim) as gpufs:
            for flags, index in mappable_types(build, direct).items():
                yield f"  {kind}, type {index}: {flags}"
                yield from compare(build, direct, gpufs, index)


RADV_ROWS = {"radv-mapped": mapped}
