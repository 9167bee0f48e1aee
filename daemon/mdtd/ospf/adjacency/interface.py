"""An OSPF interface: one address on one device (section 9)."""

from collections.abc import Sequence
from math import inf

from mdtd.base.clock import Timer
from mdtd.net.devices import Address
from mdtd.net.family import format_address
from mdtd.net.prefix import is_scoped
from mdtd.ospf.adjacency.channel import Channel
from mdtd.ospf.adjacency.election import Contender, elect
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.queues import AckQueue, UpdateQueue
from mdtd.ospf.states import Event, InterfaceState, Role, State
from mdtd.ospf.wire import packets
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC

MIN_HELLO_GAP = 0.05


class Interface:
    def __init__(self, channel: Channel) -> None:
        self.channel, self._context = channel, channel.context
        self.network, self.elects = channel.network, channel.elects
        self.role = Role.DOWN
        self.dr = self.bdr = 0  # as hellos name them
        self.neighbors: dict[int, Neighbor] = {}
        self.flood_queue = UpdateQueue(channel, self._flood_addresses)
        self.ack_queue = AckQueue(channel, self._flood_addresses)
        self._hello_timer = Timer(channel.clock, self.send_hello)
        self._election_timer = Timer(channel.clock, self._elect)
        self._standby_timer = Timer(channel.clock, self._start)
        self._last_hello = -inf
        if self.network == "passive":
            self._become(Role.PASSIVE, "InterfaceUp")
        else:
            self._start()

    def _start(self) -> None:
        channel, self._context.links_changed = self.channel, True
        # The neighbours may know us by the numbers of another device on this link.
        channel.auth.sequence = self._context.auth_sequence
        # In a restart, listen first. A hello that does not list a helper takes it out of Full, and
        # BIRD drops its routes through us if it happens to compute them then.
        listening = 1.25 * channel.settings.hello_interval if self._context.restarting else 0
        self._hello_timer.start(listening)
        if not self.elects:
            self._become(Role.POINT_TO_POINT, "InterfaceUp")
        elif channel.settings.priority == 0:
            self._become(Role.DR_OTHER, "InterfaceUp")
        else:
            self._become(Role.WAITING, "InterfaceUp")
            self._election_timer.start(channel.settings.dead_after)

    def stop(self, farewell: bool = False) -> None:
        addresses = self.hello_addresses()  # while we still know the neighbours
        for neighbor in list(self.neighbors.values()):
            neighbor.fire(Event.KILL)
        if farewell and self.speaks:
            self.dr = self.bdr = 0
            self.send_hello(addresses)
        self._hello_timer.stop()
        self._election_timer.stop()
        self._standby_timer.stop()
        self.flood_queue.clear()
        self.ack_queue.clear()
        self._become(Role.DOWN, "InterfaceDown")

    def stand_by(self) -> None:
        """While we hear another interface of ours on this link (RFC 5340, section 4.9)."""
        if self.role != Role.STANDBY:
            self.stop()
            self.dr = self.bdr = 0
            self._become(Role.STANDBY, "MultipleInterfacesToLink")
            self._context.links_changed = True
        self._standby_timer.start(self.channel.settings.dead_after)

    def readdress(self, address: Address) -> None:
        """For a version whose neighbours know us by our router ID, and so can follow."""
        self.channel.address = address
        if self.speaks:
            self.hello_soon()

    @property
    def address(self) -> Address:
        return self.channel.address

    @property
    def identity(self) -> int:
        return self.channel.identity(self.address.local, self._context.router_id)

    @property
    def speaks(self) -> bool:
        return self.role not in (Role.PASSIVE, Role.STANDBY)

    @property
    def designated(self) -> bool:
        return self.role in (Role.DR, Role.BACKUP)

    @property
    def cost(self) -> int:
        device = self.channel.device
        if self._context.drained and not device.loopback:
            return MAX_LINK_METRIC
        return self._context.config.cost_of(device, self.channel.settings)

    def state(self) -> InterfaceState:
        return InterfaceState(
            self.channel.device,
            self.address,
            self.role,
            self.cost,
            self.dr,
            adjacent=[each.peer for each in self.neighbors.values() if each.adjacent],
            multipoint=self.network == "point-to-multipoint",
            priority=self.channel.settings.priority,
            heard=[each.peer for each in self.neighbors.values() if each.state >= State.TWO_WAY],
        )

    def neighbor_key(self, source: int, router_id: int) -> int:
        """Section 8.2: where there can be only one neighbour, it is known by its router ID."""
        alone = self.network == "point-to-point"
        return router_id if alone else self.channel.identity(source, router_id)

    def forget(self, address: int, router_id: int) -> None:
        del self.neighbors[self.neighbor_key(address, router_id)]

    def hello_addresses(self) -> list[int]:
        """Section 9.5, but every router of a mesh is greeted at the same rate."""
        channel, own = self.channel, self.address
        if not channel.unicast:
            return [channel.codec.all_routers]
        anywhere = own.unnumbered or is_scoped(own.local)
        listed = {each for each in channel.listed if anywhere or own.subnet.covers(each)}
        listed.discard(own.local)
        if own.has_peer and own.subnet.network == own.subnet.last:
            listed.add(own.subnet.network)
        if listed or self.network != "point-to-multipoint":
            return sorted(listed.union(each.address for each in self.neighbors.values()))
        callers = (each.address for each in self.neighbors.values() if not each.multicasts)
        return [channel.codec.all_routers, *callers]

    def send_hello(self, addresses: Sequence[int] = ()) -> None:
        settings = self.channel.settings
        hello = packets.Hello(
            self._link_in_hellos(),
            settings.hello_interval,
            self.channel.scope.options,
            settings.priority,
            settings.dead_after,
            self.dr,
            self.bdr,
            tuple(neighbor.router_id for neighbor in self.neighbors.values()),
        )
        self.channel.send(hello, *addresses or self.hello_addresses())
        self._last_hello = self._context.clock.now
        self._hello_timer.start(settings.hello_interval)

    def _link_in_hellos(self) -> int:
        if not self._context.version.per_subnet:
            return self.channel.device.ifindex  # which outlasts a restart, as RFC 5187 asks
        maskless = self.network == "point-to-point" and self.address.unnumbered
        return 0 if maskless else self.address.subnet.mask

    def hello_soon(self) -> None:
        """Tell the news now, and save the neighbours a hello interval."""
        wait = self._last_hello + MIN_HELLO_GAP - self._context.clock.now
        if wait <= 0:
            self.send_hello()
        else:
            self._hello_timer.start_within(wait)

    def settings_changed(self) -> None:
        if self.speaks:
            self.hello_soon()
            self.neighbor_changed()  # our priority may differ

    def wants_adjacency(self, identity: int) -> bool:
        """Section 10.4."""
        return not self.elects or self.designated or identity in (self.dr, self.bdr)

    def resume_role(self, dr: int, bdr: int) -> None:
        """Take back the role that a neighbour still gives us (RFC 3623, section 2)."""
        if self.identity in (dr, bdr):
            self.dr, self.bdr = dr, bdr
            self._become(Role.DR if dr == self.identity else Role.BACKUP, "GracefulRestart")
            self._election_timer.stop()
            for neighbor in self.neighbors.values():
                neighbor.review_adjacency()

    def backup_seen(self) -> None:
        if self.role == Role.WAITING:
            self._election_timer.start(0)

    def neighbor_changed(self) -> None:
        # In a restart we know few of the neighbours yet, and a vote among them would mislead.
        resuming = self._context.restarting and self.designated
        if self.elects and self.speaks and self.role != Role.WAITING and not resuming:
            self._election_timer.start(0)

    def _elect(self) -> None:
        priority = self.channel.settings.priority
        ourselves = Contender(priority, self._context.router_id, self.identity, self.dr, self.bdr)
        others = [
            Contender(each.priority, each.router_id, each.identity, each.dr, each.bdr)
            for each in self.neighbors.values()
            if each.state >= State.TWO_WAY
        ]
        before = self.dr, self.bdr, self.role
        self.dr, self.bdr = elect(ourselves, others)
        roles = {self.bdr: Role.BACKUP, self.dr: Role.DR}
        self._become(roles.get(self.identity, Role.DR_OTHER), "Election")
        if before != (self.dr, self.bdr, self.role):
            self._context.links_changed = True
            if (before[2], self.role) == (Role.BACKUP, Role.DR):
                self._pause_before_takeover()
                # As the backup, we had left these for the DR to flood.
                lists = (each.retransmissions.pending() for each in self.neighbors.values())
                self.flood_queue.add(self.channel.scope.held(set().union(*lists)))
            else:
                self.hello_soon()
            for neighbor in self.neighbors.values():
                neighbor.review_adjacency()

    def _pause_before_takeover(self) -> None:
        """A router that hears our claim before its own dead timer fires sees two DRs and no backup,
        and ends its adjacency with us. BIRD's timer runs from the DR's last packet of any kind, so
        it can be a hello interval behind ours.
        """
        hello, dead = self.channel.settings.hello_interval, self.channel.settings.dead_after
        self._hello_timer.start(min(1.2 * hello, (dead - hello) / 2))

    def _become(self, role: Role, cause: str) -> None:
        if role != self.role:
            self.channel.journal.record(None, self.role, role, cause)
            name, address = self.channel.device.name, format_address(self.address.local)
            self._context.log.info(
                "interface changed", interface=name, address=address, state=str(role)
            )
            self.role = role

    def _flood_addresses(self) -> list[int]:
        """Section 13.3, step 5."""
        if self.channel.unicast:
            return [e.address for e in self.neighbors.values() if e.state >= State.EXCHANGE]
        codec = self.channel.codec
        return [codec.all_routers if self.designated else codec.all_designated]
