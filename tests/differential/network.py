"""A network as an operator describes it, whatever software its routers run."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

from mdtd.net.family import IPV4, Family
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix

DEFAULT_ROUTE = Prefix(0, 0)
HOST = 99  # on each subnet for hosts
FLOATING = 250
DRAINED_METRIC = 0xFF0000
UPLINK, DEAD_UPLINK, DISCARD = "uplink", "dead uplink", "discard"


class Terms(NamedTuple):
    """Of an external route."""

    metric_type: int
    metric: int


class Router(NamedTuple):
    number: int
    area: int  # of its loopback
    depth: int | None = None  # None for a router that stays with FRR
    redistributes: Terms | None = None  # its static routes
    default: Terms | None = None
    always: bool = False
    denies: tuple[Prefix, ...] = ()  # OSPF routes that it keeps out of its kernel
    lawful: bool = False  # in the model: FRR, without the faults that mdtd does not share
    algorithm: str = "mdt"
    overloaded: bool = False  # in IS-IS
    lacks: str | None = None  # one of the two protocols, during a migration

    @property
    def name(self):
        return f"r{self.number}"

    @property
    def id(self):
        return 10 << 24 | self.area << 16 | 255 << 8 | self.number

    def with_frr(self):
        """A drained mdtd raises the metric of what it redistributes. With FRR, an operator must."""
        if self.depth is None or not self.overloaded:
            return self._replace(depth=None)
        raised = Terms(1, DRAINED_METRIC)
        return self._replace(
            depth=None, redistributes=self.redistributes and raised, default=self.default and raised
        )


class Subnet(NamedTuple):
    number: int
    kind: str  # an OSPF network type, hosts or anycast
    area: int
    prefix: Prefix
    costs: tuple[tuple[int, int], ...]  # by router
    failed: tuple[int, ...] = ()  # the routers whose ports have no carrier

    @property
    def device(self):
        return f"eth{self.number}"

    @property
    def passive(self):
        return self.kind in ("hosts", "anycast")

    @property
    def elects(self):
        return self.kind in ("broadcast", "non-broadcast")

    @property
    def multipoint(self):
        return self.kind == "point-to-multipoint"

    def stub(self, router):
        """The prefix and the cost that a router advertises for it."""
        if self.multipoint:
            return Prefix(self.address(router), 32), 0
        return self.prefix, self.working[router]

    @property
    def working(self):
        return {router: cost for router, cost in self.costs if router not in self.failed}

    def address(self, router):
        return self.prefix.network + router * (self.kind != "anycast")


class Static(NamedTuple):
    router: int
    prefix: Prefix
    target: str | tuple[int, int]  # or a subnet, and the router or host on it
    distance: int = 1  # in FRR; beside mdtd it gives the kernel metric


class Range(NamedTuple):
    router: int
    area: int
    cost: int | None

    @property
    def prefix(self):
        return Prefix(10 << 24 | self.area << 16, 16)


class Isis(NamedTuple):
    """Area 0 is level 2, and each other one is an area of level 1."""

    multi_topology: bool = False
    leaks: bool = False  # its border routers pass routes between the levels, which FRR cannot
    beside_ospf: bool = False  # the network is in the middle of a migration


@dataclass(frozen=True)
class Network:
    areas: tuple[str, ...]  # normal, stub, nssa, or one of the last two with " no-summary"
    routers: tuple[Router, ...]
    subnets: tuple[Subnet, ...]
    statics: tuple[Static, ...] = ()
    ranges: tuple[Range, ...] = ()
    family: Family = IPV4  # that its routers run; the numbers here are always those of IPv4
    isis: Isis | None = None  # None for OSPF alone

    @cached_property
    def router(self):
        return {each.number: each for each in self.routers}

    @cached_property
    def subnet(self):
        return {each.number: each for each in self.subnets}

    @cached_property
    def ports(self):
        return {r: [s for s in self.subnets if r in dict(s.costs)] for r in self.router}

    @cached_property
    def areas_of(self):
        return {r.number: {r.area, *(s.area for s in self.ports[r.number])} for r in self.routers}

    @cached_property
    def owner(self):
        """By gateway: the router, and the subnet."""
        links = (each for each in self.subnets if not each.passive)
        return {dotted(s.address(router)): (router, s) for s in links for router, _ in s.costs}

    def is_border(self, router):
        return len(self.areas_of[router]) > 1

    def kind(self, area):
        return self.areas[area].split()[0]

    def gateway(self, static):
        """None for a discard route."""
        if static.target == DISCARD:
            return None
        if isinstance(static.target, str):
            return uplink(static.router, static.target).network + 2
        return self.subnet[static.target[0]].prefix.network + static.target[1]

    def is_active(self, static):
        if isinstance(static.target, str):
            return static.target != DEAD_UPLINK
        return static.router in self.subnet[static.target[0]].working

    def joined_to(self, router, area):
        """The routers that it reaches inside the area."""
        links = [s.working.keys() for s in self.subnets if s.area == area and not s.passive]
        return reached_over(links, router)

    @property
    def protocols(self):
        """The preferred one first."""
        return ("ospf",) * (not self.isis or self.isis.beside_ospf) + ("isis",) * bool(self.isis)

    def protocols_of(self, router):
        return [each for each in self.protocols if each != router.lacks]

    def running(self, protocol):
        """The network as the routers that run this protocol see it."""
        routers = {e.number: e for e in self.routers if protocol in self.protocols_of(e)}
        subnets = (
            each._replace(costs=tuple(port for port in each.costs if port[0] in routers))
            for each in self.subnets
        )
        return replace(
            self,
            routers=tuple(routers.values()),
            subnets=tuple(each for each in subnets if each.costs),
            statics=tuple(each for each in self.statics if each.router in routers),
        )

    def plain(self):
        return replace(self, routers=tuple(each.with_frr() for each in self.routers))

    def lawful(self):
        """FRR everywhere, but it keeps to the RFCs where mdtd is to stand."""
        routers = (e.with_frr()._replace(lawful=e.depth is not None) for e in self.routers)
        return replace(self, routers=tuple(routers))

    def intact(self):
        return replace(self, subnets=tuple(each._replace(failed=()) for each in self.subnets))

    def addresses(self):
        """One in every part of the address space that routers may treat apart."""
        found = {each.id for each in self.routers}
        found |= {each.prefix.network + HOST for each in self.subnets if each.kind == "hosts"}
        found |= {each.prefix.network for each in self.subnets if each.kind == "anycast"}
        found |= {e.prefix.network + HOST for e in self.statics if e.prefix != DEFAULT_ROUTE}
        found |= {each.prefix.last - 300 for each in self.ranges}
        return sorted({*found, Prefix.parse("203.0.113.1").network})

    def __str__(self):
        used = sorted(set().union(*self.areas_of.values()))
        lines = [f"area {area}: {self.areas[area]}" for area in used]
        lines += [f"{self.family} by {self.isis}"] * bool(self.isis)
        for each in self.routers:
            software = f"mdtd at depth {each.depth}, with {each.algorithm}"
            notes = ["FRR" if each.depth is None else software]
            notes += [f"{dotted(each.id)} in area {each.area}"] + ["overloaded"] * each.overloaded
            notes += [f"without {each.lacks}"] * bool(each.lacks)
            if each.redistributes:
                notes.append(
                    "redistributes statics as type {}, metric {}".format(*each.redistributes)
                )
            if each.default:
                when = "always" if each.always else "if present"
                notes.append(
                    "originates a default {} as type {}, metric {}".format(when, *each.default)
                )
            notes += [f"filters out {prefix}" for prefix in each.denies]
            lines.append(f"{each.name}: {'; '.join(notes)}")
        for each in self.subnets:
            ends = (
                f"r{r} cost {cost}" + " (no carrier)" * (r in each.failed) for r, cost in each.costs
            )
            lines.append(f"{each.prefix} {each.kind} in area {each.area}: {', '.join(ends)}")
        for each in self.statics:
            target = each.target if isinstance(each.target, str) else dotted(self.gateway(each))
            lines.append(
                f"r{each.router}: static {each.prefix} to {target}, distance {each.distance}"
            )
        lines += [
            f"r{e.router}: range {e.prefix}, cost {e.cost or 'computed'}" for e in self.ranges
        ]
        return "\n".join(lines)


def reached_over(links, router):
    """Each link is a set of routers."""
    found = {router}
    for _ in links:
        found.update(*[each for each in links if each & found])
    return found


def uplink(router, kind):
    """The subnet of a link that leaves the network. The router is .1, and the far end .2."""
    return Prefix(100 << 24 | (64 + (kind == DEAD_UPLINK)) << 16 | router << 8, 24)
