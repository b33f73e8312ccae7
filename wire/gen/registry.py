"""Reads vk.xml, and files in its schema, into plain records."""

import re
import xml.etree.ElementTree as ET
from dataclasses import dataclass, field
from pathlib import Path
from typing import Iterator, Optional


@dataclass
class Member:
    """A member of a struct, or a parameter of a command."""

    name: str
    type: str
    declaration: str
    const: bool
    pointers: int
    dims: list[str]
    lengths: list[str]
    optional: list[bool]
    unchecked: bool
    stride: Optional[str]
    selector: Optional[str] = None  # of a union: the member that says which of its own counts
    selection: list[str] = field(default_factory=list)  # in a union: the values that pick it


@dataclass
class Type:
    name: str
    category: str
    members: list[Member] = field(default_factory=list)
    stype: Optional[str] = None
    extends: list[str] = field(default_factory=list)
    returned_only: bool = False
    wide: bool = False
    bits: Optional[str] = None
    object_type: str = ""


@dataclass
class Command:
    name: str
    result: str
    params: list[Member]


@dataclass
class Extension:
    number: str
    instance: bool
    depends: str
    platform: str
    provisional: bool
    core: bool  # it has become part of Vulkan
    version: str = "1"


@dataclass
class Requirement:
    """What a version or an extension brings, once `depends` is met."""

    origin: str
    depends: str
    types: list[str]
    commands: list[str]


def for_vulkan(node: ET.Element) -> bool:
    return "vulkan" in node.get("api", "vulkan").split(",")


def children(node: ET.Element, path: str) -> Iterator[ET.Element]:
    return (child for child in node.findall(path) if for_vulkan(child))


def name_of(node: ET.Element) -> str:
    name = node.get("name") or node.findtext("name") or node.findtext("proto/name") or ""
    return whole_versions(name)


def whole_versions(text: str) -> str:
    """Registries as new as 1.4.341 cut each version into parts."""
    return re.sub("VK_(BASE|COMPUTE|GRAPHICS)_VERSION", "VK_VERSION", text)


def read_member(node: ET.Element) -> Member:
    parts = [node.text or ""]
    for child in node:
        parts += ["" if child.tag == "comment" else child.text or "", child.tail or ""]
    text = " ".join("".join(parts).split())
    lengths = node.get("altlen") or node.get("len")
    return Member(
        name=name_of(node),
        type=node.findtext("type", ""),
        declaration=text,
        const=text.startswith("const "),
        pointers=text.count("*"),
        dims=re.findall(r"\[(\w+)\]", text),
        lengths=lengths.split(",") if lengths else [],
        optional=[word == "true" for word in node.get("optional", "false").split(",")],
        unchecked=node.get("noautovalidity") == "true",
        stride=node.get("stride"),
        selector=node.get("selector"),
        selection=re.findall(r"\w+", node.get("selection", "")),
    )


def read_type(node: ET.Element) -> Type:
    members = list(children(node, "member"))
    return Type(
        name=name_of(node),
        category=node.get("category", ""),
        members=[read_member(member) for member in members],
        stype=members[0].get("values") if members else None,
        extends=[name for name in node.get("structextends", "").split(",") if name],
        returned_only=node.get("returnedonly") == "true",
        wide=node.findtext("type") in ("VkFlags64", "uint64_t"),
        bits=node.get("bitvalues") or node.get("requires"),
        object_type=node.get("objtypeenum", ""),
    )


def read_extension(node: ET.Element) -> Extension:
    # Registries before 1.3.241 have a list, `requires`, in place of `depends`.
    return Extension(
        number=node.attrib["number"],
        instance=node.get("type") == "instance",
        depends=node.get("depends") or node.get("requires", "").replace(",", "+"),
        platform=node.get("platform", ""),
        provisional=node.get("provisional") == "true",
        core=node.get("promotedto", "").startswith("VK_VERSION"),
    )


