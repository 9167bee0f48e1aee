"""Labs for tests, brought up by the same runner as `mdtd lab`."""

import json
import os
import select
import signal
import time
from contextlib import suppress
from functools import partial
from itertools import product
from pathlib import Path

from mdtd.balance import Policy
from mdtd.config.protocols import ROUTED
from mdtd.control.client import ask
from mdtd.lab import measure
from mdtd.lab.configs import FRR_WORDS
from mdtd.lab.generate import Layout
from mdtd.net.family import IPV4, IPV6
from mdtd.paths import Graph
from mdtd.rib.table import RoutingTable
from tests.support.graphs import from_edges, join

TIMEOUT = 45
DUAL = (IPV4, IPV6)
STACKS = {"ipv4": (IPV4,), "ipv6": (IPV6,), "dual": DUAL}
RING_WITH_CHORD = "a b 10, b c 10, c d 10, d e 10, e f 10, f g 10, g h 10, h a 10, a d 25"


def eventually(check, timeout=TIMEOUT):
    """Repeat a function until it raises nothing. Usable as a decorator.

    Any error counts as "not yet": a state that has not settled also breaks lookups and unpacking.
    """
    deadline = time.monotonic() + timeout
    while True:
        began = time.monotonic()
        try:
            return check()
        except Exception:
            if time.monotonic() > deadline:
                raise
        # A costly check must not take the processor from the daemons that it waits for.
        time.sleep(min(max(time.monotonic() - began, 0.1), 1))


def layout_of(
    edges="", lans=(), families=(IPV4,), ipv4_by="ospfv2", link_local=False, igp="ospf", **peers
):
    """`edges` as 'a b 10, ...'; each LAN as 'a b c'; and frr="a b" to choose the software.

    `igp` is "ospf", "isis" or "both".
    """
    topology = from_edges(edges)
    for number, members in enumerate(lans):
        topology.lans.add(f"lan{number}")
        for member in members.split():
            topology.routers.add(member)
            join(topology, member, f"lan{number}", 10, 0)
    ospf = tuple(ipv4_by if family is IPV4 else "ospfv3" for family in families)
    protocols = {"ospf": ospf, "isis": ("isis",), "both": (*ospf, "isis")}[igp]
    layout = Layout(topology, protocols, link_local, families)
    layout.topology = topology
    for name, nodes in peers.items():
        for node in nodes.split():
            layout.routers[node].software = name
    return layout


def fastest_timers(layout):
    for plan in layout.routers.values():
        if plan.software == "frr":
            plan.extra += "\n timers throttle spf 0 0 0\n timers throttle lsa all 0"
            plan.extra += "\n timers lsa min-arrival 0"
            plan.extra6 += "\n timers throttle spf 0 0 0\n timers lsa min-arrival 0"
            plan.isis.extra += (
                "\n spf-delay-ietf init-delay 0 short-delay 0 long-delay 0 holddown 0"
                " time-to-learn 0"
            )
    return layout


def set_on_interface(plan, interface, mdtd="", frr=(), bird="", isisd=None):
    """For all protocols. FRR's settings are given without 'ip ospf', 'ipv6 ospf6' or 'isis'."""
    if plan.software == "frr":
        interface.isis_extra += "".join(f"\n isis {each}" for each in isisd or frr)
        interface.extra += "".join(f"\n ip ospf {each}" for each in frr)
        interface.extra6 += "".join(f"\n ipv6 ospf6 {each}" for each in frr)
    elif plan.software == "bird":
        interface.extra += bird
        interface.extra6 += bird
    else:
        interface.extra += f"\n{mdtd}"
        if interface.extra6 or interface.cost6 is not None:  # else one entry serves all protocols
            interface.extra6 += f"\n{mdtd}"


def with_bfd(layout, interval_ms, multiplier=3):
    ours = f"bfd = true\nbfd_interval_ms = {interval_ms}\nbfd_multiplier = {multiplier}"
    for plan in layout.routers.values():
        for each in plan.interfaces:
            set_on_interface(plan, each, ours, ["bfd", "bfd profile fast"], "bfd on; ")
        plan.outer += {
            "mdtd": "",
            "frr": f"bfd\n profile fast\n  receive-interval {interval_ms}\n"
            f"  transmit-interval {interval_ms}\n  detect-multiplier {multiplier}\n",
            "bird": f'protocol bfd {{ interface "*" {{ interval {interval_ms} ms; '
            f"multiplier {multiplier}; }}; }}",
        }[plan.software]
    return layout


