"""Runs the Khronos conformance suite on a driver, then through gpufs, and compares the two.

Results are kept, so a run that is stopped goes on where it was. Those through gpufs are kept
until gpufs is rebuilt. It fails if a case passes only directly and is not in differences.tsv.
"""

import argparse
import hashlib
import os
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Iterator

from deqp import Failure, Result, Suite
from sample import sample

HERE = Path(__file__).resolve().parent
Results = dict[str, Result]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="./dev cts", description=__doc__,
                                     fromfile_prefix_chars="@")
    parser.add_argument("deqp", type=Path, help="the path of deqp-vk")
    parser.add_argument("groups", nargs="*", metavar="GROUP[:SIZE]",
                        help="a group or a case, such as api.smoke, with the size of its sample; "
                        "without any, those in tests/cts/groups.txt")
    parser.add_argument("--driver", type=Path, help="its manifest (default: lavapipe's)",
                        default=next(Path("/usr/share/vulkan/icd.d").glob("lvp_icd*"), None))
    parser.add_argument("--sharing", choices=["import", "export", "copy"], default="import")
    parser.add_argument("--most", type=int, default=sys.maxsize, help="cases of any one group")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--timeout", type=float, default=120, help="seconds for one case")
    parser.add_argument("--folder", type=Path, default=HERE.parent.parent / "build/cts",
                        help="where results are kept (default: build/cts)")
    args = parser.parse_intermixed_args()
    if not args.deqp.is_file() or not os.access(args.deqp, os.X_OK):
        parser.error(f"{args.deqp} is not a program; docs/vulkan.md says how to get deqp-vk")
    if not args.driver or not args.driver.is_file():
        parser.error("there is no such driver; name its manifest with --driver")
    args.groups = args.groups or (HERE / "groups.txt").read_text().split()
    return args


def digest(paths: list[Path]) -> str:
    stamps = [(str(path), path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    return hashlib.sha256(repr(stamps).encode()).hexdigest()[:12]


def choose(args: argparse.Namespace, cases: list[str]) -> dict[str, list[str]]:
    """A case belongs to the first group that holds it."""
    sizes = dict(word.partition(":")[::2] for word in args.groups)
    members: dict[str, list[str]] = {group: [] for group in sizes}
    rank = {group: place for place, group in enumerate(sizes)}
    depth = max(group.count(".") for group in sizes) + 1
    for case in cases:
        parts = case.split(".", depth)
        holders = [name for n in range(depth) if (name := ".".join(parts[:n + 1])) in rank]
        if holders:
            members[min(holders, key=rank.__getitem__)].append(case)
    for group, size in sizes.items():
        if not members[group] or not (size or "0").isdecimal():
            raise Failure(f"{group}: no such group in this suite, or its size is not a number")
        members[group] = sample(members[group], min(int(size or sys.maxsize), args.most), args.seed)
    return members


def results_of(suite: Suite, path: Path, cases: list[str], wrapper: list[str],
               env: dict[str, str]) -> Results:
    """Runs the cases that the file does not have yet."""
    with path.open("a+", buffering=1) as file:
        file.seek(0)
        rows = (line.rstrip("\n").split("\t", 2) for line in file)
        results = {row[0]: Result(row[1], row[2]) for row in rows if len(row) == 3}
        left = [case for case in cases if case not in results]
        print(f"{len(left)} cases to run, into {path}", file=sys.stderr)
        for case, result in suite.run(left, wrapper, env):
            results[case] = result
            print(case, result.status, result.detail, sep="\t", file=file)
    return results


@contextmanager
def mounted(options: str) -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        if subprocess.run(["gpufs", "-o", options, folder], check=False).returncode:
            raise Failure("gpufs did not start")
        try:
            yield folder
        finally:
            subprocess.run(["fusermount3", "-uz", folder], check=False)


def report(groups: dict[str, list[str]], direct: Results, through: Results) -> bool:
    """Prints the misses and the table. Returns whether every miss is a known one."""
    lines = (HERE / "differences.tsv").read_text().splitlines()
    known = [line.split("\t") for line in lines if not line.startswith("#")][1:]
    table, explained = [], True
    for group, cases in groups.items():
        passing = [case for case in cases if direct[case].passed]
        misses = [case for case in passing if not through[case].passed]
        table.append((group, len(cases), len(passing), len(passing) - len(misses)))
        for case in misses:
            result = through[case]
            reason = next((why for pattern, status, why in known
                           if fnmatchcase(case, pattern) and status == result.status), None)
            explained &= bool(reason)
            print(f"{'known' if reason else 'NEW'} {case}: {result.status}: "
                  f"{reason or result.detail}")
    run, passes, both = (sum(column) for column in list(zip(*table))[1:])
    for row in [("group", "run", "direct", "gpufs"), *table, ("all", run, passes, both)]:
        print("{:44} {:>7} {:>7} {:>7}".format(*row))
    if not passes:
        raise Failure("no case passes directly, so there is nothing to compare")
    print(f"{both / passes:.2%} of the cases that pass directly pass through gpufs")
    return explained


def compare(args: argparse.Namespace) -> bool:
    program, driver = args.deqp.resolve(), args.driver.resolve()
    folder = args.folder.resolve() / digest([program])
    folder.mkdir(parents=True, exist_ok=True)
    suite = Suite(program, folder, args.timeout)
    env = {**os.environ, "VK_DRIVER_FILES": str(driver), "VK_LOADER_LAYERS_DISABLE": "~implicit~"}
    listing = folder / "cases.txt"
    if not listing.exists():
        listing.write_text("\n".join(suite.list_cases(env)))
    groups = choose(args, listing.read_text().splitlines())
    cases = [case for members in groups.values() for case in members]
    direct = results_of(suite, folder / f"direct-{digest([driver])}.tsv", cases, [], env)

    root = Path(shutil.which("gpufs") or sys.exit("cts: gpufs is not on the PATH")).parent.parent
    build = digest([driver, *sorted(root.glob("lib*/**/*fs*"))])
    with mounted(f"icd={driver},sharing={args.sharing}") as mount:
        through = results_of(suite, folder / f"{args.sharing}-{build}.tsv",
                             [case for case in cases if direct[case].passed], ["gpurun"],
                             {**env, "GPUFS": mount})
    return report(groups, direct, through)


if __name__ == "__main__":
    # So that being told to end unmounts, and ends deqp-vk.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(0 if compare(parse_arguments()) else 1)
    except Failure as failure:
        sys.exit(f"cts: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)
