"""The rows that are not times: what gpufs costs while a program holds a device and rests."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drivers import Driver, Failure
from processes import children_named, cpu_seconds, resident_bytes, status_of, wake_ups
from samples import timers

MIB = 1 << 20
SETTLE_SECONDS = 0.5
IDLE_SECONDS = 2


@contextmanager
def resting(build: Path, driver: Driver) -> Iterator[dict[str, int]]:
    """The pids, by role, that serve a program which has run some frames."""
    with timers(build, driver, "frame", 0.1) as (timer,):
        timer.go()
        timer.result()
        roles = {"program": timer.pid}
        if driver.mount:
            contexts = [status_of(folder) for folder in driver.mount.glob("gpu0/ctx/*")]
            workers = [int(each["worker"]) for each in contexts if each["pid"] == str(timer.pid)]
            if len(workers) != 1:
                raise Failure(f"the program has {len(workers)} contexts, not one")
            roles.update(daemon=driver.servers[0], worker=workers[0])
            for spare in children_named(driver.servers[0], "gpufs-spare"):
                roles["spare"] = spare
        time.sleep(SETTLE_SECONDS)
        yield roles


def idle(build: Path, direct: Driver, gpufs: Driver) -> Iterator[str]:
    yield f"wake-ups and CPU time in {IDLE_SECONDS} s of rest (target: none)"
    for driver in direct, gpufs:
        with resting(build, driver) as roles:
            before = {pid: (wake_ups([pid]), cpu_seconds([pid])) for pid in roles.values()}
            time.sleep(IDLE_SECONDS)
            for role, pid in roles.items():
                woken, cpu = wake_ups([pid]) - before[pid][0], cpu_seconds([pid]) - before[pid][1]
                yield f"  {driver.name:8} {role:8} {woken:5} wake-ups {1e3 * cpu:8.3f} ms"


def memory(build: Path, direct: Driver, gpufs: Driver) -> Iterator[str]:
    yield "resident memory (targets: 16 MiB for the daemon, and 16 MiB more for a context)"
    sizes = {}
    for driver in direct, gpufs:
        with resting(build, driver) as roles:
            for role, pid in roles.items():
                sizes[driver.name, role] = resident_bytes(pid) / MIB
                yield f"  {driver.name:8} {role:8} {sizes[driver.name, role]:6.1f} MiB"
    context = sizes[gpufs.name, "program"] + sizes[gpufs.name, "worker"]
    extra = context - sizes[direct.name, "program"]
    yield f"  program and worker together take {extra:.1f} MiB more than the program directly"


FOOTPRINTS = {"idle": idle, "memory": memory}