class Registry:
    """Types and commands are kept under their main names; `aliases` leads to those."""

    def __init__(self, paths: list[Path]) -> None:
        self.types: dict[str, Type] = {}
        self.commands: dict[str, Command] = {}
        self.aliases: dict[str, str] = {}
        self.enums: dict[str, list[str]] = {}
        self.requirements: list[Requirement] = []
        self.versions: list[str] = []
        self.extensions: dict[str, Extension] = {}
        # By version or extension, each with its enum. Those of Vulkan 1.0 are under "".
        self.added_values: dict[str, list[tuple[str, str]]] = {}
        self.bits: dict[str, int] = {}
        self.roots = [ET.parse(path).getroot() for path in paths]
        for root in self.roots:
            self.read_definitions(root)
            self.read_features(root)
        for record in self.types.values():
            record.extends = [self.main_name(name) for name in record.extends]
        lists = [t.members for t in self.types.values()]
        for members in lists + [c.params for c in self.commands.values()]:
            for member in members:
                member.type = self.main_name(member.type)

    def main_name(self, name: str) -> str:
        while name in self.aliases:
            name = self.aliases[name]
        return name

    def read_definitions(self, root: ET.Element) -> None:
        for node in [*children(root, "types/type"), *children(root, "commands/command")]:
            name = name_of(node)
            if "alias" in node.attrib:
                self.aliases[name] = node.attrib["alias"]
            elif node.tag == "type":
                self.types[name] = read_type(node)
            else:
                params = [read_member(param) for param in children(node, "param")]
                self.commands[name] = Command(name, node.findtext("proto/type", ""), params)
        for node in children(root, "enums[@type]"):
            values = [name_of(e) for e in children(node, "enum") if "alias" not in e.attrib]
            self.enums[name_of(node)] = values
            self.added_values.setdefault("", []).extend((name_of(node), v) for v in values)
            if node.get("bitwidth") == "64":
                self.types[name_of(node)].wide = True

    def bits_added(self, origin: str, enums: tuple[str, ...]) -> int:
        values = self.added_values.get(origin, [])
        return sum({self.bits.get(value, 0) for enum, value in values if enum in enums})

    def read_features(self, root: ET.Element) -> None:
        for node in root.findall(".//enum[@bitpos]"):
            self.bits[name_of(node)] = 1 << int(node.attrib["bitpos"])
        for node in children(root, "feature"):
            if name_of(node) not in self.versions:
                self.versions.append(name_of(node))
            self.read_requirements(node)
        for node in root.findall("extensions/extension"):
            if "vulkan" in node.get("supported", "").split(","):
                self.extensions[name_of(node)] = read_extension(node)
                self.read_requirements(node)

    def read_requirements(self, node: ET.Element) -> None:
        # Platform and provisional names are declared in headers that we may not include.
        declared = "platform" not in node.attrib
        for block in children(node, "require"):
            # Registries before 1.3.241 have `feature` and `extension` in place of `depends`.
            terms = [block.get(key) for key in ("depends", "feature", "extension")]
            self.requirements.append(
                Requirement(
                    origin=name_of(node),
                    depends=whole_versions("+".join(f"({term})" for term in terms if term)),
                    types=[name_of(child) for child in children(block, "type")],
                    commands=[name_of(child) for child in children(block, "command")],
                )
            )
            for value in children(block, "enum"):
                name, extends = name_of(value), value.get("extends")
                if name.endswith("_SPEC_VERSION") and "value" in value.attrib:
                    self.extensions[name_of(node)].version = value.attrib["value"]
                if extends:
                    added = self.main_name(extends), value.get("alias", name)
                    self.added_values.setdefault(name_of(node), []).append(added)
                if extends and declared and "alias" not in value.attrib:
                    known = self.enums.setdefault(self.main_name(extends), [])
                    if name not in known:
                        known.append(name)


def depends_met(expression: str, present: set[str]) -> bool:
    """Evaluates a `depends` expression: `+` is and, `,` is or, both from left to right."""
    tokens = iter(re.findall(r"[\w:]+|[+,()]", expression))

    def group() -> bool:
        value, operator = True, "+"
        for token in tokens:
            if token == ")":
                break
            if token in "+,":
                operator = token
                continue
            term = group() if token == "(" else token in present
            value = value and term if operator == "+" else value or term
        return value

    return group()
