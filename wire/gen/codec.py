"""Writes the C that moves one struct, or one list of parameters, to or from the wire.

A value travels in one of three roles:

    in      an input, from caller to callee
    shape   the outline of an output (sType, pNext, counts, new ids), from caller to callee
    out     the filled output, back in the reply
"""

import re
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Callable, Iterator, Optional

import exceptions
from model import Model
from registry import Command, Member, Type
from source import Source


@dataclass
class Scope:
    """Members that can name each other, as an array names its count."""

    owner: str
    members: list[Member]
    prefix: str

    def value(self, member: Member) -> str:
        return self.prefix + member.name

    def condition(self, member: Member) -> Optional[str]:
        return exceptions.READ_IF.get(f"{self.owner}.{member.name}")

    def length(self, member: Member) -> str:
        if member.dims:
            return member.dims[0]
        if not member.lengths:
            return "1"
        known = {m.name: m for m in self.members}

        def expand(match: re.Match[str]) -> str:
            other = known.get(match[1])
            if not other:
                return match[0]
            value = self.value(other)
            if not other.pointers:
                return value
            return f"({value} ? {value + match[2] if match[2] else '*' + value} : 0)"

        return re.sub(r"\b([a-z]\w*)(->\w+)?", expand, member.lengths[0])

    def is_count(self, member: Member) -> bool:
        return any(m.pointers and m.lengths[:1] == [member.name] for m in self.members)

    def strided(self, member: Member) -> Optional[Member]:
        return next((m for m in self.members if m.stride == member.name), None)


def selects(member: Member) -> str:
    return " || ".join(f"selector == {value}" for value in member.selection)


class Codec:
    """What both directions share. Neighbouring fields of fixed size share one bounds check."""

    verb = ""
    window = ""

    def __init__(self, model: Model, out: Source, role: str) -> None:
        self.model, self.out, self.role = model, out, role
        self.run: list[tuple[int, Callable[[str], str]]] = []

    def fixed(self, size: int, statement: Callable[[str], str]) -> None:
        self.run.append((size, statement))

    def flush(self) -> None:
        run, self.run = self.run, []
        if run:
            with self.out.block(""):
                self.out.add(self.window.format(sum(size for size, _ in run)))
                offset = 0
                for size, statement in run:
                    self.out.add(statement(f"p + {offset}"))
                    offset += size

    def add(self, *lines: str) -> None:
        self.flush()
        self.out.add(*lines)

    @contextmanager
    def block(self, head: str) -> Iterator[None]:
        self.flush()
        with self.out.block(head):
            yield
            self.flush()

    def function(self, name: str) -> str:
        return f"{self.verb}_{self.role}_{name}"

    def has_shape(self, name: str) -> bool:
        """Whether the outline of an output of this type takes any bytes."""
        record = self.model.types[name]
        members = record.members
        return bool(record.stype) or self.model.is_handle(name) or any(
            m.pointers or self.has_shape(m.type) or (m.dims and self.model.types[m.type].members)
            for m in members
        )

    def skipped(self, scope: Scope, member: Member) -> bool:
        if self.role != "shape" or member.pointers or scope.is_count(member):
            return False
        is_struct = bool(self.model.types[member.type].members)
        return not (self.has_shape(member.type) or (member.dims and is_struct))

    def members(self, scope: Scope, members: list[Member]) -> None:
        for member in members:
            if self.skipped(scope, member):
                continue
            if member.name in exceptions.ALWAYS_NULL:
                self.null(scope.value(member))
            elif member.pointers or member.dims:
                self.array(scope, member)
            else:
                self.single(scope, member)

    def is_selected(self, name: str) -> bool:
        """Whether it is a union of which the member that counts is named by a neighbour."""
        record = self.model.types[name]
        return record.category == "union" and not self.model.union_member(record)

    def selector(self, scope: Scope, member: Member) -> str:
        """The further argument that the function of such a union takes."""
        return f", {scope.prefix}{member.selector}" if self.is_selected(member.type) else ""

    def parameters(self, name: str) -> str:
        return f"{name} *v, uint32_t selector" if self.is_selected(name) else f"{name} *v"

    def inner_length(self, scope: Scope, member: Member) -> str:
        return (self.model.inner_length(scope.owner, member) or "").replace("@", scope.prefix)

    def null(self, value: str) -> None:
        raise NotImplementedError

    def array(self, scope: Scope, member: Member) -> None:
        raise NotImplementedError

    def single(self, scope: Scope, member: Member) -> None:
        raise NotImplementedError


