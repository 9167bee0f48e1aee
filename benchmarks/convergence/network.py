"""The map that the router under test is told about: routers, links, prefixes and addresses."""

import random
from collections import defaultdict
from itertools import chain
from math import inf

import networkx as nx
import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from mdtd.net.devices import Address
from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.planning.readers import read_topology

FIRST_SUBNET = parse_address("10.0.0.0")
FIRST_LOOPBACK = parse_address("10.128.0.1")
FIRST_EXTERNAL = parse_address("100.64.0.0")
IPV6_BLOCK, LINK_LOCAL = parse_address("fd00::"), parse_address("fe80::")
CANDIDATES = 30


class Network:
    """Routers are numbered from 0. `home` is the one that the router under test stands in for.

    It is numbered in IPv4. `spelled` gives a prefix as the family under test has it.
    """

    ipv6 = False
    company = False  # the last router says in OSPFv2 that it runs mdtd, which brings ordered change
    summaries = False  # the extra prefixes lie in other areas, and their owners are border routers

    def __init__(self, costs, prefixes=0, stubs=False):
        """External routes, or stub links, are added until there are that many prefixes in all."""
        self.stubs = stubs
        self.size = 1 + max(max(pair) for pair in costs)
        self.costs = {}  # by (from, to), for the links that are up
        self.neighbors = defaultdict(list)
        self.subnets = {}  # by (lower, higher)
        for one, other in sorted(costs):
            if one < other:
                self.join(one, other, costs[one, other], costs[other, one])
        self.gateways = {}  # the link-local addresses of the real neighbours
        self.home = self._choose_home()
        self.externals = {}  # each prefix's owner
        owners = [router for router in range(self.size) if router != self.home]
        for number in range(prefixes - self.size - len(self.subnets)):
            self.externals[external_prefix(number)] = owners[number % len(owners)]

    @classmethod
    def read(cls, path, prefixes=0, stubs=False):
        topology = read_topology(path)
        numbers = {name: number for number, name in enumerate(sorted(topology.routers))}
        costs = {}
        for link in topology.links:
            pair = numbers[link.source], numbers[link.target]
            costs[pair] = min(link.cost, costs.get(pair, inf))
        return cls(costs, prefixes, stubs)

    @classmethod
    def generate(cls, routers, prefixes=0, stubs=False):
        """A small world with four links a router on average."""
        rng = random.Random(routers)
        costs = {}
        for one, other in nx.connected_watts_strogatz_graph(routers, 4, 0.2, seed=rng).edges:
            costs[one, other] = costs[other, one] = rng.randint(1, 20)
        return cls(costs, prefixes, stubs)

    def __str__(self):
        prefixes = self.size + len(self.subnets) + len(self.externals)
        kind = " with stub links" if self.stubs else " with external routes"
        kind = " with summaries" if self.summaries else kind
        return f"{self.size:,} routers, {prefixes:,} prefixes{kind if self.externals else ''}"

    def join(self, one, other, cost, cost_back):
        self.costs[one, other], self.costs[other, one] = cost, cost_back
        self.neighbors[one].append(other)
        self.neighbors[other].append(one)
        self.subnets[ends(one, other)] = Prefix(FIRST_SUBNET + 4 * len(self.subnets), 30)

    def add_leaf(self):
        """One more neighbour of the router under test, with no other link."""
        self.size += 1
        self.join(self.home, self.size - 1, 10, 10)
        return self.size - 1

    def address(self, router, toward):
        subnet = self.subnets[ends(router, toward)]
        return Address(subnet.network + 1 + (router > toward), subnet)

    def spelled(self, prefix):
        """In IPv6, a loopback is a /128 and any other prefix a /64."""
        if not self.ipv6:
            return prefix
        return Prefix(IPV6_BLOCK + (prefix.network << 64), 128 if prefix.length == 32 else 64)

    def spelled_address(self, router, toward):
        local, subnet = self.address(router, toward)
        spelled = self.spelled(subnet)
        return Address(spelled.network + local - subnet.network, spelled)

    def gateway(self, router, toward):
        """The address from which it speaks OSPF."""
        local, _ = own = self.address(router, toward)
        link_local = self.gateways.get(router, LINK_LOCAL + local)
        return Address(link_local, Prefix(LINK_LOCAL, 64)) if self.ipv6 else own

    def host_route(self, router):
        return self.spelled(Prefix.host(loopback(router)))

    def links(self, router):
        """The far end and the cost of each that is up."""
        near = self.neighbors[router]
        return [(e, self.costs[router, e]) for e in near if (router, e) in self.costs]

    def prefixes(self, router, stubs):
        """With their metrics."""
        subnets = [(self.spelled_address(router, e).subnet, cost) for e, cost in self.links(router)]
        return [(self.host_route(router), 0), *stubs, *subnets]

    def distances(self, router):
        """To every router: a row from this one, then a row from each of its neighbours."""
        pairs = np.fromiter(chain.from_iterable(self.costs), np.int32).reshape(-1, 2)
        costs = np.fromiter(self.costs.values(), float)
        matrix = csr_array((costs, tuple(pairs.T)), shape=(self.size, self.size))
        return dijkstra(matrix, indices=[router, *self.neighbors[router]])

    def first_hops(self, router, distances):
        """For each neighbour and destination, whether a shortest path starts there."""
        costs = np.array([[self.costs[router, each]] for each in self.neighbors[router]])
        return costs + distances[1:] == distances[0]

    def _choose_home(self):
        """One that spreads its routes over its links, so that remote changes can move them."""

        def busiest_link(router):
            return self.first_hops(router, self.distances(router)).sum(axis=1).max()

        fitting = [each for each in range(self.size) if len(self.neighbors[each]) in (3, 4)]
        return min(fitting[:CANDIDATES], key=busiest_link)


def ends(one, other):
    return min(one, other), max(one, other)


def loopback(router):
    """Also its router ID."""
    return FIRST_LOOPBACK + router


def external_prefix(number):
    return Prefix(FIRST_EXTERNAL + 16 * number, 28)
