"""BIRD's top level: symbols, templates and protocols, alike for versions 1 and 2."""

from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.importing.bird.interpreter import Interpreter
from mdtd.importing.bird.syntax import Statement, Tokens, statements
from mdtd.importing.bird.tokens import Token
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.values import number
from mdtd.net.family import IPV4, IPV6, Family

MAX_INHERITED = 1_000_000  # options, by all protocols and templates together

_CHANNELS = ("ipv4", "ipv6", "roa4", "roa6", "flow4", "flow6", "vpn4", "vpn6", "mpls")
_CHANNEL_OF = {IPV4: "ipv4", IPV6: "ipv6"}
_SWITCHES = {"on": True, "yes": True, "off": False, "no": False}
_NO_BEARING = (
    "log", "debug", "timeformat", "table", "roa", "listen", "watchdog", "mrtdump", "hostname",
    "attribute", "eval", "graceful", "threads", "cli", *_CHANNELS,
)  # fmt: skip


@dataclass
class Protocol:
    place: Place
    kind: str
    name: str
    version: str | None = None  # of OSPF or RIP
    channels: dict[str, list[Statement]] = field(default_factory=dict)  # with their options
    options: list[Statement] = field(default_factory=list)  # a template's come first
    family: Family = IPV4  # which it routes if it has no channel

    def is_same(self, other: "Protocol") -> bool:
        """Whichever family each is seen for."""
        return (self.place, self.name) == (other.place, other.name)

    def option(self, *keywords: str) -> Tokens | None:
        """What follows the keywords in the last option that starts with them."""
        for each in reversed(self.options):
            if tuple(token.word for token in each.tokens[: len(keywords)]) == keywords:
                return each.tokens[len(keywords) :]
        return None

    def routes(self, family: Family) -> bool:
        return _CHANNEL_OF[family] in self.channels if self.channels else family is self.family

    def policy(self, direction: str) -> Tokens:
        for each in reversed(self.options):
            match each.words:
                case [first, "all" | "none" | "where" | "filter", *_] if first == direction:
                    return each.tokens[1:]
        return [Token("name", "all" if direction == "import" else "none", self.place)]


class Config:
    def __init__(self, path: Path, tokens: Tokens, has_ipv6: bool, reading: Reading) -> None:
        self.path = path
        self.family = IPV4  # see `for_family`
        self.protocols: list[Protocol] = []  # those that are not disabled
        self.router_id: Statement | None = None
        self._reading = reading
        self._symbols: dict[str, Statement] = {}
        self._named: dict[str, Protocol] = {}
        self._counts: dict[str, int] = {}
        self._inherited = 0
        self._has_version_2_syntax = False
        self.interpreter = Interpreter(self._symbols, reading)
        for statement in statements(tokens):
            with reading.attempt(statement.place, statement.subject):
                self._read(statement)
        if self.version == 1 and (has_ipv6 or "bird6" in path.name):
            for each in self.protocols:
                each.family, each.version = IPV6, "v3"

    def for_family(self, family: Family) -> "Config":
        """With the options of that family's channel among a protocol's own, as in BIRD 1."""
        view, channel = copy(self), _CHANNEL_OF[family]
        view.family = family
        view.protocols = [
            replace(each, options=each.options + each.channels.get(channel, []))
            for each in self.protocols
        ]
        return view

    @cached_property
    def version(self) -> int:
        """BIRD 2 needs a channel in each kernel protocol, and has filters only in channels."""
        old = any(each.kind == "kernel" or each.option("export") for each in self.protocols)
        return 1 if (old or "bird6" in self.path.name) and not self._has_version_2_syntax else 2

    def table(self, protocol: Protocol, *keywords: str) -> str:
        """The one that a protocol is connected to, or with `peer`, the far one of a pipe."""
        name = protocol.option(*keywords, "table")
        master = "master4" if self.family is IPV4 else "master6"
        return name[0].text if name and name[0].text != "master" else master

    def number(self, tokens: Tokens, lowest: int, highest: int) -> int:
        return number(self.interpreter.constant(tokens), lowest, highest)

    def text(self, tokens: Tokens) -> str:
        value = self.interpreter.constant(tokens)
        if not isinstance(value, str):
            raise UnsupportedError("it needs a text in double quotes")
        return value

    def switch(self, tokens: Tokens | None) -> bool:
        """None is an option that is not there."""
        if not tokens:
            return tokens is not None
        if len(tokens) == 1 and tokens[0].word in _SWITCHES:
            return _SWITCHES[tokens[0].word]
        value = self.interpreter.constant(tokens)
        if not isinstance(value, int):
            raise UnsupportedError("it needs 'yes' or 'no'")
        return bool(value)

    def _read(self, statement: Statement) -> None:
        match statement.words:
            case ["define", name, "=", *_] | ["filter" | "function", name, *_]:
                self._symbols[name] = statement
            case ["router", "id", *_]:
                self.router_id = statement
            case ["protocol" | "template" as role, _, *_]:
                protocol = self._protocol(statement)
                self._named[protocol.name] = protocol
                if role == "protocol" and not self.switch(protocol.option("disabled")):
                    self.protocols.append(protocol)
                elif role == "protocol" and protocol.kind == "ospf":
                    raise UnsupportedError("it is disabled")
            case [first, *_] if first in _NO_BEARING and statement.tokens[0].kind == "name":
                _need_semicolon(statement)
            case _:
                _need_semicolon(statement)
                raise UnsupportedError("it is not understood")

    def _protocol(self, statement: Statement) -> Protocol:
        _, kind, *words = statement.words
        version = words.pop(0) if words[:1] in (["v2"], ["v3"], ["ng"]) else None
        if words[:1] in ([], ["from"]):
            self._counts[kind] = self._counts.get(kind, 0) + 1
            words.insert(0, f"{kind}{self._counts[kind]}")
        protocol = Protocol(statement.place, kind, words[0], "v3" if version == "ng" else version)
        protocol.family = IPV6 if protocol.version == "v3" else IPV4
        if words[1:2] == ["from"]:
            if template := self._named.get(words[-1]):
                self._inherited += len(template.options) + sum(map(len, template.channels.values()))
                if self._inherited > MAX_INHERITED:
                    raise InputError(
                        f"{protocol.place}: over {MAX_INHERITED} options are inherited"
                    )
                protocol.channels |= template.channels
                protocol.options += template.options
            else:
                self._reading.note(statement.place, "this protocol's template is not defined")
        for option in statement.body:
            if (channel := " ".join(option.words)).startswith(_CHANNELS):
                protocol.channels[channel] = protocol.channels.get(channel, []) + option.body
            else:
                protocol.options.append(option)
        self._has_version_2_syntax |= bool(version or protocol.channels)
        return protocol


def _need_semicolon(statement: Statement) -> None:
    """Without one, a statement that we skip would take the next one with it."""
    for token in statement.head[1:]:
        if token.word in ("protocol", "router", "define") and token.place != statement.place:
            raise InputError(f"{statement.place}: this statement lacks its ';'")