class Writer(Codec):
    """Memory to wire, through the encoder `e`.

    `link_filter` names a C function of `e` and an sType, which says what stays in a pNext chain.
    """

    verb = "put"
    window = "uint8_t *p = wire_reserve(e, {});"

    def __init__(self, model: Model, out: Source, role: str, link_filter: str = "") -> None:
        super().__init__(model, out, role)
        self.link_filter = link_filter

    def command(self, command: Command) -> None:
        """A whole command, with `wire_flags` and its parameters in scope."""
        scope = Scope(command.name, command.params, "")
        self.number(4, str(self.model.numbers[command.name]))
        self.number(4, "wire_flags")
        for param in command.params:
            self.role = "shape" if self.model.is_output(param) else "in"
            self.members(scope, [param])

    def number(self, size: int, value: str) -> None:
        self.fixed(size, lambda at: f"wire_store{size * 8}({at}, {value});")

    def null(self, value: str) -> None:
        self.number(8, "0")

    def value(self, name: str, value: str, selector: str = "") -> None:
        record, layout = self.model.types[name], self.model.plain(name)
        if self.model.is_handle(name):
            made = self.role == "out"
            self.number(8, f"wire_made_id(d, &{value})" if made else f"wire_id({value})")
        elif layout and layout[0] < 4:
            self.number(4, value)
        elif layout:
            size = layout[0]
            self.fixed(size, lambda at: f"memcpy({at}, &{value}, {size});")
        else:
            if record.stype:
                self.number(4, record.stype)
                self.add(f"{self.function('chain')}(e, {value}.pNext);")
            self.add(f"{self.function(name)}(e, &{value}{selector});")

    def single(self, scope: Scope, member: Member) -> None:
        value, condition = scope.value(member), scope.condition(member)
        strided = scope.strided(member)
        if strided:
            self.number(4, f"sizeof({strided.type})")
        else:
            self.value(member.type, f"({condition} ? {value} : NULL)" if condition else value,
                       self.selector(scope, member))

    def array(self, scope: Scope, member: Member) -> None:
        value, condition = scope.value(member), scope.condition(member)
        if member.lengths == ["null-terminated"] and member.pointers:
            self.add(f"wire_put_string(e, {value});")
            return
        count, length = f"n_{member.name}", scope.length(member)
        present = f"({condition}) && {value}" if condition else value
        expression = length if member.dims else f"{present} ? {length} : 0"
        # The count joins the run that is being gathered, so it is declared ahead of it.
        self.out.add(f"const uint64_t {count} = {expression};")
        self.number(8, count)
        if self.role == "shape" and not (self.has_shape(member.type) or scope.is_count(member)):
            return
        if self.model.plain(member.type) and member.pointers < 2 and not member.stride:
            size = "1" if member.type == "void" else f"sizeof({member.type})"
            self.add(f"wire_put_bytes(e, {value}, {count} * {size});")
            return
        with self.block(f"for (uint64_t i = 0; i < {count}; i++)"):
            if member.pointers == 2:
                self.inner_array(scope, member, f"{value}[i]")
            elif member.stride:
                start = f"(const char *){value} + i * {scope.prefix}{member.stride}"
                self.add(f"wire_put_bytes(e, {start}, sizeof({member.type}));")
            else:
                self.value(member.type, f"{value}[i]")

    def inner_array(self, scope: Scope, member: Member, items: str) -> None:
        if member.type == "char":
            self.add(f"wire_put_string(e, {items});")
            return
        self.add(f"const uint64_t inner = {items} ? {self.inner_length(scope, member)} : 0;")
        self.number(8, "inner")
        with self.block("for (uint64_t j = 0; j < inner; j++)"):
            self.value(member.type, f"{items}[j]")

    def signature(self, name: str) -> str:
        return (f"static inline void {self.function(name)}(struct wire_encoder *e, "
                f"const {self.parameters(name)})")

    def union(self, scope: Scope, record: Type) -> None:
        if always := self.model.union_member(record):
            self.number(4, str(record.members.index(always)))
            self.members(scope, [always])
            return
        for index, member in enumerate(record.members):
            with self.block(f"if ({selects(member)})"):
                self.number(4, str(index))
                self.members(scope, [member])
                self.add("return;")
        self.number(4, "UINT32_MAX")

    def struct(self, record: Type) -> None:
        scope = Scope(record.name, record.members, "v->")
        with self.block(self.signature(record.name)):
            if record.category == "union":
                self.union(scope, record)
            else:
                self.members(scope, self.model.fields(record))

    def chain_signature(self) -> str:
        return f"static void {self.function('links')}(struct wire_encoder *e, const void *next)"

    def chain_entry(self) -> None:
        name = self.function("chain")
        with self.block(f"static inline void {name}(struct wire_encoder *e, const void *next)"):
            self.add(f"if (next) {self.function('links')}(e, next);",
                     "else wire_store64(wire_reserve(e, 8), 0);")

    def chain(self, records: list[Type]) -> None:
        with self.block(self.chain_signature()):
            with self.block("for (const VkBaseInStructure *s = next; s; s = s->pNext)"):
                if self.link_filter:
                    self.add(f"if (!{self.link_filter}(e, s->sType)) continue;")
                with self.block("switch ((int)s->sType)"):
                    for record in records:
                        self.add(f"case {record.stype}:",
                                 "wire_put_link(e, s->sType);",
                                 f"{self.function('chain')}(e, s->pNext);",
                                 f"{self.function(record.name)}(e, (const {record.name} *)s);",
                                 "return;")
            self.number(8, "0")


