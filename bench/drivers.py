"""The ways to reach a device that the benchmark compares."""

import os
import platform
import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from processes import cpu_seconds, with_descendants

MANIFESTS = Path("/usr/share/vulkan/icd.d")


class Failure(Exception):
    """Something could not be measured. The text says why."""


@dataclass(frozen=True)
class Driver:
    name: str
    environment: dict[str, str]
    # Processes that work for the program. Their descendants count too.
    servers: list[int] = field(default_factory=list)
    mount: Path | None = None
    # A command that ends by executing its arguments, which are the timed program.
    wrapper: tuple[str, ...] = ()

    def environ(self, **more: str) -> dict[str, str]:
        return {**os.environ, **self.environment, **more}

    def server_seconds(self) -> float:
        return cpu_seconds(with_descendants(self.servers))


def installed_manifest(driver: str) -> Path:
    for name in f"{driver}_icd.json", f"{driver}_icd.{platform.machine()}.json":
        if (MANIFESTS / name).exists():
            return MANIFESTS / name
    raise Failure(f"{MANIFESTS} has no {driver}_icd.json; install mesa-vulkan-drivers")


def underneath(mounted: Driver) -> str:
    """The device and driver that gpufs sits on."""
    assert mounted.mount
    info = dict(line.split(" ", 1)
                for line in (mounted.mount / "gpu0/info").read_text().splitlines())
    return f"{info['name']}, {info['driver']}; sharing by {info['sharing']}"


def direct(manifest: Path) -> Driver:
    return Driver("direct", {"VK_DRIVER_FILES": str(manifest)})


def described(words: list[str]) -> Driver:
    """From NAME VARIABLE=VALUE... [server=PID]."""
    if not all("=" in word for word in words[1:]):
        raise Failure(f"--driver {words[0]}: expected VARIABLE=VALUE or server=PID")
    environment = dict(word.split("=", 1) for word in words[1:])
    servers = [int(pid) for pid in environment.pop("server", "").split()]
    return Driver(words[0], environment, servers)


@contextmanager
def gpufs(root: Path, options: list[str],
          variables: dict[str, str] | None = None) -> Iterator[Driver]:
    """Mounts the gpufs that is installed under `root`. The variables are the daemon's alone."""
    libvkfs = next(root.glob("share/vulkan/icd.d/vkfs_icd*.json"), None)
    if not libvkfs:
        raise Failure(f"libvkfs is not installed in {root}; run ./dev build")
    mount = Path(tempfile.mkdtemp(prefix="gpufs-bench."))
    daemon = subprocess.Popen([root / "bin/gpufs", "-f", "-o", ",".join(options), mount],
                              env={**os.environ, **(variables or {})})
    try:
        while not (mount / "gpu0").exists():
            if daemon.poll() is not None:
                raise Failure("gpufs did not mount")
            time.sleep(0.01)
        environment = {"VK_DRIVER_FILES": str(libvkfs), "GPUFS": str(mount)}
        yield Driver("gpufs", environment, [daemon.pid], mount)
    finally:
        subprocess.run(["fusermount3", "-quz", mount], check=False)
        daemon.terminate()
        daemon.wait()
        mount.rmdir()
