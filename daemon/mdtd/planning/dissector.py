"""Scapy layers for both versions of our datagrams. Importing binds them to the default ports."""

from collections.abc import Callable
from typing import Any, ClassVar

from scapy.config import conf

conf.route_autoload = conf.route6_autoload = False  # else scapy reads every route at import

from scapy import fields  # noqa: E402
from scapy.layers.inet import UDP  # noqa: E402
from scapy.layers.inet6 import IPv6  # noqa: E402, F401 - so that scapy finds UDP in it
from scapy.packet import Packet, bind_layers  # noqa: E402

from mdtd.base.defaults import DTP_PORT, MAX_DEPTH  # noqa: E402
from mdtd.config.protocols import peer_port  # noqa: E402
from mdtd.net.identifiers import dotted, parse_dotted  # noqa: E402

_TYPES = {1: "costs", 2: "ask", 3: "grant", 4: "revoke", 5: "query", 6: "reply", 7: "prices"}
_SAYS = dict(enumerate(["want", "check", "ready", "using", "missing", "blank", "settled"], 1))
_NO_SURROUNDINGS: Any = [0] * (MAX_DEPTH - 1)
_ISIS = 2  # its number in ordered change
_ANSWERS = {0: "SKIP", 1: "VALID", 2: "LOOP"}


class _Element(Packet):
    def extract_padding(self, s: bytes) -> tuple[bytes, bytes]:
        return b"", s


def _only_in(types: set[int], field: Any) -> Any:
    return fields.ConditionalField(field, lambda record: record.type in types)


def _items_length(record: Any) -> int:
    return int(record.length - (8 + 4 * record.path_length if record.type == 5 else 0))


class DTPItem(_Element):
    name = "DT(p) item"
    fields_desc: ClassVar[list[Any]] = [
        fields.IntField("destination", 0),
        fields.LongField("cost", 0),
    ]


class DTPPrice(_Element):
    name = "DT(p) price"
    fields_desc: ClassVar[list[Any]] = [
        fields.IntField("destination", 0),
        fields.IEEEFloatField("price", 0),
    ]


class DTPRecord(_Element):
    name = "DT(p) record"
    fields_desc: ClassVar[list[Any]] = [
        fields.ByteEnumField("type", 1, _TYPES),
        fields.ByteField("reserved", 0),
        fields.ShortField("length", 0),
        _only_in({5, 6}, fields.IntField("id", 0)),
        _only_in({5}, fields.ByteField("remaining", 1)),
        _only_in({5}, fields.ByteField("path_length", 0)),
        _only_in({5}, fields.ShortField("padding", 0)),
        _only_in(
            {5},
            fields.FieldListField(
                "path", [], fields.IPField("", "0.0.0.0"), count_from=lambda r: r.path_length
            ),
        ),
        _only_in(
            {1, 2, 5},
            fields.PacketListField("costs", [], DTPItem, length_from=_items_length, max_count=6000),
        ),
        _only_in(
            {3, 4},
            fields.FieldListField(
                "destinations",
                [],
                fields.IntField("", 0),
                length_from=lambda r: r.length,
                max_count=17_000,
            ),
        ),
        _only_in(
            {6},
            fields.FieldListField(
                "results",
                [],
                fields.ByteEnumField("", 0, _ANSWERS),
                length_from=lambda r: r.length - 4,
                max_count=66_000,
            ),
        ),
        _only_in({7}, fields.IntField("lifetime_ms", 0)),
        _only_in(
            {7},
            fields.PacketListField(
                "prices", [], DTPPrice, length_from=lambda r: r.length - 4, max_count=8200
            ),
        ),
        _only_in(
            set(range(256)) - _TYPES.keys(),
            fields.StrLenField("unknown", b"", length_from=lambda r: r.length),
        ),
    ]


_SESSION = [
    fields.XIntField("epoch", 0),
    fields.XIntField("echo", 0),
    fields.IntField("sequence", 0),
    fields.IntField("ack", 0),
]


