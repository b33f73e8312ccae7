"""Checks the layout of the C source: that includes between folders run one way, and that no
folder grows too large to take in. The files come as arguments, by their paths from the top."""

import graphlib
import re
import sys
from collections import Counter
from pathlib import Path

SOURCES_MAX = 16
INCLUDE = re.compile(r'^#include "(.+)"', re.MULTILINE)


def crowded_folders(files: list[Path]) -> list[str]:
    counts = Counter(file.parent for file in files if file.suffix == ".c")
    return [f"{folder}/ has {count} sources, and may have {SOURCES_MAX}; split it by job"
            for folder, count in sorted(counts.items()) if count > SOURCES_MAX]


def include_cycle(files: list[Path]) -> list[str]:
    """Generated headers are not among the files, and belong to no folder."""
    known = set(files)
    examples: dict[Path, dict[Path, str]] = {}
    for file in files:
        for header in map(Path, INCLUDE.findall(file.read_text(encoding="utf-8"))):
            if header in known and header.parent != file.parent:
                examples.setdefault(file.parent, {})[header.parent] = f"{file} includes {header}"
    try:
        graphlib.TopologicalSorter(examples).prepare()
    except graphlib.CycleError as error:
        cycle: list[Path] = error.args[1]
        return ["includes join these folders in a circle; give the lower one a hook:",
                *(f"  {examples[user][used]}" for used, user in zip(cycle, cycle[1:]))]
    return []


def main() -> int:
    files = [Path(name) for name in sys.argv[1:]]
    problems = crowded_folders(files) + include_cycle(files)
    for line in problems:
        print(line, file=sys.stderr)
    return 1 if problems else 0


if __name__ == "__main__":
    sys.exit(main())
