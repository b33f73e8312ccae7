"""Writes the table of every device extension that the headers know, with its verdict."""

from pathlib import Path

import exceptions
from model import Model
from source import Source


def extension_row(model: Model, name: str) -> str:
    extension, verdict = model.registry.extensions[name], model.verdicts[name]
    parts = [f'.name = "{name}"', f".version = {extension.version}"]
    if name not in model.offered:
        parts.append(f'.reason = "{verdict.reason}"')
    if verdict.kind == "own":
        parts.append(".own = true")
    for member, enums in (("format_features", FORMAT_FEATURES), ("queue_flags", QUEUE_FLAGS)):
        if bits := model.registry.bits_added(name, enums):
            parts.append(f".{member} = {bits:#x}")
    return f"{{ {', '.join(parts)} }}"


FORMAT_FEATURES = ("VkFormatFeatureFlagBits", "VkFormatFeatureFlagBits2")
QUEUE_FLAGS = ("VkQueueFlagBits",)


def core_bits(model: Model, enums: tuple[str, ...]) -> int:
    """What Vulkan 1.4 adds is optional, and comes with its extension."""
    bits = 0
    for origin in ["", *(version for version in model.versions if version < "VK_VERSION_1_4")]:
        bits |= model.registry.bits_added(origin, enums)
    return bits


def write(model: Model, folder: Path) -> None:
    out = Source()
    names = [name for name in model.verdicts if not model.registry.extensions[name].instance]
    out.table("const struct wire_extension wire_extensions[]",
              [extension_row(model, name) for name in names])
    out.add(f"const size_t wire_extension_count = {len(names)};",
            "const struct wire_extension wire_core_flags = { "
            f".format_features = {core_bits(model, FORMAT_FEATURES):#x}, "
            f".queue_flags = {core_bits(model, QUEUE_FLAGS):#x} }};", "")
    out.table("const struct wire_query wire_extension_queries[]", [
        f'{{ WIRE_{model.short(command)}, "{origin}" }}' for command in model.wire
        if command.params[0].type == "VkPhysicalDevice" and not model.is_core(command.name)
        for origin in sorted(model.origins.get(command.name, ()))] + ["{ 0 }"])
    rows = []
    for feature in exceptions.WITHHELD_FEATURES:
        struct, member = feature.split(".")
        if struct in model.types:
            rows.append(f'{{ "{member}", {model.types[struct].stype}, '
                        f"offsetof({struct}, {member}) }}")
    out.table("const struct wire_feature wire_withheld_features[]", rows + ["{ 0 }"])
    out.save(folder / "extensions.gen.c", ["wire/commands.gen.h", "wire/extensions.h"])
