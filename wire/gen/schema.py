"""Writes the tables from which print.c and parse.c go between encoded commands and text."""

import os.path
import re
from pathlib import Path

import exceptions
from codec import Codec, Scope
from model import Model
from registry import Command, Member, Type, children, name_of
from source import Source

KINDS = {
    "float": "FLOAT", "double": "FLOAT", "int32_t": "SIGNED",
    "int64_t": "SIGNED", "char": "CHAR", "void": "BYTE", "VkDeviceSize": "SIZE", "size_t": "SIZE",
}
CATEGORIES = {
    "handle": "HANDLE", "struct": "STRUCT", "union": "UNION", "bitmask": "FLAGS", "enum": "ENUM",
}
# The types that C code asks for by name.
EXPORTED = ("VkResult", "VkFormat", "VkPrimitiveTopology")
END = ["{ 0 }"]


class Schema:
    """An output's outline, which is all of it that a command carries, is a type of its own."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.out = Source()
        self.outliner = Codec(model, self.out, "shape")
        self.written: set[str] = set()
        self.aliases: dict[str, set[str]] = {}
        self.scopes: dict[str, str] = {}
        for root in model.registry.roots:
            for node in children(root, "commands/command[@renderpass]"):
                self.scopes[name_of(node)] = node.attrib["renderpass"].upper()
            for node in children(root, ".//enum[@alias]"):
                self.aliases.setdefault(node.attrib["alias"], set()).add(node.attrib["name"])
        for alias, name in model.registry.aliases.items():
            self.aliases.setdefault(name, set()).add(alias)

    def field(self, scope: Scope, member: Member, outline: bool, names: list[str]) -> str:
        if member.name in exceptions.ALWAYS_NULL:
            return f'{{ "{member.name}", NULL, WIRE_ABSENT }}'
        is_array = bool(member.dims or member.lengths)
        shape = "ARRAY" if is_array else "POINTER" if member.pointers else "VALUE"
        if member.pointers == 2:
            shape = "ARRAYS"
        if not outline or scope.is_count(member):
            target = self.type(member.type)
        elif self.outliner.has_shape(member.type):
            target = self.type(member.type, True)
        else:
            target, shape = "nothing", "ROOM" if is_array else shape
        parts = [f'"{member.name}"', f"&{target}", f"WIRE_{shape}"]
        nullable = shape == "POINTER" or (shape == "VALUE" and self.model.is_handle(member.type))
        if nullable and not (member.optional[0] or member.unchecked):
            parts.append(".required = true")
        if outline:
            parts.append(".output = true")
        if member.dims:
            parts.append(f".length = {member.dims[0]}")
        elif member.lengths and not re.search("[a-z]", member.lengths[0]):
            parts.append(f".length = {member.lengths[0]}")
        elif member.lengths:
            counter, _, scale = member.lengths[0].partition(" / ")
            if counter in names:
                parts += [f".counter = {names.index(counter) + 1}", f".scale = {scale or 1}"]
        return f"{{ {', '.join(parts)} }}"

    def fields(self, name: str, members: list[Member], outlined: list[Member]) -> str:
        scope = Scope(name, members, "")
        sent = [m for m in members if not (m in outlined and self.outliner.skipped(scope, m))]
        rows = [self.field(scope, m, m in outlined, [s.name for s in sent]) for m in sent]
        self.out.table(f"static const struct wire_field fields_{name}[]", rows + END)
        return f"fields_{name}"

    def values(self, name: str, values: dict[str, str]) -> str:
        rows = list(values.items())
        for known, value in rows:
            rows += [(alias, value) for alias in sorted(self.aliases.get(known, []))]
        self.out.table(f"static const struct wire_value values_{name}[]",
                       [f'{{ "{known}", (uint64_t){value} }}' for known, value in rows] + END)
        prefix = os.path.commonprefix([known for known, _ in rows]).rfind("_") + 1
        return f".values = values_{name}, .prefix = {prefix}"

    def enum(self, record: Type) -> str:
        registry = self.model.registry
        enum = record.name if record.category == "enum" else registry.main_name(record.bits or "")
        return self.values(record.name, {name: name for name in registry.enums.get(enum, [])})

    def type(self, name: str, outline: bool = False) -> str:
        """Writes a type after all that it needs, and returns its C name."""
        symbol = f"{'outline' if outline else 'type'}_{name}"
        if symbol in self.written:
            return symbol
        self.written.add(symbol)
        record = self.model.types[name]
        kind = CATEGORIES.get(record.category) or KINDS.get(name, "UNSIGNED")
        new = "NEW_" if outline and kind == "HANDLE" else ""
        parts = [f'"{name}"', f"WIRE_{new}{kind}", str(self.model.scalar_bytes(name) or 0)]
        if record.members:
            members = self.model.fields(record)
            parts.append(self.fields(symbol, members, members if outline else []))
        if record.stype:
            parts += [f".links = {'outline' if outline else 'type'}_links",
                      f".stype = {record.stype}"]
        if kind in ("ENUM", "FLAGS"):
            parts.append(self.enum(record))
        if kind == "HANDLE":
            parts.append(f".object_type = {record.object_type}")
        self.out.add(f"static const struct wire_type {symbol} = {{ {', '.join(parts)} }};")
        return symbol

    def signature(self, command: Command) -> str:
        outputs = [param for param in command.params if self.model.is_output(param)]
        arguments = self.fields(command.name, command.params, outputs)
        if command.result != "void":
            result = Member("result", command.result, "", False, 0, [], [], [False], False, None)
            outputs = [result] + outputs
        reply = self.fields(f"reply_{command.name}", outputs, [])
        scope = self.scopes.get(command.name, "BOTH")
        return (f"[WIRE_SLOT(WIRE_{self.model.short(command)})] = "
                f'{{ "{command.name}", {arguments}, {reply}, WIRE_{scope} }}')

    def names(self, symbol: str, values: dict[str, str]) -> None:
        described = self.values(symbol, values)
        self.out.add(f"const struct wire_type {symbol} = {{ {described} }};")


def write(model: Model, folder: Path) -> None:
    schema = Schema(model)
    out = schema.out
    outputs = [t for t in model.chainable if t in model.outputs]
    links = [t for t in model.chainable if t in model.inputs or t in outputs]
    declared = {
        False: f"static const struct wire_type *const type_links[{len(links) + 1}]",
        True: f"static const struct wire_type *const outline_links[{len(outputs) + 1}]",
    }
    out.add(*(f"{declaration};" for declaration in declared.values()),
            'static const struct wire_type nothing = { "an output", WIRE_STRUCT, 0, '
            "(const struct wire_field[]){ { 0 } } };")
    for outline, records in ((False, links), (True, outputs)):
        out.table(declared[outline], [f"&{schema.type(t.name, outline)}" for t in records])
    out.table("const struct wire_signature wire_signatures[WIRE_SLOTS]",
              [schema.signature(command) for command in model.wire])
    schema.names("wire_command_names", {c.name: f"WIRE_{model.short(c)}" for c in model.wire})
    schema.names("wire_link_names", {t.name: t.stype or "" for t in links})
    constants = children(model.registry.roots[0], "enums[@name='API Constants']/enum[@value]")
    schema.names("wire_constants", {node.attrib["name"]: node.attrib["value"] for node in constants
                                    if node.get("type") != "float"})
    for name in EXPORTED:
        target = schema.type(name)
        out.add(f"const struct wire_type *const wire_type_{name} = &{target};")
    out.save(folder / "schema.gen.c", ["wire/commands.gen.h", "wire/text/schema.h"])
