"""Runs cases in deqp-vk, and goes on after one that crashes or hangs."""

import os
import re
import select
import signal
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Iterator

PREFIX = "dEQP-VK."
BEGIN = re.compile(rf"Test case '{re.escape(PREFIX)}(.*)'\.\.$")
END = re.compile(r"  (Pass|Fail|\w+Warning|NotSupported|\w+Error|DeviceLost|Waiver) \((.*?)\)?$")
# Between two cases the suite builds its next group, which for some takes minutes.
GROUP_SECONDS = 900


class Failure(Exception):
    pass


@dataclass
class Result:
    status: str
    detail: str

    @property
    def passed(self) -> bool:
        """Khronos counts a warning as a pass."""
        return self.status == "Pass" or self.status.endswith("Warning")


@dataclass
class Suite:
    program: Path
    folder: Path  # for its log and its cache of compiled shaders
    timeout: float

    def command(self, *options: str) -> list[str]:
        return ["stdbuf", "-oL", str(self.program), f"--deqp-archive-dir={self.program.parent}",
                "--deqp-log-images=disable", "--deqp-log-shader-sources=disable",
                "--deqp-shadercache-truncate=disable", *options]

    def list_cases(self, env: dict[str, str]) -> list[str]:
        done = subprocess.run(self.command("--deqp-runmode=stdout-caselist"), cwd=self.folder,
                              env=env, capture_output=True, text=True, check=False)
        cases = re.findall(rf"^TEST: {re.escape(PREFIX)}(.*)$", done.stdout, re.MULTILINE)
        if done.returncode or not cases:
            raise Failure(f"{self.program} does not list its cases: {done.stderr.strip()}")
        return cases

    def run(self, cases: list[str], wrapper: list[str],
            env: dict[str, str]) -> Iterator[tuple[str, Result]]:
        left = dict.fromkeys(cases)
        while left:
            listing = self.folder / "batch.txt"
            listing.write_text("".join(f"{PREFIX}{case}\n" for case in left))
            command = wrapper + self.command(f"--deqp-caselist-file={listing}")
            with subprocess.Popen(command, cwd=self.folder, env=env, stdout=subprocess.PIPE,
                                  stderr=subprocess.STDOUT, process_group=0) as process:
                try:
                    for case, result in self.follow(process):
                        left.pop(case, None)
                        yield case, result
                finally:
                    if process.poll() is None:
                        os.killpg(process.pid, signal.SIGKILL)

    def follow(self, process: "subprocess.Popen[bytes]") -> Iterator[tuple[str, Result]]:
        """The results of one process. It gives at least one, so that a run always ends."""
        assert process.stdout
        case, rest, begun = "", b"", False
        said: list[str] = []
        deadline = time.monotonic() + GROUP_SECONDS
        while ready := select.select([process.stdout], [], [],
                                     max(deadline - time.monotonic(), 0))[0]:
            if not (chunk := os.read(process.stdout.fileno(), 65536)):
                break
            *lines, rest = (rest + chunk).split(b"\n")
            for line in (raw.decode(errors="replace") for raw in lines):
                if found := BEGIN.match(line):
                    case, said, begun = found[1], [], True
                    deadline = time.monotonic() + self.timeout
                elif case and (found := END.match(line)):
                    yield case, Result(found[1], "; ".join([found[2], *said[-2:]]))
                    case, deadline = "", time.monotonic() + GROUP_SECONDS
                elif line.strip():
                    said.append(" ".join(line.split()))
        if case:
            yield case, Result("Crash" if ready else "Timeout", "; ".join(said[-2:]))
        elif not begun:
            raise Failure(f"{self.program.name} began no case: {'; '.join(said[-4:])}")
