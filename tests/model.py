"""Sends random messages to the context in the working directory, and compares
each outcome and every state with Vulkan's command buffer life cycle.

usage: model.py SEED STEPS
"""
import os
import random
import sys
from pathlib import Path

POOLS = ("m", "n")
NAMES = [f"{pool}/{name}" for pool in POOLS for name in ("a", "b", "s", "t")]


def is_secondary(name):
    return name[-1] in "st"


class Model:
    """Each method returns whether Vulkan allows the message."""

    def __init__(self):
        self.state = {}
        self.once = {}
        self.holds = {}

    def touch(self, name):
        for other, held in self.holds.items():
            if name in held and self.state.get(other) in ("recording", "executable"):
                self.state[other] = "invalid"

    def clear(self, name, state):
        self.touch(name)
        self.state[name] = state
        self.holds[name] = set()
        return True

    def alloc(self, name):
        return name not in self.state and self.clear(name, "initial")

    def free(self, name):
        self.clear(name, None)
        del self.state[name]
        return True

    def begin(self, name, once):
        if self.state[name] == "recording":
            return False
        self.once[name] = once
        return self.clear(name, "recording")

    def end(self, name):
        if self.state[name] != "recording":
            return False
        self.state[name] = "executable"
        return True

    def reset_pool(self, pool):
        for name in self.state:
            if name.startswith(pool):
                self.clear(name, "initial")
        return True

    def execute(self, name, other):
        if (is_secondary(name) or not is_secondary(other) or self.state[name] != "recording"
                or self.state.get(other) != "executable"):
            return False
        self.holds[name].add(other)
        return True

    def submit(self, name):
        if is_secondary(name) or self.state[name] != "executable":
            return False
        for used in (name, *self.holds[name]):
            if self.once[used]:
                self.touch(used)
                self.state[used] = "invalid"
        return True


def choose(model, dice):
    """A file, a message, and whether it is allowed."""
    name, other = dice.choice(NAMES), dice.choice([n for n in NAMES if is_secondary(n)])
    pool, short = name.split("/")
    own, pools = f"cmdpool/{name}/ctl", f"cmdpool/{pool}/ctl"
    verb = dice.choices(("alloc", "free", "begin", "end", "reset", "pool", "execute", "submit"),
                        (1, 1, 6, 7, 1, 0.5, 8, 4))[0]
    if verb == "alloc" or name not in model.state:
        level = "secondary" if is_secondary(name) else "primary"
        return pools, f"alloc {short} level={level}", model.alloc(name)
    if verb == "free":
        return pools, f"free {short}", model.free(name)
    if verb == "begin":
        once = dice.random() < 0.3
        flags = " once" * once + " simultaneous" * is_secondary(name)
        return own, "begin" + flags, model.begin(name, once)
    if verb == "end":
        return own, "end", model.end(name)
    if verb == "reset":
        return own, "reset", model.clear(name, "initial")
    if verb == "pool":
        return pools, "reset", model.reset_pool(pool)
    if verb == "execute":
        return own, f"execute {other}", model.execute(name, other)
    return "queue/0/ctl", f"submit {name}", model.submit(name)


def is_taken(file, message):
    try:
        Path(file).write_text(message + "\n")
    except OSError:
        return False
    if message.startswith("submit"):
        Path("cmdpool", message.split()[1], "wait").read_text()
    return True


def states():
    return {f"{status.parts[1]}/{status.parts[2]}": status.read_text().split()[1]
            for pool in POOLS for status in Path("cmdpool", pool).glob("*/status")}


def main(seed, steps):
    model, dice, outcomes = Model(), random.Random(seed), []
    for pool in POOLS:
        os.mkdir(f"cmdpool/{pool}")
    for step in range(steps):
        file, message, allowed = choose(model, dice)
        outcomes.append(is_taken(file, message))
        where = f"step {step}, '{message}' to {file}; {Path('error').read_text()}"
        assert outcomes[-1] == allowed, where
        assert states() == model.state, f"{where}{states()} is not {model.state}"
    for pool in POOLS:
        os.rmdir(f"cmdpool/{pool}")
    print(f"{outcomes.count(True)} taken, {outcomes.count(False)} refused")


main(int(sys.argv[1]), int(sys.argv[2]))
