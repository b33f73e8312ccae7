"""Writes the vfio engine's Vulkan functions, which encode each call for a Venus device.

They are written by the same code as wire_put_X, but leave out of a pNext chain what the device
cannot decode, as that would end the context. Replies are read by wire_take_X.

vfio_X is the member of the engine's table. Where it is written by hand, it has vfio_send_X, which
waits for nothing, and vfio_call_X, which waits for the reply.
"""

import copy
from pathlib import Path

import exceptions
from codec import Reader, Scope, Writer, write_structs
from commands import declare, pass_on, value_type
from exceptions import names
from model import OWN_BASE, Model
from registry import Command
from source import Source

# libvkfs answers these by itself, but the engine sends them.
ALSO_SENT = names("""
    vkCreateInstance vkEnumeratePhysicalDevices
    vkCreateFence vkDestroyFence vkResetFences vkGetFenceStatus vkWaitForFences
    vkGetSemaphoreCounterValue vkWaitSemaphores
""")

# The engine has no sparse resources.
NOT_SENT = names("vkQueueBindSparse")

# The engine calls these as it opens. They are not in its table.
OPENING = names("vkCreateInstance vkEnumeratePhysicalDevices")

# These are in gpufs/vfio/engine.
BY_HAND = names("""
    vkEnumerateDeviceExtensionProperties vkGetPhysicalDeviceProperties
    vkGetPhysicalDeviceProperties2 vkGetPhysicalDeviceMemoryProperties
    vkGetPhysicalDeviceMemoryProperties2
    vkCreateDevice vkDestroyDevice vkGetDeviceQueue vkGetDeviceQueue2
    vkCreateFence vkDestroyFence vkResetFences vkQueueSubmit vkQueueSubmit2
    vkWaitForFences vkWaitSemaphores vkQueueWaitIdle vkDeviceWaitIdle
    vkAllocateMemory vkFreeMemory vkMapMemory vkUnmapMemory vkFlushMappedMemoryRanges
    vkInvalidateMappedMemoryRanges vkBindBufferMemory vkBindBufferMemory2 vkBindImageMemory
    vkBindImageMemory2
    vkCreateCommandPool vkDestroyCommandPool vkAllocateCommandBuffers vkFreeCommandBuffers
    vkCreateDescriptorSetLayout vkCreateDescriptorPool vkDestroyDescriptorPool
    vkResetDescriptorPool vkAllocateDescriptorSets vkFreeDescriptorSets
    vkCreateGraphicsPipelines vkCreateComputePipelines vkCreateQueryPool vkGetQueryPoolResults
""")

# Others on the host may be waiting for memory, so it is given back at once.
URGENT = exceptions.URGENT | names("vkFreeMemory vkDestroyDevice")

# More than all the structs that can extend one output take on the wire.
CHAIN_BYTES = 16384


def venus_model(model: Model) -> Model:
    """The model with the commands that go to a Venus device in place of libvkfs's."""
    venus = copy.copy(model)
    unnumbered = {r.origin for r in model.registry.requirements if not r.depends
                  for command in model.commands_named(r.commands)
                  if command in model.wire and model.numbers[command.name] >= OWN_BASE}
    venus.offered = [name for name in model.offered
                     if model.kind(name) == "driver" and name not in unnumbered]
    carried = {*model.versions, *venus.offered,
               *(name for name in model.offered if model.kind(name) in ("own", "instance"))}
    venus.origins = {name: origins & carried for name, origins in model.origins.items()}
    venus.wire = [c for c in model.api if (c in model.wire or model.listed(c.name, ALSO_SENT))
                  and venus.origins[c.name] and model.numbers[c.name] < OWN_BASE
                  and not model.listed(c.name, NOT_SENT)]
    venus.chainable = [t for t in model.chainable
                       if venus.origins[t.name] and t.extends != ["VkInstanceCreateInfo"]]
    params = [p for c in venus.wire for p in c.params if p.name not in exceptions.ALWAYS_NULL]
    venus.inputs = venus.reach([p for p in params if not venus.is_output(p)], False)
    venus.outputs = venus.reach([p for p in params if venus.is_output(p)], True)
    return venus


