"""Keeping each neighbour's copy of our statements current, and collecting theirs.

A statement counts only within one *view*: a topology, and a generation. A router's generation rises
with each change, so no view ever comes back, even if a link flaps. Neighbours that have the same
topology take the higher of their generations.
"""

from collections.abc import Iterable, Mapping

from mdtd.base.clock import Clock, Timer
from mdtd.dtp import wire
from mdtd.dtp.events import Datagram
from mdtd.dtp.session import HOLD, PROBE_INTERVAL, PeerLink, RisingNumbers, Session
from mdtd.dtp.statements import (
    DIGEST_SIZE,
    ID_SIZE,
    Heard,
    OrderDialect,
    Peer,
    Record,
    Say,
    Statements,
    Told,
    topology_digest,
)
from mdtd.linkstate.change import Domain
from mdtd.topology import Topology

MAX_STATEMENTS = 250_000  # from one neighbour
GENERATIONS = 1 << 64

_NOTHING: frozenset[int] = frozenset()


class _Conversation:
    def __init__(self, bulletin: "Bulletin", peer: Peer, link: PeerLink) -> None:
        self.peer, self.session = peer, Session(bulletin, link)
        self.silence = Timer(bulletin.clock, bulletin.neighborhood_changed)
        self.silence.start(HOLD)
        self.written: Statements = {}  # in this session
        self.heard: dict[Say, set[int]] = {}
        self.snapshot: Statements | None = None  # of `heard`, until that changes


class Bulletin:
    """Set the clock and give any inputs. Then run the clock, and `poll`."""

    def __init__(self, router_id: int, clock: Clock, domain: Domain) -> None:
        self.router_id, self.clock = router_id, clock
        self.dialect, self.fresh_number = OrderDialect(domain), RisingNumbers(clock)
        self._conversations: dict[str, _Conversation] = {}
        self._topology, self._digest, self._generation = Topology(), bytes(DIGEST_SIZE), 0
        self._told: Mapping[Peer, Statements] = {}
        self._datagrams: list[Datagram] = []
        self._news = False
        self._reminder_gap = self._patience = 0.0
        self._reminder = Timer(clock, self._remind)

    @property
    def sessions(self) -> dict[str, Session[Record]]:
        return {name: each.session for name, each in self._conversations.items()}

    def set_links(self, links: Mapping[Peer, PeerLink]) -> None:
        """Each link needs a name of its own."""
        wanted = {link.name: (peer, link) for peer, link in links.items()}
        for name, each in list(self._conversations.items()):
            peer, link = wanted.get(name, (None, each.session.link))
            if (peer, link.mtu) == (each.peer, each.session.link.mtu):
                each.session.link = link
            else:
                self._conversations.pop(name).session.close()
                each.silence.stop()
                self._news = True
        for name in wanted.keys() - self._conversations.keys():
            self._conversations[name] = _Conversation(self, *wanted[name])
            self._start_reminding()

    def tell(self, told: Told) -> None:
        self._patience = told.patience
        if told.topology is not self._topology:
            self._topology, self._news = told.topology, True
            if (digest := topology_digest(told.topology)) != self._digest:
                self._digest = digest
                sessions = self.sessions.values()
                self._enter(max([self._generation + 1, *map(self._generation_of, sessions)]))
        if told.generation in (None, self._generation):
            self._told = told.statements
            for each in self._conversations.values():
                self._write(each)

    def receive(self, link: str, data: bytes) -> None:
        session = self._conversations[link].session
        try:
            session.receive(data)
        except wire.RejectedError as error:
            session.drops[str(error)] += 1
        else:
            silence = self._conversations[link].silence
            self._news |= not silence.running
            silence.start(max(HOLD, self._patience))
        if (generation := self._generation_of(session)) > self._generation:
            self._enter(generation)

    def poll(self) -> list[Datagram | Heard]:
        """What has happened since the last call."""
        events: list[Datagram | Heard] = [*self._datagrams]
        self._datagrams = []
        if self._news:
            self._news = False
            events.append(self._heard())
        return events

    def absent(self) -> frozenset[Peer]:
        """To wait for these would delay every change, such as behind a firewall."""
        return frozenset(e.peer for e in self._conversations.values() if not e.silence.running)

    def _heard(self) -> Heard:
        statements = {}
        for each in self._conversations.values():
            if each.session.open:
                if each.snapshot is None:
                    each.snapshot = {say: frozenset(ids) for say, ids in each.heard.items()}
                statements[each.peer] = each.snapshot
        return Heard(self._topology, self._generation, statements, self.absent())

    def _generation_of(self, session: Session[Record]) -> int:
        """0 if the neighbour has another topology."""
        view = session.heard.digest if session.heard else b""
        return int.from_bytes(view[DIGEST_SIZE:]) if view[:DIGEST_SIZE] == self._digest else 0

    def _enter(self, generation: int) -> None:
        self._generation, self._told, self._news = generation % GENERATIONS, {}, True
        for each in self._conversations.values():
            each.session.restart()
        self._start_reminding()

    def _start_reminding(self) -> None:
        self._reminder_gap = self.dialect.first_retransmission
        self._reminder.start(self._reminder_gap)

    def _remind(self) -> None:
        """A lost header is not repeated like a record, and the keepalive would come too late."""
        unanswered = [each for each in self.sessions.values() if not each.confirmed]
        for session in unanswered:
            session.announce()
        self._reminder_gap *= 1.5
        if unanswered and self._reminder_gap < HOLD:
            self._reminder.start(self._reminder_gap)

    def _write(self, conversation: _Conversation) -> None:
        """SETTLED vouches for the others, so it is the last to come and the first to go."""
        session, old = conversation.session, conversation.written
        new = self._told.get(conversation.peer, {})
        if not session.open or new is old:
            return
        conversation.written = new
        for say in sorted(old, reverse=True):
            _write_all(session, say, False, old[say] - new.get(say, _NOTHING))
        for say in sorted(new):
            _write_all(session, say, True, new[say] - old.get(say, _NOTHING))

    # What sessions call.

    def describe(self) -> tuple[int, int, bytes, bytes]:
        return 0, 0, self._digest + self._generation.to_bytes(8), b""

    def send(self, link: str, payload: bytes) -> None:
        self._datagrams.append(Datagram(link, payload))

    def session_ended(self, session: Session[Record]) -> None:
        each = self._conversations[session.link.name]
        each.written, each.heard, each.snapshot, self._news = {}, {}, None, True

    def session_answered(self, session: Session[Record]) -> None:
        """Nothing outlasts a session here."""

    def session_opened(self, session: Session[Record]) -> None:
        self._write(self._conversations[session.link.name])

    def neighborhood_changed(self) -> None:
        self._news = True

    def deliver(self, session: Session[Record], record: Record) -> None:
        each = self._conversations[session.link.name]
        ids = each.heard.setdefault(record.say, set())
        (ids.update if record.holds else ids.difference_update)(record.ids)
        each.snapshot, self._news = None, True
        if sum(map(len, each.heard.values())) > MAX_STATEMENTS:
            session.lapse(deaf_for=PROBE_INTERVAL)


def _write_all(session: Session[Record], say: Say, holds: bool, ids: Iterable[int]) -> None:
    for chunk in session.chunks(sorted(ids), ID_SIZE):
        session.write(Record(say, holds, chunk))
