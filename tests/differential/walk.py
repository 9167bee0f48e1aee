"""Where packets end, over every path that the kernels allow, with mdtd and with FRR alone."""

from collections import Counter
from functools import cache
from ipaddress import ip_address, ip_network
from typing import NamedTuple

from mdtd.net.identifiers import dotted
from tests.differential.network import DEFAULT_ROUTE, DISCARD, HOST
from tests.differential.plain import Model

FAULTS = ("is dropped", "loops")
STANDBY = "reaches a standby instance"
OVERLOAD = "crosses an overloaded router"
PINNED = "meets a route that nobody advertises"


class Fate(NamedTuple):
    what: str  # a fault, or a way out of an area
    place: str


class Result(NamedTuple):
    faults: list[str]
    pairs: int  # of a router and an address, where FRR delivers on every path
    surprises: tuple[str, ...] = ()  # where a real kernel differs from the forecast made in memory
    longer_hops: Counter | None = None
    left_out: bool = False  # FRR failed by itself
    amended: bool = False  # the reference was the model, since FRR breaks the RFCs here


def compare(network, reference, kernels):
    """The promise: what FRR delivers is delivered too, and by an exit that FRR uses."""
    faults, pairs, ties = [], 0, _tied_routers(network)
    for address in network.addresses():
        theirs, ours = (_Walk(network, e, reference, address, ties) for e in (reference, kernels))
        for router in network.router:
            expected = theirs.fates(router)
            # The graph may offer a way that FRR never tries, if such a route diverts it first.
            if any(each.what in (*FAULTS, PINNED) for each in expected):
                continue
            pairs += 1
            for way, fates in (
                ("", ours.fates(router)),
                (" by its backup", ours.fates_by_backup(router)),
            ):
                start = f"from r{router}{way} to {dotted(address)}"
                faults += [
                    f"{start}, traffic {what} at {place}"
                    for what, place in sorted(fates - expected)
                ]
    return Result(faults, pairs)


def loops_after_cut(network, reference, kernels, subnet):
    """While no daemon acts. A loop by a static route does not count.

    Nor does one by a shorter prefix, at FRR or where some router may know better than the graph.
    """
    faults, ties, lost = [], _tied_routers(network), ip_network(str(subnet.prefix))
    daemons = [each for each in network.routers if each.depth is not None]
    filters = any(each.denies for each in network.routers)
    filters |= any(len(network.protocols_of(each)) > 1 for each in daemons)  # it announces one
    astray = [each.prefix for each in network.statics if not isinstance(each.target, str)]

    @cache
    def frozen(predictable):
        ours = {each.number for each in daemons if predictable}
        return kernels | {e: kernels[e].without(lost, e not in ours) for e in subnet.working}

    for address in network.addresses():
        if any(each.covers(address) for each in (subnet.prefix, *astray)):
            continue
        areas = {each.area for each in network.subnets if each.prefix.covers(address)}
        areas |= {each.area for each in network.routers if each.id == address}
        after = frozen(areas == {subnet.area} and not filters and not _unsure(network, address))
        theirs, ours = (_Walk(network, e, reference, address, ties) for e in (reference, after))
        faults += [
            f"without {subnet.device}, traffic from r{router} to {dotted(address)} loops"
            for router in network.router
            if "loops" in {each.what for each in ours.fates(router)}
            if not any(each.what in (*FAULTS, PINNED) for each in theirs.fates(router))
        ]
    return faults


def _holders(network, address):
    """The routers that have it on a working port."""
    found = {r for each in network.subnets if each.prefix.covers(address) for r in each.working}
    return found | {each.number for each in network.routers if each.id == address}


def _unsure(network, address):
    """In IS-IS, FRR's subnets look like its external routes, so mdtd allows for other exits."""
    holders = _holders(network, address)
    if not network.isis or all(network.router[each].depth is not None for each in holders):
        return False
    in_level_1 = (e for e in network.subnets if e.kind == "hosts" and e.area)
    passed_up = network.isis.leaks and any(map(network.is_border, holders))
    return len(holders) > 1 or passed_up or any(e.prefix.covers(address) for e in in_level_1)


def _tied_routers(network):
    """isisd keeps all of its shortest paths."""
    return Model(network.running("ospf")).tied_routers()


def lookups(network, kernels):
    """All that the walks can see of the kernels, for telling whether two sets of them agree."""
    return {
        (f"r{router}", device, str(address)): None if gateways is None else set(gateways)
        for router, kernel in kernels.items()
        for device in (
            "lo",
            *(s.device for s in network.ports[router] if not s.passive and router in s.working),
        )
        for address in map(ip_address, network.addresses())
        for gateways in [kernel.lookup(address, device)]
    }


