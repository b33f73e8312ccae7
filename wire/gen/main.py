"""Generates the wire's C code, or libvkfs's, from vk.xml."""

import argparse
from pathlib import Path

import capabilities
import commands
import engine
import hazards
import icd
import offer
import schema
from model import Model

PARTS = {"wire": [commands.write, schema.write, capabilities.write, offer.write],
         "icd": [icd.write], "engine": [engine.write]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=PARTS)
    parser.add_argument("registry", type=Path, help="the path of vk.xml")
    parser.add_argument("folder", type=Path, help="where the files go")
    parser.add_argument("--tables", type=Path, default=Path(__file__).resolve().parent.parent,
                        help="where extensions.tsv, commands.tsv and gpufs.xml are")
    args = parser.parse_args()
    model = Model(args.registry, args.tables)
    hazards.check(model)
    for write in PARTS[args.part]:
        write(model, args.folder)


if __name__ == "__main__":
    main()
