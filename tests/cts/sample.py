"""Picks a seeded sample of the conformance suite's cases."""

import hashlib
from collections import defaultdict
from itertools import islice
from typing import Iterator


def interleave(cases: list[str], start: int, seed: int) -> Iterator[str]:
    """Every case once. The subgroups named from `start` on take turns, whatever their sizes."""
    if len(cases) == 1:
        yield cases[0]
        return
    subgroups = defaultdict(list)
    for case in cases:
        subgroups[case[:case.find(".", start) + 1] or case].append(case)
    order = sorted(subgroups, key=lambda name: hashlib.sha256(f"{seed} {name}".encode()).digest())
    turns = [interleave(subgroups[name], len(name), seed) for name in order]
    while turns:
        left = []
        for turn in turns:
            picked = next(turn, None)
            if picked:
                left.append(turn)
                yield picked
        turns = left


def sample(cases: list[str], size: int, seed: int) -> list[str]:
    """In the suite's own order. A larger sample holds every smaller one of the same seed."""
    chosen = set(islice(interleave(list(dict.fromkeys(cases)), 0, seed), size))
    return [case for case in cases if case in chosen]
