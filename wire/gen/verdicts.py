"""Decides which extensions are offered. Each one is, unless there is a reason why not."""

import re
from dataclasses import dataclass

from registry import Extension, Registry, depends_met

OFFERED = ("driver", "host", "own", "instance")


@dataclass
class Verdict:
    kind: str  # as in extensions.tsv
    reason: str = ""


def first_verdict(extension: Extension) -> Verdict:
    """For an extension that the table does not list."""
    if extension.provisional:
        return Verdict("no", "provisional: its interface is still changing")
    if extension.platform:
        return Verdict("no", f"it is for another platform, {extension.platform}")
    if extension.instance:
        return Verdict("no", "libvkfs makes the instance's extensions itself, and lacks this one")
    return Verdict("driver")


def missing(extension: Extension, present: set[str]) -> str:
    """One of the things that an extension needs and lacks, or nothing."""
    if depends_met(extension.depends, present):
        return ""
    named: list[str] = re.findall(r"[\w:]+", extension.depends)
    return next(name for name in named if name not in present)


def demote(registry: Registry, verdicts: dict[str, Verdict], kinds: tuple[str, ...]) -> list[str]:
    """The extensions of these kinds that need something which the driver will not have enabled."""
    present = set(registry.versions) | {
        name for name, verdict in verdicts.items()
        if verdict.kind in kinds or (verdict.kind == "instance" and registry.extensions[name].core)
    }
    lacking = []
    for name, verdict in verdicts.items():
        needed = missing(registry.extensions[name], present) if verdict.kind in kinds else ""
        if needed:
            made = needed in verdicts and verdicts[needed].kind in ("own", "instance")
            verdict.reason = (f"it builds on the driver's {needed}, and libvkfs has its own"
                              if made else f"it needs {needed}")
            lacking.append(name)
    return lacking


def decide(registry: Registry, rows: list[list[str]]) -> dict[str, Verdict]:
    listed = {row[0]: Verdict(*row[1:]) for row in rows}
    for name, verdict in listed.items():
        if verdict.kind not in (*OFFERED, "no"):
            raise ValueError(f"extensions.tsv: {name} is of no known kind")
        if verdict.kind not in OFFERED and not verdict.reason:
            raise ValueError(f"extensions.tsv: {name} is left out, and has no reason")
    verdicts = {name: listed.get(name) or first_verdict(extension)
                for name, extension in sorted(registry.extensions.items())}
    # What needs one that is left out is left out too, and likewise on the vfio engine.
    for kinds, lower in ((("driver", "host"), "no"), (("driver",), "host")):
        while lacking := demote(registry, verdicts, kinds):
            for name in lacking:
                verdicts[name].kind = lower
    return verdicts
