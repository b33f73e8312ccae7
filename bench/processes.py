"""Reads what processes have used, from the kernel."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PROC = Path("/proc")
TICK = 1 / os.sysconf("SC_CLK_TCK")
# Fields of /proc/PID/stat, numbered as in proc(5).
PARENT, USER, SYSTEM, CHILD_USER, CHILD_SYSTEM = 4, 14, 15, 16, 17


def _stat_sum(folder: Path, *fields: int) -> int:
    # The command, field 2, may hold spaces and brackets.
    rest = (folder / "stat").read_bytes().rpartition(b")")[2].split()
    return sum(int(rest[field - 3]) for field in fields)


def _gone() -> suppress:
    """Any process may end between being listed and being read."""
    return suppress(OSError)


def status_of(folder: Path) -> dict[str, str]:
    """The lines of a status file, of /proc or of gpufs, by their first word."""
    lines = (folder / "status").read_text(errors="replace").splitlines()
    return {words[0].rstrip(":"): words[1] for words in map(str.split, lines) if len(words) > 1}


def with_descendants(roots: Iterable[int]) -> list[int]:
    children: dict[int, list[int]] = {}
    for folder in PROC.glob("[0-9]*"):
        with _gone():
            children.setdefault(_stat_sum(folder, PARENT), []).append(int(folder.name))
    family = list(roots)
    for pid in family:
        family += children.get(pid, [])
    return family


def children_named(parent: int, name: str) -> list[int]:
    found = []
    for pid in with_descendants([parent])[1:]:
        with _gone():
            if status_of(PROC / str(pid))["Name"] == name:
                found.append(pid)
    return found


def _threads(pids: Iterable[int]) -> list[Path]:
    return [thread for pid in pids for thread in PROC.glob(f"{pid}/task/*")]


def cpu_seconds(pids: Iterable[int]) -> float:
    """Of all their threads, and of the children that they have reaped."""
    total = 0.0
    for pid in pids:
        with _gone():
            # What clock_getcpuclockid gives, which Python lacks. /proc only has whole ticks.
            total += time.clock_gettime(~pid << 3 | 2)
            total += TICK * _stat_sum(PROC / str(pid), CHILD_USER, CHILD_SYSTEM)
    return total


def main_thread_seconds(pid: int) -> float:
    return TICK * _stat_sum(PROC / f"{pid}/task/{pid}", USER, SYSTEM)


def wake_ups(pids: Iterable[int]) -> int:
    total = 0
    for thread in _threads(pids):
        with _gone():
            status = status_of(thread)
            total += int(status["voluntary_ctxt_switches"])
            total += int(status["nonvoluntary_ctxt_switches"])
    return total


def resident_bytes(pid: int) -> int:
    return 1024 * int(status_of(PROC / str(pid))["VmRSS"])


@contextmanager
def confined(servers: Iterable[int], cores: int) -> Iterator[None]:
    """Keeps the servers, this process and all that they start on the same few cores."""
    roots = list(servers)
    allowed = os.sched_getaffinity(0)

    def move_to(cpus: Iterable[int]) -> None:
        for thread in _threads([os.getpid(), *with_descendants(roots)]):
            with _gone():
                os.sched_setaffinity(int(thread.name), cpus)

    move_to(sorted(allowed)[:cores])
    try:
        yield
    finally:
        move_to(allowed)
