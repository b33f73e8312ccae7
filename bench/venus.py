"""Mesa's Venus, over virglrenderer's test server and on the same driver as the others."""

import subprocess
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from drivers import Driver, Failure, direct, installed_manifest

# Without /dev/udmabuf the server cannot share memory, and a program that maps any hangs. So Venus
# runs only these rows, and writes no feedback.
VENUS_ROWS = "start empty submit allocate record sets commands frame job crowd pinned".split()
NO_FEEDBACK = ",".join(f"no_{kind}_feedback" for kind in ("fence", "semaphore", "event", "query"))


@contextmanager
def venus(manifest: Path) -> Iterator[Driver]:
    client = installed_manifest("virtio")
    with tempfile.TemporaryDirectory(prefix="gpufs-bench.") as folder:
        socket = Path(folder, "socket")
        command = ["virgl_test_server", "--venus", "--no-virgl", "--multi-clients",
                   f"--socket-path={socket}"]
        with subprocess.Popen(command, env=direct(manifest).environ(), stdout=subprocess.DEVNULL,
                              stderr=subprocess.DEVNULL) as server:
            try:
                while not socket.exists():
                    if server.poll() is not None:
                        raise Failure("virgl_test_server did not start")
                    time.sleep(0.01)
                yield Driver("venus", {"VK_DRIVER_FILES": str(client), "VN_DEBUG": "vtest",
                                       "VN_PERF": NO_FEEDBACK, "VTEST_SOCKET_NAME": str(socket),
                                       "TIMER_CANNOT_MAP": "1"}, [server.pid])
            finally:
                server.terminate()