class _Walk:
    def __init__(self, network, kernels, reference, address, ties):
        self._ties = ties
        self._network, self._kernels, self._address = network, kernels, ip_address(address)
        self._usual = cache(lambda router: reference[router].lookup(self._address, "lo") or ())
        self._plain = cache(lambda: _Walk(network, reference, reference, address, ties))
        self._known = {}
        instances = [
            s for s in network.subnets if (s.kind, s.prefix.network) == ("anycast", address)
        ]
        self._home = {each.area for each in instances}
        self._holders = _holders(network, address)
        if network.isis:  # isisd advertises each of its subnets at both levels
            self._home.update(*map(network.areas_of.get, self._holders))
        self._standbys = {
            (one.costs[0][0], one.area)
            for one in instances
            for other in instances
            if one.area == other.area and one.costs[0][1] > 1000 > other.costs[0][1]
            if network.joined_to(one.costs[0][0], one.area) & other.working.keys()
        }
        self._pins = {
            each.router: network.gateway(each)
            for each in network.statics
            if each.prefix != DEFAULT_ROUTE
            and each.prefix.covers(address)
            and network.is_active(each)
            if not network.router[each.router].redistributes
        }

    def fates(self, router, arrival=None, strayed=False):
        """`strayed` says that the packet has taken a hop that FRR would not."""
        state = router, arrival, strayed
        if state not in self._known:
            self._known[state] = {Fate("loops", f"r{router}")}  # if we get here again meanwhile
            gateways = self._kernels[router].lookup(
                self._address, arrival.device if arrival else "lo"
            )
            self._known[state] = self._onward(router, arrival, strayed, gateways)
        return self._known[state]

    def fates_by_backup(self, router):
        return self._onward(router, None, False, self._kernels[router].backups(self._address))

    def _onward(self, router, arrival, strayed, gateways):
        if gateways is None:
            return {Fate("is dropped", f"r{router}")}
        if not gateways and arrival and (router, arrival.area) in self._standbys:
            return {Fate(STANDBY, f"r{router}")}
        return set().union(*(self._by(router, arrival, strayed, each) for each in gateways))

    def _hides_its_route(self, router, arrival, link):
        """In IS-IS, a route of level 1 wins on a border router even if level 2 is not told."""
        network, address = self._network, int(self._address)
        if not (network.isis and link.area):
            return False
        at_both_levels = {e for e in self._holders if network.areas_of[e] == {0, link.area}}
        if network.joined_to(router, 0) & at_both_levels:
            return False
        summarised = any(
            each.router == router and each.target == DISCARD and each.prefix.covers(address)
            for each in network.statics
        )
        length, senders = self._length_at(router), arrival.working.keys() - {router}
        passed_up = network.isis.leaks and length and length in map(self._length_at, senders)
        return not (summarised or passed_up)

    def _length_at(self, router):
        """Of its route. It is 0 for the default route, and for none."""
        return max((e for e, _ in self._kernels[router].matches(self._address, "main")), default=0)

    def _after_hidden_route(self, router, link, neighbor, strayed):
        """As after a static route that nobody advertises, but mdtd must still add no loop."""
        if not strayed:
            return {Fate(PINNED, f"r{router}"), *self.fates(neighbor, link)}
        if any(each.what in FAULTS for each in self._plain().fates(router)):
            return set()
        return {each for each in self.fates(neighbor, link, True) if each.what == "loops"}

    def _by(self, router, arrival, strayed, gateway):
        network = self._network
        target = int(ip_address(gateway or self._address))
        link = next((each for each in network.ports[router] if each.prefix.covers(target)), None)
        if link is None:  # an uplink
            return {Fate("leaves" if target >> 16 & 255 == 64 else "is dropped", gateway)}
        neighbor = target & 255
        if router in link.failed or neighbor in link.failed:
            return {Fate("is dropped", f"r{router}")}
        if neighbor == HOST:
            return {Fate("leaves", gateway)} if gateway else set()
        crossing = arrival and arrival.area != link.area
        if crossing and self._hides_its_route(router, arrival, link):
            return self._after_hidden_route(router, link, neighbor, strayed)
        fates = {Fate(f"leaves area {arrival.area}", f"r{router}")} if crossing else set()
        if arrival and network.router[router].overloaded:
            fates.add(Fate(OVERLOAD, f"r{router}"))
        unusual = gateway not in self._usual(router)
        if neighbor in self._pins and not (strayed or unusual):
            fates.add(Fate(PINNED, f"r{neighbor}"))
        elif neighbor in self._pins:  # the promise covers it only if it hands a longer hop back
            usual = {
                network.owner[each][0] for each in self._usual(router) if each in network.owner
            }
            target, subnet = network.owner[dotted(self._pins[neighbor])]
            if neighbor in usual or target != router or router in subnet.failed:
                return fates
        later = self.fates(neighbor, link, strayed or unusual)
        if neighbor in self._pins and (strayed or unusual):
            # It may come back by a link of another area, which makes neither router an exit.
            ends = f"r{router}", f"r{neighbor}"
            later = {e for e in later if e.place not in ends or "leaves area" not in e.what}
        # No exit is promised inside the destination's area, or where FRR drops a shortest path.
        if link.area in self._home or (unusual and router in self._ties):
            later = {each for each in later if each.what in (*FAULTS, STANDBY, OVERLOAD)}
        return fates | later
