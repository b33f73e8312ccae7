"""Times gpufs beside the driver used directly, and prints the table."""

import argparse
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import drivers
import guest
import report
from drivers import Driver, Failure
from footprint import FOOTPRINTS
from load import LOADS
from radv import RADV_ROWS
from rows import ROWS, Row
from samples import Sample
from venus import VENUS_ROWS, venus

# Debian 12's lavapipe has no cooperative matrices, so these run on conda-forge's.
NEW_LAVAPIPE_NAMES = ["llama"]
TIMED_NAMES = [row.name for row in ROWS if row.name not in NEW_LAVAPIPE_NAMES]
NAMES = TIMED_NAMES + list(FOOTPRINTS) + list(LOADS)
GUEST_NAMES = [f"vfio-{name}" for name in guest.TARGETS]
VENUS_NAMES = [f"venus-{name}" for name in VENUS_ROWS]
GROUPS = {"times": TIMED_NAMES, "venus": VENUS_NAMES, "vfio": GUEST_NAMES}
ALL_NAMES = NAMES + NEW_LAVAPIPE_NAMES + list(RADV_ROWS) + VENUS_NAMES + GUEST_NAMES
GUEST_RUNS = 3
TOP = Path(__file__).resolve().parent.parent


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev bench", description=__doc__)
    parser.add_argument("rows", nargs="*", metavar="ROW",
                        help=f"of: {' '.join(ALL_NAMES)}; or a group: {' '.join(GROUPS)}")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--with-venus", action="store_true", help=argparse.SUPPRESS)
    parser.add_argument("--icd", type=Path, metavar="MANIFEST",
                        help="the driver under everything (default: lavapipe)")
    parser.add_argument("-o", dest="options", action="append", default=[], metavar="OPTION",
                        help="for gpufs, such as sharing=copy")
    parser.add_argument("--runs", type=int, metavar="N", help="of each row on each driver")
    parser.add_argument("--driver", nargs="+", action="append", default=[], metavar="WORD",
                        help="one more to compare: NAME VARIABLE=VALUE... [server=PID]")
    arguments = parser.parse_args()
    arguments.rows = [row for name in arguments.rows or ALL_NAMES
                      for row in GROUPS.get(name, [name])]
    for name in set(arguments.rows) - set(ALL_NAMES):
        parser.error(f"there is no row {name}; the rows are: {' '.join(ALL_NAMES)}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs must be at least 1")
    return arguments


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
    manifest = (arguments.icd or drivers.installed_manifest("lvp")).resolve()
    direct = drivers.direct(manifest)
    others = [drivers.described(words) for words in arguments.driver]
    prefix = "venus-" if arguments.with_venus else ""
    with ExitStack() as stack:
        gpufs = stack.enter_context(
            drivers.gpufs(build / "root", [f"icd={manifest}", *arguments.options]))
        if arguments.with_venus:
            others.append(stack.enter_context(venus(manifest)))
        pending = {name: measure(build, direct, gpufs)
                   for name, measure in (FOOTPRINTS | LOADS).items()}
        for row in ROWS:
            contenders = [direct, gpufs] + ([] if row.shell else others)
            pending[row.name] = compare(row, build, contenders, arguments.runs or row.runs)
        print(f"Driver: {drivers.underneath(gpufs)}\n{report.LEGEND}\n{report.HEADER}")
        measured = [print_row(prefix + name, pending[name]) for name in chosen]
    return all(measured)


def run_on_new_lavapipe(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    manifests = (TOP / "build/lavapipe").glob("share/vulkan/icd.d/lvp_icd*.json")
    if not (manifest := arguments.icd or next(manifests, None)):
        print(f"{' '.join(chosen)}: failed: lavapipe 26 is missing; it comes with micromamba")
        return False
    return run_here(argparse.Namespace(**{**vars(arguments), "icd": manifest}), chosen)


def run_on_radv(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    return all([print_row(name, RADV_ROWS[name](arguments.build, arguments.options))
                for name in chosen])


def run_with_venus(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    """Debian 12 has no Venus, so all three run on Debian 13's Mesa."""
    command = [f"{TOP}/dev", "vm", "--here", sys.executable, "-B", __file__, "--with-venus",
               f"--build={arguments.build}", *(f"-o{option}" for option in arguments.options),
               *([f"--runs={arguments.runs}"] if arguments.runs else []),
               *([f"--icd={arguments.icd}"] if arguments.icd else []),
               *(name.removeprefix("venus-") for name in chosen)]
    return subprocess.run(command, check=False).returncode == 0


def run_in_guest(arguments: argparse.Namespace, chosen: list[str]) -> bool:
    print("In the guest of ./dev vm, against the kernel's virtio-gpu driver and Mesa's Venus:",
          report.HEADER, sep="\n", flush=True)
    command = [TOP / "dev", "vm", "--no-bind", sys.executable, "-B", TOP / "bench/guest.py",
               arguments.build, str(arguments.runs or GUEST_RUNS),
               *(name.removeprefix("vfio-") for name in chosen)]
    return subprocess.run(command, check=False).returncode == 0


def run(arguments: argparse.Namespace) -> bool:
    succeeded = True
    for runner, names in ((run_here, NAMES), (run_on_new_lavapipe, NEW_LAVAPIPE_NAMES),
                          (run_on_radv, list(RADV_ROWS)),
                          (run_with_venus, VENUS_NAMES), (run_in_guest, GUEST_NAMES)):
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
