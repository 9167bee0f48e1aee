"""Following packets through a lab's real rules, tables and groups."""

import json
from functools import cache
from ipaddress import ip_interface, ip_network

import networkx as nx

from mdtd.lab.measure import gateway_of, ip_option
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix

DUMP = "ip -j {0} rule; ip -j {0} route show table all; ip -j nexthop"

_prefix = cache(ip_network)


def _gateways(route):
    hops = route.get("nexthops", [route])
    return [gateway_of(hop) for hop in hops if "dead" not in hop["flags"]]


class Kernel:
    """A router's rules, routes and nexthops, as `ip -json` prints them."""

    def __init__(self, rules, routes, nexthops=()):
        self.rules, self.routes, self.nexthops = rules, routes, nexthops
        self.tables = {}
        for route in self.routes:
            table = self.tables.setdefault(route.get("table", "main"), [])
            table.append((_prefix(route["dst"]), route))

    @classmethod
    def of(cls, lab, node, family=IPV4):
        dump = lab.run(node, "sh", "-c", DUMP.format(ip_option(family)))
        rules, routes, nexthops = map(json.loads, dump.splitlines())
        for route in routes:
            route["dst"] = route["dst"].replace("default", str(Prefix.default(family)))
        return cls(rules, routes, nexthops)

    def without(self, subnet, discarding=False):
        """After the loss of its link. With `discarding`, traffic takes no shorter route instead."""
        routes = []
        for route in self.routes:
            hops = route.get("nexthops", [])
            left = [e for e in hops if _prefix(e["gateway"] or route["dst"])[0] not in subnet]
            if left or not hops:
                routes.append(route | {"nexthops": left})
            elif discarding:
                routes.append(route | {"type": "blackhole"})
        return Kernel(self.rules, routes)

    def matches(self, address, table):
        """The live routes, in the kernel's order of preference, each after its length."""
        found = [
            (-prefix.prefixlen, route.get("metric", 0), number, route)
            for number, (prefix, route) in enumerate(self.tables.get(table, ()))
            if address in prefix and "dead" not in route["flags"]
        ]
        return [(-length, route) for length, _, _, route in sorted(found)]

    def backups(self, address):
        """The gateways of our routes that wait behind the one in force."""
        ours = self.matches(address, "main")
        if self.matches(address, "local") or not ours or ours[0][1].get("protocol") != "109":
            return []
        return [
            gateway
            for length, route in ours[1:]
            if length == ours[0][0] and route.get("protocol") == "109"
            if route.get("type") != "blackhole"  # it stands in for a backup, and is none
            for gateway in _gateways(route)
        ]

    def lookup(self, address, device):
        """The gateways; an empty list on delivery; None if the packet is dropped."""
        for rule in self.rules:
            if rule.get("iif", device) != device:
                continue
            if not (matches := self.matches(address, rule["table"])):
                continue
            length, route = matches[0]
            kind = route.get("type", "unicast")
            if kind == "throw" or (
                kind == "unicast" and length <= rule.get("suppress_prefixlen", -1)
            ):
                continue
            if kind != "unicast":
                return [] if kind == "local" else None
            return _gateways(route) or None
        return None

    @property
    def our_routes(self):
        return [each for each in self.routes if each.get("protocol") == "109"]

    def check_no_route_leaked(self, prefixes):
        routes = self.our_routes
        stray = {_prefix(route["dst"]) for route in routes} - prefixes
        assert not stray, f"routes to nowhere: {stray}"
        consulted = {rule["table"] for rule in self.rules}
        assert {route.get("table", "main") for route in routes} <= consulted, "orphaned tables"
        places = [(route["dst"], route.get("table"), route["metric"]) for route in routes]
        assert len(places) == len(set(places)), "doubled routes"


def _check_no_nexthop_leaked(kernels):
    """The families of one router share its list of nexthops."""
    objects = {each["id"]: each for each in kernels[0].nexthops if each.get("protocol") == "109"}
    groups = {route["nhid"] for each in kernels for route in each.our_routes if "nhid" in route}
    members = {member["id"] for group in groups for member in objects[group]["group"]}
    assert objects.keys() == groups | members, f"unused: {objects.keys() - groups - members}"


def check_forwarding(net, costs):
    """`costs` has the links that work, by (router, neighbour). Returns the pairs walked.

    No router is visited twice, nothing is dropped, and each router has its shortest paths, so that
    tables from before the last change do not pass.
    """
    plans = net.layout.routers
    kernels = {node: [Kernel.of(net.lab, node, e) for e in net.families] for node in plans}
    for at, view in enumerate(net.views):
        _check_family(view, costs, {node: each[at] for node, each in kernels.items()})
    for each in kernels.values():
        _check_no_nexthop_leaked(each)
    return len(plans) * (len(plans) - 1)


def _check_family(net, costs, kernels):
    plans = net.layout.routers
    far_ends = {net.address(n, each.peer): (n, each) for n in plans for each in plans[n].interfaces}
    graph = nx.DiGraph((*link, {"weight": cost}) for link, cost in costs.items())
    distance = dict(nx.all_pairs_dijkstra_path_length(graph))
    for target in plans:
        address = ip_network(net.loopback(target))[0]
        onward = {}

        def passed(node, device, trail, address=address, onward=onward, target=target):
            """All routers that a packet may pass after this point."""
            assert (node, device) not in trail, f"loop toward {target}: {trail}"
            if (node, device) not in onward:
                gateways = kernels[node].lookup(address, device)
                assert gateways is not None, f"black hole at {node} toward {target}"
                assert gateways or node == target, f"{node} keeps traffic for {target}"
                later = set()
                for peer, link in map(far_ends.__getitem__, gateways):
                    assert (node, peer) in costs, f"{node} uses its dead link to {peer}"
                    later |= {peer} | passed(peer, link.name, (*trail, (node, device)))
                assert node not in later, f"{node} is visited twice toward {target}"
                onward[node, device] = later
            return onward[node, device]

        for node in plans.keys() - {target}:
            passed(node, "lo", ())
            used = {far_ends[gateway][0] for gateway in kernels[node].lookup(address, "lo")}
            via = {peer: costs[node, peer] + distance[peer][target] for peer in graph[node]}
            shortest = {peer for peer in via if via[peer] == distance[node][target]}
            # ospf6d 8.4 loses some hops of equal cost.
            lossy = plans[node].software == "frr" and net.family is not IPV4
            fits = used <= shortest if lossy else shortest <= used
            assert fits, f"{node} reaches {target} by {used}, not {shortest}"
    prefixes = {_prefix(net.loopback(node)) for node in plans}
    for node, port in far_ends.values():
        if address := port.address_in(net.family):
            if (node, port.peer) in costs:
                prefixes.add(ip_interface(address).network)
            if plans[node].software == "bird":  # it advertises its address on a dead link too
                prefixes.add(_prefix(ip_interface(address).ip))
    for kernel in kernels.values():
        kernel.check_no_route_leaked(prefixes)
