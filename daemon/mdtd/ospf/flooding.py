"""Reliable flooding (section 13)."""

from mdtd.ospf import helper
from mdtd.ospf.area import Area
from mdtd.ospf.database import Entry, LsaKey
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.interface import Interface
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.queues import PEER_HOLD_TIME, send_acks
from mdtd.ospf.states import Event, Role, State
from mdtd.ospf.v2 import bandwidth
from mdtd.ospf.v2.lsa import IDENTITY, MAX_AGE, MAX_SEQUENCE, Header, Lsa, LsaType
from mdtd.ospf.v2.packets import Ack, Update

MIN_ARRIVAL = 1


def receive_update(sender: Neighbor, update: Update) -> None:
    direct_acks: list[Header] = []
    entries = sender.interface.area.database.entries
    for data in update.lsas:
        key = sender.interface.lsa_key(*IDENTITY.unpack_from(data))
        old = entries.get(key)
        try:
            _receive_lsa(sender, key, Lsa.decode(data, old.lsa if old else None), old, direct_acks)
        except DropError as error:
            # An LSA that we will not take must not keep the adjacency in Loading.
            if error.reason == Reason.LSA_MALFORMED:
                sender.requests.discard(key)
            elif error.reason == Reason.DATABASE_FULL and key.type >= LsaType.EXTERNAL:
                sender.requests.defer(key)
            # Of no packet type, so that the next good update does not hide the problem.
            sender.interface.port.reject(error, sender.address, sender.router_id, packet_type=0)
            if sender.state < State.EXCHANGE:
                break
    send_acks(sender.interface, direct_acks, sender.address)


def receive_ack(sender: Neighbor, ack: Ack) -> None:
    """Section 13.7."""
    area = sender.interface.area
    for header in ack.headers:
        key = sender.interface.lsa_key(header.type, header.id, header.router)
        entry = area.database.entries.get(key)
        if entry and header.compare(entry.header(area.clock.now)) == 0:
            sender.retransmissions.discard(key)


def _receive_lsa(
    sender: Neighbor, key: LsaKey, lsa: Lsa, old: Entry | None, direct_acks: list[Header]
) -> None:
    interface = sender.interface
    area = interface.area
    header = lsa.header
    if header.type not in area.lsa_types:  # step 3
        raise DropError(Reason.LSA_TYPE, f"{header} does not belong in this area")
    # A backup acknowledges only the DR; the DR's flood stands in for the rest (section 13.5).
    backup = interface.role == Role.BACKUP
    from_dr = sender.address == interface.dr

    if old is None and header.age == MAX_AGE and not area.synchronizing():  # step 4
        sender.requests.discard(key)
        direct_acks.append(header)
        if area.database.has_room(key, lsa):  # kept briefly, in case it overtook the live LSA
            area.database.install(Entry(key, lsa, area.clock.now, changed=False))
    elif old is None or (order := header.compare(old.header(area.clock.now))) > 0:  # step 5
        if not area.database.has_room(key, lsa):
            detail = f"no room for {header}: limits.lsas is {area.database.limit}"
            raise DropError(Reason.DATABASE_FULL, detail)
        if not install(area, key, lsa, sender) and (from_dr or not backup):
            interface.ack_queue.add(header)
        if _is_ours(area, key):
            area.own_lsas_received.add(key)
    elif sender.requests.get(key):  # step 6
        sender.fire(Event.BAD_REQUEST)
        raise DropError(Reason.EXCHANGE, f"{header} is older than the one it described")
    elif order == 0:  # step 7
        if not sender.retransmissions.discard(key):
            direct_acks.append(header)
        elif backup and from_dr:
            interface.ack_queue.add(header)
    else:  # step 8
        wrapping = old.flushed and old.lsa.header.sequence == MAX_SEQUENCE
        if not wrapping and area.clock.now - old.sent >= MIN_ARRIVAL:
            sender.direct_queue.add(old)


def _is_ours(area: Area, key: LsaKey) -> bool:
    """Section 13.4. A network LSA with our address is from before our router ID changed."""
    return key.router == area.router_id or (
        key.type == LsaType.NETWORK
        and any(each.address.local == key.id for each in area.interfaces())
    )


def install(area: Area, key: LsaKey, lsa: Lsa, sender: Neighbor | None = None) -> bool:
    """Store a new instance and flood it. True if it went back out of the sender's interface."""
    now = area.clock.now
    old = area.database.entries.get(key)
    hurried = old is not None and now - max(old.installed, old.sent) < PEER_HOLD_TIME
    entry = Entry(key, lsa, now, hurried=hurried)
    area.database.install(entry)
    entry.changed = entry.differs_from(old)
    if entry.changed and key.type <= LsaType.NSSA:
        area.routes_changed, area.changed_lsas[key] = True, lsa
        helper.topology_changed(area, sender)
    elif key.type == LsaType.OPAQUE_LINK and sender:
        helper.link_lsa_received(sender.interface, entry)
    elif key.type == LsaType.OPAQUE_AREA and key.id >> 24 == bandwidth.OPAQUE_TYPE:
        area.bandwidth_lsas[key] = lsa
        if entry.flushed:
            del area.bandwidth_lsas[key]
    flooded_back = False
    for interface in area.interfaces():
        if _flood(interface, entry, sender) and sender and interface is sender.interface:
            flooded_back = True
    return flooded_back


def flush(area: Area, entry: Entry) -> None:
    install(area, entry.key, entry.lsa.aged(MAX_AGE))


def _flood(interface: Interface, entry: Entry, sender: Neighbor | None) -> bool:
    """Section 13.3."""
    awaited = False
    for neighbor in interface.neighbors.values():
        neighbor.retransmissions.discard(entry.key)
        if neighbor.state < State.EXCHANGE:
            continue
        if described := neighbor.requests.get(entry.key):
            order = entry.lsa.header.compare(described)
            if order >= 0:
                neighbor.requests.discard(entry.key)
            if order <= 0:
                continue
        if neighbor is not sender and neighbor.takes(entry.key):
            neighbor.retransmissions.add(entry)
            awaited = True
    if sender and sender.interface is interface:  # steps 3 and 4: the DR does it
        awaited &= interface.role != Role.BACKUP
        # A new backup that does not yet know of its role has told the designated routers alone.
        told_all = sender.address == interface.bdr == sender.bdr
        awaited &= sender.address != interface.dr and not told_all
    if awaited:
        interface.flood_queue.add(entry)
    return awaited
