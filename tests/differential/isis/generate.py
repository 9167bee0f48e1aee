"""Seeded random IS-IS networks: a backbone of level 2, and areas of level 1 around it."""

import random
from dataclasses import replace

from mdtd.net.family import IPV6
from tests.differential.generate import Builder
from tests.differential.network import DEFAULT_ROUTE, DISCARD, Isis, Network, Range, Static, Terms

DRAINED_LINK = 0xFFFFFE
STANDBY = 16_000_000  # of an anycast instance
ALGORITHMS = ("mdt", "mdt", "dt", "kd", "exact", "ecmp")
COSTS = (
    [10],
    [1, 2, 3],
    [1, 5, 10, 10, 15, 20],
    [1, 10, 10, 100],
    [30_000, 50_000, 65_535, 100_000],  # on both sides of the default `standby_cost`
    [10, 10, 10, 20, 20, 100_000, DRAINED_LINK],
)


def generate(seed, for_frr=False):
    """With `for_frr`, it has only what FRR can do, and so can run live."""
    return _IsisBuilder(random.Random(seed), for_frr).network()


def generate_ipv6(seed, for_frr=False):
    return replace(generate(seed, for_frr), family=IPV6)


def generate_migration(seed):
    """One area, in which all routers run one of OSPF and IS-IS, and some run the other too."""
    rng = random.Random(seed)
    network = _MigrationBuilder(rng).network()
    lacks, share = rng.choice(["ospf", "isis"]), rng.choice([0, 0.2, 0.5])
    routers = (
        each._replace(lacks=lacks) if rng.random() < share else each for each in network.routers
    )
    isis = Isis(multi_topology=rng.random() < 0.5, beside_ospf=True)
    return replace(network, routers=tuple(routers), isis=isis)


def generate_migration_ipv6(seed):
    return replace(generate_migration(seed), family=IPV6)


class _MigrationBuilder(Builder):
    AREAS = (0,)

    def add_defaults(self):
        """FRR would take one protocol's default route as a reason to originate the other's."""
        super().add_defaults()
        for at, each in enumerate(self.statics):
            if each.prefix == DEFAULT_ROUTE:
                self.statics[at] = each._replace(distance=1)
                self.change(each.router, always=True)

    def vary_lans(self):
        """IS-IS has no other kinds."""


class _IsisBuilder(Builder):
    AREA_KINDS = ("level 1",)

    def __init__(self, rng, for_frr):
        super().__init__(rng)
        self.areas[0], self.costs = "level 2", rng.choice(COSTS)
        self.isis = Isis(rng.random() < 0.5, rng.random() < 0.4 and not for_frr)
        self.borders = {}  # each with its area of level 1

    def network(self):
        self.add_levels()
        self.add_hosts()
        self.add_externals()
        self.add_defaults()
        self.add_pins()
        self.add_summaries()
        self.vary_lans()
        self.fail_some()
        self.choose_software()
        self.add_filters()
        parts = self.areas, self.routers.values(), self.subnets, self.statics
        return Network(*map(tuple, parts), isis=self.isis)

    def add_levels(self):
        """A border router is in one area of level 1."""
        rng, counts = self.rng, [self.rng.choice([1, 2, 2]) for _ in self.areas[1:]]
        others = rng.randint(max(1, 3 - sum(counts)), 3) if counts else rng.randint(4, 8)
        backbone = self.add_routers(0, sum(counts) + others)
        self.connect(0, backbone)
        for area, count in enumerate(counts, 1):
            borders = rng.sample([each for each in backbone if each not in self.borders], count)
            self.borders |= dict.fromkeys(borders, area)
            self.connect(area, borders + self.add_routers(area, rng.randint(2, 5 - len(counts))))

    def connect(self, area, routers):
        super().connect(area, routers)
        if self.rng.random() < 0.4:
            twin = self.rng.choice([each for each in self.subnets if each.area == area])
            self.add_subnet(twin.kind, area, [*twin.working])

    def add_subnet(self, kind, area, routers, costs=None, prefix=None):
        if kind == "anycast" and costs[0] > 1000:
            costs = [STANDBY]
        super().add_subnet(kind, area, routers, costs, prefix)

    def terms(self):
        return Terms(1, self.rng.choice([0, 0, 0, 10, 25, 100, 100_000]))

    def boundary_routers(self, kinds):
        return [*self.routers] if {"normal"} in kinds else []

    def add_externals(self):
        """A floating route and a leaked one may displace each other for ever."""
        super().add_externals()
        if self.isis.leaks:
            self.statics = [each._replace(distance=1) for each in self.statics]

    def add_summaries(self):
        """FRR passes nothing up to level 2, so operators redistribute a discard route."""
        for router, area in self.borders.items():
            if not self.isis.leaks or self.rng.random() < 0.3:
                terms = self.routers[router].redistributes or self.terms()
                self.change(router, redistributes=terms)
                self.statics.append(Static(router, Range(router, area, None).prefix, DISCARD))

    def vary_lans(self):
        """Unless it is told otherwise, IS-IS takes a link between two routers for a LAN."""
        for at, each in enumerate(self.subnets):
            if each.kind == "point-to-point" and self.rng.random() < 0.1:
                self.subnets[at] = each._replace(kind="broadcast")

    def choose_software(self):
        """mdtd runs one level."""
        rng, able = self.rng, [each for each in self.routers if each not in self.borders]
        share, depths = rng.choice([0.5, 0.8, 1]), rng.choice([[0], [0, 1, 2, 3], [1, 2], [2, 3]])
        for router in [each for each in able if rng.random() < share] or able[:1]:
            self.change(router, depth=rng.choice(depths), algorithm=rng.choice(ALGORITHMS))
        for router in rng.sample([*self.routers], rng.choice([0, 0, 1, 1, 2])):
            self.change(router, overloaded=True)
