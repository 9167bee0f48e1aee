"""Reliable flooding of one database (section 13), and its aging (section 14)."""

from collections.abc import Callable

from mdtd.base.clock import Timer
from mdtd.ospf.adjacency import helper
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.adjacency.queues import PEER_HOLD_TIME, send_acks
from mdtd.ospf.context import Context
from mdtd.ospf.database import Database, Entry
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.states import Event, Role, State
from mdtd.ospf.wire.lsa import MAX_AGE, MAX_SEQUENCE, ROUTING, Header, Kind, Lsa, LsaKey
from mdtd.ospf.wire.packets import Ack, Update

MIN_ARRIVAL = 1
SWEEP_INTERVAL = 1
FLUSH_MEMORY = 1  # seconds in which a delayed packet cannot revive a flushed LSA
# A router may be adjacent on each subnet of a LAN. To send it each LSA on all of them is work that
# grows with the square of their number, and a slow processor never catches up.
MAX_COPIES = 4

_Copies = dict[tuple[int, int], int]  # of one LSA to Full neighbours, by ifindex and router ID


class Flooder:
    def __init__(
        self, context: Context, database: Database, ports: Ports, changed: Callable[[Entry], None]
    ) -> None:
        """`changed` is told of each new instance that is more than a refresh."""
        self.returned: set[LsaKey] = set()
        """Newer instances of our own LSAs, for the originator to answer after this input."""
        self._context, self._database, self._ports, self._changed = (
            context,
            database,
            ports,
            changed,
        )
        self._clock, self._codec = context.clock, context.codec
        self._sweep_timer = Timer(context.clock, self._sweep)

    def receive_update(
        self, interface: Interface, sender: Neighbor, update: Update, shared: "Flooder"
    ) -> None:
        """`shared` takes the LSAs that span areas."""
        channel = interface.channel
        direct_acks: list[Header] = []
        for data in update.lsas:
            key = channel.lsa_key(*self._codec.identity.unpack_from(data))
            flooder = shared if self._codec.spans_areas(key.type) else self
            old = flooder._database.entries.get(key)
            try:
                lsa = self._codec.decode_lsa(data, old.lsa if old else None)
                if flooder._receive_lsa(interface, sender, key, lsa, old):
                    direct_acks.append(lsa.header)
            except DropError as error:
                # An LSA that we will not take must not keep the adjacency in Loading.
                if error.reason == Reason.LSA_MALFORMED:
                    sender.requests.discard(key)
                elif (
                    error.reason == Reason.DATABASE_FULL
                    and self._context.kind(key) >= Kind.EXTERNAL
                ):
                    sender.requests.defer(key)
                # Of no packet type, so that the next good update does not hide the problem.
                channel.journal.reject(error, sender.address, sender.router_id, packet_type=0)
                if sender.state < State.EXCHANGE:
                    break
        send_acks(channel, direct_acks, sender.address)

    def receive_ack(self, sender: Neighbor, ack: Ack) -> None:
        """Section 13.7."""
        for header in ack.headers:
            key = sender.channel.lsa_key(header.type, header.id, header.router)
            entry = sender.channel.scope.entry(key)
            if entry and header.compare(entry.header(self._clock.now)) == 0:
                sender.retransmissions.discard(key)

    def install(self, key: LsaKey, lsa: Lsa, sender: Neighbor | None = None) -> bool:
        """Store a new instance and flood it. True if it went back out of the sender's interface."""
        now, old = self._clock.now, self._database.entries.get(key)
        hurried = old is not None and now - max(old.installed, old.sent) < PEER_HOLD_TIME
        entry = Entry(key, lsa, now, hurried=hurried)
        self._database.install(entry)
        entry.changed = entry.differs_from(old)
        if entry.changed:
            self._changed(entry)
            if self._context.kind(key) in ROUTING:
                helper.topology_changed(self._context, self._ports, sender)
        flooded_back = False
        copies: _Copies = {}
        for interface in self._ports.interfaces():
            flooded = _flood(interface, entry, sender, copies)
            if flooded and sender and sender.channel is interface.channel:
                flooded_back = True
        return flooded_back

    def forget_link(self, ifindex: int) -> None:
        """Once it has no neighbours. Another device may get its ifindex."""
        for entry in list(self._database.link_lsas(ifindex)):
            if entry.key.router != self._context.router_id:
                self._database.remove(entry.key)

    def flush(self, entry: Entry) -> None:
        self.install(entry.key, entry.lsa.aged(MAX_AGE))

    def schedule_sweep(self) -> None:
        wait = 0 if self._database.flushed else self._database.first_expiry - self._clock.now
        self._sweep_timer.start_within(max(wait, SWEEP_INTERVAL))

    def _receive_lsa(
        self, interface: Interface, sender: Neighbor, key: LsaKey, lsa: Lsa, old: Entry | None
    ) -> bool:
        """True if it is to be acknowledged directly."""
        database, now, header = self._database, self._clock.now, lsa.header
        if not self._codec.belongs(header.type, interface.channel.scope.type):  # step 3
            raise DropError(Reason.LSA_TYPE, f"{header} does not belong in this area")
        # A backup acknowledges only the DR; the DR's flood stands in for the rest (section 13.5).
        backup = interface.role == Role.BACKUP
        from_dr = sender.identity == interface.dr
        if old is None and header.age == MAX_AGE and not self._ports.synchronizing():  # step 4
            sender.requests.discard(key)
            if database.has_room(key, lsa):  # kept briefly, in case it overtook the live LSA
                database.install(Entry(key, lsa, now, changed=False))
            return True
        if old is None or (order := header.compare(old.header(now))) > 0:  # step 5
            if not database.has_room(key, lsa):
                detail = f"no room for {header}: limits.lsas is {database.limit}"
                raise DropError(Reason.DATABASE_FULL, detail)
            if not self.install(key, lsa, sender) and (from_dr or not backup):
                interface.ack_queue.add(header)
            if key.link and self._context.kind(key) is Kind.GRACE:
                helper.grace_received(interface, database.entries[key])
            if self._is_ours(key):
                self.returned.add(key)
        elif sender.requests.get(key):  # step 6
            sender.fire(Event.BAD_REQUEST)
            raise DropError(Reason.EXCHANGE, f"{header} is older than the one it described")
        elif order == 0:  # step 7
            if not sender.retransmissions.discard(key):
                return True
            if backup and from_dr:
                interface.ack_queue.add(header)
        else:  # step 8
            wrapping = old.flushed and old.lsa.header.sequence == MAX_SEQUENCE
            if not wrapping and now - old.sent >= MIN_ARRIVAL:
                sender.direct_queue.add(old)
        return False

    def _is_ours(self, key: LsaKey) -> bool:
        """Section 13.4. A network LSA with our address is from before our router ID changed."""
        return key.router == self._context.router_id or (
            self._context.version.per_subnet
            and self._context.kind(key) is Kind.NETWORK
            and any(each.address.local == key.id for each in self._ports.interfaces())
        )

    def _sweep(self) -> None:
        """Flush what has aged out, and forget it once no neighbour needs it."""
        database, now = self._database, self._clock.now
        # A flush that is still to be redirected would look acknowledged.
        if not (self._ports.synchronizing() or self._context.undelivered):
            lists = (each.retransmissions.pending() for each in self._ports.neighbors())
            for key in database.flushed.difference(*lists):
                if now - database.entries[key].installed >= FLUSH_MEMORY:
                    database.remove(key)
        for entry in database.expired(now):
            self.flush(entry)


