"""Changing a topology before it is studied."""

import re
import unicodedata
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from math import inf

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.config.values import MAX_METRIC
from mdtd.net.prefix import Prefix
from mdtd.planning.areas.network import Areas, Changes, Ends
from mdtd.planning.formats.edges import decimals, parse_cost
from mdtd.planning.overload import toll_in
from mdtd.topology import Claim, Link, Topology, caveats_of, qualified

MAX_COST = 0xFFFF

Costs = Mapping[Ends, int]
"""New costs for both directions, in the topology's own scale."""


def known(name: str, names: Collection[str], what: str = "router") -> str:
    name = unicodedata.normalize("NFC", name)
    if name not in names:
        raise InputError(f"there is no {what} {name!r}; {suggest(name, names)}")
    return name


def claim_name(name: str, topology: Topology) -> str:
    """An address may stand for its host route, and IPv6 has many spellings for one prefix."""
    if name not in topology.claims:
        with suppress(ValueError):
            if (prefix := str(Prefix.from_user(name))) in topology.claims:
                return prefix
    return name


def known_claim(name: str, topology: Topology) -> str:
    """Within one area, routes lead only to what is advertised."""
    if isinstance(topology, Areas):
        return known_destination(name, topology)
    return known(claim_name(name, topology), topology.claims, "destination")


def known_destination(name: str, topology: Topology) -> str:
    """A router may stand for itself, also where the destinations are prefixes."""
    if isinstance(topology, Areas):
        topology.target(name := unicodedata.normalize("NFC", name))
        return name
    name = claim_name(name, topology)
    if name in topology.claims or name in topology.routers:
        return name
    return known(name, topology.claims.keys() | topology.routers, "destination")


def scaled_standby(cost: float | None, topology: Topology) -> float:
    if cost is not None and not cost > 0:
        raise InputError(f"the standby cost must be above zero, not {cost}")
    return cost * topology.cost_scale if cost else inf


def change(
    topology: Topology,
    fail_links: Iterable[str] = (),
    fail_routers: Iterable[str] = (),
    set_costs: Iterable[str] = (),
) -> Topology:
    """A link is written 'A,B', and a new cost 'A,B=COST'. Both apply in both directions."""
    if isinstance(topology, Areas):
        return _change_areas(topology, fail_links, fail_routers, set_costs)
    for text in set_costs:
        link, _, cost = text.rpartition("=")
        topology = _with_cost(topology, _links_between(topology, link or text), text, cost)
    gone = {link for text in fail_links for link in _links_between(topology, text)}
    failed = {known(name, topology.routers) for name in fail_routers}
    claims = {}
    for name, each in topology.claims.items():
        metrics = {
            node: metric + each.offset for node, metric in each.destination if node not in failed
        }
        if metrics:
            claims[name] = Claim.of(
                metrics, each.kind, each.external_metric, caveats_of(each.destination)
            )
    return replace(
        topology,
        routers=topology.routers - failed,
        links=[link for link in topology.links if link not in gone and failed.isdisjoint(link[:2])],
        claims=claims,
    )


def _change_areas(
    network: Areas, fail_links: Iterable[str], fail_routers: Iterable[str], set_costs: Iterable[str]
) -> Areas:
    def ends(text: str) -> Ends:
        return frozenset(min(_links_between(network, text))[:2])

    costs = {}
    for text in set_costs:
        link, _, number = text.rpartition("=")
        pair, cost = ends(link or text), parse_cost(text, number)
        if cost % 1 or cost > MAX_COST:
            raise InputError(f"{text}: across areas, a cost is a whole number up to {MAX_COST}")
        costs[pair] = int(cost)
    failed = {known(name, network.routers) for name in fail_routers}
    changes = Changes(costs, set(map(ends, fail_links)), failed)
    return network.rules.changed(changes) if any(changes) else network


def _links_between(topology: Topology, text: str) -> set[Link]:
    """Names may hold commas and spaces themselves, so try each place."""
    nodes = topology.routers | topology.lans
    text = unicodedata.normalize("NFC", text)
    splits = [(text[: m.start()], text[m.end() :]) for m in re.finditer(r", *| +", text)]
    if not splits:
        raise InputError(f"{text!r}: write a link as 'A,B'")
    one, other = max(splits, key=lambda pair: len(nodes.intersection(pair)))
    ends = {known(one, nodes), known(other, nodes)}
    if links := {link for link in topology.links if {link.source, link.target} == ends}:
        return links
    raise InputError(f"there is no link between {one!r} and {other!r}")


def with_costs(topology: Topology, costs: Costs) -> Topology:
    if costs and isinstance(topology, Areas):
        changed = topology.rules.changed(Changes(costs, set(), set()))
        # It is built anew from what the routers say, which need not include the capacities.
        capacities = {(link.source, link.name): link.capacity for link in topology.links}
        links = [
            link._replace(capacity=capacities[link.source, link.name]) for link in changed.links
        ]
        return replace(changed, links=links)
    return replace(topology, links=repriced(topology.links, costs, topology))


def repriced(links: Iterable[Link], costs: Costs, topology: Topology) -> list[Link]:
    def priced(link: Link) -> Link:
        cost = costs.get(frozenset(link[:2]))
        if cost is None or link.source in topology.lans:
            return link
        cost += toll_in(link.cost, topology)
        return link._replace(cost=cost, drained=bool(topology.toll) and cost >= MAX_METRIC)

    return [*map(priced, links)]


def _with_cost(topology: Topology, links: set[Link], place: str, text: str) -> Topology:
    cost = parse_cost(place, text) * topology.cost_scale
    if topology.toll and (cost % 1 or cost > MAX_METRIC):
        raise InputError(f"{place}: in IS-IS, a cost is a whole number up to {MAX_METRIC}")
    finer = 10 ** decimals(cost)
    return with_costs(_scaled(topology, finer), {frozenset(min(links)[:2]): int(cost * finer)})


def _scaled(topology: Topology, factor: int) -> Topology:
    links = [link._replace(cost=link.cost * factor) for link in topology.links]
    claims = {
        name: each._replace(
            destination=qualified(
                tuple((node, metric * factor) for node, metric in each.destination),
                caveats_of(each.destination),
            ),
            offset=each.offset * factor,
        )
        for name, each in topology.claims.items()
    }
    return replace(topology, links=links, claims=claims, cost_scale=topology.cost_scale * factor)