class Reader(Codec):
    """Wire to memory, through the decoder `d`.

    Inputs and shapes go to the decoder's arena; a reply goes to the caller's own memory.
    """

    verb = "get"
    window = "const uint8_t *p = wire_consume(d, {});"

    def __init__(self, model: Model, out: Source, role: str) -> None:
        super().__init__(model, out, role)
        self.checks: list[str] = []

    def reply(self, command: Command) -> None:
        """A whole reply, with the command's parameters in scope. The C returns its value."""
        returns = command.result != "void"
        self.add(f"{command.result if returns else 'VkResult'} wire_value = 0;",
                 "wire_expect(d, wire_load32(wire_consume(d, 4)), "
                 f"{self.model.numbers[command.name]});")
        if returns:
            self.value(command.result, "wire_value", False)
        self.members(Scope(command.name, command.params, ""),
                     [param for param in command.params if self.model.is_output(param)])
        self.add("return wire_value;")

    def null(self, value: str) -> None:
        self.fixed(8, lambda at: f"wire_expect(d, wire_load64({at}), 0); {value} = NULL;")

    def value(self, name: str, value: str, optional: bool, selector: str = "") -> None:
        record, layout = self.model.types[name], self.model.plain(name)
        if self.model.is_handle(name):
            tail = f"&{value}, {record.object_type}"
            statement = {
                "in": f"wire_get_object(d, wire_load64(@), {tail}, {str(optional).lower()});",
                "shape": f"wire_get_new(d, wire_load64(@), {tail});",
                "out": f"if (!wire_load64(@)) {value} = NULL;",
            }[self.role]
            self.fixed(8, lambda at: statement.replace("@", at))
        elif layout:
            size = layout[0]
            self.fixed(max(size, 4), lambda at: f"memcpy(&{value}, {at}, {size});")
        else:
            if record.stype:
                self.fixed(4, lambda at: f"wire_expect(d, wire_load32({at}), {record.stype});")
                chain = self.function("chain")
                if self.role == "out":
                    self.add(f"{chain}(d, (void *){value}.pNext);")
                else:
                    self.add(f"{value}.sType = {record.stype};", f"{value}.pNext = {chain}(d);")
            self.add(f"{self.function(name)}(d, &{value}{selector});")

    def single(self, scope: Scope, member: Member) -> None:
        self.value(member.type, scope.value(member), member.optional[0] or member.unchecked,
                   self.selector(scope, member))
        strided = scope.strided(member)
        if strided:
            self.checks.append(f"{scope.value(member)} = sizeof({strided.type});")

    def elements(self, scope: Scope, member: Member, items: str, count: str) -> None:
        if self.role == "shape" and not (self.has_shape(member.type) or scope.is_count(member)):
            return
        if self.model.plain(member.type) and member.pointers < 2:
            size = "1" if member.type == "void" else f"sizeof({member.type})"
            self.add(f"wire_get_bytes(d, {items}, {count} * {size});")
            return
        with self.block(f"for (uint64_t i = 0; i < {count}; i++)"):
            if member.pointers == 2:
                self.inner_array(scope, member, f"{items}[i]")
            else:
                optional = member.unchecked or member.optional[1:] == [True]
                self.value(member.type, f"{items}[i]", optional)

    def inner_array(self, scope: Scope, member: Member, items: str) -> None:
        if member.type == "char":
            self.add(f"{items} = wire_get_string(d, false);")
            return
        # The length may be in element i of another array, and that may be too short.
        length = self.inner_length(scope, member)
        for other in re.findall(r"(\w+)\[i\]", length):
            length = f"i < n_{other} ? {length} : 0"
        self.add("uint64_t inner;",
                 f"{member.type} *row = wire_get_array(d, sizeof(*row), &inner);",
                 f"{items} = row;",
                 f'wire_check_count(d, inner, {length}, true, "an array in {member.name}");')
        with self.block("for (uint64_t j = 0; j < inner; j++)"):
            self.value(member.type, "row[j]", False)

    def array(self, scope: Scope, member: Member) -> None:
        value, count = scope.value(member), f"n_{member.name}"
        if member.dims:
            self.fixed(8, lambda at: f"wire_expect(d, wire_load64({at}), {member.dims[0]});")
            self.elements(scope, member, value, member.dims[0])
        elif self.role == "out":
            self.add(f"const uint64_t {count} = wire_get_count(d, room_{member.name});")
            self.elements(scope, member, value, count)
        elif member.lengths == ["null-terminated"]:
            optional = str(member.optional[0] or member.unchecked).lower()
            self.add(f"{value} = wire_get_string(d, {optional});")
        else:
            self.new_array(scope, member, count)

    def new_array(self, scope: Scope, member: Member, count: str) -> None:
        items = f"a_{member.name}"
        kind = "uint8_t" if member.type == "void" else member.type
        if member.pointers == 2:
            kind = f"const {kind} *"
        allocate = "wire_get_array" if self.role == "in" else "wire_get_room"
        self.add(f"uint64_t {count};",
                 f"{kind} *{items} = {allocate}(d, sizeof({kind}), &{count});",
                 f"{scope.value(member)} = {items};")
        self.elements(scope, member, items, count)
        condition = scope.condition(member)
        if member.optional[0] or (member.unchecked and not condition):
            needed = "false"
        else:
            needed = condition or "true"
        # A count may follow its array, so the two are compared when all is read.
        where = f'"{scope.owner}.{member.name}"'
        self.checks.append(
            f"wire_check_count(d, {count}, {scope.length(member)}, {needed}, {where});"
        )

    def members(self, scope: Scope, members: list[Member]) -> None:
        if self.role == "out":
            # The reply overwrites the counts that say how much room the caller has.
            for member in members:
                if member.pointers:
                    room = f"{scope.value(member)} ? {scope.length(member)} : 0"
                    self.add(f"const uint64_t room_{member.name} = {room};")
        super().members(scope, members)

    def finish(self) -> None:
        checks, self.checks = self.checks, []
        self.add(*checks)

    def signature(self, name: str) -> str:
        return (f"static inline void {self.function(name)}(struct wire_decoder *d, "
                f"{self.parameters(name)})")

    def struct(self, record: Type) -> None:
        scope = Scope(record.name, record.members, "v->")
        with self.block(self.signature(record.name)):
            if record.category != "union":
                self.members(scope, self.model.fields(record))
                self.finish()
                return
            self.add("memset(v, 0, sizeof(*v));")
            with self.block("switch (wire_load32(wire_consume(d, 4)))"):
                for index, member in enumerate(record.members):
                    with self.block(f"case {index}:"):
                        if self.is_selected(record.name):
                            self.add(f"if (!({selects(member)})) wire_fail(d, "
                                     f'"{member.name} does not go with the type beside it");')
                        self.members(scope, [member])
                        self.finish()
                        self.add("break;")
                self.add(f'default: wire_fail(d, "{record.name} has no such member");')

    def chain_signature(self) -> str:
        if self.role == "out":
            return f"static void {self.function('chain')}(struct wire_decoder *d, void *next)"
        return f"static void *{self.function('links')}(struct wire_decoder *d)"

    def chain_entry(self) -> None:
        if self.role != "out":
            name = self.function("chain")
            with self.block(f"static inline void *{name}(struct wire_decoder *d)"):
                self.add(f"return wire_load64(wire_consume(d, 8)) ? {self.function('links')}(d)"
                         " : NULL;")

    def chain(self, records: list[Type]) -> None:
        with self.block(self.chain_signature()):
            if self.role == "out":
                self.add("VkBaseOutStructure *s = wire_find_link(d, next);", "if (!s) return;")
                with self.block("switch ((int)s->sType)"):
                    for record in records:
                        self.add(f"case {record.stype}:",
                                 f"{self.function('chain')}(d, s->pNext);",
                                 f"{self.function(record.name)}(d, ({record.name} *)s);",
                                 "break;")
                return
            self.add("uint32_t type = wire_load32(wire_consume(d, 4));", "VkBaseOutStructure *s;")
            with self.block("switch (type)"):
                for record in records:
                    self.add(f"case {record.stype}:",
                             f"if (!(s = wire_enter_link(d, type, sizeof({record.name}))))"
                             " return NULL;",
                             f"s->pNext = {self.function('chain')}(d);",
                             f"{self.function(record.name)}(d, ({record.name} *)s);",
                             "d->depth--;",
                             "return s;")
            self.add('wire_fail(d, "unknown structure type %u in a pNext chain", type);',
                     "return NULL;")


def write_structs(codec: Writer | Reader, records: list[Type]) -> None:
    """Every function that one direction and one role need for these structs."""
    records = [record for record in records if not codec.model.plain(record.name)]
    codec.add(*(codec.signature(record.name) + ";" for record in records))
    codec.add(codec.chain_signature() + ";", "")
    codec.chain_entry()
    for record in records:
        codec.struct(record)
    codec.chain([record for record in records if record in codec.model.chainable])
