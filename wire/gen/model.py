"""Picks the commands and structs that go on the wire, and answers questions about them."""

import re
from pathlib import Path
from typing import Optional

import exceptions
import verdicts
from registry import Command, Member, Registry, Type, depends_met

SCALAR_BYTES = {
    "char": 1, "uint8_t": 1, "void": 1, "uint16_t": 2, "int32_t": 4, "uint32_t": 4,
    "float": 4, "int64_t": 8, "uint64_t": 8, "size_t": 8, "double": 8,
}
OWN_BASE = 65536


def read_table(path: Path) -> list[list[str]]:
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line.split("\t") for line in lines if not line.startswith("#")][1:]


def plain_name(name: str) -> str:
    """A name as it is once its extension has become part of Vulkan."""
    return re.sub("(KHR|EXT)$", "", name)


class Model:
    def __init__(self, vk_xml: Path, tables: Path) -> None:
        self.registry = registry = Registry([vk_xml, tables / "gpufs.xml"])
        self.types = registry.types
        self.verdicts = verdicts.decide(registry, read_table(tables / "extensions.tsv"))
        self.versions = [v for v in registry.versions if v <= exceptions.NEWEST_VERSION]
        self.offered = [e for e, verdict in self.verdicts.items()
                        if verdict.kind in verdicts.OFFERED]

        present = {*self.versions, *self.offered}
        offered = [r for r in registry.requirements
                   if r.origin in present and depends_met(r.depends, present)]
        # The versions and offered extensions that bring each command and type.
        self.origins: dict[str, set[str]] = {}
        for r in offered:
            for name in r.commands + r.types:
                self.origins.setdefault(registry.main_name(name), set()).add(r.origin)
        self.drop_union_members()
        for record in self.types.values():
            for member in record.members:
                if length := exceptions.LENGTH.get(f"{record.name}.{member.name}"):
                    member.lengths = [length]
        # Every name that a program can ask for, with the version or extension that brings it.
        self.entries = sorted(
            {(name, r.origin) for r in offered for name in r.commands
             if name not in exceptions.LOADER}
        )
        self.api = self.commands_named([name for name, _ in self.entries])
        own = self.commands_named([n for n in registry.commands if n.endswith("GPUFS")])
        withheld = frozenset().union(*exceptions.WITHHELD_FEATURES.values())
        self.refused = [c for c in self.api if self.listed(c.name, withheld)]
        served = [c for c in self.api
                  if not self.listed(c.name, exceptions.WINDOW) and c not in self.refused]
        self.wire = [c for c in served + own if not self.listed(c.name, exceptions.LOCAL)]
        self.engine = served
        self.numbers = self.number_commands(read_table(tables / "commands.tsv"))

        names = sorted({registry.main_name(name) for r in offered for name in r.types})
        self.chainable = [
            self.types[name] for name in names
            if self.types[name].extends
            and not self.listed(name, exceptions.LOCAL_STRUCTS | withheld)
        ]
        params = [p for c in self.wire for p in c.params if p.name not in exceptions.ALWAYS_NULL]
        self.inputs = self.reach([p for p in params if not self.is_output(p)], False)
        self.outputs = self.reach([p for p in params if self.is_output(p)], True)

    def number_commands(self, rows: list[list[str]]) -> dict[str, int]:
        """A command that is newer than the table gets the next free number."""
        numbers = {plain_name(name): int(n) for n, name in rows}
        for command in self.wire:
            numbers.setdefault(plain_name(command.name), max(numbers.values()) + 1)
        return {name: numbers[plain_name(name)] for name in self.registry.commands
                if plain_name(name) in numbers}

    def drop_union_members(self) -> None:
        """A member that only the host, or an extension which is left out, could choose."""
        values = {value for origin in ["", *self.versions, *self.offered]
                  for _, value in self.registry.added_values.get(origin, [])}
        for record in self.types.values():
            if record.category == "union":
                record.members = [
                    m for m in record.members
                    if m.name != "hostAddress" and (not m.selection or values & set(m.selection))
                ]

    def kind(self, origin: str) -> str:
        return self.verdicts[origin].kind if origin in self.verdicts else "core"

    def is_core(self, name: str) -> bool:
        return not self.origins.get(name, set()).isdisjoint(self.versions)

    def union_member(self, record: Type) -> Optional[Member]:
        """The member that always stands for a union on the wire, if there is one."""
        if len(record.members) == 1:
            return record.members[0]
        chosen = exceptions.UNION_MEMBER.get(record.name)
        return next((member for member in record.members if member.name == chosen), None)

    def inner_length(self, owner: str, member: Member) -> Optional[str]:
        """Of element i of an array of arrays. `@` stands before the name of a neighbour."""
        given = member.lengths[1] if len(member.lengths) > 1 else None
        return exceptions.INNER_LENGTH.get(f"{owner}.{member.name}", given)

    def commands_named(self, names: list[str]) -> list[Command]:
        main = sorted({self.registry.main_name(name) for name in names})
        return [self.registry.commands[name] for name in main]

    def listed(self, name: str, table: frozenset[str]) -> bool:
        """A table uses the newest name, which an older registry knows with a suffix."""
        return name in table or plain_name(name) in table

    def reach(self, members: list[Member], output: bool) -> list[Type]:
        """The structs that these members lead to, through pNext chains too."""
        found: dict[str, Type] = {}
        todo = [member.type for member in members]
        while todo:
            record = self.types[todo.pop()]
            if record.members and record.name not in found:
                found[record.name] = record
                todo += [member.type for member in self.fields(record)
                         if member.name not in exceptions.ALWAYS_NULL]
                todo += [t.name for t in self.chainable
                         if record.name in t.extends and (output or not t.returned_only)]
        return sorted(found.values(), key=lambda record: record.name)

    def fields(self, record: Type) -> list[Member]:
        return record.members[2:] if record.stype else record.members

    def is_handle(self, name: str) -> bool:
        return self.types[name].category == "handle"

    def is_output(self, param: Member) -> bool:
        return param.pointers > 0 and not param.const

    def scalar_bytes(self, name: str) -> Optional[int]:
        record = self.types[name]
        if record.category in ("enum", "bitmask", "basetype"):
            return 8 if record.wide else 4
        return SCALAR_BYTES.get(name)

    def plain(self, name: str) -> Optional[tuple[int, int]]:
        """Size and alignment of a type that is the same in memory as on the wire."""
        size = self.scalar_bytes(name)
        if size:
            return size, size
        record = self.types[name]
        if record.category != "struct" or record.stype:
            return None
        total, alignment = 0, 4
        for member in record.members:
            layout = None if member.pointers or member.dims else self.plain(member.type)
            if not layout or layout[1] < 4 or total % layout[1]:
                return None
            total, alignment = total + layout[0], max(alignment, layout[1])
        return None if total % alignment else (total, alignment)

    def made(self, command: Command) -> Optional[Member]:
        """The parameter through which a command gives new objects."""
        last = command.params[-1]
        return last if self.is_output(last) and self.is_handle(last.type) else None

    def destroyed(self, command: Command) -> Optional[Member]:
        """The parameter that names the one object which a command destroys."""
        ends = re.match("vk(Destroy|Free)", command.name)
        return command.params[-2] if ends and command.params[-1].name == "pAllocator" else None

    def wants_reply(self, command: Command) -> bool:
        if self.listed(command.name, exceptions.NO_REPLY):
            return False
        outputs = [p for p in command.params if self.is_output(p) and p is not self.made(command)]
        return command.result != "void" or bool(outputs)

    def short(self, command: Command) -> str:
        """A command's name in C identifiers, which is the same with every registry."""
        return plain_name(command.name)[2:]
