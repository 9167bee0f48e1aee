"""Seeded random networks, built the way operators build them."""

import random
from dataclasses import replace

from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix
from tests.differential.network import (
    DEAD_UPLINK,
    DEFAULT_ROUTE,
    DISCARD,
    FLOATING,
    HOST,
    UPLINK,
    Network,
    Range,
    Router,
    Static,
    Subnet,
    Terms,
)

ANYCAST = Prefix.parse("192.0.2.1/32")


def generate(seed):
    return Builder(random.Random(seed)).network()


def generate_ipv6(seed):
    return replace(generate(seed), family=IPV6)


def generate_for_ospf6d(seed):
    return replace(_Ospf6dBuilder(random.Random(seed)).network(), family=IPV6)


class Builder:
    AREA_KINDS = ("normal",) * 4 + ("stub", "nssa", "nssa", "stub no-summary")
    AREAS = (0, 1, 1, 1, 2)  # beside the backbone
    BORDERS = (1, 2, 2, 2, 3)

    def __init__(self, rng):
        self.rng = rng
        self.areas = ["normal", *rng.choices(self.AREA_KINDS, k=rng.choice(self.AREAS))]
        self.costs = rng.choice([[10], [1, 2, 3], [1, 5, 10, 10, 15, 20], [1, 10, 10, 100]])
        self.routers, self.subnets, self.statics, self.ranges = {}, [], [], []
        self.members = {}  # by area

    def network(self):
        rng = self.rng
        backbone = self.add_routers(0, rng.randint(3, 4) if self.areas[1:] else rng.randint(4, 8))
        self.connect(0, backbone)
        for area in range(1, len(self.areas)):
            borders = rng.sample(backbone, rng.choice(self.BORDERS))
            self.connect(
                area, borders + self.add_routers(area, rng.randint(2, 5 - len(self.areas) + 1))
            )
            if rng.random() < 0.5:
                costs = [None, None, 10, 1000]
                self.ranges += [
                    Range(r, area, rng.choice(costs)) for r in borders if rng.random() < 0.9
                ]
        self.add_hosts()
        self.add_externals()
        self.add_defaults()
        self.add_pins()
        self.fail_some()
        self.choose_software()
        self.vary_lans()
        self.add_filters()
        parts = self.areas, self.routers.values(), self.subnets, self.statics, self.ranges
        return Network(*map(tuple, parts))

    def areas_of(self, router):
        return [area for area, members in self.members.items() if router in members]

    def change(self, router, **fields):
        self.routers[router] = self.routers[router]._replace(**fields)

    def add_routers(self, area, count):
        new = [len(self.routers) + 1 + each for each in range(count)]
        self.routers |= {number: Router(number, area) for number in new}
        return new

    def add_subnet(self, kind, area, routers, costs=None, prefix=None):
        rng, number = self.rng, len(self.subnets) + 1
        if not costs:
            same, asymmetric = rng.choice(self.costs), rng.random() < 0.25
            costs = [rng.choice(self.costs) if asymmetric else same for _ in routers]
        prefix = prefix or Prefix(10 << 24 | area << 16 | number << 8, 24)
        self.subnets.append(
            Subnet(number, kind, area, prefix, tuple(zip(routers, costs, strict=True)))
        )

    def connect(self, area, routers):
        rng = self.rng
        order = self.members[area] = rng.sample(routers, len(routers))
        if rng.random() < 0.5:  # a ring
            pairs = list(zip(order, order[1:] + order[:1], strict=True))
        else:
            pairs = [(router, rng.choice(order[:at])) for at, router in enumerate(order) if at]
            pairs.append(rng.sample(order, 2))
        for pair in pairs + [rng.sample(order, 2) for _ in range(rng.randint(0, len(order) // 2))]:
            self.add_subnet("point-to-point", area, pair)
        if rng.random() < 0.3:
            self.add_subnet("broadcast", area, rng.sample(order, 3))

    def add_hosts(self):
        rng = self.rng
        for area, members in self.members.items():
            for _ in range(rng.randint(0, 2)):
                self.add_subnet("hosts", area, rng.sample(members, rng.choice([1, 2, 2])))
        for router in rng.sample([*self.routers], rng.choice([0, 2, 2, 3])):
            cost = rng.choice([1, 1, 10, 5000])
            if (
                len(self.areas_of(router)) > 1
            ):  # FRR's summary of a dearer one depends on its search
                cost = 1
            self.add_subnet("anycast", self.routers[router].area, [router], [cost], ANYCAST)

    def terms(self):
        return Terms(self.rng.randint(1, 2), self.rng.choice([10, 20, 20, 20, 25, 100]))

    def boundary_routers(self, kinds):
        """FRR copies the externals of a border router into its NSSAs, which the model lacks."""
        found = {
            r: {self.areas[area].split()[0] for area in self.areas_of(r)} for r in self.routers
        }
        return [r for r, own in found.items() if (own - {"stub"}) in kinds]

    def neighbor(self, router):
        links = [each for each in self.subnets if not each.passive and router in each.working]
        link = self.rng.choice(links)
        return link.number, self.rng.choice([each for each in link.working if each != router])

    def add_externals(self):
        rng = self.rng
        ordinary, in_nssa = self.boundary_routers([{"normal"}]), self.boundary_routers([{"nssa"}])
        for number in range(rng.randint(1, 3)):
            prefix = Prefix(172 << 24 | 16 + number << 16, 16)
            # An NSSA's translator passes on one of several offers, whichever it met last.
            able = ordinary + rng.sample(in_nssa, min(1, len(in_nssa)))
            chosen = rng.sample(able, min(len(able), rng.choice([1, 2, 2])))
            for at, router in enumerate(chosen):
                self.change(
                    router, redistributes=self.routers[router].redistributes or self.terms()
                )
                floating = at == 1 and rng.random() < 0.4
                targets = (
                    [UPLINK] * 5 + [DISCARD, DEAD_UPLINK] + [self.neighbor(router)] * 2 * floating
                )
                lans = [
                    s
                    for s in self.subnets
                    if not s.kind.startswith(("p", "a")) and router in s.working
                ]
                target = rng.choice(targets + [(each.number, HOST) for each in lans])
                self.statics.append(Static(router, prefix, target, FLOATING if floating else 1))
                if rng.random() < 0.3 and not any(
                    e.prefix.length == 24 and prefix.covers(e.prefix.network) for e in self.statics
                ):
                    inner = Prefix(prefix.network | 7 << 8, 24)
                    self.statics.append(
                        Static(router, inner, rng.choice([UPLINK, self.neighbor(router)]))
                    )

    def add_defaults(self):
        rng, able = self.rng, self.boundary_routers([{"normal"}])
        for at, router in enumerate(rng.sample(able, min(len(able), rng.choice([0, 1, 2, 2])))):
            always = rng.random() < 0.5
            self.change(router, default=self.terms(), always=always)
            target = rng.choice([UPLINK, UPLINK, UPLINK, DEAD_UPLINK])
            distance = rng.choice([1, 100, FLOATING if at and not always else 1])
            self.statics.append(Static(router, DEFAULT_ROUTE, target, distance))

    def add_pins(self):
        """Static routes that nobody advertises, for a part of somebody's prefix."""
        quiet = [number for number, each in self.routers.items() if not each.redistributes]
        wide = [each.prefix for each in self.statics if each.prefix.length == 16]
        if quiet and wide and self.rng.random() < 0.5:
            router, outer = self.rng.choice(quiet), self.rng.choice(wide)
            self.statics.append(
                Static(router, Prefix(outer.network | 9 << 8, 24), self.neighbor(router))
            )

    def fail_some(self):
        rng = self.rng
        able = [at for at, each in enumerate(self.subnets) if each.kind != "anycast"]
        for at in rng.sample(able, rng.choice([0, 1, 1, 2, 3])):
            ends = [router for router, _ in self.subnets[at].costs]
            failed = ends if self.subnets[at].kind == "point-to-point" else [rng.choice(ends)]
            self.subnets[at] = self.subnets[at]._replace(failed=tuple(failed))

    def choose_software(self):
        """Where a route leads to a host, FRR makes it the forwarding address and mdtd does not."""
        rng = self.rng
        staying = {
            e.router for e in self.statics if not isinstance(e.target, str) and e.target[1] == HOST
        }
        able = [r for r in self.routers if r not in staying]
        share, depths = rng.choice([0.5, 0.8, 1]), rng.choice([[0], [0, 1, 2, 3], [1, 2], [2, 3]])
        for router in [r for r in able if rng.random() < share] or able[:1]:
            self.change(router, depth=rng.choice(depths))

    def vary_lans(self):
        gateways = {each.target[0] for each in self.statics if not isinstance(each.target, str)}
        for at, each in enumerate(self.subnets):
            kinds = ["broadcast", "non-broadcast"]
            kinds += ["point-to-multipoint"] * (each.number not in gateways)
            if each.kind == "broadcast":
                self.subnets[at] = each._replace(kind=self.rng.choice(kinds))

    def add_filters(self):
        """Only where mdtd runs: no message tells of a plain router's filter."""
        rng = self.rng
        able = [number for number, each in self.routers.items() if each.depth is not None]
        prefixes = [DEFAULT_ROUTE, *(each.prefix for each in (*self.statics, *self.ranges))]
        prefixes += [each.prefix for each in self.subnets if each.passive]
        prefixes += [Prefix(each.id, 32) for each in self.routers.values()]
        for router in rng.sample(able, min(len(able), rng.choice([0, 0, 1, 2]))):
            self.change(router, denies=tuple(sorted({*rng.choices(prefixes, k=rng.randint(1, 3))})))


class _Ospf6dBuilder(Builder):
    """Without what ospf6d 8.4 lacks or gets wrong. README.md has the list."""

    AREA_KINDS = ("normal", "normal", "stub", "stub no-summary")
    AREAS = (0, 0, 1, 1, 2)
    BORDERS = (1,)

    def add_subnet(self, kind, area, routers, costs=None, prefix=None):
        if kind == "anycast" and area != next(
            (e.area for e in self.subnets if e.kind == kind), area
        ):
            return
        super().add_subnet(kind, area, routers, costs, prefix)
        new = self.subnets[-1]
        if not new.passive:  # no path over a LAN ties with one that avoids it
            costs = tuple((router, 2 * cost + new.elects) for router, cost in new.costs)
            self.subnets[-1] = new._replace(costs=costs)

    def terms(self):
        """No two routers have the same metric of type 2."""
        terms = super().terms()
        taken = {e for each in self.routers.values() for e in (each.redistributes, each.default)}
        while terms.metric_type == 2 and terms in taken:
            terms = terms._replace(metric=terms.metric + 1)
        return terms

    def add_externals(self):
        """None has a forwarding address."""
        super().add_externals()
        self.statics = [
            each if isinstance(each.target, str) else each._replace(target=UPLINK)
            for each in self.statics
        ]

    def add_defaults(self):
        """ospf6d originates one even if it has none, and may fail to beside a stub area."""
        super().add_defaults()
        for router in self.routers:
            if any(self.areas[area] != "normal" for area in self.areas_of(router)):
                self.change(router, default=None, always=False)
                self.statics = [e for e in self.statics if e[:2] != (router, DEFAULT_ROUTE)]
        for at, each in enumerate(self.statics):
            if each.prefix == DEFAULT_ROUTE and each.distance == FLOATING:
                self.statics[at] = each._replace(distance=1)
            if each.prefix == DEFAULT_ROUTE and each.target == DEAD_UPLINK:
                self.change(each.router, always=True)

    def fail_some(self):
        """Not a border router's port toward hosts."""
        super().fail_some()
        for at, each in enumerate(self.subnets):
            if each.passive and any(len(self.areas_of(router)) > 1 for router in each.failed):
                self.subnets[at] = each._replace(failed=())

    def vary_lans(self):
        """All stay broadcast networks."""
