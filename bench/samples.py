"""Runs a program once on a driver, and measures it."""

import os
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path

from drivers import Driver, Failure
from processes import cpu_seconds, main_thread_seconds


@dataclass(frozen=True)
class Sample:
    """Seconds for each unit of work."""

    wall: float
    thread: float  # CPU time of the thread that calls Vulkan
    total: float  # CPU time of the program and the driver's servers


class Timer:
    """A running bench/timer, which timer.c describes."""

    def __init__(self, process: "subprocess.Popen[str]") -> None:
        assert process.stdin and process.stdout
        self.pid = process.pid
        self._input = process.stdin
        self._output = process.stdout

    def _line(self) -> str:
        line = self._output.readline()
        if not line:
            raise Failure("the timed program failed")
        return line

    def await_ready(self) -> None:
        self._line()

    def go(self) -> None:
        print(file=self._input, flush=True)

    def result(self) -> tuple[int, float, float]:
        """Units, seconds passed, and its thread's CPU seconds."""
        units, passed, thread = self._line().split()
        return int(units), float(passed), float(thread)


@contextmanager
def timers(
    build: Path, driver: Driver, workload: str, seconds: float, count: int = 1
) -> Iterator[list[Timer]]:
    """Warm, and waiting for `go`."""
    command = [*driver.wrapper, str(build / "bench/timer"), workload, str(seconds)]
    with ExitStack() as stack:
        started = []
        for _ in range(count):
            process = subprocess.Popen(
                command, env=driver.environ(), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                text=True)
            started.append(Timer(stack.enter_context(process)))
        for timer in started:
            timer.await_ready()
        yield started


def time_workload(
    build: Path, driver: Driver, workload: str, seconds: float = 0.15, count: int = 1
) -> Sample:
    """With several programs at once, `wall` is the inverse of their joint throughput."""
    with timers(build, driver, workload, seconds, count) as started:
        pids = [timer.pid for timer in started]
        before = driver.server_seconds() + cpu_seconds(pids)
        for timer in started:
            timer.go()
        results = [timer.result() for timer in started]
        total = cpu_seconds(pids) + driver.server_seconds() - before
    all_units = sum(units for units, _, _ in results)
    return Sample(
        wall=max(passed for _, passed, _ in results) / all_units,
        thread=sum(thread for _, _, thread in results) / all_units,
        total=total / all_units,
    )


def time_command(
    driver: Driver, command: Sequence[str | Path], units: int = 1, **env: str
) -> Sample:
    """From its start to its end."""
    with tempfile.TemporaryFile("w+") as output:
        before = driver.server_seconds()
        began = time.monotonic()
        with subprocess.Popen(command, env=driver.environ(**env), stdin=subprocess.DEVNULL,
                              stdout=output, stderr=output) as process:
            # It stays a zombie for now, whose times can still be read.
            os.waitid(os.P_PID, process.pid, os.WEXITED | os.WNOWAIT)
            wall = time.monotonic() - began
            thread = main_thread_seconds(process.pid)
            total = cpu_seconds([process.pid]) + driver.server_seconds() - before
        if process.returncode:
            output.seek(0)
            last = "".join(output.readlines()[-1:]).strip()
            raise Failure(f"{command[0]} ended with status {process.returncode}: {last}")
    return Sample(wall / units, thread / units, total / units)
