"""Fails the build on what would generate cleanly and then go wrong, unless it has an entry."""

from typing import Iterator

import exceptions
from model import Model
from registry import Member, Type

# libvkfs or the worker keeps state for these, or gives the driver something else in their place.
TRACKED_HANDLES = ("VkDeviceMemory", "VkFence", "VkQueue", "VkSemaphore")
# They are rebuilt, or answered by libvkfs, and a struct in their chain would get lost.
REBUILT = ("VkMemoryAllocateInfo", "VkSubmitInfo", "VkSubmitInfo2", "VkBindSparseInfo",
           "VkFenceCreateInfo", "VkSemaphoreCreateInfo", "VkMemoryRequirements2",
           "VkSwapchainCreateInfoKHR", "VkPresentInfoKHR")
# Code that is written by hand tells their values apart.
INTERPRETED = ("VkDescriptorType", "VkPipelineBindPoint", "VkQueryType", "VkMemoryMapFlagBits",
               "VkMemoryAllocateFlagBits", "VkImageTiling")


class Search:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.visited: set[tuple[str, bool]] = set()
        self.core_values = {pair for version in ["", *model.versions]
                            for pair in model.registry.added_values.get(version, [])}

    def in_member(self, owner: str, member: Member, is_input: bool) -> str:
        """What is wrong with one member, or nothing."""
        model, record = self.model, self.model.types[member.type]
        in_struct, core = owner in model.types, model.is_core(owner)
        if record.category == "handle" and member.type not in exceptions.OBJECTS:
            return f"is of the new handle type {member.type}"
        if model.listed(f"{owner}.{member.name}", exceptions.BY_HAND):
            return ""
        if member.type == "int":
            return "is a file descriptor"
        if record.category == "funcpointer" or (member.type == "void" and not member.lengths):
            return "is a host pointer"
        if in_struct and is_input and member.pointers and not member.const:
            return "is a host pointer, through which the driver writes"
        if member.pointers > 1 and not model.inner_length(owner, member):
            return "is an array of arrays of unknown lengths"
        if len(member.dims) > 1:
            return "has two dimensions"
        if record.category == "union" and not (member.selector or model.union_member(record)):
            return f"is the union {member.type}, and nothing says which member counts"
        if not core and member.type in TRACKED_HANDLES:
            return f"is a {member.type}, of which the driver has not the program's"
        if (not core and member.unchecked and (member.pointers or record.category == "handle")
                and f"{owner}.{member.name}" not in exceptions.READ_IF):
            return "may hold garbage"
        return ""

    def in_members(self, owner: str, members: list[Member], is_input: bool) -> Iterator[str]:
        for member in members:
            if member.name in exceptions.ALWAYS_NULL:
                continue
            if wrong := self.in_member(owner, member, is_input):
                yield f"{owner}.{member.name} {wrong}"
            yield from self.in_type(self.model.types[member.type],
                                    is_input and not self.model.is_output(member))

    def in_type(self, record: Type, is_input: bool) -> Iterator[str]:
        if (record.name, is_input) not in self.visited:
            self.visited.add((record.name, is_input))
            yield from self.in_members(record.name, self.model.fields(record), is_input)

    def in_origin(self, origin: str) -> Iterator[str]:
        model = self.model
        for command in model.wire:
            if origin in model.origins.get(command.name, ()):
                yield from self.in_members(command.name, command.params, True)
        for record in model.chainable:
            if origin not in model.origins[record.name]:
                continue
            if record in model.inputs or record in model.outputs:
                yield from self.in_type(record, record in model.inputs)
            heads = [head for head in record.extends if head in REBUILT]
            if heads and not (model.is_core(record.name) or model.kind(origin) == "own"
                              or model.listed(record.name, exceptions.BY_HAND)):
                yield f"{record.name} extends {heads[0]}, whose chain is not passed on as it is"
        for enum, value in model.registry.added_values.get(origin, []):
            if enum in INTERPRETED and not ((enum, value) in self.core_values
                                            or model.listed(value, exceptions.BY_HAND)):
                yield f"{value} is a new {enum}"


def check(model: Model) -> None:
    search = Search(model)
    found = [f"  {origin}: {hazard}" for origin in [*model.versions, *model.offered]
             for hazard in search.in_origin(origin)]
    if found:
        raise SystemExit("\n".join([
            "The wire cannot carry these as they are:", *found,
            "Give each extension a row of kind no in wire/extensions.tsv. Or write the code that",
            "it needs, and say so in wire/gen/exceptions.py."]))
