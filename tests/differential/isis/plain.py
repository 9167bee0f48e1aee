"""A model of what FRR's isisd advertises and installs. It shares no code with mdtd's routing.

The live runs check it, apart from the border routers that leak, which follow RFC 5302.
"""

from collections import defaultdict
from itertools import product
from math import inf
from typing import NamedTuple

from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from tests.differential.network import DEFAULT_ROUTE
from tests.differential.plain import RULES, Path, as_route, connected, offer
from tests.support.kernel_walk import Kernel

DISTANCE = 115
LOOPBACK_COST = 10


class Advert(NamedTuple):
    router: int
    area: int
    prefix: Prefix
    metric: int
    leaked: bool = False
    marked: bool = False  # by the external bit of IPv6, which FRR reads but never sets


class Model:
    def __init__(self, network):
        self.network = network
        self._next = defaultdict(list)  # by area and router: each neighbour, cost and gateway
        self._cost = defaultdict(lambda: inf)
        for subnet in (each for each in network.subnets if not each.passive):
            for (one, cost), other in product(subnet.working.items(), subnet.working):
                if one != other:
                    self._next[subnet.area, one].append((other, cost, subnet.address(other)))
                    key = subnet.area, one, other
                    self._cost[key] = min(cost, self._cost[key])
        for area in range(len(network.areas)):
            self._measure(area)

    def _measure(self, area):
        network, costs = self.network, self._cost
        members = [router for router, areas in network.areas_of.items() if area in areas]
        costs.update({(area, each, each): 0 for each in members})
        transit = [each for each in members if not network.router[each].overloaded]
        for via, one, other in product(transit, members, members):
            through = costs[area, one, via] + costs[area, via, other]
            costs[area, one, other] = min(through, costs[area, one, other])

    def is_attached(self, router):
        """FRR takes any adjacency of level 2 for a way to other areas."""
        return self.network.is_border(router) and bool(self._next[0, router])

    def subnets(self, router):
        """FRR advertises each at both levels, whatever the level of its link."""
        network = self.network
        costs = {e.prefix: e.working[router] for e in network.ports[router] if router in e.working}
        costs[Prefix(network.router[router].id, 32)] = LOOPBACK_COST
        return {
            Advert(router, a, *each) for a in network.areas_of[router] for each in costs.items()
        }

    def _path(self, router, advert):
        area, target = advert.area, advert.router
        cost = self._cost[area, router, target]
        gateways = frozenset(
            gateway
            for neighbor, first, gateway in self._next[area, router]
            if neighbor == target or not self.network.router[neighbor].overloaded
            if first + self._cost[area, neighbor, target] == cost
        )
        return Path((cost + advert.metric,), area, gateways) if cost < inf else None

    def _level(self, router, area, adverts):
        """isisd searches for two kinds of advertisement apart, and then lets one kind win.

        The first has the default route of the attached bit, and the router's own prefixes at no
        cost. In IPv4, the second has all else, and wins. In IPv6, it has only those that are marked
        as external, and the farther kind wins.
        """
        network, first, second = self.network, {}, {}
        ipv4, lawful = network.family is IPV4, network.router[router].lawful
        for each in adverts:
            if each.area != area:
                continue
            if each.router == router:
                if not lawful:
                    offer(first, each.prefix, Path((0,), area, frozenset()))
            elif path := self._path(router, each):
                offer(second if ipv4 or each.marked else first, each.prefix, path)
        if area and not self.is_attached(router):
            for border in filter(self.is_attached, network.router):
                if path := self._path(router, Advert(border, area, DEFAULT_ROUTE, 0)):
                    offer(first, DEFAULT_ROUTE, path)
        return first | {p: e for p, e in second.items() if ipv4 or e.rank >= first.get(p, e).rank}

    def paths(self, router, adverts):
        """By prefix. Level 1 wins against level 2."""
        network, found = self.network, {}
        passes_on = network.isis.leaks and network.is_border(router)
        if passes_on:
            adverts = {each for each in adverts if each.router != router} | self.subnets(router)
        if passes_on or network.router[router].lawful:  # a leaked route is the last resort
            leaked = {each for each in adverts if each.leaked}
            found = self._level(router, max(network.areas_of[router]), leaked)
            found = {prefix: path._replace(area=None) for prefix, path in found.items()}
            adverts = adverts - leaked
        for area in sorted(network.areas_of[router]):
            found |= self._level(router, area, adverts)
        denied = network.router[router].denies
        return {prefix: e for prefix, e in found.items() if e.gateways and prefix not in denied}

    def _statics(self, router, routes):
        """Those that beat the routes that it has learned."""
        return [
            each
            for each in self.network.statics
            if each.router == router and self.network.is_active(each)
            if each.distance < DISTANCE or each.prefix not in routes
        ]

    def advertised(self, router, routes, paths):
        """Beside its subnets. A border router's default route goes into both levels."""
        network, settings = self.network, self.network.router[router]
        statics = {each.prefix for each in self._statics(router, routes)}
        found = set()
        if settings.redistributes:
            metric = settings.redistributes.metric
            found = {Advert(router, settings.area, e, metric) for e in statics - {DEFAULT_ROUTE}}
        if settings.always or (settings.default and DEFAULT_ROUTE in statics):
            areas = network.areas_of[router]
            found |= {Advert(router, e, DEFAULT_ROUTE, settings.default.metric) for e in areas}
        if network.isis.leaks and network.is_border(router):
            own = {DEFAULT_ROUTE, *statics, *(each.prefix for each in self.subnets(router))}
            found |= {
                Advert(router, area, prefix, path.cost, leaked=area != 0)
                for prefix, path in paths.items()
                if prefix not in own and path.area is not None  # what was leaked goes no further
                for area in network.areas_of[router] - {path.area}
            }
        return found

    def kernel(self, router, routes):
        network = self.network
        chosen = routes | {
            e.prefix: {network.gateway(e)} - {None} for e in self._statics(router, routes)
        }
        learned = [as_route(prefix, gateways, 20) for prefix, gateways in chosen.items()]
        return Kernel(RULES, connected(network, router) + learned)
