"""A network around the guest, whose other routers are namespaces inside it.

                    10      10
    host -- guest ------ a ------ d
              |                   |
              +--------- b -------+
                    20      10

A device in a namespace has the name of the node that it leads to.
"""

import json
from contextlib import contextmanager
from ipaddress import ip_address

from tests.guest import probe
from tests.guest.machine import eventually, shared

HELLO, DEAD = 2, 60  # seconds: a daemon that restarts here is away for long
BFD_MS, BFD_MULTIPLIER = 1000, 10
LOOPBACKS = {"guest": "10.255.0.1", "a": "10.255.0.2", "b": "10.255.0.3", "d": "10.255.0.4"}
VIA_A, VIA_B = "10.0.1.2", "10.0.2.2"
TARGET = LOOPBACKS["d"]


def interface(name, cost=10, more='network = "point-to-point"'):
    timers = f"hello_interval = {HELLO}\ndead_interval = {DEAD}\n"
    timers += f"bfd_interval_ms = {BFD_MS}\nbfd_multiplier = {BFD_MULTIPLIER}"
    return f'[[interface]]\nname = "{name}"\ncost = {cost}\n{timers}\n{more}\n'


def passive(name):
    return f'[[interface]]\nname = "{name}"\npassive = true\n'


class Network:
    """With a `vrf`, the guest's devices belong to it. All networks have the same addresses."""

    target, via = TARGET, (VIA_A, VIA_B)

    def __init__(self, guest, vrf=None, table="main"):
        self.guest, self.vrf, self.table = guest, vrf, table
        self.prefix = f"{vrf}-" if vrf else ""
        self.to_a, self.to_b, self.lan = (self.prefix + each for each in ("eth1", "eth2", "lan"))

    def config(self, more="", bfd=False):
        """For the guest's daemon."""
        link = f'network = "point-to-point"\nbfd = {str(bfd).lower()}'
        return "".join(
            [
                f'router_id = "{LOOPBACKS["guest"]}"\n{more}\n',
                interface(self.to_a, 10, link),
                interface(self.to_b, 20, link),
                passive(self.lan),
                passive(self.vrf or "lo"),
            ]
        )

    def build(self):
        """With BIRD on a, b and d."""
        self.wire()
        for node in "abd":
            self.start_bird(node)
        return self

    def wire(self):
        own = [f"netns add {self.prefix}{node}" for node in ("host", "a", "b", "d")]
        if self.vrf:
            own.append(f"link add {self.vrf} up type vrf table {self.table}")
        own.append(f"address replace {LOOPBACKS['guest']}/32 dev {self.vrf or 'lo'}")
        inner = {node: [f"address add {LOOPBACKS[node]}/32 dev lo"] for node in "abd"}
        inner["host"] = []
        master = f"master {self.vrf}" if self.vrf else ""
        for subnet, device, node in (1, self.to_a, "a"), (2, self.to_b, "b"), (9, self.lan, "host"):
            peer = f"peer name guest netns {self.prefix}{node}"
            own.append(f"link add {device} up {master} type veth {peer}")
            own.append(f"address add 10.0.{subnet}.1/24 dev {device}")
            inner[node] += ["link set guest up", f"address add 10.0.{subnet}.2/24 dev guest"]
        for subnet, node in (3, "a"), (4, "b"):
            inner[node].append(
                f"link add name d up type veth peer name {node} netns {self.prefix}d"
            )
            inner[node].append(f"address add 10.0.{subnet}.1/24 dev d")
            inner["d"] += [f"link set dev {node} up", f"address add 10.0.{subnet}.2/24 dev {node}"]
        inner["host"].append("route add default via 10.0.9.1")
        self.ip(None, *own)
        for node, lines in inner.items():
            self.ip(node, "link set lo up", *lines)
            self.run(node, "sysctl net.ipv4.ip_forward=1")

    def start_bird(self, node, guest_link='"guest" { type ptp; bfd on;'):
        timers = f"hello {HELLO}; dead {DEAD};"
        links = f"""
            interface "a", "b", "d" {{ type ptp; {timers} }};
            interface {guest_link} {timers} }};
        """
        file = f"/run/{self.prefix}{node}.conf"
        self.guest.write(
            file,
            f"""
            router id {LOOPBACKS[node]};
            protocol device {{}}
            protocol bfd {{
                interface "*" {{ interval {BFD_MS} ms; multiplier {BFD_MULTIPLIER}; }};
            }}
            {self.bird_protocols(node, links)}
            """,
        )
        self._start(node, f"bird -f -c {file} -s {file}.ctl")

    def bird_protocols(self, node, links):
        return f"""
            protocol kernel {{ ipv4 {{ export all; }}; }}
            protocol ospf v2 {{ area 0 {{ interface "lo" {{ stub; }}; {links} }}; }}
        """

    def start_mdtd(self, node, text):
        """Return its socket."""
        stem = f"/run/{self.prefix}{node}"
        head = f'router_id = "{LOOPBACKS[node]}"\nsocket = "{stem}.sock"\n'
        self.guest.write(f"{stem}.toml", head + text + passive("lo"))
        self._start(node, f"mdtd run -c {stem}.toml")
        return f"{stem}.sock"

    def _start(self, node, command):
        name = self.prefix + node
        place = f"--property=NetworkNamespacePath=/run/netns/{name}"
        self.guest.run(f"systemd-run --collect --unit=peer-{name} {place} {command}")

    def run(self, node, command):
        return self.guest.run(f"ip netns exec {self.prefix}{node} {command}")

    def ip(self, node, *lines):
        place = f"-netns {self.prefix}{node}" if node else ""
        self.guest.run("\n".join([f"ip {place} -batch - <<END", *lines, "END"]))

    def weights(self):
        """Of the guest's best route to d, by gateway."""
        ip = f"ip -json -{ip_address(self.target).version}"
        routes = json.loads(self.guest.run(f"{ip} route show table {self.table} {self.target}"))
        best = min(routes, key=lambda route: route.get("metric", 0), default={"nexthops": []})
        return {hop["gateway"]: hop.get("weight", 1) for hop in best.get("nexthops", [best])}

    def wait_for_split(self, a=3, b=2, via=None):
        """Until the guest has these weights toward d, and real flows follow them."""
        via = via or self.via

        @eventually
        def _():
            weights = self.weights()
            assert weights.keys() == {*via} and weights[via[0]] * b == weights[via[1]] * a, weights
            arrived = self.send()
            assert abs(arrived.get("a", 0) / probe.FLOWS - a / (a + b)) < 0.06, arrived

    def send(self, source="host"):
        """One packet of each flow to d, where all must arrive. Return how many came by each way."""
        return self._arrivals(self.guest.run(self._probe(source, probe.FLOWS)))

    @contextmanager
    def losing_nothing(self):
        job = self.guest.start(self._probe("host"))
        eventually(lambda: self.guest.run(f"test -e {probe.sending(self.prefix + 'd')}"))
        try:
            yield
        finally:
            self.guest.run(f"kill {job[0]}")
            report = self.guest.finish(job)
        print(f"{self.vrf or 'probes'}: {report}", end="")
        self._arrivals(report)

    def _probe(self, source, count=""):
        ends = f"{self.prefix}{source} {self.prefix}d {self.target}"
        return f"exec python3 -IS {shared(probe.__file__)} {ends} {count}"

    @staticmethod
    def _arrivals(report):
        found = json.loads(report)
        assert sum(found["arrived"].values()) == found["sent"], found
        return found["arrived"]
