"""What OSPF says about itself: its interfaces, its neighbours and their problems."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import chain

from mdtd.base.text import printable
from mdtd.config.area import BACKBONE, ExternalRange, Range
from mdtd.config.keys import lack_valid_key
from mdtd.control import replies
from mdtd.control.reports.interfaces import drops, history, idle_interface, missing_interfaces
from mdtd.control.reports.lsas import lsa_rows
from mdtd.control.subject import AreaSummary, BfdSessions, NeighborState, SourceSummary
from mdtd.net.family import IPV6, format_address
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import is_scoped
from mdtd.ospf.adjacency.diagnosis import diagnose
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import MAX_SPEAKING, Port
from mdtd.ospf.area import Area
from mdtd.ospf.border.exports import Aggregate
from mdtd.ospf.instance import Instance
from mdtd.ospf.states import Role, State
from mdtd.ospf.store import Store
from mdtd.ospf.v3.lsa import LsaType
from mdtd.ospf.wire.abilities import announced_abilities
from mdtd.ospf.wire.lsa import LsaKey, OpaqueBody


class OspfReports:
    def __init__(self, instance: Instance, socket_errors: Mapping[int, str]) -> None:
        self.protocol = instance.context.config.protocol.removesuffix("v2")
        self._context, self._areas = instance.context, instance.areas
        self._ports = [port for area in instance.areas.values() for port in area.ports.values()]
        self._speakers, self._now = instance.ports, instance.context.clock.now
        self._devices, self._socket_errors = instance.devices, socket_errors

    def summary(self) -> SourceSummary:
        context, areas = self._context, self._areas
        lsas = sum(len(each.database.entries) for each in areas.stores)
        summaries = [*map(self._area_summary, areas.values())]
        return SourceSummary(summaries, areas.border, context.drained, context.restarting, lsas)

    def _area_summary(self, area: Area) -> AreaSummary:
        exports, settings = self._areas.exports, area.settings
        states = [each.state for each in area.ports.neighbors()]
        return AreaSummary(
            dotted(settings.id),
            settings.type,
            len(states),
            states.count(State.FULL),
            len(area.database.entries),
            area.originator.count("summaries"),
            exports.translators.get(settings.id),
            [
                *_ranges(settings.id, settings.ranges, exports.aggregates),
                *_ranges(settings.id, settings.external_ranges, exports.external_aggregates),
            ],
        )

    def interfaces(self) -> Iterator[replies.Interface]:
        for port in self._ports:
            link = [each for each in port.interfaces if is_scoped(each.address.local)]
            rows = [_interface(port, each, self._now) for each in link or port.interfaces]
            neighbors = _neighbors(port, {}, self._now)
            problems = [f"{e.address}: {e.problem.detail}" for e in neighbors if e.problem]
            problems += self._local_problems(port)
            for row in rows or [_interface(port, None, self._now)]:
                row.area = dotted(port.scope.id)
                row.problems += problems
                yield row
        config, devices = self._context.config, self._devices.values()
        yield from missing_interfaces(config, devices, lambda each: dotted(config.area_of(each)))

    def neighbors(self, bfd: BfdSessions) -> Iterator[replies.Neighbor]:
        for port in self._ports:
            yield from _neighbors(port, bfd, self._now)

    def neighbor_states(self) -> dict[str, list[NeighborState]]:
        return {
            port.device.name: [
                NeighborState(
                    dotted(each.router_id),
                    format_address(each.address),
                    each.state,
                    each.state == State.FULL,
                )
                for interface in port.interfaces
                for each in interface.neighbors.values()
            ]
            for port in self._speakers.values()
        }

    def database(self, area: str | None = None) -> Iterator[replies.Lsa]:
        """Those that the normal areas share come last, and name no area."""
        areas = [each for each in self._areas.values() if area in (None, each.domain.area)]
        stores: list[tuple[str | None, Store]] = [(each.domain.area, each) for each in areas]
        if any(each.scope.type == "normal" for each in areas):
            stores.append((None, self._areas.shared))
        known = self._context.codec, {**self._devices}, self._now
        return chain(*[lsa_rows(name, dict(e.database.entries), *known) for name, e in stores])

    def drops(self) -> dict[tuple[str, str], int]:
        return drops({port.device.name: port.journal for port in self._speakers.values()})

    def warnings(self) -> Iterator[str]:
        if any(each.originator.has_twin for each in self._areas.values()):
            yield "another router in the area uses our router ID"
        yield from self._area_warnings()
        for port in self._ports:
            if problems := port.current_problems():
                yield f"{printable(port.device.name)}: {list(problems.values())[-1].detail}"
            for problem in self._local_problems(port):
                yield f"{printable(port.device.name)}: {problem}"

    def _area_warnings(self) -> Iterator[str]:
        areas = self._areas
        joined = {n for n, area in areas.items() if any(e.adjacent for e in area.ports.neighbors())}
        if len(areas) > 1 and BACKBONE not in areas:
            yield "no interface is in the backbone, so no route is passed on between the areas"
        elif len(areas) > 1 and joined and BACKBONE not in joined:
            yield "the backbone has no neighbour, so only our own areas' routes can be passed on"

    def _local_problems(self, port: Port) -> Iterator[str]:
        if port is not (first := self._speakers[port.device.ifindex]):
            if first.speaks and not self._is_meant_to_be_passive(port):
                yield (
                    f"its subnets in area {dotted(port.scope.id)} are passive, since a device "
                    "forms adjacencies in one area; give each area a VLAN"
                )
            return
        if error := self._socket_errors.get(port.device.ifindex):
            yield error
        for address in (
            sorted(port.device.duplicate) if port.version.codec.transport is IPV6 else ()
        ):
            yield f"another node on the link has our address {format_address(address)}"
        if port.past_limit:
            yield (
                f"only its lowest {MAX_SPEAKING} subnets form adjacencies, and {port.past_limit} "
                "more are advertised without"
            )
        if lack_valid_key(port.auth.keys, self._context.clock.wall):
            yield f"no key is valid now, so key {port.auth.send_key().id} stays in use; add one"
        if self._context.config.protocol == "ospfv3-ipv4" and self._lacks_next_hop(port):
            yield "a neighbour that is not mdtd cannot route to us here; add an IPv4 address"

    def _is_meant_to_be_passive(self, port: Port) -> bool:
        config = self._context.config
        entries = (e for e in config.entries if config.area_of(e) == port.scope.id)
        return all(each.passive for each in entries if each.matches(port.device))

    def _lacks_next_hop(self, port: Port) -> bool:
        """Only mdtd routes IPv4 to a link-local address."""
        if any(each.role == Role.PASSIVE for each in port.interfaces):
            return False
        neighbors = (each for interface in port.interfaces for each in interface.neighbors.values())
        keys = (LsaKey(LsaType.INFORMATION, 0, e.router_id) for e in neighbors if e.adjacent)
        bodies = map(port.scope.database.body, keys)
        return not all(isinstance(e, OpaqueBody) and announced_abilities(e) for e in bodies)


def _ranges(area: int, ranges: Sequence[Range], active: Sequence[Aggregate]) -> list[replies.Range]:
    sizes = {each.range.prefix: len(each.members) for each in active if each.area == area}
    return [
        replies.Range(
            prefix=str(each.prefix),
            external=isinstance(each, ExternalRange),
            advertise=each.advertise,
            routes=sizes.get(each.prefix, 0),
        )
        for each in ranges
    ]


def _interface(port: Port, interface: Interface | None, now: float) -> replies.Interface:
    row = idle_interface(port.settings, _why_silent(port))
    row.name, row.mtu = printable(port.device.name), port.device.mtu
    row.drops = {str(reason): count for reason, count in port.journal.drops.items()}
    row.history = history(port.journal, None, now, dotted)
    if port.auth.cryptographic:
        key = port.auth.send_key()
        row.authentication, row.key_id = key.algorithm, key.id
    if not port.version.per_subnet:
        row.instance_id = port.version.instance_id(port.settings)
        subnets = (str(e.address.subnet) for e in port.interfaces if e.role == Role.PASSIVE)
        row.subnets = [*dict.fromkeys(subnets)]
    if interface:
        row.address, row.state, row.cost = str(interface.address), interface.role, interface.cost
        row.network = interface.network
        row.dr, row.bdr = (dotted(each) if each else None for each in (interface.dr, interface.bdr))
        row.neighbors = len(interface.neighbors)
        if interface.speaks and not interface.hello_addresses():
            row.problems.append(f"neighbors has no address in {interface.address.subnet}")
    return row


def _why_silent(port: Port) -> str | None:
    if not port.device.up:
        return "the device is down or has no carrier"
    mute = not (port.speaks or port.settings.passive or port.device.loopback)
    if mute and not port.version.per_subnet:
        if any(is_scoped(each) for each in port.device.tentative):
            return "its link-local address is still being checked for duplicates"
        return "the device has no usable link-local address; add one, such as fe80::1/64"
    if not port.interfaces:
        return f"the device has no {port.version.family} address"
    return (
        'a /32 address has no neighbours on a LAN; set network = "point-to-point"' if mute else None
    )


def _neighbors(port: Port, bfd: BfdSessions, now: float) -> Iterator[replies.Neighbor]:
    """The neighbours, then the routers that would be neighbours if we took their packets."""
    problems = port.current_problems()
    for interface in port.interfaces:
        for neighbor in interface.neighbors.values():
            row = _neighbor(port, neighbor.router_id, neighbor.address, neighbor, now)
            row.bfd = bfd.get((port.device.ifindex, interface.address.local, neighbor.address))
            if interface.elects:
                roles = {interface.bdr: Role.BACKUP, interface.dr: Role.DR}
                row.role = roles.get(neighbor.identity, Role.DR_OTHER).value
            rejected = problems.pop(neighbor.address, None)
            if fault := rejected or diagnose(interface, neighbor):
                row.problem = replies.Problem(reason=fault.reason, detail=fault.detail)
            yield row
    for source, problem in problems.items():
        row = _neighbor(port, problem.router_id, source, None, now)
        row.problem = replies.Problem(reason=problem.reason, detail=problem.detail)
        yield row


def _neighbor(
    port: Port, router_id: int | None, address: int, neighbor: Neighbor | None, now: float
) -> replies.Neighbor:
    timed = neighbor is not None and neighbor.dead_timer.running
    return replies.Neighbor(
        area=dotted(port.scope.id),
        router_id=dotted(router_id) if router_id else None,
        interface=printable(port.device.name),
        address=format_address(address),
        state=str(neighbor.state if neighbor else State.DOWN),
        role=None,
        priority=neighbor.priority if neighbor else None,
        seconds_in_state=round(now - neighbor.since, 1) if neighbor else None,
        dead_in=round(neighbor.dead_timer.due - now, 1) if neighbor and timed else None,
        restarting=neighbor is not None and neighbor.restarting,
        bfd=None,
        requests=len(neighbor.requests) if neighbor else 0,
        retransmissions=len(neighbor.retransmissions) if neighbor else 0,
        problem=None,
        history=history(port.journal, router_id, now, dotted) if router_id else [],
    )
