"""The model of a network in which some links or routers have failed, or have other costs."""

from dataclasses import replace

from mdtd.ospf.facts import lan_name, router_name
from mdtd.ospf.wire.lsa import FLAG_ABR, Kind, LinkType
from mdtd.planning.areas.network import Changes
from mdtd.planning.formats.areas.model import AreaFacts, Model, Offer, Subject


def changed(model: Model, changes: Changes) -> Model:
    new = replace(
        model,
        areas={area: _changed_area(model, each, changes) for area, each in model.areas.items()},
        externals=_surviving(model, model.externals, changes),
        settings={
            router_id: each
            for router_id, each in model.settings.items()
            if model.name(router_name(router_id)) not in changes.failed_routers
        },
    )
    for router_id, areas in new.settings.items():
        for routers in () if new.is_border(router_id) else (new.areas[e].routers for e in areas):
            old = routers[router_id]
            routers[router_id] = old._replace(flags=old.flags & ~FLAG_ABR)
    return new


def _surviving(model: Model, offers: set[Offer], changes: Changes) -> set[Offer]:
    return {each for each in offers if model.name(each[1].owner) not in changes.failed_routers}


def _changed_area(model: Model, facts: AreaFacts, changes: Changes) -> AreaFacts:
    """A link's subnet fails with it and has its cost, which matters to the cost of a range."""
    routers = {}
    subnets: dict[tuple[Subject, str], int | None] = {}  # by prefix and owner: the new metric
    for router_id, router in facts.routers.items():
        owner, links = router_name(router_id), []
        if model.name(owner) in changes.failed_routers:
            continue
        for link in router.links:
            far = model.name((lan_name if link.type == LinkType.TRANSIT else router_name)(link.id))
            ends = frozenset((model.name(owner), far))
            failed = ends in changes.failed_links or far in changes.failed_routers
            if failed or ends in changes.costs:
                for prefix in facts.subnets.get((router_id, link.data), ()):
                    subnets[prefix, owner] = None if failed else changes.costs[ends]
            if not failed:
                links.append(link._replace(metric=changes.costs.get(ends, link.metric)))
        routers[router_id] = router._replace(links=tuple(links))
    offers = set()
    for subject, advert in _surviving(model, facts.offers, changes):
        if advert.kind is not Kind.PREFIX or (subject, advert.owner) not in subnets:
            offers.add((subject, advert))
        elif (metric := subnets[subject, advert.owner]) is not None:
            offers.add((subject, advert._replace(metric=metric)))
    return replace(facts, routers=routers, offers=offers)
