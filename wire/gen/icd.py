"""Writes libvkfs's entry points.

Each command on the wire gets vkfs_send_X, which waits for nothing, and vkfs_call_X, which waits
for the reply. Its entry point vkfs_X is weak, so a hand-written one of that name takes its place.
"""

from pathlib import Path

import exceptions
from commands import declare, pass_on, value_type
from model import Model
from registry import Command
from source import Source


def entry_signature(model: Model, command: Command) -> str:
    return f"{command.result} vkfs_{model.short(command)}({declare(command.params)})"


def stub_signature(model: Model, command: Command, verb: str) -> str:
    result = "VkResult" if verb == "send" else value_type(command)
    return (f"{result} vkfs_{verb}_{model.short(command)}(struct connection *connection, "
            f"{declare(command.params)})")


def write_stubs(model: Model, out: Source, command: Command) -> None:
    name, args = model.short(command), pass_on(command.params)
    urgent = str(model.listed(command.name, exceptions.URGENT)).lower()
    with out.block(stub_signature(model, command, "send")):
        out.add(f"wire_put_{name}(connection_begin(connection), 0, {args});",
                f"return connection_end(connection, {urgent});")
    blocking = model.listed(command.name, exceptions.BLOCKING)
    kind = "CALL_BLOCKING" if blocking else "CALL_PROMPT"
    has_result = value_type(command) == "VkResult"
    with out.block(stub_signature(model, command, "call")):
        out.add("struct call call;",
                f"struct wire_encoder *e = call_begin(&call, connection, {kind});",
                f"wire_put_{name}(e, call.flags, {args});",
                "struct wire_decoder *d = call_wait(&call);",
                f"{value_type(command)} value = d ? wire_take_{name}(d, {args}) : 0;",
                f"return call_end(&call) {'?:' if has_result else '? 0 :'} value;")


def write_uncancellable(model: Model, out: Source, command: Command) -> None:
    name = model.short(command)
    keep, give = ("", "") if command.result == "void" else (f"{command.result} value = ", " value")
    with out.block(f"static {command.result} uncancellable_{name}({declare(command.params)})"):
        out.add("int cancel = cancel_disable();",
                f"{keep}vkfs_{name}({pass_on(command.params)});",
                "cancel_restore(cancel);",
                f"return{give};")


def write_entry(model: Model, out: Source, command: Command) -> None:
    made, destroyed = model.made(command), model.destroyed(command)
    if made and (made.lengths or not command.name.startswith("vkCreate")):
        return
    verb = "call" if model.wants_reply(command) else "send"
    first = command.params[0]
    connection = "physical_connection" if first.type == "VkPhysicalDevice" else "object_connection"
    stub = (f"vkfs_{verb}_{model.short(command)}({connection}({first.name}), "
            f"{pass_on(command.params)})")
    with out.block("__attribute__((weak)) " + entry_signature(model, command)):
        if made:
            out.add(f"void *object = object_new({first.name}, sizeof(struct object), pAllocator);",
                    f"if (!(*{made.name} = object)) return VK_ERROR_OUT_OF_HOST_MEMORY;",
                    f"return object_keep(object, {made.name}, pAllocator, {stub});")
        elif destroyed:
            out.add(f"if (!{destroyed.name}) return;", f"{stub};",
                    f"object_free({destroyed.name}, pAllocator);")
        else:
            out.add(f"{stub};" if command.result == "void" else f"return {stub};")


def write_refusal(model: Model, out: Source, command: Command) -> None:
    feature = next(name.split(".")[1] for name, needing in exceptions.WITHHELD_FEATURES.items()
                   if model.listed(command.name, needing))
    with out.block(entry_signature(model, command)):
        out.add(f"connection_fail(object_connection({command.params[0].name}), "
                f'"{command.name} needs the feature {feature}, which gpufs does not offer");')
        if command.result != "void":
            out.add("return VK_ERROR_DEVICE_LOST;")