def bfd_states(net, node):
    return [(each["bfd"] or {}).get("state") for each in net.show(node, "neighbors")]


def dead_after(layout, seconds):
    """For tests in which missed hellos must not be what ends an adjacency."""
    for plan in layout.routers.values():
        for each in plan.interfaces:
            ours, frr = f"dead_interval = {seconds}", [f"dead-interval {seconds}"]
            isisd = [f"hello-multiplier {seconds}"]
            set_on_interface(plan, each, ours, frr, f"dead {seconds}; ", isisd)
    return layout


def helping(layout):
    """BIRD helps a graceful restart by default; FRR must be told to."""
    for plan in layout.routers.values():
        if plan.software == "frr":
            plan.extra += "\n capability opaque\n graceful-restart helper enable"
            plan.extra6 += "\n graceful-restart helper enable"
    return layout


def idle(*nodes):
    """An `edit` for `start`, after which these nodes run nothing."""

    def edit(spec):
        for node in nodes:
            spec.nodes[node].command[:] = ["sleep", "infinity"]

    return edit


class Net:
    """A running lab and its layout.

    Waiting, counting and `ours` cover all of its families, and the rest is about the first.
    """

    def __init__(self, lab, layout, folder, only=None):
        self.lab, self.layout, self.folder = lab, layout, folder
        self.run, self.ip = lab.run, lab.ip
        self.families = [only] if only else layout.families
        self.family = self.families[0]
        self.protocol = next(
            e for e in layout.protocols if ROUTED.get(e, self.family) is self.family
        )
        self.option = measure.ip_option(self.family)

    def of(self, family):
        """The same lab, as if it had only this family."""
        return Net(self.lab, self.layout, self.folder, family)

    @property
    def views(self):
        return [self.of(family) for family in self.families]

    def router_id(self, node):
        return self.layout.routers[node].loopback

    def loopback(self, node):
        return self.layout.routers[node].loopback_in(self.family)

    def prefix(self, node):
        return f"{self.loopback(node)}/{self.family.width}"

    def link(self, node, peer):
        return next(each for each in self.layout.routers[node].interfaces if each.peer == peer)

    def address(self, node, peer):
        """The node's address as the peer's gateway, so link-local in IPv6."""
        return self.link(node, peer).gateway(self.family)

    def show(self, node, what, **arguments):
        if self.families != self.layout.families:
            arguments.setdefault("protocol", self.protocol)
        reply = ask(self.lab.socket(node), what, **arguments)
        return reply if what in ("status", "load") else reply[what]

    def routes(self, node, table="main"):
        return measure.kernel_routes(self.lab, node, table, family=self.family)

    def table(self, node, peer):
        """For the traffic from this neighbour. Tables are numbered as the need for them arises."""
        rules = self.json(node, f"{self.option} rule show iif {self.link(node, peer).name}")
        return next(each["table"] for each in rules if each["table"].isdigit())

    def hops(self, node, target):
        """The kernel's gateways and weights toward a node's loopback."""
        return self.routes(node).get(self.prefix(target), {})

    def json(self, node, command):
        return json.loads(self.run(node, "ip", "-json", *command.split()) or "[]")

    def vtysh(self, node, *commands):
        return self.run(node, "vtysh", *(part for each in commands for part in ("-c", each)))

    def ping(self, node, target):
        address = self.loopback(target) if target in self.layout.routers else target
        self.run(node, "ping", "-c1", "-W1", "-I", self.loopback(node), address)

    def flows(self, node, target, count):
        ends = [(each, self.loopback(each)) for each in (node, target)]
        return measure.send_flows(self.lab, *ends, count)

    def lost(self, node, target, during):
        ends = [(each, self.loopback(each)) for each in (node, target)]
        return measure.probes_lost(self.lab, *ends, during)

    def lost_in_each(self, node, target, during):
        """For a dual-stack lab, in one run of `during`."""
        (four, six), lost = self.views, []
        lost.insert(0, four.lost(node, target, lambda: lost.append(six.lost(node, target, during))))
        return lost

    def wait_for_log(self, node, text):
        """A thread writes the log, so a line may come after the effect that it tells of."""

        @eventually
        def _():
            assert text in self.lab.log(node)

    def wait_until_all_reachable(self, nodes=None):
        nodes = nodes or list(self.layout.routers)

        @eventually
        def _():
            for view, node in product(self.views, nodes):
                routes = view.routes(node)
                missing = [n for n in nodes if n != node and view.prefix(n) not in routes]
                assert not missing, f"{node} has no {view.family} route to {missing}"

    def wait_until_as_computed(self):
        """Each mdtd has the hops that the offline computation gives, toward every loopback."""
        graph = Graph(self.layout.topology)
        for view, (node, plan) in product(self.views, self.layout.routers.items()):
            table = RoutingTable(graph, node, "mdt", Policy())
            for target in self.layout.routers.keys() - {node} if plan.software == "mdtd" else ():
                shares = table.routes[((target, 0),)].selection.shares
                expected = {view.address(share.hop.via, node): share.weight for share in shares}
                eventually(lambda v=view, n=node, t=target, e=expected: same(v.hops(n, t), e))

    def wait_until_at_rest(self, nodes=None):
        """Until each mdtd has its detours, and none has written a route between two looks."""
        seen = []

        @eventually
        def _():
            states = [self.show(node, "status") for node in nodes or self.mdtds]
            seen.append([(each["computations"], each["kernel_writes"]) for each in states])
            for each in states:
                assert each["detours"] != "computing" and not each["waiting_destinations"]
                assert each["full_neighbors"] == each["neighbors"]
            assert seen[-3] == seen[-1]

    def edit(self, node, old, new):
        """Change the first match in an mdtd's config file."""
        file = self.folder / f"{node}.toml"
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new, 1))

    def reconfigure(self, node, old, new):
        self.edit(node, old, new)
        ask(self.lab.socket(node), "reload")

    def set_cost(self, node, peer, old, new):
        """For all protocols."""
        plan = self.layout.routers[node]
        if plan.software == "mdtd":
            line = f'# to {peer}\nnetwork = "point-to-point"\ncost = '
            self.reconfigure(node, f"{line}{old}", f"{line}{new}")
        else:
            words = (FRR_WORDS[each].interface for each in plan.protocols)
            costs = [f"{each} {'metric' if each == 'isis' else 'cost'} {new}" for each in words]
            self.vtysh(node, "configure", f"interface {self.link(node, peer).name}", *costs)

    def expired_ttls(self):
        """Hop limits too. The kernel counts them among the header errors."""
        total = 0
        for node in self.layout.routers:
            read = partial(self.lab.network_state, node)
            if IPV4 in self.families:
                total += int(read("snmp").splitlines()[1].split()[4])
            if IPV6 in self.families:
                total += int(read("snmp6").split("Ip6InHdrErrors")[1].split()[0])
        return total

    def pids(self, node, name):
        """A program's processes in a node, as the host numbers them."""
        namespace = (self.lab.path(node, "/").parent / "ns/net").readlink()
        found = []
        for process in Path("/proc").glob("[0-9]*"):
            with suppress(OSError):
                here = (process / "ns/net").readlink() == namespace
                if here and (process / "comm").read_text().strip() == name:
                    found.append(int(process.name))
        return found

    def kill(self, node, number, name="mdtd"):
        (pid,) = self.pids(node, name)
        os.kill(pid, number)

    @property
    def mdtds(self):
        return [node for node, plan in self.layout.routers.items() if plan.software == "mdtd"]

    def freeze(self):
        """From here on, only their kernels act."""
        for node in self.mdtds:
            self.kill(node, signal.SIGSTOP)

    def thaw(self):
        for node in self.mdtds:
            self.kill(node, signal.SIGCONT)

    def stop(self, node, number=signal.SIGTERM, name="mdtd"):
        """Waits for the very end: a dying process leaves its namespace before its sockets close."""
        (pid,) = self.pids(node, name)
        with os.fdopen(os.pidfd_open(pid)) as process:
            os.kill(pid, number)
            assert select.select([process], [], [], TIMEOUT)[0], f"{name} in {node} is still there"

    def ours(self, node):
        """All that carries mdtd's protocol number. Nexthops are listed whatever their family."""
        found = self.json(node, "nexthop show protocol 109")
        for view in self.views:
            found += self.json(node, f"{view.option} route show table all proto 109")
            rules = self.json(node, f"{view.option} -details rule")
            found += [each for each in rules if each.get("protocol") == "109"]
        return found


def same(actual, expected):
    assert actual == expected
