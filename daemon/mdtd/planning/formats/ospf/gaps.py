"""The types of LSA that a saved database lacks altogether, although its other LSAs call for them.

Many routers print one type at a time, and people save only some.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set

from mdtd.net.identifiers import dotted
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR, INITIAL_SEQUENCE, Kind, LinkType, Lsa
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.ospf.vendors import WORDS, Vendor

_NO_SUBNET = 1  # a mask that no prefix has
_MOST_ON_A_LAN = 16_000  # that fit an LSA

_EFFECTS = {
    Kind.NETWORK: "its LANs are rebuilt from the routers' links, without their subnets",
    Kind.SUMMARY: "only the routes between the areas in the file are known, as if without ranges "
    "and filters",
    Kind.ASBR_SUMMARY: "only the AS boundary routers of the areas in the file can be reached",
    Kind.EXTERNAL: "the external routes of {} are unknown",
    Kind.NSSA: "the routes that {} may bring into an NSSA are unknown",
}

Gaps = dict[Kind, dict[int, set[int]]]
"""By kind and area, the routers that call for it."""


def find_gaps(
    areas: Mapping[int, Sequence[Lsa]], externals: Sequence[Lsa], shown: Mapping[int, Set[Kind]]
) -> Gaps:
    """In OSPFv2. `shown` has the kinds that a command has listed, even if it has found none."""
    gaps: Gaps = defaultdict(dict)
    sources = {each.header.router for each in externals}
    for area, lsas in areas.items():
        routers = {e.header.router: e.body for e in lsas if isinstance(e.body, RouterBody)}
        borders = {key for key, body in routers.items() if body.flags & FLAG_ABR}
        silent = {key for key, body in routers.items() if body.flags & FLAG_ASBR} - sources
        present = {each.header.type for each in lsas}
        calling = {
            Kind.NETWORK: set().union(*_lans(lsas).values()),
            Kind.SUMMARY: borders,
            Kind.ASBR_SUMMARY: sources - routers.keys() if borders else set(),
            Kind.EXTERNAL: set() if sources or LsaType.NSSA in present else silent,
            Kind.NSSA: silent - borders if area and sources else set(),
        }
        for kind, callers in calling.items():
            if callers and LsaType[kind.name] not in present and kind not in shown[area]:
                gaps[kind][area] = callers
    return dict(gaps)


def notes_on(gaps: Gaps, vendor: Vendor) -> Iterator[str]:
    for kind, areas in sorted(gaps.items()):
        routers = listed(map(dotted, sorted(set().union(*areas.values()))))
        where = "" if kind is Kind.EXTERNAL else f" of area {listed(map(dotted, sorted(areas)))}"
        yield (
            f"the file has no {WORDS[kind]} LSAs{where}, so {_EFFECTS[kind].format(routers)}; "
            f"{vendor.advice([kind])}"
        )


def notes_on_unflagged(lsas: Sequence[Lsa]) -> Iterator[str]:
    """Such LSAs may be stale. But a router may also have printed its flag in unknown words."""
    flags = [(e.header.router, e.body.flags) for e in lsas if isinstance(e.body, RouterBody)]
    flagged = {router for router, own in flags if own & FLAG_ASBR}
    sources = {e.header.router for e in lsas if isinstance(e.body, ExternalBody)}
    if unflagged := sources.intersection(dict(flags)) - flagged:
        yield (
            f"the external routes of {listed(map(dotted, sorted(unflagged)))} are left out, as the "
            "router LSA does not mark an AS boundary router"
        )


def rebuilt_lans(lsas: Sequence[Lsa]) -> Iterator[Lsa]:
    for lan, routers in _lans(lsas).items():
        body = NetworkBody(_NO_SUBNET, tuple(sorted(routers)[:_MOST_ON_A_LAN]))
        yield Lsa.build(LsaType.NETWORK, lan, min(routers), INITIAL_SEQUENCE, 0, body)


def _lans(lsas: Sequence[Lsa]) -> dict[int, set[int]]:
    members = defaultdict(set)
    for header, body, _ in lsas:
        for link in body.links if isinstance(body, RouterBody) else ():
            if link.type == LinkType.TRANSIT:
                members[link.id].add(header.router)
    return members
