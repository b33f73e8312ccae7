"""Writes both ends of every command: the caller's encoder and the callee's decoder."""

from pathlib import Path

import exceptions
from codec import Reader, Scope, Writer, write_structs
from model import OWN_BASE, Model
from registry import Command, Member
from source import Source


def declare(params: list[Member]) -> str:
    return ", ".join(param.declaration for param in params)


def pass_on(params: list[Member], prefix: str = "") -> str:
    return ", ".join(prefix + param.name for param in params)


def value_type(command: Command) -> str:
    return "VkResult" if command.result == "void" else command.result


def put_signature(model: Model, command: Command) -> str:
    return (f"void wire_put_{model.short(command)}(struct wire_encoder *e, uint32_t wire_flags, "
            f"{declare(command.params)})")


def take_signature(model: Model, command: Command) -> str:
    return (f"{value_type(command)} wire_take_{model.short(command)}(struct wire_decoder *d, "
            f"{declare(command.params)})")


def write_objects(model: Model, out: Source) -> None:
    """An extension's VkObjectType is huge, so tables have those after the types of Vulkan 1.0."""
    later = [model.types[name].object_type for name in exceptions.OBJECTS
             if name in model.origins and "VK_VERSION_1_0" not in model.origins[name]]
    with out.block("enum wire_object_slot", ";"):
        out.add("WIRE_OBJECT_LAST_SMALL = VK_OBJECT_TYPE_COMMAND_POOL,",
                *(f"{name.replace('VK_OBJECT_TYPE', 'WIRE_OBJECT')}," for name in later),
                "WIRE_OBJECT_SLOTS")
    out.add("/* 0 for a type that the wire does not carry. */")
    with out.block("static inline unsigned wire_object_slot(VkObjectType type)"):
        out.add("if (LIKELY((unsigned)type <= WIRE_OBJECT_LAST_SMALL)) return type;")
        with out.block("switch ((int)type)"):
            out.add(*(f"case {name}: return {name.replace('VK_OBJECT_TYPE', 'WIRE_OBJECT')};"
                      for name in later))
        out.add("return 0;")


def write_header(model: Model, folder: Path) -> None:
    out = Source()
    newest = model.versions[-1].replace("VK_", "VK_API_")
    out.add(f"#define WIRE_API_VERSION {newest}", "")
    out.add("/* A driver's version, less what the wire cannot carry. */")
    with out.block("static inline uint32_t wire_capped_version(uint32_t version)"):
        out.add("return MIN(version, WIRE_API_VERSION | VK_API_VERSION_PATCH(version));")
    with out.block("enum wire_number", ";"):
        out.add(*(f"WIRE_{model.short(c)} = {model.numbers[c.name]}," for c in model.wire))
    last = max(model.numbers.values())
    out.add(f"#define WIRE_SLOTS (WIRE_SLOT({last}) + 1)", "")
    write_objects(model, out)
    with out.block("struct wire_table", ";"):
        out.add(*(f"PFN_{c.name} {model.short(c)};" for c in model.engine))
    for command in model.wire:
        with out.block(f"struct wire_{model.short(command)}", ";"):
            out.add("VkResult result;")
            if command.result not in ("void", "VkResult"):
                out.add(f"{command.result} value;")
            for param in command.params:
                out.add(param.declaration.removeprefix("const " if param.dims else "") + ";")
    with out.block("union wire_args", ";"):
        out.add("VkResult result;")
        out.add(*(f"struct wire_{model.short(c)} {model.short(c)};" for c in model.wire))
    for command in model.wire:
        out.add(put_signature(model, command) + ";", take_signature(model, command) + ";")
    out.save(folder / "commands.gen.h", ["wire/wire.h"])