def _records(kind: type[Packet]) -> list[Any]:
    """Both headers have 68 bytes."""
    return [
        fields.PacketListField(
            "records",
            [],
            kind,
            length_from=lambda p: len(p.original) - 68 - (16 if p.flags.signed else 0),
            max_count=400,
        ),
        fields.ConditionalField(
            fields.XStrFixedLenField("mac", bytes(16), 16), lambda p: bool(p.flags.signed)
        ),
    ]


class OrderRecord(_Element):
    name = "ordered change record"
    fields_desc: ClassVar[list[Any]] = [
        fields.BitField("retracted", 0, 1),
        fields.BitEnumField("type", 1, 7, _SAYS),
        fields.ByteField("reserved", 0),
        fields.ShortField("length", 0),
        fields.FieldListField(
            "destinations",
            [],
            fields.XLongField("", 0),
            length_from=lambda r: r.length,
            max_count=8200,
        ),
    ]


class Order(Packet):
    name = "ordered change"
    fields_desc: ClassVar[list[Any]] = [
        fields.ByteField("version", 2),
        fields.FlagsField("flags", 0, 8, ["signed", "leaving"]),
        fields.ByteEnumField("topic", 2, {2: "order"}),
        fields.ByteField("key_id", 0),
        fields.ByteEnumField("protocol", 1, {1: "OSPF", _ISIS: "IS-IS"}),
        fields.ByteField("family", 4),
        fields.ShortField("reserved", 0),
        fields.MultipleTypeField(  # IS-IS has its level here
            [(fields.IntField("area", 2), lambda packet: packet.protocol == _ISIS)],
            fields.IPField("area", "0.0.0.0"),
        ),
        fields.XLongField("node_id", 0),
        fields.LongField("counter", 0),
        fields.XStrFixedLenField("digest", bytes(16), 16),
        fields.LongField("generation", 0),
        *_SESSION,
        *_records(OrderRecord),
    ]

    def mysummary(self) -> str:
        return self.told(dotted)

    def told(self, name_of: Callable[[int], str]) -> str:
        kinds = ", ".join(
            "not " * each.retracted + _SAYS.get(each.type, f"type {each.type}")
            for each in self.records
        )
        what = "leaving" if self.flags.leaving else kinds or "keep-alive"
        sender = name_of(self.node_id) if self.node_id >> 32 == 0 else f"{self.node_id:012x}"
        sender += f" at level {self.area}" if self.protocol == _ISIS else ""
        return f"order from {sender} view {self.digest[:4].hex()}/{self.generation}: {what}"


class DTP(Packet):
    name = "DT(p)"
    fields_desc: ClassVar[list[Any]] = [
        fields.ByteField("version", 1),
        fields.FlagsField("flags", 0, 8, ["signed", "leaving", "pricing", "stops"]),
        fields.ByteField("depth", 1),
        fields.ByteField("key_id", 0),
        fields.IPField("router_id", "0.0.0.0"),
        fields.LongField("counter", 0),
        fields.XStrFixedLenField("digest", bytes(16), 16),
        *_SESSION,
        fields.FieldListField(
            "surroundings",
            _NO_SURROUNDINGS,
            fields.XIntField("", 0),
            count_from=lambda _: MAX_DEPTH - 1,
        ),
        *_records(DTPRecord),
    ]

    @classmethod
    def dispatch_hook(cls, _pkt: bytes | None = None, *_: Any, **__: Any) -> type[Packet]:
        return Order if _pkt and _pkt[0] == 2 else cls

    def mysummary(self) -> str:
        return self.told(dotted)

    def told(self, name_of: Callable[[int], str]) -> str:
        kinds = ", ".join(_TYPES.get(each.type, f"type {each.type}") for each in self.records)
        what = "leaving" if self.flags.leaving else kinds or "keep-alive"
        sender = name_of(parse_dotted(self.router_id))
        return f"DT({self.depth}) from {sender} view {self.digest[:4].hex()}: {what}"


bind_layers(UDP, DTP, dport=peer_port("isis", DTP_PORT))
bind_layers(UDP, DTP, dport=peer_port("ospfv3-ipv4", DTP_PORT))
bind_layers(UDP, DTP, dport=DTP_PORT)  # last, so that new datagrams get this port