def redirect_undelivered(context: Context, ports: Ports) -> None:
    """A router's other adjacencies on the same device may have been left out of a flood."""
    while context.undelivered:
        ifindex, router_id, keys = context.undelivered.pop()
        port = ports.get(ifindex)
        others = [
            each
            for interface in (port.interfaces if port else ())
            for each in interface.neighbors.values()
            if each.router_id == router_id and each.state >= State.EXCHANGE
        ]
        for other in others[:MAX_COPIES]:
            for entry in other.channel.scope.held(keys):
                if entry.key not in other.retransmissions and other.exchange.takes(entry.key):
                    other.retransmissions.add(entry)
                    other.direct_queue.add(entry)


def _flood(interface: Interface, entry: Entry, sender: Neighbor | None, copies: _Copies) -> bool:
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
        router = interface.channel.device.ifindex, neighbor.router_id
        sent = copies.get(router, 0)
        if neighbor is not sender and sent < MAX_COPIES and neighbor.exchange.takes(entry.key):
            copies[router] = sent + (neighbor.state == State.FULL)
            neighbor.retransmissions.add(entry)
            awaited = True
    if sender and sender.channel is interface.channel:  # steps 3 and 4: the DR does it
        awaited &= interface.role != Role.BACKUP
        # A new backup that does not yet know of its role has told the designated routers alone.
        told_all = sender.identity == interface.bdr == sender.bdr
        awaited &= sender.identity != interface.dr and not told_all
    if awaited:
        interface.flood_queue.add(entry)
    return awaited
