"""A neighbouring router, and what each change of its state sets off (section 10)."""

from typing import Protocol

from mdtd.base.clock import Timer
from mdtd.net.identifiers import dotted
from mdtd.ospf.adjacency.channel import Channel
from mdtd.ospf.adjacency.exchange import Exchange
from mdtd.ospf.adjacency.queues import RequestList, RetransmissionList, UpdateQueue
from mdtd.ospf.states import Event, Peer, State, next_state


class Segment(Protocol):
    """What a neighbour needs of its interface."""

    def wants_adjacency(self, identity: int) -> bool: ...
    def neighbor_changed(self) -> None: ...
    def forget(self, address: int, router_id: int) -> None: ...


class Neighbor:
    def __init__(self, channel: Channel, segment: Segment, router_id: int, address: int) -> None:
        self.channel, self._segment = channel, segment
        self.clock, self._log = channel.clock, channel.context.log
        self.router_id = router_id
        self.address = address
        self.interface_id = 0
        self.state = State.DOWN
        self.since = self.clock.now
        self.heard = self.clock.now  # its last hello outside a restart
        self.priority = self.dr = self.bdr = 0  # from its hellos
        self.multicasts = True  # its hellos, so it will hear ours that way too
        self.auth_sequences: dict[int, int] = {}  # the last of each series
        self.direct_queue = UpdateQueue(channel, lambda: [self.address])
        self.retransmissions = RetransmissionList(channel, self.direct_queue)
        self.requests = RequestList(channel, lambda: self.address, self.fire)
        self.exchange = Exchange(channel, self)
        self.dead_timer = Timer(self.clock, self._fell_silent)
        self.grace_timer = Timer(self.clock, lambda: self._help_ended("the grace period ended"))

    @property
    def identity(self) -> int:
        return self.channel.identity(self.address, self.router_id)

    @property
    def peer(self) -> Peer:
        return Peer(self.router_id, self.address, self.interface_id)

    @property
    def restarting(self) -> bool:
        """We are helping it through a graceful restart (RFC 3623)."""
        return self.grace_timer.running

    @property
    def adjacent(self) -> bool:
        """Whether our LSAs list it."""
        return self.state == State.FULL or self.restarting

    def fire(self, event: Event) -> None:
        old, new = self.state, next_state(self.state, event)
        if new == old:
            return
        self.state, self.since = new, self.clock.now
        self.channel.journal.record(self.router_id, old, new, event)
        notable = new == State.FULL or new < old
        (self._log.info if notable else self._log.debug)(
            "neighbor changed", **self._labels(), old=str(old), new=str(new), cause=str(event)
        )
        if State.FULL in (old, new):
            self.channel.context.links_changed = True
        if (old >= State.TWO_WAY) != (new >= State.TWO_WAY):
            self.channel.context.links_changed = True
            self._segment.neighbor_changed()
        if new < old:
            self.exchange.stop()
            self.requests.clear()
            if owed := self.retransmissions.pending():
                ifindex = self.channel.device.ifindex
                self.channel.context.undelivered.append((ifindex, self.router_id, owed))
            self.retransmissions.clear()
            self.direct_queue.clear()
        self._enter(new)

    def _enter(self, state: State) -> None:
        match state:
            case State.DOWN:
                self.stop_helping("the neighbour is gone")
                self.dead_timer.stop()
                self.channel.neighbor_mtus.pop(self, None)
                self._segment.forget(self.address, self.router_id)
            case State.TWO_WAY:
                self.review_adjacency()
            case State.EXSTART:
                self.exchange.start()
            case State.LOADING:
                self.requests.proceed()
            case State.FULL:
                self.channel.turns.give_up(self.exchange)

    def review_adjacency(self) -> None:
        wanted = self._segment.wants_adjacency(self.identity)
        self.fire(Event.ADJACENCY_WANTED if wanted else Event.ADJACENCY_UNWANTED)

    def start_helping(self, seconds: float) -> None:
        if not self.restarting:
            self.channel.journal.record(self.router_id, self.state, "Restarting", "GraceLSA")
            self._log.info("helping a graceful restart", **self._labels(), seconds=seconds)
            self.channel.context.links_changed = True
        self.grace_timer.start(seconds)

    def stop_helping(self, cause: str) -> None:
        if self.restarting:
            self.grace_timer.stop()
            self._help_ended(cause)

    def _help_ended(self, cause: str) -> None:
        self.channel.journal.record(self.router_id, "Restarting", self.state, cause)
        self._log.info("stopped helping", **self._labels(), cause=cause)
        self.channel.context.links_changed = True
        self._segment.neighbor_changed()
        if not self.dead_timer.running:  # it ran out during the restart
            self.dead_timer.start(0)

    def _fell_silent(self) -> None:
        if not self.restarting:
            self.fire(Event.INACTIVITY)

    def _labels(self) -> dict[str, str]:
        return {"interface": self.channel.device.name, "neighbor": dotted(self.router_id)}
