"""Reliable flooding of one database (section 13), and its aging (section 14)."""

from collections.abc import Callable, Mapping

from mdtd.base.clock import Timer
from mdtd.ospf.adjacency import helper
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.port import Ports
from mdtd.ospf.adjacency.queues import send_acks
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

_Copies = dict[tuple[int, int], int]  # of one flood to Full neighbours, by ifindex and router ID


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
        channel, now = sender.channel, self._clock.now
        for header in ack.headers:
            entry = channel.scope.entry(channel.lsa_key(*header[2:5]))
            if entry and entry.is_instance(header, now):
                sender.retransmissions.discard(entry.key)

    def install(self, lsas: Mapping[LsaKey, Lsa], sender: Neighbor | None = None) -> bool:
        """Store and flood new instances. True if any went back out of the sender's interface."""
        now, database = self._clock.now, self._database
        entries, moves_routes = {}, False
        for key, lsa in lsas.items():
            entry = entries[key] = Entry(key, lsa, now)
            entry.succeed(database.install(entry))
            if entry.changed:
                self._changed(entry)
                moves_routes = moves_routes or self._context.kind(key) in ROUTING
        if moves_routes:
            helper.topology_changed(self._context, self._ports, sender)
        flooded_back = False
        copies: _Copies = {}
        for interface in self._ports.interfaces():
            flooded = interface.neighbors and _flood(interface, entries, sender, copies)
            if flooded and sender and sender.channel is interface.channel:
                flooded_back = True
        return flooded_back

    def forget_link(self, ifindex: int) -> None:
        """Once it has no neighbours. Another device may get its ifindex."""
        for entry in list(self._database.link_lsas(ifindex)):
            if entry.key.router != self._context.router_id:
                self._database.remove(entry.key)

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
                database.install(Entry(key, lsa, now))
            return True
        if old is None or (order := header.compare(old.header(now))) > 0:  # step 5
            if not database.has_room(key, lsa):
                detail = f"no room for {header}: limits.lsas is {database.limit}"
                raise DropError(Reason.DATABASE_FULL, detail)
            if not self.install({key: lsa}, sender) and (from_dr or not backup):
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
                sender.direct_queue.add([old])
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
        if expired := database.expired(now):
            self.install({each.key: each.lsa.aged(MAX_AGE) for each in expired})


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
                    other.retransmissions.add([entry])
                    other.direct_queue.add([entry])


def _flood(
    interface: Interface, entries: dict[LsaKey, Entry], sender: Neighbor | None, copies: _Copies
) -> bool:
    """Section 13.3."""
    owed: dict[LsaKey, Entry] = {}  # to any neighbour
    for neighbor in interface.neighbors.values():
        neighbor.retransmissions.discard_all(entries)
        if neighbor.state < State.EXCHANGE:
            continue
        lacked = entries
        if neighbor.requests:
            lacked = {key: each for key, each in entries.items() if _lacks(neighbor, each)}
        router = interface.channel.device.ifindex, neighbor.router_id
        sent = copies.get(router, 0)
        if neighbor is not sender and sent < MAX_COPIES:
            takes = neighbor.exchange.takes
            if taken := {key: each for key, each in lacked.items() if takes(key)}:
                copies[router] = sent + (neighbor.state == State.FULL)
                neighbor.retransmissions.add(taken.values())
                owed |= taken
    awaited = bool(owed)
    if sender and sender.channel is interface.channel:  # steps 3 and 4: the DR does it
        awaited &= interface.role != Role.BACKUP
        # A new backup that does not yet know of its role has told the designated routers alone.
        told_all = sender.identity == interface.bdr == sender.bdr
        awaited &= sender.identity != interface.dr and not told_all
    if awaited:
        interface.flood_queue.add(owed.values())
    return awaited


def _lacks(neighbor: Neighbor, entry: Entry) -> bool:
    """Step 1b, for a neighbour that has described LSAs which we have yet to get."""
    if not (described := neighbor.requests.get(entry.key)):
        return True
    order = entry.lsa.header.compare(described)
    if order >= 0:
        neighbor.requests.discard(entry.key)
    return order > 0
