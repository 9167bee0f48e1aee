"""The model of a network from the LSAs of its areas."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set

from mdtd.base.errors import InputError
from mdtd.config.area import BACKBONE
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, News, Router, router_name
from mdtd.ospf.routes.snapshot import NOBODY
from mdtd.ospf.v3.lsa import RouterBody
from mdtd.ospf.version import Version
from mdtd.ospf.wire.lsa import AREA_OPTIONS, FLAG_ABR, Kind, LinkType, Lsa
from mdtd.planning.areas.network import Areas
from mdtd.planning.formats.areas.inference import infer_settings
from mdtd.planning.formats.areas.model import AreaFacts, Model, Offer
from mdtd.planning.formats.areas.rules import Ospf
from mdtd.planning.formats.notes import listed


def from_lsas(
    name: str,
    version: Version,
    areas: Mapping[int, Sequence[Lsa]],
    externals: Sequence[Lsa],
    unsaved: Set[tuple[int, Kind]] = frozenset(),
) -> tuple[Areas, list[str]]:
    """With notes for the user."""
    model = Model(version.family, externals=_offers(version.interpreter(NOBODY).read(externals)))
    model.unsaved = unsaved
    for area, lsas in areas.items():
        news = version.interpreter(NOBODY).read(lsas)
        model.areas[area] = _facts(name, news, version.per_subnet)
        model.filters |= {router_id: each for router_id, each in news.filters.items() if each}
    types = {area: kind for area, lsas in areas.items() if (kind := _stated_type(lsas))}
    notes = infer_settings(model, version.protocol, types)
    if edges := sorted(_edges(model)):
        notes.append(
            f"the input lacks some areas of {listed(map(dotted, edges))}. Traffic for those ends "
            "there, and a what-if leaves their summaries as they are"
        )
    return Ospf(model).network(), notes


def _stated_type(lsas: Sequence[Lsa]) -> str | None:
    """OSPFv3 has it in the options of its router LSAs."""
    for body in (each.body for each in lsas if isinstance(each.body, RouterBody)):
        for kind in ("normal", "nssa"):
            if body.options & AREA_OPTIONS[kind]:
                return kind
    return None


def _edges(model: Model) -> Iterator[int]:
    """The border routers of which we have only one area, or not the backbone."""
    for router_id, areas in model.settings.items():
        flagged = any(model.areas[each].routers[router_id].flags & FLAG_ABR for each in areas)
        if flagged and (len(areas) == 1 or BACKBONE not in areas):
            yield router_id


def _offers(news: News) -> set[Offer]:
    return {*(each[:2] for each in news.prefixes), *(each[:2] for each in news.asbrs)}


def _facts(name: str, news: News, numbered: bool) -> AreaFacts:
    facts = AreaFacts(lans={key: e for key, e in news.lans.items() if e}, offers=_offers(news))
    for router_id, router in news.routers.items():
        if router is None:
            continue
        owner, links = router_name(router_id), []
        for link in router.links:
            if link.type == LinkType.VIRTUAL:
                raise InputError(
                    f"{name}: {owner} has a virtual link to {dotted(link.id)}, and the planning "
                    "commands cannot follow one; choose one area with --area"
                )
            if link.type != LinkType.STUB:
                links.append(link._replace(metric=link.metric or 1))
            elif prefix := Prefix.from_mask(link.id, link.data):
                facts.offers.add((prefix, Advert(Kind.PREFIX, owner, link.metric)))
        facts.routers[router_id] = router._replace(links=tuple(links))
    stubs: dict[str, dict[Prefix, int]] = defaultdict(dict)
    for subject, advert in facts.offers:
        if advert.kind is Kind.PREFIX and isinstance(subject, Prefix):
            stubs[advert.owner][subject] = advert.metric
    for router_id, router in facts.routers.items():
        for data, subnets in _link_subnets(router_id, router, stubs, numbered):
            facts.subnets[router_id, data] = subnets
    return facts


def _link_subnets(
    router_id: int, router: Router, stubs: Mapping[str, Mapping[Prefix, int]], numbered: bool
) -> Iterator[tuple[int, set[Prefix]]]:
    """OSPFv3 does not say which link a prefix is on. If one alone fits each link, it is that."""
    own = {e: m for e, m in stubs[router_name(router_id)].items() if e.length < e.family.width}
    direct = [each for each in router.links if each.type == LinkType.POINT_TO_POINT]
    for link in direct:
        fitting = {prefix for prefix, metric in own.items() if metric == link.metric}
        shared = fitting & stubs[router_name(link.id)].keys()
        if numbered:
            yield link.data, {each for each in fitting if each.covers(link.data)}
        elif len(shared) <= sum(e.id == link.id for e in direct):
            yield link.data, shared
