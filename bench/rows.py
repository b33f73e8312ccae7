"""The rows that are timed: what each runs, and the ratio that it aims at."""

import filecmp
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from drivers import Driver, Failure
from processes import confined
from samples import Sample, time_command, time_workload

Measure = Callable[[Driver], Sample]

TESTS = Path(__file__).resolve().parent.parent / "tests"
ADD_SHADER = TESTS / "vulkan/shaders/add.comp"
COPY_MIB = 256


@dataclass(frozen=True)
class Row:
    name: str
    title: str
    target: float | None
    # From the build folder to a way of taking samples, with whatever they need kept alive.
    setup: Callable[[Path], AbstractContextManager[Measure]]
    runs: int = 7
    # Only gpufs can be used from the shell, so other drivers sit these rows out.
    shell: bool = False


def workload(name: str, title: str, target: float | None) -> Row:
    return Row(name, title, target,
               lambda build: nullcontext(partial(time_workload, build, workload=name)))


def crowded(programs: int, cores: int, build: Path) -> AbstractContextManager[Measure]:
    def measure(driver: Driver) -> Sample:
        with confined(driver.servers, cores):
            return time_workload(build, driver, "submit", 0.4, programs)

    return nullcontext(measure)


@contextmanager
def shell_context(mount: Path) -> Iterator[Path]:
    context = mount / "gpu0/ctx/bench"
    context.mkdir()
    try:
        yield context
    finally:
        context.rmdir()


def shell_run(build: Path) -> AbstractContextManager[Measure]:
    rounds = 2000
    message = "run add x x groups=1 push=1"
    loop = f'for ((i = 0; i < {rounds}; i++)); do echo {message} >"$0" || exit; done'

    def measure(driver: Driver) -> Sample:
        if not driver.mount:
            return time_workload(build, driver, "submit")
        with shell_context(driver.mount) as context:
            shutil.copyfile(ADD_SHADER, context / "shader/add")
            (context / "buffer/x").write_bytes(bytes(4 * 64))
            # The first run compiles the pipeline.
            (context / "ctl").write_text(message)
            sample = time_command(driver, ["bash", "-c", loop, context / "ctl"], rounds)
            if int.from_bytes((context / "buffer/x").read_bytes()[:4], "little") != rounds + 1:
                raise Failure("some runs had no effect")
        return sample

    return nullcontext(measure)


@contextmanager
def shell_copy(inward: bool, build: Path) -> Iterator[Measure]:
    def measure(driver: Driver) -> Sample:
        copy.unlink(missing_ok=True)
        if not driver.mount:
            return time_command(driver, ["cp", original, copy])
        with shell_context(driver.mount) as context:
            there = time_command(driver, ["cp", original, context / "buffer/x"])
            back = time_command(driver, ["cp", context / "buffer/x", copy])
        if not filecmp.cmp(original, copy, shallow=False):
            raise Failure("the bytes changed on the way")
        return there if inward else back

    with tempfile.TemporaryDirectory(dir="/dev/shm") as tmpfs:
        original, copy = Path(tmpfs, "original"), Path(tmpfs, "copy")
        original.write_bytes(os.urandom(1 << 20) * COPY_MIB)
        yield measure


@contextmanager
def glmark2(build: Path) -> Iterator[Measure]:
    # A count of frames in place of a duration, so that every driver does the same work.
    command = ["glmark2", "--off-screen", "--size", "400x300"]
    for scene in "build", "texture", "shading":
        command.append(f"--benchmark={scene}:nframes=200:duration=600")
    with subprocess.Popen(["Xvfb", "-displayfd", "1", "-nolisten", "tcp", "-noreset"],
                          stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True) as server:
        try:
            assert server.stdout
            display = ":" + server.stdout.readline().strip()
            yield lambda driver: time_command(
                driver, command, DISPLAY=display, MESA_LOADER_DRIVER_OVERRIDE="zink",
                GALLIUM_DRIVER="zink", LIBGL_ALWAYS_SOFTWARE="1")
        finally:
            server.terminate()


def gblur(build: Path) -> AbstractContextManager[Measure]:
    command = ("ffmpeg -v error -init_hw_device vulkan=vk:0 -filter_hw_device vk"
               " -f lavfi -i testsrc2=size=160x120 -frames:v 8"
               " -vf format=yuv420p,hwupload,gblur_vulkan,hwdownload,format=yuv420p -f null -")
    return nullcontext(lambda driver: time_command(driver, command.split()))


@contextmanager
def llama(build: Path) -> Iterator[Measure]:
    def run(driver: Driver) -> Sample:
        # llama.cpp takes a CPU device only if it is named.
        return time_command(driver, command, GGML_VK_VISIBLE_DEVICES="0")

    def measure(driver: Driver) -> Sample:
        # The first run fills the driver's cache of shaders.
        if driver.name not in warm:
            warm.add(driver.name)
            run(driver)
        return run(driver)

    warm: set[str] = set()
    program = build.parent / "llama/bin/llama-bench"
    if not program.exists():
        raise Failure("llama.cpp is missing; it comes from conda-forge, with micromamba")
    with tempfile.NamedTemporaryFile(suffix=".gguf") as model:
        subprocess.run([sys.executable, TESTS / "programs/random_model.py", model.name], check=True)
        command = [str(program), "--model", model.name,
                   *"--threads 1 --n-prompt 64 --n-gen 128 --repetitions 3".split()]
        yield measure


ROWS = [
    workload("start", "instance and device start", 1.25),
    workload("empty", "empty submit and fence wait", 1.25),
    workload("submit", "submit one small command buffer and wait", None),
    workload("allocate", "allocate and free command buffers, 16 at a time: each", 2),
    workload("record", "record 32 commands and reset the pool", 1.25),
    workload("sets", "allocate and write a descriptor set", 1.5),
    workload("commands", "record and run 50,000 small commands: each", 1.25),
    workload("frame", "a frame: 200 new sets and dispatches, submit, wait, reset both pools", 1.1),
    workload("buffers", "create, bind, map and free a 64 KiB buffer", 20),
    workload("write", "write 64 MiB of mapped memory and submit", 1.05),
    workload("touch", "write 4 KiB of 64 MiB of mapped memory and submit", None),
    workload("job", "a compute job of about 20 ms", 1.03),
    Row("glmark2", "glmark2 on Zink, 600 frames", 1.1, glmark2, runs=3),
    Row("gblur", "ffmpeg's gblur_vulkan, 8 frames", 1.1, gblur, runs=3),
    Row("llama", "llama-bench: 64 tokens read and 128 made, 3 times", 1.05, llama, runs=3),
    Row("crowd", "small submits from 8 programs, all on 2 cores", 1.25, partial(crowded, 8, 2), 3),
    Row("pinned", "small submits from one program, all on 1 core", 1.25, partial(crowded, 1, 1), 5),
    Row("run", "echo run > ctl, against a direct small submit", 6, shell_run, 5, shell=True),
    Row("copy-in", f"cp {COPY_MIB} MiB into a buffer, against tmpfs", 2,
        partial(shell_copy, True), 3, shell=True),
    Row("copy-out", f"cp {COPY_MIB} MiB out of a buffer, against tmpfs", 2,
        partial(shell_copy, False), 3, shell=True),
]
