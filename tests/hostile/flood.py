"""One user floods the mount from many threads, while another reads a file. Prints how many of
the flood's requests were served for each reading. With no turns that is several times THREADS.

usage: flood.py MOUNT THREADS FLOODER READER
"""
import os
import sys
import threading
from multiprocessing import Process, Value
from pathlib import Path

MOUNT, (THREADS, FLOODER, READER) = Path(sys.argv[1]), map(int, sys.argv[2:])
# The daemon answers each of these lines itself.
SCRIPT = b"limit watchdog=1\n" * 7000
READINGS = 20


def write_for_ever(served):
    with open(MOUNT / "gpu0/ctx/flood/ctl", "wb", buffering=0) as ctl:
        while ctl.write(SCRIPT):
            with served.get_lock():
                served.value += 1


def flood(served):
    os.setuid(FLOODER)
    (MOUNT / "gpu0/ctx/flood").mkdir()
    for _ in range(THREADS):
        threading.Thread(target=write_for_ever, args=(served,)).start()


def read(served):
    os.setuid(READER)
    while served.value < 2 * THREADS:
        os.sched_yield()
    before = served.value
    for _ in range(READINGS):
        assert (MOUNT / "gpu0/info").read_text().startswith("name ")
    print((served.value - before) // READINGS)


count = Value("l")
flooder, reader = Process(target=flood, args=(count,)), Process(target=read, args=(count,))
flooder.start()
reader.start()
reader.join()
flooder.kill()
sys.exit(reader.exitcode)
