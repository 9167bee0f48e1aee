"""One router's part in DT(p): which hops to allow for whom, and which to ask for."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import partial

from mdtd.base.clock import Clock, Timer
from mdtd.base.defaults import MAX_DEPTH
from mdtd.dtp import wire
from mdtd.dtp.events import Datagram, Event, RowsChanged
from mdtd.dtp.lingering import Lingering
from mdtd.dtp.rows import Inflow, Rows, Upstream
from mdtd.dtp.session import PeerLink, RisingNumbers, Session
from mdtd.dtp.view import View
from mdtd.dtp.waves import VALID, Questions, answer_query
from mdtd.dtp.wire import Ask, Costs, Grant, Item, Prices, Query, Record, Reply, Revoke
from mdtd.topology import Destination


class Peer:
    def __init__(self, validator: "Validator", link: PeerLink) -> None:
        self.session = Session(validator, link)
        self.questions = Questions(self.session, validator.clock)
        self.upstream = Upstream()
        self.grants: set[int] = set()  # destinations that it lets us send to it
        self.lingering = Lingering(validator.clock, validator.rows_changed)
        self.surroundings: bytes | None = None
        """The last that it told while taking part. A frozen kernel keeps its answers true."""
        self.prices: dict[Destination, float] = {}  # heard, and not yet taken
        self.prices_expire = 0.0


class Validator:
    """Set the clock and give any inputs. Then run the clock, and `poll`."""

    def __init__(self, router_id: int, clock: Clock, view: View) -> None:
        self.router_id = router_id
        self.clock = clock
        self.view = view
        self.peers: dict[str, Peer] = {}
        self._events: list[Event] = []
        self._snapshot_due = False
        self._granted: dict[int, int] = {}
        self._overridden: frozenset[int] = frozenset()
        self._onward: dict[int, Questions] = {}
        self.dialect = wire.DtpDialect(lambda: len(self.view.destinations))
        self.fresh_number = RisingNumbers(clock)
        self._incarnation = self.fresh_number()
        self._surroundings = self._survey()
        self._survey_timer = Timer(clock, self._review_neighborhood)

    @property
    def busy(self) -> bool:
        """Something is still to be asked, answered or installed."""
        return (
            self._snapshot_due
            or self._survey_timer.running
            or any(
                peer.session.busy or peer.questions.open_items or peer.lingering.busy
                for peer in self.peers.values()
            )
        )

    @property
    def pricing(self) -> bool:
        return self.view.table.policy.method.tells_prices

    def tell_prices(self, link: str, prices: Mapping[Destination, float], lifetime: float) -> None:
        """Newer ones will follow, so none is queued behind a full window."""
        peer, number = self.peers.get(link), self.view.number
        if peer and peer.session.open and peer.session.pricing and not peer.session.stream.backlog:
            items = [(number[d], min(p, wire.MAX_PRICE)) for d, p in prices.items() if d in number]
            lifetime_ms = min(round(1000 * lifetime), wire.MAX_LIFETIME_MS)
            for chunk in peer.session.chunks(items, wire.PRICE.size, head=4):
                peer.session.write(Prices(lifetime_ms, chunk))

    def take_prices(self) -> list[tuple[str, dict[Destination, float], float]]:
        """Each with its link, and the time at which it expires."""
        heard = [(name, p.prices, p.prices_expire) for name, p in self.peers.items() if p.prices]
        for peer in self.peers.values():
            peer.prices = {}
        return heard

    def set_links(self, links: Iterable[PeerLink]) -> None:
        wanted = {link.name: link for link in links}
        for name, peer in list(self.peers.items()):
            old, new = peer.session.link, wanted.get(name)
            if new and (new.router_id, new.mtu) == (old.router_id, old.mtu):
                peer.session.link = new
                if new.restarting and not old.restarting:
                    peer.session.lapse()
            else:
                peer.session.close()
                self.session_ended(peer.session)
                peer.lingering.release()
                del self.peers[name]
                self.neighborhood_changed()
        for name in wanted.keys() - self.peers.keys():
            self.peers[name] = Peer(self, wanted[name])

    def set_view(self, view: View) -> None:
        """On any change of the topology, fall back to rule (2) and validate again."""
        old, self.view = self.view, view
        if view.same_as(old):
            if view.mixed != old.mixed:
                self.rows_changed()
            return
        if view.digest == old.digest or view.settings != old.settings:  # unseen by the neighbours
            self._incarnation = self.fresh_number()
        self._granted = {}
        carried = (view.number_of_variant.get(old.destinations[each]) for each in self._overridden)
        self._overridden = frozenset(each for each in carried if each is not None)
        for name, peer in self.peers.items():
            peer.lingering.add(peer.upstream.allowed)
            peer.lingering.follow(old, view, name, peer.session.taking_part)
            peer.upstream, peer.grants, peer.surroundings = Upstream(), set(), None
        self._surroundings = self._survey()
        self._start_over()

    def receive(self, link: str, data: bytes) -> None:
        session = self.peers[link].session
        try:
            session.receive(data)
        except wire.RejectedError as error:
            session.drops[str(error)] += 1

    def alive(self, link: str, at: float) -> None:
        """Another protocol heard from this neighbour's daemon then, and it is not restarting."""
        peer = self.peers[link]
        if not peer.session.taking_part and peer.lingering.knows(at):
            self.session_answered(peer.session)

    def poll(self) -> list[Event]:
        """What has happened since the last call."""
        events, self._events = self._events, []
        return events

    def snapshot(self) -> Rows:
        self._snapshot_due = False
        inflows = {}
        for name, peer in self.peers.items():
            up = peer.upstream
            if name in self.view.direct:
                copies = dict(up.limits), dict(up.allowed), dict(up.refused)
                inflows[name] = Inflow(*copies, peer.lingering.rows, up)
        taking_part = (name for name, peer in self.peers.items() if peer.session.taking_part)
        return Rows(self.view, dict(self._granted), inflows, frozenset(taking_part))

    def installed(self, rows: Rows, failed: Collection[object] = ()) -> None:
        """Only now may neighbours rely on these rows. `failed` names links with a missing row."""
        if rows.overridden != self._overridden and rows.view.same_as(self.view):
            self._overridden = rows.overridden
            self._answers_changed()
        for name, inflow in rows.inflows.items():
            peer = self.peers.get(name)
            if peer is None or peer.upstream is not inflow.origin:
                continue
            if name in failed:
                self._revoke(peer, list(peer.upstream.promised))
                continue
            withheld = rows.overridden
            if not peer.session.knows_stops:  # it would send what our rows do not cover
                withheld |= self.view.mixed
            self._revoke(peer, list(peer.upstream.promised & withheld))
            ready = [
                number
                for number in peer.upstream.asking - withheld
                if inflow.allowed.get(number, 0) & rows.own(number) and self._row(peer, number)
            ]
            self._grant(peer, ready)

    def revoke_all(self) -> None:
        """Until the next `installed`. The sessions go on, so the grants to us stay good."""
        for peer in self.peers.values():
            self._revoke(peer, list(peer.upstream.promised))

    # What sessions call.

    def describe(self) -> tuple[int, int, bytes, bytes]:
        flags = wire.STOPS | wire.PRICING * self.pricing
        return flags, self.view.depth, self.view.digest, b"".join(self._surroundings[:-1])

    def session_ended(self, session: Session[Record]) -> None:
        peer = self.peers[session.link.name]
        peer.lingering.add(peer.upstream.allowed)
        peer.upstream = Upstream()
        self._lose(peer, list(peer.grants))
        if not session.taking_part:
            peer.questions.give_up()

    def session_answered(self, session: Session[Record]) -> None:
        peer = self.peers[session.link.name]
        peer.lingering.release()
        if peer.surroundings and not session.taking_part:  # it is not frozen, so anything may be
            peer.surroundings = None
            self._answers_changed()

    def session_opened(self, session: Session[Record]) -> None:
        hop = self.view.direct.get(session.link.name)
        if hop is not None:
            asks, costs = self.view.offers[hop]
            for kind, items in ((Ask, asks), (Costs, costs)):
                for chunk in session.chunks(items, wire.ITEM.size):
                    session.write(kind(chunk))
        self.peers[session.link.name].questions.ask_again()

    def neighborhood_changed(self) -> None:
        self._survey_timer.start_within(0)

    def deliver(self, session: Session[Record], record: Record) -> None:
        peer = self.peers[session.link.name]
        if isinstance(record, Reply):
            peer.questions.replied(record)
        elif isinstance(record, Query):
            reply = partial(self._reply, peer, peer.upstream)
            answer_query(self.view, record, self._onward, self._overridden, self.router_id, reply)
        elif session.link.name not in self.view.direct:
            return
        elif isinstance(record, Prices):
            if self.pricing:
                variants = self.view.variants
                peer.prices |= {each: price for n, price in record.items for each in variants[n]}
                peer.prices_expire = self.clock.now + record.lifetime_ms / 1000
        elif isinstance(record, Grant):
            self._gain(peer, record.numbers)
        elif isinstance(record, Revoke):
            self._lose(peer, record.numbers)
        else:
            self._consider(peer, record.items, asking=isinstance(record, Ask))

    def send(self, link: str, payload: bytes) -> None:
        self._events.append(Datagram(link, payload))

    def rows_changed(self) -> None:
        if not self._snapshot_due:
            self._snapshot_due = True
            self._events.append(RowsChanged())

    def _answers_changed(self) -> None:
        """Have every router within reach of a query ask again."""
        self._incarnation = self.fresh_number()
        self.neighborhood_changed()

    def _consider(self, peer: Peer, items: Sequence[Item], asking: bool) -> None:
        """Which of our candidates may carry this neighbour's traffic?"""
        view, upstream, sender = self.view, peer.upstream, peer.session.link.router_id
        doubtful: dict[int, list[Item]] = defaultdict(list)
        delivered = []
        for number, limit in items:
            candidates = view.candidates[number]
            if candidates is None or number in upstream.limits:
                continue
            upstream.limits[number] = limit
            if not candidates.hops:
                delivered += [number] if asking and candidates.best <= limit else []
                continue
            barred = view.barred(number, peer.session.link.name)
            allowed = candidates.safe & ~barred if candidates.best <= limit else 0
            for hop, cost in candidates.hops:
                if barred >> hop & 1:
                    continue
                if cost <= limit:  # condition (1)
                    allowed |= 1 << hop
                elif not allowed >> hop & 1 and view.router_ids[hop] != sender:
                    doubtful[hop].append((number, limit))
            if allowed:
                upstream.allowed[number] = allowed
            if asking:
                upstream.asking.add(number)
        self.rows_changed()
        for chunk in peer.session.chunks(delivered, 4):
            peer.session.write(Grant(chunk))
        for hop, asked in doubtful.items() if view.depth > 1 else ():
            if hop in self._onward:
                done = partial(self._answered, upstream, hop, asked)
                self._onward[hop].ask(view.depth - 1, (sender, self.router_id), asked, done)

    def _answered(
        self, upstream: Upstream, hop: int, asked: list[Item], start: int, answers: bytes
    ) -> None:
        for (number, _), answer in zip(asked[start:], answers, strict=False):
            masks = upstream.allowed if answer == VALID else upstream.refused
            masks[number] = masks.get(number, 0) | 1 << hop
        self.rows_changed()

    def _reply(self, peer: Peer, asked_in: Upstream, reply: Reply) -> None:
        if peer.upstream is asked_in:  # else that session is over
            peer.session.write(reply)

    def _row(self, peer: Peer, number: int) -> int:
        candidates = self.view.candidates[number]
        own = (candidates.safe if candidates else 0) | self._granted.get(number, 0)
        return peer.upstream.allowed.get(number, 0) & own

    def _grant(self, peer: Peer, numbers: list[int]) -> None:
        peer.upstream.asking.difference_update(numbers)
        peer.upstream.promised.update(numbers)
        for chunk in peer.session.chunks(numbers, 4):
            peer.session.write(Grant(chunk))

    def _revoke(self, peer: Peer, numbers: list[int]) -> None:
        peer.upstream.promised.difference_update(numbers)
        peer.upstream.asking.update(numbers)
        for chunk in peer.session.chunks(numbers, 4):
            peer.session.write(Revoke(chunk))

    def _gain(self, peer: Peer, numbers: Sequence[int]) -> None:
        hop = self.view.direct[peer.session.link.name]
        for number in numbers:
            candidates = self.view.candidates[number]
            if (
                candidates
                and not candidates.safe >> hop & 1
                and any(each == hop for each, _ in candidates.hops)
            ):
                peer.grants.add(number)
                self._granted[number] = self._granted.get(number, 0) | 1 << hop
                self.rows_changed()

    def _lose(self, peer: Peer, numbers: Sequence[int]) -> None:
        """Stop using a hop, and take back each promise that rested on it alone."""
        lost = peer.grants.intersection(numbers)
        if not lost:
            return
        peer.grants -= lost
        self.rows_changed()
        for number in lost:
            self._granted[number] ^= 1 << self.view.direct[peer.session.link.name]
            if not self._granted[number]:
                del self._granted[number]
        for other in self.peers.values():
            at_risk = other.upstream.promised & lost
            self._revoke(other, [each for each in at_risk if not self._row(other, each)])

    def _survey(self) -> list[bytes]:
        """Entry N changes whenever a router within N hops joins, leaves or changes its settings.

        Answers depend on just that, so this tells when to ask again, with no state kept per query.
        """
        self._onward = {}
        heard = []
        for name, peer in sorted(self.peers.items()):
            if peer.session.taking_part and peer.session.heard:
                peer.surroundings = peer.session.heard.surroundings
                if name in self.view.direct:
                    self._onward[self.view.direct[name]] = peer.questions
            heard += [peer.surroundings] if peer.surroundings else []
        own = self.router_id.to_bytes(4) + self._incarnation.to_bytes(8)
        theirs = (b"".join(e[4 * n - 4 : 4 * n] for e in heard if n) for n in range(MAX_DEPTH))
        return [hashlib.sha256(own + each).digest()[:4] for each in theirs]

    def _review_neighborhood(self) -> None:
        old, new = self._surroundings, self._survey()
        self._surroundings = new
        self.rows_changed()
        reach = self.view.depth - 1
        if reach >= 0 and old[reach] != new[reach]:
            self._start_over()
        elif old[:-1] != new[:-1]:
            for peer in self.peers.values():
                if peer.session.heard:
                    peer.session.announce()

    def _start_over(self) -> None:
        self.rows_changed()
        for peer in self.peers.values():
            peer.questions.clear()
        for peer in self.peers.values():
            peer.session.restart()