class Engine:
    def __init__(self, model: Model) -> None:
        self.model = venus_model(model)
        self.shared = model.wire
        self.header, self.out = Source(), Source()

    def by_hand(self, command: Command) -> bool:
        return self.model.listed(command.name, BY_HAND | OPENING)

    def head(self, command: Command, result: str, verb: str, first: str) -> str:
        """The start of a helper function, which hand-written code may need to see."""
        name = f"vfio_{verb}_{self.model.short(command)}"
        signature = f"{result} {name}({first}, {declare(command.params)})"
        if not self.by_hand(command):
            return f"static inline {signature}"
        self.header.add(signature + ";")
        return signature

    def write_filter(self) -> None:
        registry = self.model.registry
        terms: dict[str, set[str]] = {}
        for requirement in registry.requirements:
            origin = requirement.origin
            if origin in registry.versions:
                term = f"venus_decodes_version(capset, {origin.replace('VK_', 'VK_API_')})"
            else:
                term = f"venus_decodes_extension(capset, {registry.extensions[origin].number})"
            for name in requirement.types:
                terms.setdefault(registry.main_name(name), set()).add(term)
        with self.out.block("static bool decodes(struct wire_encoder *e, VkStructureType type)"):
            self.out.add("const struct venus_capset *capset = vfio_capset(e);")
            with self.out.block("switch ((int)type)"):
                for record in self.model.chainable:
                    self.out.add(f"case {record.stype}:",
                                 f"return {' || '.join(sorted(terms[record.name]))};")
            self.out.add("return false;")

    def write_codec(self, command: Command) -> None:
        put = Writer(self.model, self.out, "in")
        with put.block(self.head(command, "void", "put",
                                 "struct wire_encoder *e, uint32_t wire_flags")):
            put.command(command)
        if command not in self.shared:
            take = Reader(self.model, self.out, "out")
            with take.block(self.head(command, value_type(command), "take",
                                      "struct wire_decoder *d")):
                take.reply(command)

    def reply_size(self, command: Command) -> str:
        """An upper bound. On the wire a struct grows by a count for each array, and by padding."""
        scope = Scope(command.name, command.params, "")
        terms = ["16"]
        for param in filter(self.model.is_output, command.params):
            size = "1" if param.type == "void" else f"sizeof({param.type})"
            if self.model.types[param.type].members:
                chain = CHAIN_BYTES if self.model.types[param.type].stype else 0
                size = f"(2 * {size} + {64 + chain})"
            terms.append(f"12 + ({param.name} ? (size_t){scope.length(param)} * {size} : 0)")
        return " + ".join(terms)

    def write_send(self, command: Command) -> None:
        name = self.model.short(command)
        urgent = str(self.model.listed(command.name, URGENT)).lower()
        with self.out.block(self.head(command, "VkResult", "send", "struct driver *driver")):
            self.out.add(
                f"vfio_put_{name}(vfio_send_begin(&driver->channels), 0, "
                f"{pass_on(command.params)});",
                f"return vfio_send_end(&driver->channels, {urgent});")

    def write_call(self, command: Command) -> None:
        name, args, kind = self.model.short(command), pass_on(command.params), value_type(command)
        aside = str(self.model.listed(command.name, exceptions.BLOCKING)).lower()
        take = f"{'wire' if command in self.shared else 'vfio'}_take_{name}"
        with self.out.block(self.head(command, kind, "call", "struct driver *driver")):
            self.out.add(
                "struct call call;",
                f"size_t reply_size = {self.reply_size(command)};",
                f"vfio_put_{name}(vfio_call_begin(&call, &driver->channels, {aside}, reply_size), "
                f"WIRE_REPLY, {args});",
                "struct wire_decoder *d = vfio_call_wait(&call);",
                f"{kind} value = d ? {take}(d, {args}) : 0;",
                f"return vfio_call_end(&call) {'?:' if kind == 'VkResult' else '? 0 :'} value;")

    def entry_signature(self, command: Command) -> str:
        return f"{command.result} vfio_{self.model.short(command)}({declare(command.params)})"

    def write_entry(self, command: Command) -> None:
        model, out = self.model, self.out
        made, destroyed = model.made(command), model.destroyed(command)
        if made and made.lengths:
            raise ValueError(f"{command.name} makes several objects, and must be in BY_HAND")
        waits = model.wants_reply(command)
        (self.write_call if waits else self.write_send)(command)
        driver = f"driver_of({command.params[0].name})"
        stub = (f"vfio_{'call' if waits else 'send'}_{model.short(command)}({driver}, "
                f"{pass_on(command.params)})")
        with out.block(self.entry_signature(command)):
            if made:
                out.add(f"void *made = vfio_object_new({driver}, sizeof(struct object));",
                        f"if (!(*{made.name} = made)) return VK_ERROR_OUT_OF_HOST_MEMORY;",
                        f"return vfio_object_keep(made, {made.name}, {stub});")
            elif destroyed:
                out.add(f"if (!{destroyed.name}) return;", f"{stub};",
                        f"vfio_object_free({destroyed.name});")
            else:
                out.add(f"{stub};" if command.result == "void" else f"return {stub};")

    def write_tables(self) -> None:
        model, registry = self.model, self.model.registry
        offered = [c for c in model.api if not model.listed(c.name, OPENING)
                   and (c in model.wire or self.by_hand(c))]
        self.header.add(*(self.entry_signature(command) + ";" for command in offered))
        rows = []
        for name, origin in model.entries:
            command = registry.commands[registry.main_name(name)]
            if command not in offered:
                continue
            device = str(command.params[0].type != "VkPhysicalDevice").lower()
            core = origin in model.versions
            needs = origin.replace("VK_", "VK_API_") if core else f'0, "{origin}"'
            short = model.short(command)
            rows.append(f"{{ (PFN_vkVoidFunction)vfio_{short}, "
                        f"offsetof(struct wire_table, {short}), {device}, {needs} }}")
        self.out.table("const struct vfio_function vfio_functions[]", rows + ["{ 0 }"])
        rows = [f'{{ "{name}", {registry.extensions[name].number} }}' for name in model.offered]
        self.out.table("const struct vfio_extension vfio_extensions[]", rows + ["{ 0 }"])

    def write(self, folder: Path) -> None:
        model = self.model
        self.write_filter()
        write_structs(Writer(model, self.out, "in", "decodes"), model.inputs)
        write_structs(Writer(model, self.out, "shape", "decodes"), model.outputs)
        for command in model.wire:
            self.write_codec(command)
            if self.by_hand(command):
                self.write_send(command)
                self.write_call(command)
            else:
                self.write_entry(command)
        self.write_tables()
        self.header.save(folder / "engine.gen.h", ["gpufs/vfio/engine/driver.h"])
        self.out.save(folder / "engine.gen.c",
                      ["gpufs/vfio/engine.gen.h", "gpufs/vfio/engine/table.h", "wire/ignored.h"])


def write(model: Model, folder: Path) -> None:
    Engine(model).write(folder)
