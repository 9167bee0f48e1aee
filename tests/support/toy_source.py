"""A source that is not OSPF. Run in a namespace: `toy_source.py IPv6 groups`.

It is the router "here", with the devices left and right. Each line of input is one change: the
prefixes that "far away" now advertises. The answer is what `show routes` would say.
"""

import json
import socket
import sys
from types import SimpleNamespace

import structlog

from mdtd.config import Config
from mdtd.control.reports.routes import routes
from mdtd.kernel import sysctl
from mdtd.kernel.fib import Fib, Style
from mdtd.kernel.foreign.follower import Follower
from mdtd.kernel.foreign.watch import OwnPorts
from mdtd.kernel.installer import Installer, Reread
from mdtd.kernel.netlink import Netlink
from mdtd.linkstate.change import Domain, DomainChange, Wiring
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6, parse_address
from mdtd.net.prefix import Prefix
from mdtd.rib.shortlist import TableNews
from mdtd.service.stages import Job, Stages
from mdtd.topology import Claim, Link, Topology

ROUTERS = ["here", "near", "aside", "far away"]
EDGES = [
    ("here", "near", 10, "left"),
    ("here", "aside", 20, "right"),
    ("near", "far away", 10, ""),
    ("aside", "far away", 10, ""),
]
GATEWAYS = {IPV4: ("10.0.1.2", "10.0.2.2"), IPV6: ("fe80::a", "fe80::b")}


class ToySource:
    def __init__(self, family):
        self._domain = Domain("Toy", "level 1", family, distance=115, max_cost=1000)
        links = [
            Link(a, b, *rest)
            for one, other, *rest in EDGES
            for a, b in [(one, other), (other, one)]
        ]
        self._topology = Topology(set(ROUTERS), links=links)
        gateways = {
            (device, via): Gateway(socket.if_nametoindex(device), parse_address(address))
            for (_, via, _, device), address in zip(EDGES, GATEWAYS[family], strict=False)
        }
        self._wiring = Wiring(gateways, {device: device for device, _ in gateways}, (), {})
        self._best = {}

    def advertise(self, prefixes):
        old, self._best = self._best, dict.fromkeys(prefixes, Claim.of({"far away": 0}))
        claims = SimpleNamespace(best=self._best, others_see={}, from_others=self._best.get)
        changed = {each: old.get(each) for each in old.keys() ^ self._best.keys()}
        return DomainChange(
            self._domain, "here", self._topology, self._wiring, claims, ROUTERS.index, {}, changed
        )


def main():
    family, config = {"IPv4": IPV4, "IPv6": IPV6}[sys.argv[1]], Config()
    sysctl.prepare_router(family, 1)
    fib = Fib(kernel := Netlink(), family, config.kernel)
    source, installer = ToySource(family), Installer(fib)
    follower = Follower(family, config.kernel, OwnPorts(kernel.port_id), fib.holds)
    style = Style(classic=sys.argv[2] == "classic")
    stages = Stages(installer, [source.advertise([])], config)
    for line in sys.stdin:
        change = source.advertise(map(Prefix.parse, line.split()))
        news = TableNews(follower.table, follower.step().prefixes, [])
        job = Job(config, lambda c=change: [c], news, False, {}, Reread.EVERYTHING, True, style)
        done = stages.run(job)
        rows = [row.model_dump() for row in routes(done.outcomes, None)]
        print(json.dumps({"routes": rows, "writes": done.writes}), flush=True)
    installer.remove_all()


if __name__ == "__main__":
    structlog.configure(logger_factory=structlog.PrintLoggerFactory(sys.stderr))
    main()
