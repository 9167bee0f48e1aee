"""The speaker's interfaces, neighbours and database as status replies."""

from collections.abc import Callable, Iterator, Mapping
from fnmatch import fnmatchcase

from mdtd import config
from mdtd.base.text import printable
from mdtd.control import replies
from mdtd.net.identifiers import dotted
from mdtd.ospf.area import Area
from mdtd.ospf.database import Entry, LsaKey
from mdtd.ospf.diagnosis import diagnose
from mdtd.ospf.interface import Interface
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.port import Port
from mdtd.ospf.states import Role, State
from mdtd.ospf.v2.auth import CRYPTOGRAPHIC
from mdtd.ospf.v2.lsa import Body, LinkType, OpaqueBody, RouterBody

BfdLookup = Callable[[Neighbor], replies.Bfd | None]

_LINK_TYPES = {int(each): each.name.lower().replace("_", "-") for each in LinkType}


def interfaces(area: Area, socket_errors: Mapping[int, str]) -> Iterator[replies.Interface]:
    for port in area.ports.values():
        for row in [_interface(port, each) for each in port.interfaces] or [_interface(port, None)]:
            if error := socket_errors.get(port.device.ifindex):
                row.problems.append(error)
            yield row
    names = [port.device.name for port in area.ports.values()]
    for settings in area.config.interface:
        if not any(fnmatchcase(name, settings.name) for name in names):
            yield _idle_interface(settings, "no device has this name yet")


def _idle_interface(settings: config.InterfaceSettings, problem: str | None) -> replies.Interface:
    return replies.Interface(
        name=settings.name,
        address=None,
        state=Role.DOWN,
        network=settings.network,
        cost=settings.cost,
        mtu=None,
        hello_interval=settings.hello_interval,
        dead_interval=settings.dead_after,
        authentication=settings.key[-1].algorithm if settings.key else "none",
        key_id=None,
        dr=None,
        bdr=None,
        neighbors=0,
        drops={},
        problems=[problem] if problem else [],
        history=[],
    )


def _interface(port: Port, interface: Interface | None) -> replies.Interface:
    row = _idle_interface(port.settings, _why_silent(port))
    row.name, row.mtu = printable(port.device.name), port.device.mtu
    row.drops = {str(reason): count for reason, count in port.drops.items()}
    row.history = _history(port, None)
    if port.auth.type == CRYPTOGRAPHIC:
        key = port.auth.send_key()
        row.authentication, row.key_id = key.algorithm, key.id
    if interface:
        row.address, row.state, row.cost = str(interface.address), interface.role, interface.cost
        row.network = interface.network
        row.dr, row.bdr = (dotted(each) if each else None for each in (interface.dr, interface.bdr))
        row.neighbors = len(interface.neighbors)
    row.problems += [
        f"{each.address}: {each.problem.detail}" for each in _neighbors(port) if each.problem
    ]
    return row


def _why_silent(port: Port) -> str | None:
    if not port.device.up:
        return "the device is down or has no carrier"
    if not port.interfaces:
        return "the device has no IPv4 address"
    if not (port.speaks or port.settings.passive or port.device.loopback):
        return 'a /32 address has no neighbours on a LAN; set network = "point-to-point"'
    return None


def neighbors(area: Area, bfd: BfdLookup = lambda _: None) -> Iterator[replies.Neighbor]:
    for port in area.ports.values():
        yield from _neighbors(port, bfd)


def _neighbors(port: Port, bfd: BfdLookup = lambda _: None) -> Iterator[replies.Neighbor]:
    """The neighbours, then the routers that would be neighbours if we took their packets."""
    problems = port.current_problems()
    for interface in port.interfaces:
        for neighbor in interface.neighbors.values():
            row = _neighbor(port, neighbor.router_id, neighbor.address, neighbor)
            row.bfd = bfd(neighbor)
            rejected = problems.pop(neighbor.address, None)
            if fault := rejected or diagnose(neighbor):
                row.problem = replies.Problem(reason=fault.reason, detail=fault.detail)
            yield row
    for source, problem in problems.items():
        row = _neighbor(port, problem.router_id, source, None)
        row.problem = replies.Problem(reason=problem.reason, detail=problem.detail)
        yield row


def _neighbor(
    port: Port, router_id: int | None, address: int, neighbor: Neighbor | None
) -> replies.Neighbor:
    now = port.area.clock.now
    role = None
    if neighbor and neighbor.interface.broadcast:
        roles = {neighbor.interface.bdr: Role.BACKUP, neighbor.interface.dr: Role.DR}
        role = roles.get(address, Role.DR_OTHER)
    timed = neighbor is not None and neighbor.dead_timer.running
    return replies.Neighbor(
        router_id=dotted(router_id) if router_id else None,
        interface=printable(port.device.name),
        address=dotted(address),
        state=str(neighbor.state if neighbor else State.DOWN),
        role=role,
        priority=neighbor.priority if neighbor else None,
        seconds_in_state=round(now - neighbor.since, 1) if neighbor else None,
        dead_in=round(neighbor.dead_timer.due - now, 1) if neighbor and timed else None,
        restarting=neighbor is not None and neighbor.restarting,
        bfd=None,
        requests=len(neighbor.requests) if neighbor else 0,
        retransmissions=len(neighbor.retransmissions) if neighbor else 0,
        problem=None,
        history=_history(port, router_id) if router_id else [],
    )


def _history(port: Port, router_id: int | None) -> list[replies.Change]:
    return [
        replies.Change(
            seconds_ago=round(port.area.clock.now - each.time, 1),
            neighbor=dotted(each.neighbor) if each.neighbor else None,
            old=each.old,
            new=each.new,
            cause=each.cause,
        )
        for each in port.history
        if router_id in (None, each.neighbor)
    ]


def database(entries: Mapping[LsaKey, Entry], now: float) -> Iterator[replies.Lsa]:
    for key in sorted(entries):
        header = entries[key].header(now)
        yield replies.Lsa(
            type=header.type,
            id=dotted(header.id),
            advertising_router=dotted(header.router),
            sequence=f"0x{header.sequence & 0xFFFFFFFF:08x}",
            age=header.age,
            checksum=f"0x{header.checksum:04x}",
            length=header.length,
            body=_body(entries[key].lsa.body),
        )


def _body(body: Body) -> dict[str, object]:
    if isinstance(body, OpaqueBody):
        return {"data": body.data.hex()}
    fields = body._asdict()
    for name in fields.keys() & {"mask", "forwarding_address"}:
        fields[name] = dotted(fields[name])
    if "routers" in fields:
        fields["routers"] = [dotted(each) for each in fields["routers"]]
    if isinstance(body, RouterBody):
        fields["links"] = [
            {
                "type": _LINK_TYPES.get(link.type, str(link.type)),
                "id": dotted(link.id),
                "data": dotted(link.data),
                "metric": link.metric,
            }
            for link in body.links
        ]
    return fields
