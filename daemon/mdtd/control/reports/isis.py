"""What IS-IS says about itself: its interfaces, its neighbours and their problems."""

from collections.abc import Iterator, Mapping

from mdtd.base.text import printable
from mdtd.config.isis import format_system_id
from mdtd.config.keys import Key, lack_valid_key, send_key
from mdtd.control import replies
from mdtd.control.reports.interfaces import drops, history, idle_interface, missing_interfaces
from mdtd.control.reports.lsps import lsp_rows
from mdtd.control.subject import AreaSummary, BfdSessions, NeighborState, SourceSummary
from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.diagnosis import diagnose, local_problems
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.adjacency.neighbor import Neighbor
from mdtd.isis.adjacency.port import MIN_MTU, Port
from mdtd.isis.instance import Instance
from mdtd.isis.own.pages import FRAGMENTS
from mdtd.isis.wire.content import State
from mdtd.isis.wire.ids import format_mac
from mdtd.linkstate.journal import Problem
from mdtd.net.family import Family, format_address

_STATE_NUMBERS = {State.DOWN: 0, State.INIT: 1, State.UP: 6}  # as OSPF's Init and Full


class IsisReports:
    protocol = "isis"

    def __init__(self, instance: Instance, family: Family, socket_errors: Mapping[int, str]):
        """Only the warnings about routes differ by family."""
        self._instance, self._context, self._ports = instance, instance.context, instance.ports
        self._source, self._socket_errors = instance.sources[family], socket_errors
        self._level, self._now = self._source.domain.area, instance.context.clock.now

    def summary(self) -> SourceSummary:
        context, lsps = self._context, len(self._context.database.entries)
        states = [e.state for each in self._ports.circuits() for e in each.neighbors.values()]
        counts = len(states), states.count(State.UP), lsps
        level = AreaSummary(self._level, "normal", *counts, summaries=0, translator=None, ranges=[])
        identity = str(context.settings.net[0]), printable(context.hostname) or None
        return SourceSummary([level], False, context.drained, context.restarting, lsps, *identity)

    def interfaces(self) -> Iterator[replies.Interface]:
        yield from map(self._interface, self._ports.values())
        devices = self._instance.devices.values()
        yield from missing_interfaces(self._context.config, devices, lambda _: self._level)

    def neighbors(self, bfd: BfdSessions) -> Iterator[replies.Neighbor]:
        for port in self._ports.values():
            yield from self._neighbors(port, bfd)

    def neighbor_states(self) -> dict[str, list[NeighborState]]:
        return {
            port.device.name: [
                NeighborState(
                    self._name(each.system_id),
                    self._address(circuit, each),
                    _STATE_NUMBERS[each.state],
                    each.state is State.UP,
                )
                for circuit in filter(None, [port.circuit])
                for each in circuit.neighbors.values()
            ]
            for port in self._ports.values()
        }

    def database(self, area: str | None = None) -> Iterator[replies.Lsa]:
        entries = dict(self._context.database.entries)
        return lsp_rows(self._level, self._context.level, entries, self._now)

    def drops(self) -> dict[tuple[str, str], int]:
        return drops({port.device.name: port.journal for port in self._ports.values()})

    def warnings(self) -> Iterator[str]:
        instance = self._instance
        yield from self._twin()
        yield from self._key_problems(self._context.settings.key, "isis.key")
        if instance.flooder.incomplete:
            yield "the database is full, so the overload bit is set; raise limits.lsas"
        if count := instance.publisher.left_out:
            yield (
                f"{count} links or prefixes are not advertised, as our {FRAGMENTS} LSPs are full; "
                "redistribute fewer, or raise isis.lsp_mtu"
            )
        yield from self._source.warnings
        for port in self._ports.values():
            rejections = [each.detail for each in self._rejections(port).values()]
            # A LAN may have only hosts.
            harmless = isinstance(port.circuit, Lan) and port.circuit.silence
            for problem in (*rejections[-1:], *self._local_problems(port)):
                if problem != harmless:
                    yield f"{printable(port.device.name)}: {problem}"

    def _twin(self) -> Iterator[str]:
        if self._instance.publisher.originator.has_twin:
            system_id = format_system_id(self._context.system_id)
            yield f"another router has our system ID, {system_id}; change one net"

    def _key_problems(self, keys: list[Key], which: str) -> Iterator[str]:
        if lack_valid_key(keys, wall := self._context.clock.wall):
            yield f"no {which} is valid now, so key {send_key(keys, wall).id} stays in use; add one"

    def _local_problems(self, port: Port) -> Iterator[str]:
        if error := self._socket_errors.get(port.device.ifindex):
            yield error
        elif port.circuit:
            yield from local_problems(port.circuit)
            yield from self._key_problems(port.settings.key, "key")

    def _interface(self, port: Port) -> replies.Interface:
        circuit, device, context = port.circuit, port.device, self._context
        row = idle_interface(port.settings, _why_silent(port))
        row.name, row.mtu, row.area = printable(device.name), device.mtu, self._level
        addresses = [each for family in context.families for each in port.addresses(family)]
        row.address = str(addresses[0]) if addresses else None
        row.subnets = [*dict.fromkeys(str(each.subnet) for each in addresses)]
        row.state, row.network, row.cost = _role(port), port.network, port.cost
        row.drops = {str(reason): count for reason, count in port.journal.drops.items()}
        row.history = history(port.journal, None, self._now, self._name)
        if port.settings.key:
            key = send_key(port.settings.key, context.clock.wall)
            row.authentication = key.algorithm
            row.key_id = key.id if key.algorithm.startswith("hmac") else None
        if circuit:
            row.neighbors = len(circuit.neighbors)
            named = (
                (e.hostname or e.router_id or e.address, e.problem)
                for e in self._neighbors(port, {})
            )
            row.problems += [f"{name}: {problem.detail}" for name, problem in named if problem]
            row.problems += self._twin()
        if isinstance(circuit, Lan) and circuit.far_node:
            row.dr = self._name(circuit.far_node >> 8)
        row.problems += self._local_problems(port)
        return row

    def _neighbors(self, port: Port, bfd: BfdSessions) -> Iterator[replies.Neighbor]:
        """The neighbours, then the routers that would be neighbours if we took their PDUs."""
        circuit, rejections = port.circuit, self._rejections(port)
        for mac, neighbor in circuit.neighbors.items() if circuit else ():
            assert circuit
            row = self._stranger(port, mac, neighbor.system_id)
            row.address, row.state = self._address(circuit, neighbor), str(neighbor.state)
            row.priority, row.restarting = neighbor.hello.priority, neighbor.restarting
            row.seconds_in_state = round(self._now - neighbor.since, 1)
            row.dead_in = round(neighbor.hold_timer.due - self._now, 1)
            row.retransmissions, row.bfd = len(circuit.outbox), self._bfd(circuit, neighbor, bfd)
            if isinstance(circuit, Lan):
                row.role = "DIS" if circuit.far_node >> 8 == neighbor.system_id else "Other"
            if fault := rejections.pop(mac, None) or diagnose(circuit, neighbor):
                row.problem = replies.Problem(reason=fault.reason, detail=fault.detail)
            yield row
        for mac, problem in rejections.items():
            row = self._stranger(port, mac, problem.router_id)
            row.problem = replies.Problem(reason=problem.reason, detail=problem.detail)
            yield row

    def _stranger(self, port: Port, mac: int, system_id: int | None) -> replies.Neighbor:
        """One with our own system ID does not have our name."""
        other = system_id and system_id != self._context.system_id
        hostname = self._context.database.hostname(system_id) if system_id and other else None
        return replies.Neighbor(
            area=self._level,
            router_id=format_system_id(system_id) if system_id else None,
            hostname=hostname and printable(hostname),
            interface=printable(port.device.name),
            address=format_mac(mac),
            state=str(State.DOWN),
            role=None,
            priority=None,
            seconds_in_state=None,
            dead_in=None,
            restarting=False,
            bfd=None,
            requests=0,
            retransmissions=0,
            problem=None,
            history=history(port.journal, system_id, self._now, self._name) if system_id else [],
        )

    def _bfd(self, circuit: Circuit, neighbor: Neighbor, bfd: BfdSessions) -> replies.Bfd | None:
        """We offer a session in each family, and the neighbour may take up only one."""
        ends = filter(None, (circuit.ends(neighbor, each) for each in self._context.families))
        found = (bfd.get((gateway.ifindex, local, gateway.address)) for local, gateway in ends)
        return max(filter(None, found), key=lambda each: each.state == "Up", default=None)

    def _address(self, circuit: Circuit, neighbor: Neighbor) -> str:
        ends = filter(None, (circuit.ends(neighbor, each) for each in self._context.families))
        return next((format_address(e.address) for _, e in ends), format_mac(neighbor.mac))

    def _rejections(self, port: Port) -> dict[int, Problem]:
        return port.journal.current_problems(port.settings.dead_after)

    def _name(self, system_id: int) -> str:
        return printable(self._context.name_of(system_id))


def _role(port: Port) -> str:
    if isinstance(port.circuit, Lan):
        return "DIS" if port.circuit.is_dis else "Other"
    if port.circuit:
        return "Point-to-point"
    return "Passive" if port.device.up and port.passive else "Down"


def _why_silent(port: Port) -> str | None:
    if not port.device.up:
        return "the device is down or has no carrier"
    return None if port.circuit or port.passive else f"its MTU is below {MIN_MTU}"
