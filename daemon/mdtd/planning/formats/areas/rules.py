"""A model as the commands see it, with each node under the name that the user knows."""

from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace
from functools import cache

from mdtd.dtp.memory import with_link_names
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import lan_name, router_name
from mdtd.ospf.wire.lsa import Kind
from mdtd.planning.areas.network import Areas, Changes, Settled
from mdtd.planning.formats.areas import whatif
from mdtd.planning.formats.areas.model import Model
from mdtd.planning.formats.areas.settling import Settlement, graph_of
from mdtd.topology import Claim, Destination, Link, Topology, caveats_of, qualified


class Ospf:
    def __init__(self, model: Model, addresses: Mapping[str, Prefix] | None = None) -> None:
        self._model = model
        # A router's name stands for the same address after it has failed.
        self._addresses = _addresses(model) if addresses is None else addresses

    def network(self) -> Areas:
        model = self._model
        graphs = {dotted(e): self._graph(graph_of(model, e)) for e in sorted(model.areas)}
        links, area_of = [], {}
        for area, graph in graphs.items():
            for link in with_link_names(graph).links:
                if (link.source, link.name) in area_of:  # unnumbered links may share an address
                    link = link._replace(name=f"{link.name} in {area}")
                links.append(link)
                area_of[link.source, link.name] = area
        settings = (each for own in model.settings.values() for each in own.values())
        return Areas(
            routers={e for graph in graphs.values() for e in graph.routers},
            lans={e for graph in graphs.values() for e in graph.lans},
            links=links,
            claims=self._origins(),
            family=model.family,
            types={dotted(e.id): e.type for e in sorted(settings, key=lambda each: each.id)},
            members={area: graph.routers for area, graph in graphs.items()},
            area_of=area_of,
            addresses=self._addresses,
            rules=self,
        )

    def changed(self, changes: Changes) -> Areas:
        return Ospf(whatif.changed(self._model, changes), self._addresses).network()

    def settle(self, upgraded: Collection[str]) -> Settled:
        model = self._model
        names = {each: model.name(router_name(each)) for each in model.settings}
        found = Settlement(model, {each for each, name in names.items() if name in upgraded})
        destination, area_name = cache(self._destination), cache(dotted)

        def claim(old: Claim) -> Claim:
            return old._replace(destination=destination(old.destination))

        tables = {
            key: {p: {area_name(a): claim(e) for a, e in legs.items()} for p, legs in table.items()}
            for key, table in {id(each): each for each in found.tables.values()}.items()
        }
        topologies, astray = {}, {}
        for area, graph in sorted(found.graphs.items()):
            shared = {str(at): claim(each) for at, each in enumerate(found.shared[area])}
            topologies[dotted(area)] = replace(self._graph(graph), claims=shared)
            astray[dotted(area)] = {
                model.name(router): set(map(destination, each))
                for router, each in found.astray[area].items()
            }
        return Settled(
            topologies, {names[e]: tables[id(table)] for e, table in found.tables.items()}, astray
        )

    def _graph(self, graph: Topology) -> Topology:
        name, ports = self._model.name, self._model.ports

        def link(old: Link) -> Link:
            port, capacity = ports.get((old.source, old.name), (old.name, 0))
            return Link(name(old.source), name(old.target), old.cost, port, old.drained, capacity)

        return Topology(
            set(map(name, graph.routers)),
            set(map(name, graph.lans)),
            [*map(link, graph.links)],
            drained=set(map(name, graph.drained)),
        )

    def _destination(self, old: Destination) -> Destination:
        name = self._model.name

        def names(nodes: tuple[str, ...]) -> tuple[str, ...]:
            return tuple(sorted(map(name, nodes)))

        if caveats := caveats_of(old):
            caveats = caveats._replace(
                advertisers=names(caveats.advertisers),
                borders=names(caveats.borders),
                filters=names(caveats.filters),
            )
        return qualified(tuple(sorted((name(node), metric) for node, metric in old)), caveats)

    def _origins(self) -> dict[str, Claim]:
        """The prefixes that are in the network for their own sake, unlike a range."""
        model = self._model
        owners: dict[Prefix, dict[str, int]] = defaultdict(dict)
        added = (
            e for k in model.settings if k in model.quirks for e in model.quirks[k].added.items()
        )
        for subject, advert in (*model.all_offers(), *((e.subject, a) for e, a in added)):
            if isinstance(subject, Prefix) and subject.routable:
                owners[subject][model.name(advert.owner)] = 0
        for (lan_id, _), lan in (e for facts in model.areas.values() for e in facts.lans.items()):
            if lan.subnet:
                owners[lan.subnet][model.name(lan_name(lan_id))] = 0
        return {str(prefix): Claim.of(each) for prefix, each in owners.items()}


def _addresses(model: Model) -> dict[str, Prefix]:
    """Of each router: its ID if it advertises that, or else a prefix that is best its alone."""
    owners = defaultdict(set)
    for subject, advert in model.all_offers():
        if advert.kind is Kind.PREFIX and isinstance(subject, Prefix):
            owners[subject].add(advert.owner)
    ranked = defaultdict(list)
    for prefix, names in owners.items():
        for name in names:
            ranked[name].append((str(prefix) != f"{name}/32", len(names), -prefix.length, prefix))
    routers = map(router_name, model.settings)
    return {model.name(each): min(ranked[each])[-1] for each in routers if each in ranked}
