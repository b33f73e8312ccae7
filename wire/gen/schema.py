"""Writes the tables from which wire/text.c turns encoded commands into text."""

from pathlib import Path

from model import Model
from registry import Member, Type
from source import Source

KINDS = {
    "float": "FLOAT", "double": "FLOAT", "int": "SIGNED", "int32_t": "SIGNED",
    "int64_t": "SIGNED", "char": "CHAR", "void": "BYTE",
}
CATEGORIES = {
    "handle": "HANDLE", "struct": "STRUCT", "union": "UNION", "bitmask": "FLAGS", "enum": "ENUM",
}


class Schema:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.out = Source()
        self.written: set[str] = set()

    def fields(self, owner: str, members: list[Member]) -> str:
        rows = []
        for member in members:
            if member.name == "pAllocator":
                rows.append('{ "pAllocator", NULL, WIRE_ABSENT }')
                continue
            if member.pointers == 2:
                shape = "STRINGS"
            elif member.dims or member.lengths:
                shape = "ARRAY"
            else:
                shape = "POINTER" if member.pointers else "VALUE"
            rows.append(f'{{ "{member.name}", &{self.type(member.type)}, WIRE_{shape} }}')
        self.out.table(f"static const struct wire_field fields_{owner}[]", rows + ["{ 0 }"])
        return f".fields = fields_{owner}"

    def values(self, record: Type) -> str:
        registry = self.model.registry
        enum = record.name if record.category == "enum" else registry.main_name(record.bits or "")
        rows = [f'{{ "{name}", (uint64_t){name} }}' for name in registry.enums.get(enum, [])]
        self.out.table(f"static const struct wire_value values_{record.name}[]", rows + ["{ 0 }"])
        return f".values = values_{record.name}"

    def type(self, name: str) -> str:
        """Writes a type after all that it needs, and returns its C name."""
        if name not in self.written:
            self.written.add(name)
            record = self.model.types[name]
            kind = CATEGORIES.get(record.category) or KINDS.get(name, "UNSIGNED")
            parts = [f'"{name}"', f"WIRE_{kind}", str(self.model.scalar_bytes(name) or 0)]
            if record.members:
                parts.append(self.fields(name, self.model.fields(record)))
            if record.stype:
                parts += [".chained = true", f".stype = {record.stype}"]
            if kind in ("ENUM", "FLAGS"):
                parts.append(self.values(record))
            self.out.add(f"static const struct wire_type type_{name} = {{ {', '.join(parts)} }};")
        return f"type_{name}"


def write(model: Model, folder: Path) -> None:
    schema = Schema(model)
    out = schema.out
    rows = []
    for command in model.wire:
        if command.name.startswith("vkCmd"):
            fields = schema.fields(command.name, command.params)
            rows.append(f'[WIRE_SLOT(WIRE_{model.short(command)})] = {{ "{command.name}", '
                        f"WIRE_STRUCT, 0, {fields} }}")
    out.table("const struct wire_type wire_command_types[WIRE_SLOTS]", rows)
    links = [f"&{schema.type(t.name)}" for t in model.inputs if t in model.chainable]
    out.table("const struct wire_type *const wire_link_types[]", links + ["NULL"])
    for name in ("VkResult", "VkDescriptorType", "VkObjectType", "VkFormat", "VkImageUsageFlags"):
        target = schema.type(name)
        out.add(f"const struct wire_type *const wire_type_{name} = &{target};")
    out.save(folder / "schema.gen.c", ["wire/commands.gen.h", "wire/schema.h"])
