"""What BIRD has printed of its routers and LANs, and the LSAs that would say the same.

It prints neither the IDs of LSAs nor the addresses of links, so those are made up.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.wire.lsa import Body, LinkType, RouterLink
from mdtd.planning.formats.ospf import values
from mdtd.planning.formats.printed import Printed

_FIRST_SEQUENCE = 0x80000001
_FORWARDS = v3.OPTION_V6 | v3.OPTION_ROUTER
_DIRECT = {"router": LinkType.POINT_TO_POINT, "vlink": LinkType.VIRTUAL}
_OF_PREFIXES = ("stubnet", "address", "xnetwork", "external", "nssa-ext")
_FIRST_FREE_ID = 1 << 31  # routers count theirs from 0

Content = tuple[int, int, Body]  # of an LSA: its type, its ID and its body


class Entry(NamedTuple):
    word: str
    name: str  # of a router, a LAN or a prefix
    metric: int = 0
    metric_type: int = 1
    via: int = 0

    @property
    def prefix(self) -> Prefix:
        return Prefix.parse(self.name)


@dataclass
class Node:
    line: int
    area: int | None  # None for an AS boundary router in an area that BIRD is not in
    is_router: bool
    name: str
    dr: str = ""
    distance: int | None = None
    unreachable: bool = False
    entries: list[Entry] = field(default_factory=list)

    def all(self, *words: str) -> list[Entry]:
        return [each for each in self.entries if each.word in words]


@dataclass
class State:
    nodes: list[Node] = field(default_factory=list)

    @cached_property
    def is_bare(self) -> bool:
        return not any(each.all(*_OF_PREFIXES) for each in self.nodes)

    @cached_property
    def protocol(self) -> ProtocolName:
        """Without a LAN, OSPFv3 for IPv4 looks like OSPFv2, and is as well read so."""
        names = [entry.name for node in self.nodes for entry in node.entries]
        if any(":" in each for each in names):
            return "ospfv3"
        if any("-" in each for each in names):
            return "ospfv3" if self.is_bare else "ospfv3-ipv4"
        return "ospfv2"


def lsas_of(state: State) -> Iterator[Printed]:
    lost = {(each.area, each.name) for each in state.nodes if each.unreachable}
    nodes = [each for each in state.nodes if not each.unreachable]
    lost -= {(each.area, each.name) for each in nodes}
    for node in nodes:
        links = ("router", "vlink", "network")
        node.entries = [
            e for e in node.entries if e.word not in links or (node.area, e.name) not in lost
        ]
    version = _Version2(nodes) if state.protocol == "ospfv2" else _Version3()
    for node in nodes:
        with values.in_line(node.line):
            sender = node.name if node.is_router else version.dr_of(node)
            for kind, lsa_id, body in version.router(node) if node.is_router else version.lan(node):
                ids = dotted(lsa_id), sender, _FIRST_SEQUENCE
                yield Printed(state.protocol, node.area or 0, kind, *ids, 0, body, node.line)


def _members(lan: Node) -> tuple[int, ...]:
    return tuple(parse_dotted(each.name) for each in lan.all("router"))


def _distinct_ids(prefixes: Iterable[Prefix]) -> dict[Prefix, int]:
    """An ID of OSPFv2 is an address in the prefix. The longest have the least choice."""
    taken: dict[int, Prefix] = {}
    for prefix in sorted(set(prefixes), key=lambda each: -each.length):
        lsa_id = prefix.network
        while lsa_id in taken:
            lsa_id += 1
        if not prefix.covers(lsa_id):
            raise ValueError
        taken[lsa_id] = prefix
    return {prefix: lsa_id for lsa_id, prefix in taken.items()}


class _Version2:
    def __init__(self, nodes: list[Node]) -> None:
        """A LAN goes by its prefix, which several may have, so its members tell them apart."""
        self._ids: dict[int, int] = {}  # by a LAN's line
        self._joined: dict[tuple[int | None, str, str], int] = {}  # by area, prefix and member
        seen: dict[tuple[int | None, int], int] = defaultdict(int)
        for lan in (each for each in nodes if not each.is_router):
            with values.in_line(lan.line):
                network = Prefix.parse(lan.name).network
            lan_id = self._ids[lan.line] = network + seen[lan.area, network]
            seen[lan.area, network] += 1
            self._joined |= {(lan.area, lan.name, e.name): lan_id for e in lan.entries}

    def dr_of(self, lan: Node) -> str:
        return values.identifier(lan.dr)

    def lan(self, lan: Node) -> Iterator[Content]:
        if members := _members(lan):
            body = v2.NetworkBody(Prefix.parse(lan.name).mask, members)
            yield v2.LsaType.NETWORK, self._ids[lan.line], body

    def router(self, node: Node) -> Iterator[Content]:
        if node.area is not None:
            body = v2.RouterBody(0, tuple(self._links(node)))
            yield v2.LsaType.ROUTER, parse_dotted(node.name), body
        for each in node.all("xrouter"):
            yield v2.LsaType.ASBR_SUMMARY, parse_dotted(each.name), v2.SummaryBody(0, each.metric)
        types = v2.LsaType.SUMMARY, v2.LsaType.EXTERNAL, v2.LsaType.NSSA
        for word, kind in zip(("xnetwork", "external", "nssa-ext"), types, strict=True):
            routes = [(each.prefix, each) for each in node.all(word)]
            ids = _distinct_ids(prefix for prefix, _ in routes)
            for prefix, (_, _, metric, metric_type, via) in routes:
                if kind is v2.LsaType.SUMMARY:
                    yield kind, ids[prefix], v2.SummaryBody(prefix.mask, metric)
                else:
                    yield kind, ids[prefix], v2.ExternalBody(prefix.mask, metric_type, metric, via)

    def _links(self, node: Node) -> Iterator[RouterLink]:
        for at, each in enumerate(node.all(*_DIRECT), 1):
            yield RouterLink(_DIRECT[each.word], parse_dotted(each.name), at, each.metric)
        for at, each in enumerate(node.all("network"), len(node.all(*_DIRECT)) + 1):
            absent = values.quad(each.name.strip("[]").partition("/")[0])
            lan_id = self._joined.get((node.area, each.name, node.name), absent)
            yield RouterLink(LinkType.TRANSIT, lan_id, at, each.metric)
        for each in node.all("stubnet"):
            yield RouterLink(LinkType.STUB, each.prefix.network, each.prefix.mask, each.metric)


class _Version3:
    def __init__(self) -> None:
        self._ids: dict[str, int] = {}  # by prefix: an external route recurs in each area

    def dr_of(self, lan: Node) -> str:
        return dotted(_lan_ends(lan.name)[1])

    def lan(self, lan: Node) -> Iterator[Content]:
        interface, dr = _lan_ends(lan.name)
        if members := _members(lan):
            yield v3.LsaType.NETWORK, interface, v3.NetworkBody(_FORWARDS, members)
        prefixes = tuple(v3.Listed(each.prefix) for each in lan.all("address"))
        body = v3.PrefixBody(v3.LsaType.NETWORK, interface, dr, prefixes)
        yield v3.LsaType.PREFIX, self._id(lan.name), body

    def router(self, node: Node) -> Iterator[Content]:
        if node.area is not None:
            yield v3.LsaType.ROUTER, 0, v3.RouterBody(0, _FORWARDS, tuple(self._links(node)))
            own = tuple(v3.Listed(each.prefix, 0, each.metric) for each in node.all("stubnet"))
            body = v3.PrefixBody(v3.LsaType.ROUTER, 0, parse_dotted(node.name), own)
            yield v3.LsaType.PREFIX, 0, body
        for each in node.all("xrouter"):
            asbr = v3.AsbrSummaryBody(_FORWARDS, each.metric, parse_dotted(each.name))
            yield v3.LsaType.ASBR_SUMMARY, asbr.router, asbr
        for each in node.all("xnetwork"):
            yield v3.LsaType.SUMMARY, self._id(each.name), v3.SummaryBody(each.metric, each.prefix)
        for each in node.all("external", "nssa-ext"):
            kind = v3.LsaType.EXTERNAL if each.word == "external" else v3.LsaType.NSSA
            route = v3.ExternalBody(each.prefix, each.metric_type, each.metric, each.via)
            yield kind, self._id(each.name), route

    def _id(self, name: str) -> int:
        return self._ids.setdefault(name, _FIRST_FREE_ID + len(self._ids))

    def _links(self, node: Node) -> Iterator[v3.RouterLink]:
        for at, each in enumerate(node.all(*_DIRECT, "network"), 1):
            if each.word == "network":
                yield v3.RouterLink(LinkType.TRANSIT, each.metric, at, *_lan_ends(each.name))
            else:
                yield v3.RouterLink(_DIRECT[each.word], each.metric, at, 0, parse_dotted(each.name))


def _lan_ends(name: str) -> tuple[int, int]:
    """The interface ID and the router ID of its DR."""
    dr, interface = name.strip("[]").split("-")
    return int(interface), parse_dotted(dr)
