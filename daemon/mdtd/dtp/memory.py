"""Validators joined in memory, on a virtual clock: the daemon's protocol without its sockets."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial

from mdtd.balance import Policy
from mdtd.base.clock import Clock, Timer
from mdtd.base.errors import MdtdError
from mdtd.dtp.events import Datagram
from mdtd.dtp.rows import Rows
from mdtd.dtp.session import PeerLink
from mdtd.dtp.validator import Validator
from mdtd.dtp.view import View, digest
from mdtd.paths import Algorithm, Graph
from mdtd.paths.mesh import Duty, Mesh, refusal
from mdtd.rib.table import RoutingTable
from mdtd.topology import Destination, Topology

LATENCY = 0.001
SETTLE_TIMEOUT = 300  # virtual seconds

End = tuple[str, str]  # a router, and its name for the link


class MemoryNetwork:
    def __init__(
        self,
        topology: Topology,
        depths: Mapping[str, int],
        algorithm: Algorithm = "mdt",
        policy: Policy | None = None,
    ) -> None:
        """Routers without a depth take no part."""
        self.clock = Clock(0, wall_offset=1)
        self.depths = {router: depth for router, depth in depths.items() if depth}
        self.delays: Callable[[End, bytes], Iterable[float]] = lambda *_: (LATENCY,)
        """One delay for each copy of a datagram that is to arrive."""
        self.traffic: Counter[str] = Counter()
        self.rows: dict[str, Rows] = {}
        self.validators: dict[str, Validator] = {}
        self._algorithm, self._policy = algorithm, policy or Policy()
        self._ids = {name: number for number, name in enumerate(sorted(topology.routers), 1)}
        self._flying = 0
        self._uninstalled: set[str] = set()  # routers with new rows
        self.far_end: dict[End, End] = {}
        if not self.depths:
            return
        # Let the routers find each other first, so that no wave is sent twice.
        self.set_topology(replace(topology, claims={}))
        self.settle()
        self.set_topology(topology)

    def set_topology(self, topology: Topology, routers: Iterable[str] | None = None) -> None:
        """Tell some routers, or all, what the network now is."""
        self._graph = Graph(with_link_names(topology))
        self.far_end = far_ends(self._graph.topology)
        self._destinations = {each.destination for each in topology.claims.values()}
        self._digest = digest(topology, self._destinations)
        self._duties = _all_duties(self._graph, self._destinations, self.depths)
        for router in sorted(self.depths if routers is None else routers):
            self.boot(router, fresh=router not in self.validators)

    def boot(self, router: str, fresh: bool = True) -> None:
        table = RoutingTable(
            self._graph, router, self._algorithm, self._policy, self.depths[router]
        )
        view = View(table, self._destinations, self._ids.__getitem__)
        view.digest = self._digest  # the same for all, and slow
        view.duties = self._duties[router]
        if fresh:
            if router in self.validators:
                self.validators[router].set_links([])  # stops its timers; its farewell is lost
            self.validators[router] = Validator(self._ids[router], self.clock, view)
        validator = self.validators[router]
        validator.set_view(view)
        validator.set_links(
            PeerLink(name, self._ids[view.hops[hop].via]) for name, hop in view.direct.items()
        )
        self.rows[router] = validator.snapshot()

    def settle(self) -> float:
        """Run until nothing is left to say. Return the virtual time that took."""
        start = self.clock.now
        self._step()
        while self._flying or any(each.busy for each in self.validators.values()):
            if self.clock.now > start + SETTLE_TIMEOUT:
                raise MdtdError("validation does not settle; try a lower depth")
            self.clock.now = self.clock.deadline()
            self._step()
        return self.clock.now - start

    def run(self, seconds: float) -> None:
        end = self.clock.now + seconds
        while self.clock.now < end:
            self._step()
            self.clock.now = min(end, self.clock.deadline())

    def install(self, router: str, rows: Rows) -> Rows:
        """Stands for the kernel, which here takes every row."""
        return rows

    def _step(self) -> None:
        self._poll()
        for router, validator in self.validators.items() if self._uninstalled else ():
            if router in self._uninstalled:
                self.rows[router] = self.install(router, validator.snapshot())
                validator.installed(self.rows[router])
        self._uninstalled.clear()
        self._poll()

    def _poll(self) -> None:
        self.clock.run()
        for router, validator in self.validators.items():
            for event in validator.poll():
                if isinstance(event, Datagram):
                    self._send((router, event.link), event.payload)
                else:
                    self._uninstalled.add(router)

    def _send(self, sender: End, data: bytes) -> None:
        self.traffic.update(datagrams=1, bytes=len(data))
        for delay in self.delays(sender, data):
            self._flying += 1
            Timer(self.clock, partial(self._land, sender, data)).start(delay)

    def _land(self, sender: End, data: bytes) -> None:
        self._flying -= 1
        router, link = self.far_end.get(sender, ("", ""))
        if router in self.validators and link in self.validators[router].peers:
            self.validators[router].receive(link, data)


def _all_duties(
    graph: Graph, destinations: Iterable[Destination], routers: Iterable[str]
) -> dict[str, dict[Destination, Duty]]:
    """As far as they restrict DT(p). There are none unless the topology says who takes part."""
    found: dict[str, dict[Destination, Duty]] = defaultdict(dict)
    if len(graph.topology.abilities) > 1 and not refusal(graph):
        mesh = Mesh.built(graph)
        for destination in destinations:
            mesh.solve(destination)
            for router in routers:
                if barred := mesh.duty(router, None).barred:
                    found[router][destination] = Duty(barred=barred)
    return found


def with_link_names(topology: Topology) -> Topology:
    """Sessions are kept by link name, so each of a router's links needs its own."""
    seen: Counter[End] = Counter()
    links = []
    for link in sorted(topology.links):
        name = link.name or f"to {link.target}"
        seen[link.source, name] += 1
        repeat = seen[link.source, name]
        links.append(link._replace(name=name if repeat == 1 else f"{name} ({repeat})"))
    return replace(topology, links=links)


def far_ends(topology: Topology) -> dict[End, End]:
    """The two ends of each point-to-point link, in a topology that has its link names."""
    links: dict[tuple[str, str], list[str]] = defaultdict(list)
    for link in sorted(topology.links, key=lambda link: link.name):
        links[link.source, link.target].append(link.name)
    return {
        (near, name): (far, far_name)
        for (near, far), names in links.items()
        for name, far_name in zip(names, links.get((far, near), []), strict=False)
        if far in topology.routers
    }