def write_caller(model: Model, folder: Path) -> None:
    out = Source()
    put, shape, take = Writer(model, out, "in"), Writer(model, out, "shape"), Reader(
        model, out, "out")
    write_structs(put, model.inputs)
    write_structs(shape, model.outputs)
    write_structs(take, model.outputs)
    for command in model.wire:
        scope = Scope(command.name, command.params, "")
        number = model.numbers[command.name]
        with put.block(put_signature(model, command)):
            put.number(4, str(number))
            put.number(4, "wire_flags")
            for param in command.params:
                put.role = "shape" if model.is_output(param) else "in"
                put.members(scope, [param])
        with take.block(take_signature(model, command)):
            take.add(f"{value_type(command)} wire_value = 0;",
                     f"wire_expect(d, wire_load32(wire_consume(d, 4)), {number});")
            if command.result != "void":
                take.value(command.result, "wire_value", False)
            take.members(scope, [param for param in command.params if model.is_output(param)])
            take.add("return wire_value;")
    out.save(folder / "caller.gen.c",
             ["wire/commands.gen.h", "wire/decoder.h", "wire/encoder.h", "wire/ignored.h"])


def traits(model: Model, command: Command) -> str:
    found = {
        "WIRE_RECORDS": command.name.startswith("vkCmd"),
        "WIRE_DRAWS": command.name.startswith("vkCmdDraw"),
        "WIRE_DISPATCHES": command.name.startswith("vkCmdDispatch"),
        "WIRE_TRACES": command.name.startswith("vkCmdTraceRays"),
        "WIRE_DESTROYS": model.destroyed(command) is not None,
        "WIRE_BLOCKING": model.listed(command.name, exceptions.BLOCKING),
    }
    return " | ".join(name for name, holds in found.items() if holds) or "0"


def write_callee_command(model: Model, out: Source, command: Command) -> str:
    """Writes a command's three functions, and returns its row of the table."""
    name = model.short(command)
    scope = Scope(command.name, command.params, "a->")
    args = f"struct wire_{name} *a = &args->{name};"
    get, reply = Reader(model, out, "in"), Writer(model, out, "out")
    value = {"void": "", "VkResult": "a->result"}.get(command.result, "a->value")

    with get.block(f"static void get_{name}(struct wire_decoder *d, union wire_args *args)"):
        get.add(args)
        if value == "a->value":
            get.add("a->value = 0;")
        for param in command.params:
            get.role = "shape" if model.is_output(param) else "in"
            get.members(scope, [param])
        get.finish()
    with reply.block(f"static void reply_{name}(struct wire_encoder *e, struct wire_decoder *d, "
                     "union wire_args *args)"):
        outputs = [param for param in command.params if model.is_output(param)]
        if value or outputs:
            reply.add(args)
        reply.number(4, str(model.numbers[command.name]))
        if value:
            reply.value(command.result, value)
        reply.members(scope, outputs)
    call = "NULL"
    if command in model.engine:
        call = f"call_{name}"
        with out.block(f"static bool {call}(const struct wire_table *vk, union wire_args *args)"):
            out.add(args, f"if (!vk->{name}) return false;",
                    f"{value and value + ' = '}vk->{name}({pass_on(command.params, 'a->')});",
                    "return true;")
    return (f'[WIRE_SLOT(WIRE_{name})] = {{ "{command.name}", get_{name}, {call}, reply_{name}, '
            f"{traits(model, command)} }}")


def write_callee(model: Model, folder: Path) -> None:
    out = Source()
    out.add(f'_Static_assert(WIRE_OWN_BASE == {OWN_BASE}, "as in commands.tsv");', "")
    write_structs(Reader(model, out, "in"), model.inputs)
    write_structs(Reader(model, out, "shape"), model.outputs)
    write_structs(Writer(model, out, "out"), model.outputs)
    rows = [write_callee_command(model, out, command) for command in model.wire]
    out.table("const struct wire_command wire_commands[WIRE_SLOTS]", rows)

    registry = model.registry
    rows = []
    for command in model.engine:
        names = [command.name] + [a for a in registry.aliases
                                  if registry.main_name(a) == command.name]
        device = command.params[0].type in ("VkDevice", "VkQueue", "VkCommandBuffer")
        offset = f"offsetof(struct wire_table, {model.short(command)})"
        rows += [f'{{ "{name}", {offset}, {str(device).lower()} }}' for name in names]
    out.table("const struct wire_function wire_functions[]", rows + ["{ 0 }"])
    out.save(folder / "callee.gen.c",
             ["wire/callee.h", "wire/decoder.h", "wire/encoder.h", "wire/ignored.h"])


def write(model: Model, folder: Path) -> None:
    write_header(model, folder)
    write_caller(model, folder)
    write_callee(model, folder)