def entry_row(model: Model, name: str, origin: str) -> str:
    command = model.registry.commands[model.registry.main_name(name)]
    level = {
        "VkInstance": "INSTANCE", "VkPhysicalDevice": "PHYSICAL", "VkDevice": "DEVICE",
        "VkQueue": "DEVICE", "VkCommandBuffer": "DEVICE",
    }.get(command.params[0].type, "GLOBAL")
    if origin in model.versions:
        needs = f"{origin.replace('VK_', 'VK_API_')}, 0"
    else:
        needs = f"0, EXTENSION_{origin[3:]}"
    prefix = "uncancellable" if model.listed(command.name, exceptions.USES_FILES) else "vkfs"
    function = f"(PFN_vkVoidFunction){prefix}_{model.short(command)}"
    return f'{{ "{name}", {function}, ENTRY_{level}, {needs} }}'


def write_texel_blocks(model: Model, out: Source) -> None:
    """How each aspect of each format lies in a buffer."""
    formats = {node.attrib["name"]: node for node in model.registry.roots[0].iter("format")}
    head = "struct texel_block texel_block(VkFormat format, VkImageAspectFlags aspect)"
    with out.block(head):
        with out.block("switch ((int)format)"):
            for name, node in formats.items():
                if name not in model.registry.enums["VkFormat"]:
                    continue
                sizes = {f"PLANE_{plane.get('index')}":
                         int(formats[plane.attrib["compatible"]].attrib["blockSize"])
                         for plane in node.iter("plane")}
                for part in node.iter("component"):
                    if part.get("name") in ("D", "S"):
                        aspect = "DEPTH" if part.get("name") == "D" else "STENCIL"
                        sizes[aspect] = {"8": 1, "16": 2}.get(part.attrib["bits"], 4)
                choices = "".join(f"aspect == VK_IMAGE_ASPECT_{aspect}_BIT ? {size} : "
                                  for aspect, size in sizes.items())
                width, height, _ = node.get("blockExtent", "1,1,1").split(",")
                out.add(f"case {name}: return (struct texel_block)"
                        f"{{ {choices}{node.get('blockSize')}, {width}, {height} }};")
        out.add("return (struct texel_block){ 0 };")


def write(model: Model, folder: Path) -> None:
    out = Source()
    out.add("struct connection;", "")
    with out.block("enum extension_number", ";"):
        out.add(*(f"EXTENSION_{name[3:]}," for name in model.offered), "EXTENSION_COUNT")
    # A definition by hand has shorter names for its parameters than the registry's.
    check = "readability-inconsistent-declaration-parameter-name"
    out.add(f"/* NOLINTBEGIN({check}) */",
            *(entry_signature(model, command) + ";" for command in model.api),
            f"/* NOLINTEND({check}) */")
    for command in model.wire:
        out.add(*(stub_signature(model, command, verb) + ";" for verb in ("send", "call")))
    out.save(folder / "entries.gen.h", ["libvkfs/platforms.h", "wire/commands.gen.h"])

    out = Source()
    for command in model.wire:
        write_stubs(model, out, command)
        if command in model.api:
            write_entry(model, out, command)
    for command in model.refused:
        write_refusal(model, out, command)
    for command in model.api:
        if model.listed(command.name, exceptions.USES_FILES):
            write_uncancellable(model, out, command)
    out.table("const struct entry entries[]", (entry_row(model, *row) for row in model.entries))
    out.add(f"const size_t entry_count = {len(model.entries)};", "")
    out.table("const struct extension extensions[EXTENSION_COUNT]", (
        f'{{ "{name}", {model.registry.extensions[name].version}, '
        f"FROM_{model.kind(name).replace('host', 'driver').upper()} }}"
        for name in model.offered))
    write_texel_blocks(model, out)
    sizes = [t for t in model.inputs if t.stype]
    with out.block("size_t struct_size(VkStructureType type)"):
        with out.block("switch ((int)type)"):
            out.add(*(f"case {t.stype}: return sizeof({t.name});" for t in sizes))
        out.add("return 0;")
    out.save(folder / "entries.gen.c",
             ["libvkfs/transport/call.h", "libvkfs/api/entry.h", "libvkfs/api/instance.h",
              "libvkfs/api/resource.h", "libvkfs/api/scratch.h"])
