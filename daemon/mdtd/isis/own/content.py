"""What our LSPs say."""

from collections.abc import Iterable, Iterator, Mapping
from heapq import nsmallest

from mdtd.config.externals import External
from mdtd.config.filters import PERMIT_ALL, FilterRule, parse_rule
from mdtd.config.isis import MAX_NARROW_COST
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.wire.content import STANDARD, Bandwidth, Content, Offer, Reach
from mdtd.isis.wire.ids import node_of
from mdtd.linkstate.abilities import abilities_of
from mdtd.net.family import IPV4, Family
from mdtd.net.prefix import Prefix

MAX_RULES = 48  # of each family. What the later ones permit is taken as denied
MAX_EXTERNALS = 40_000  # more never fit
DRAINED_METRIC = 0xFF0000  # so that other exits win

Loads = Mapping[str, tuple[float, float]]
"""By device: the bits a second in use, and the capacity."""


def about_us(context: Context, ports: Ports, overloaded: bool) -> Content:
    """What has to be in the first fragment."""
    ranked = sorted(ports.values(), key=lambda each: not each.device.loopback)
    addresses = (
        e.local for port in ranked if IPV4 in context.families for e in port.addresses(IPV4)
    )
    return Content(
        areas=context.settings.areas,
        families=tuple(context.families),
        addresses=tuple(filter(None, [next(addresses, None)])),
        memberships=tuple(context.memberships(context.families, overloaded)),
        hostname=context.hostname,
        abilities=abilities_of(context.config.multipath),
    )


def own_links(context: Context, ports: Ports, loads: Loads) -> Content:
    """With their subnets, and the filter."""
    reaches, bandwidths = list[Reach](), []
    subnets: dict[Prefix, int] = {}
    for port in sorted(ports.values(), key=lambda each: -each.cost):  # the cheapest is last
        subnets |= {
            e.subnet: port.cost for family in context.families for e in port.addresses(family)
        }
    for port in ports.values():
        for topology in port.circuit.topologies if port.circuit else ():
            assert port.circuit
            if load := loads.get(port.device.name):
                bandwidths.append((len(reaches), Bandwidth(load[1], load[1] - load[0])))
            reaches += _styled(context, Reach(port.circuit.far_node, port.cost, topology))
    offers = (Offer(e, cost, context.topology_of(e.family)) for e, cost in sorted(subnets.items()))
    return Content(
        reaches=tuple(reaches),
        offers=tuple(_in_each_style(offers, _sends_narrow(context))),
        rules=tuple(
            e for each in context.families for e in enumerate(_rules(context, ports, each))
        ),
        bandwidths=tuple(bandwidths),
    )


def pseudonode(context: Context, lan: Lan) -> Content:
    members = sorted({context.system_id, *(each.system_id for each in lan.usable)})
    return Content(
        reaches=tuple(e for m in members for e in _styled(context, Reach(node_of(m), 0)))
    )


def externals(
    routes: Mapping[Prefix, External], topology: int, narrow: bool, drained: bool
) -> Content:
    """It reads no shared state, so a thread may run it. The shortest prefixes come first."""
    chosen = nsmallest(MAX_EXTERNALS, routes, key=lambda each: (each.length, each.network))
    floor = DRAINED_METRIC * drained
    offers = (Offer(e, max(routes[e].metric, floor), topology, external=True) for e in chosen)
    return Content(offers=tuple(_in_each_style(offers, narrow)))


def _rules(context: Context, ports: Ports, family: Family) -> list[FilterRule]:
    """A router that cannot follow the graph denies everything, so that longer hops avoid it."""
    rules = context.views[family].kernel.filter
    if any(each.unaddressed(family) for each in ports.circuits()):
        rules = []
    if rules[:1] == PERMIT_ALL:
        return []
    return [each.spelled_out(family) for each in rules[:MAX_RULES] or [parse_rule("deny any")]]


def _sends_narrow(context: Context) -> bool:
    return context.settings.metric_style == "transition"


def _styled(context: Context, reach: Reach) -> list[Reach]:
    both = _sends_narrow(context) and reach.topology == STANDARD
    return [reach, reach._replace(narrow=True)] if both else [reach]


def _in_each_style(offers: Iterable[Offer], narrow: bool) -> Iterator[Offer]:
    for offer in offers:
        yield offer
        if narrow and offer.prefix.family is IPV4:
            yield offer._replace(metric=min(offer.metric, MAX_NARROW_COST), narrow=True)
