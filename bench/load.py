"""The rows about many users and many objects."""

import os
import random
import shutil
import signal
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from statistics import median

import drivers
from drivers import Driver, Failure
from processes import PROC, children_named, resident_bytes, status_of

USERS = range(61001, 61009)
CONTEXTS = 64
SECONDS = 120
FRAMES = 1500
KILLS_A_SECOND = 1
# The pages of its code and of FUSE's buffer that a daemon first touches under load.
KEPT_BYTES_MAX = 2 << 20
# For the pid of each running program: whether it or its worker has been chosen to die.
Alive = dict[int, bool]


def _tenant(program: Path, gpufs: Driver, uid: int, end: float, alive: Alive) -> Counter[str]:
    """Runs the program again and again, and counts how it ends. It checks its own results."""
    endings: Counter[str] = Counter()
    while time.monotonic() < end:
        with subprocess.Popen([program, "work", str(FRAMES)], env=gpufs.environ(), user=uid,
                              group=uid, extra_groups=[], text=True, stdout=subprocess.PIPE,
                              stderr=subprocess.STDOUT) as run:
            alive[run.pid] = False
            said = run.communicate()[0]
            chosen = alive.pop(run.pid)
        if run.returncode == 0 and said.endswith("right\n"):
            endings["right"] += 1
        elif chosen and run.returncode == -signal.SIGKILL:
            endings["killed"] += 1
        elif chosen and run.returncode > 0 and "wrong" not in said:
            endings["lost their worker"] += 1
        else:
            endings[f"FAILED: {said.strip()}"] += 1
    return endings


def _kill_one(mount: Path, dice: random.Random, alive: Alive) -> int:
    """Returns how many contexts there were."""
    contexts = sorted((mount / "gpu0/ctx").iterdir())
    with suppress(OSError, IndexError):
        status = status_of(dice.choice(contexts))
        victim = int(status[dice.choice(("pid", "worker"))])
        if victim and int(status["pid"]) in alive:
            alive[int(status["pid"])] = True
            os.kill(victim, signal.SIGKILL)
    return len(contexts)


def _footprint(mount: Path, daemon: int) -> tuple[int, int]:
    """Descriptors and resident bytes, once every worker has gone."""
    deadline = time.monotonic() + 30
    while children_named(daemon, "gpufs-worker") and time.monotonic() < deadline:
        time.sleep(0.1)
    if status_of(mount)["contexts"] != "0":
        raise Failure("contexts were left behind")
    time.sleep(0.1)
    return len(os.listdir(PROC / f"{daemon}/fd")), resident_bytes(daemon)


def load(build: Path, direct: Driver, private: Driver) -> Iterator[str]:
    yield f"{CONTEXTS} programs of {len(USERS)} users for {SECONDS} s, with some killed at random"
    if os.geteuid() != 0:
        yield "  skipped: only root can act as other users"
        return
    manifest = Path(direct.environment["VK_DRIVER_FILES"])
    # Other users may have no path to the checkout.
    with tempfile.TemporaryDirectory(prefix="gpufs-bench.") as folder:
        os.chmod(folder, 0o755)
        root = Path(shutil.copytree(build / "root", Path(folder, "root")))
        program = Path(shutil.copy(build / "tests/vulkan/tenant", folder))
        Path(folder, "limits").touch()
        options = ["allow_other", f"cache={folder}/cache", f"limits={folder}/limits"]
        with drivers.gpufs(root, [f"icd={manifest}", *options]) as gpufs:
            yield from _load(program, gpufs)


def _load(program: Path, gpufs: Driver) -> Iterator[str]:
    assert gpufs.mount
    before, dice = _footprint(gpufs.mount, gpufs.servers[0]), random.Random(1)
    alive: Alive = {}
    counts = []
    with ThreadPoolExecutor(CONTEXTS) as pool:
        end = time.monotonic() + SECONDS
        tenants = [pool.submit(_tenant, program, gpufs, USERS[i % len(USERS)], end, alive)
                   for i in range(CONTEXTS)]
        while time.monotonic() < end:
            time.sleep(dice.expovariate(KILLS_A_SECOND))
            counts.append(_kill_one(gpufs.mount, dice, alive))
    endings = sum((tenant.result() for tenant in tenants), Counter[str]())
    after = _footprint(gpufs.mount, gpufs.servers[0])
    yield f"  contexts at once: median {median(counts):.0f}, most {max(counts)}"
    yield "  programs: " + ", ".join(f"{count} {how}" for how, count in endings.most_common())
    yield (f"  daemon: {before[0]} descriptors and {before[1] / 2**20:.1f} MiB before, "
           f"{after[0]} and {after[1] / 2**20:.1f} MiB after")
    if any(how.startswith("FAILED") for how in endings) or after[0] != before[0]:
        raise Failure("a survivor failed, or descriptors were left open")
    if after[1] > before[1] + KEPT_BYTES_MAX:
        raise Failure("the daemon did not give its memory back")


def _time_pool(pool: Path, count: int) -> list[float]:
    def send(*lines: str) -> None:
        (pool / "ctl").write_text("\n".join(lines) + "\n")

    def look() -> None:
        if len(os.listdir(pool)) != count + 2 or status_of(pool)["initial"] != str(count):
            raise Failure("the pool's listing is wrong")

    batches = ["alloc " + " ".join(f"b{i + j}" for j in range(1000)) for i in range(0, count, 1000)]
    steps: list[Callable[[], None]] = [lambda: send(*batches), look, lambda: send("reset")]
    seconds = []
    pool.mkdir()
    for step in steps:
        start = time.perf_counter()
        step()
        seconds.append(time.perf_counter() - start)
    pool.rmdir()
    return seconds


def scale(build: Path, direct: Driver, gpufs: Driver) -> Iterator[str]:
    yield "a pool of 100,000 command buffers against one of 10,000; about 10 is the target"
    assert gpufs.mount
    context = gpufs.mount / "gpu0/ctx/bench"
    context.mkdir()
    try:
        runs = [(_time_pool(context / "cmdpool/p", 10_000),
                 _time_pool(context / "cmdpool/p", 100_000)) for _ in range(7)]
    finally:
        context.rmdir()
    for i, step in enumerate(("make", "list", "reset")):
        small, large = (median(run[size][i] for run in runs) for size in (0, 1))
        yield f"  {step:8} {small * 1e3:7.2f} ms {large * 1e3:7.2f} ms {large / small:6.1f}"


LOADS = {"scale": scale, "load": load}
