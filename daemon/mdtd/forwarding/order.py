"""Ordered change: a router takes a new hop only once that neighbour is ready. See docs/detours.md.

A router is *ready* for a destination if its kernel uses only hops whose routers are. So a packet
that has met one ready router meets no other kind. Only a router that adds a hop asks, and its
question travels downhill, so the other destinations cost nothing.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Set
from functools import cache
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from mdtd.dtp.statements import EVERYTHING, Heard, Peer, Say, Told, destination_id
from mdtd.forwarding.aliases import Aliases
from mdtd.forwarding.covers import Cover, Covers, Troubles
from mdtd.forwarding.holdback import Holdback
from mdtd.forwarding.talk import Said, Talk
from mdtd.net.prefix import Prefix
from mdtd.paths.mesh import Duty
from mdtd.rib.decisions import DELIVERED, Decision
from mdtd.rib.duties import Duties
from mdtd.rib.plan import Plan, PlanChange
from mdtd.topology import Destination

LOCAL_DELAY = 0.2  # seconds for a plain neighbour to converge, while our backup carries the traffic
QUIET = 0.05  # seconds without a change, before the detours are computed
BATCH = 200  # destinations whose detours one step reviews, so that a change need not wait long


class Progress(NamedTuple):
    """How far the kernel has come. Any thread may read it."""

    covers: Mapping[Destination, Cover] = MappingProxyType({})
    duties: Duties | None = None
    troubles: Troubles = Troubles()
    waiting: int = 0  # destinations that keep old hops
    expired: Mapping[Peer, int] = MappingProxyType({})  # the changes in which we gave up on each
    settled: bool = True  # the detours are computed
    cleared: bool = True  # and all routers downhill have this view, so DT(p) may begin
    told: Told | None = None

    @property
    def has_detours(self) -> bool:
        return any(cover.forwards for cover in self.covers.values())


class Order:
    """All calls must come from one thread at a time."""

    def __init__(self) -> None:
        self.covers = Covers()
        self.deadline = inf  # for another step, even with no news
        self._holdback = Holdback()
        self._plan: Plan | None = None
        self._asking: dict[Destination, float] = {}  # for us or for a neighbour, and since when
        self._unready: set[Destination] = set()  # of those
        self._unsafe: set[Destination] = set()  # of these again, with a hop that is not ready
        self._expired: Counter[Peer] = Counter()
        self._blank = True
        self._snapshot: Mapping[Destination, Cover] = {}

    def step(
        self, change: PlanChange, heard: Heard | None, now: float, moving: Set[Prefix] = frozenset()
    ) -> PlanChange:
        """Return the change in the plan that is in force.

        The `moving` prefixes still have a route that works in another domain.
        """
        plan, old, self._now = change.plan, self._plan, now
        self._plan, self._patience = plan, plan.max_wait
        if old is None or plan.table is not old.table:
            self._begin(plan, heard)
        lost_hop = old is not None and not old.wiring.gateways.keys() <= plan.wiring.gateways.keys()
        if not (self.duties.in_company or lost_hop or self._holdback.holding):
            self._holdback.pass_on(change)
            self.deadline = inf
            return self._holdback.take()
        dirty = self._follow(change, moving, fresh=plan is not old)
        dirty |= self._listen(heard)
        if now >= self.deadline or plan is not old:
            dirty |= self._unready
        for destination in self._aliases.in_order(dirty):
            self._review(destination)
        in_force = self._holdback.take()
        self._forget(each for each in in_force.destinations if each not in in_force.plan.decisions)
        self._settle()
        self.deadline = self._next_deadline()
        return in_force

    @property
    def has_work(self) -> bool:
        """Detours wait until the main table is complete, and nothing has changed for a while."""
        due = self.is_settled or (self._now >= self._quiet_at and not self._holdback.holding)
        return due and bool(self.duties.pending)

    @property
    def is_cleared(self) -> bool:
        return (self._cleared and not self.duties.pending) or not self.duties.in_company

    def work(self) -> None:
        """A little of it. When none is left, take another `step`."""
        assert self._plan
        self._backlog.update(self.duties.work(self._plan.decisions))

    def report_troubles(self, troubles: Troubles) -> None:
        old, self.covers.troubles = self.covers.troubles, troubles
        if old.bypassed != troubles.bypassed:
            self._backlog.update(self.duties.known)
        self._backlog.update(old.overridden ^ troubles.overridden, old.refused ^ troubles.refused)
        self.deadline = self._next_deadline()

    def take_cover_changes(self) -> set[Destination]:
        changed, self.covers.changed = self.covers.changed, set()
        if changed:
            self._snapshot = self.covers.in_force.copy()
        return changed

    def progress(self) -> Progress:
        duties = self.duties
        return Progress(
            self._snapshot,
            duties,
            self.covers.troubles,
            waiting=len(self._holdback.kept),
            expired=self._expired,
            settled=self._announced or not duties.in_company,
            cleared=self.is_cleared,
            told=self._talk.told(self._patience) if self._talk.peers else None,
        )

    # News.

    def _begin(self, plan: Plan, heard: Heard | None) -> None:
        table, abilities = plan.table, plan.table.topology.abilities
        self.duties: Duties = Duties(table)
        ours = abilities.get(table.root)
        peers = {
            hop.key
            for hop in table.paths.hops
            if ours and hop.via in abilities and abilities[hop.via].port == ours.port
        }
        self._talk: Talk = Talk(table.topology, peers)
        self.covers.begin(plan, self._talk, keep_backups=self.duties.vets_backups)
        self._unready = set(filter(self._holdback.holds, self._unready))
        self._unsafe &= self._unready
        self._asking = {each: self._asking[each] for each in self._unready}
        self._known: set[Destination] = set()  # ours, and those that only the others see
        self._by_id: dict[int, Destination] | None = None
        self._backlog: set[Destination] = set()  # whose detours are to be reviewed
        self._unchecked: set[Destination] = set()
        self._given_up = set(heard.absent if heard else ())  # we never waited for the absent
        self._quiet_at = self._now + QUIET
        self._cleared_by = inf
        self.is_settled = self._announced = self._cleared = False

    def _follow(self, change: PlanChange, moving: Set[Prefix], fresh: bool) -> set[Destination]:
        """Return the destinations to review."""
        plan, asking = change.plan, self._holdback.follow(change, self._works, moving)
        self._asking |= dict.fromkeys(asking - self._unready, self._now)
        if not fresh:
            return set()
        self._forget(e for e in change.destinations if not self._in_force(e).weights)
        dirty = set(asking) if self.is_settled else self._take_plain_hops(asking)
        self._aliases: Aliases = Aliases(plan)
        if self.duties.in_company:
            old, self._known = self._known, {*change.members, *plan.astray}
            self._known.update(each.destination for each in plan.others_see.values() if each)
            changed = (self._known - old).union(self._known.intersection(change.destinations))
            self.duties.follow(changed, old - self._known)
            if old != self._known:
                self._by_id = None
            dirty |= old - self._known
            dirty |= changed if old else set()
        return dirty

    def _take_plain_hops(self, asking: set[Destination]) -> set[Destination]:
        """What `_review` would do where no neighbour has a say, in bulk. Return the others."""
        assert self._plan
        decisions, kept, others = self._plan.decisions, self._holdback.kept, asking & self._unready
        is_plain = cache(lambda decision: decision.downhill.isdisjoint(self._talk.peers))
        for destination in asking - others:
            if kept.get(destination, DELIVERED).weights and is_plain(decisions[destination]):
                self._holdback.release(destination)
                self.covers.drop_stale(destination)
            else:
                others.add(destination)
        return others

    def _listen(self, heard: Heard | None) -> set[Destination]:
        news, dirty = self._talk.listen(heard), set()
        if EVERYTHING in news:
            news.remove(EVERYTHING)
            dirty |= self._unready
            self._backlog.update(self._unchecked, self.covers.in_force)
            self._backlog.update(d for d, e in self.duties.known.items() if any(e[:3]))
        if news and self._by_id is None:
            self._by_id = {destination_id(each): each for each in self._known}
        # An unknown one is answered once its prefixes reach us. Until then they may lead back.
        known = self._by_id or {}
        return dirty.union(known[about] for about in news if about in known)

    def _works(self, destination: Destination, left: Decision) -> bool:
        has_backup = left.backup and not (left.turns and self.duties.vets_backups)
        return bool(left.weights or has_backup or self.covers.backup(destination))

    def _in_force(self, destination: Destination) -> Decision:
        assert self._plan
        kept = self._holdback.kept.get(destination)
        return kept or self._plan.decisions.get(destination, DELIVERED)

    def _forget(self, destinations: Iterable[Destination]) -> None:
        for destination in destinations if self.covers.in_force else ():
            if destination not in self._holdback.kept:
                self.covers.drop_stale(destination)

    # One destination.

    def _review(self, destination: Destination) -> None:
        assert self._plan
        plan, talk, about = self._plan, self._talk, destination_id(destination)
        decision = plan.decisions.get(destination, DELIVERED)
        duty = self.duties.known.get(destination) if self.is_settled else None
        theirs = self._aliases.theirs.get(destination)
        names = [about] if theirs is None else [*map(destination_id, theirs)]
        wanting, said, ready = [e for n in names for e in talk.who_says(Say.WANT, n)], Said(), False
        if wanting:
            self._asking.setdefault(destination, self._now)
        alike = destination, *self._aliases.ours.get(destination, ())
        asks = theirs is None and talk.peers
        for each in filter(self._asking.__contains__, alike if asks else ()):
            said.update((hop, Say.WANT) for hop in plan.decisions.get(each, DELIVERED).downhill)
        if destination in self._asking:
            ready = self._advance(destination, names, decision)
            (self._unsafe.discard if ready else self._unsafe.add)(destination)
            if ready:
                self.covers.drop_stale(destination, duty)  # new hops may lead it back to us
            if theirs is None and self._unsafe.isdisjoint(alike):
                said.update((peer, Say.READY) for peer in wanting)
        elif duty and self._is_checked(about, duty):
            said.update((hop, Say.CHECK) for hop in decision.downhill)
            ready = all(talk.is_ready(hop, about) for hop in decision.downhill)
        if duty:
            said |= self.covers.review(destination, about, duty, self._exposure(decision), ready)
        if ready or not duty:
            self._unchecked.discard(destination)
        elif plan.table.depth:
            self._unchecked.add(destination)
        if destination not in self._known and destination not in self._unready:
            self._asking.pop(destination, None)
        talk.say(about, said)

    def _is_checked(self, about: int, duty: Duty) -> bool:
        """DT(p) checks every destination, since its proofs assume that all routers agree."""
        assert self._plan
        checking = self._talk.who_says(Say.CHECK, about)
        return self._plan.table.depth > 0 or any(not self.covers.climbs(e, duty) for e in checking)

    def _advance(
        self, destination: Destination, names: Collection[int], decision: Decision
    ) -> bool:
        """Take the new hops that are ready. True if no other hop is left in force."""
        assert self._plan
        before, waited = self._in_force(destination), self._now - self._asking[destination]
        hops = decision.downhill
        peers = hops.intersection(self._talk.peers)
        slow = {each for each in peers if not all(self._talk.is_ready(each, n) for n in names)}
        overdue = {each for each in slow if waited >= self._patience_with(each)}
        if destination in self._unready:
            self._give_up(overdue | (hops & self._talk.absent))
        ready = overdue | (hops - slow)
        if not before.weights and waited < min(LOCAL_DELAY, self._patience):  # RFC 8333
            backup = self.covers.backup(destination) or before.backup
            ready = {e for e in ready if e in self._talk.peers or (backup and e == backup.key)}
        if len(ready) == len(hops):
            if destination in self._plan.decisions:
                self._holdback.release(destination)
            self._unready.discard(destination)
            return True
        self._unready.add(destination)
        # To give up a hop that we keep anyway would move its flows twice.
        if not ready >= before.downhill & hops:
            return False
        part = decision.only(ready, self._plan.protection)
        if part.weights:
            self._holdback.release(destination, part)
        return bool(part.weights)

    def _patience_with(self, hop: Peer) -> float:
        """A neighbour that has our view is waiting for another, and will give up before we do."""
        return self._patience * (2 if self._talk.shares_view(hop) else 1)

    def _give_up(self, hops: set[Peer]) -> None:
        if new := hops - self._given_up:
            self._given_up |= new
            self._expired = self._expired + Counter(new)  # a copy, as other threads read the old

    def _exposure(self, decision: Decision) -> str | None:
        """The device whose loss would leave no hop."""
        assert self._plan
        plan, downhill_backup = self._plan, decision.backup and not decision.turns
        if not (plan.protection.on and decision.weights) or decision.spread or downhill_backup:
            return None
        return plan.wiring.device_of[decision.best[0].link]

    # All of them.

    def _settle(self) -> None:
        assert self._plan
        if not self.is_settled and self._now >= self._quiet_at and self._plan.foreign is not None:
            self.is_settled = not (self.duties.pending or self._holdback.holding)
            self._backlog.update(self.covers.in_force if self.is_settled else ())
        if self.is_settled:
            for _ in range(min(BATCH, len(self._backlog))):
                self._review(self._backlog.pop())
            if not (self._backlog or self._announced):
                self._announced, self._blank = True, False
                self._cleared_by = self._now + 2 * self._patience
        self._cleared |= self._announced and (not self._unchecked or self._now >= self._cleared_by)
        flags = [Say.BLANK] * self._blank + [Say.SETTLED] * self._announced
        self._talk.say(EVERYTHING, {(peer, say) for peer in self._talk.peers for say in flags})

    def _next_deadline(self) -> float:
        if self.is_settled and self._backlog:
            return self._now
        delays = LOCAL_DELAY, self._patience, 2 * self._patience
        starts = set(map(self._asking.__getitem__, self._unready))
        times = [start + delay + 1e-6 for start in starts for delay in delays]
        if self.duties.in_company:
            times += [self._quiet_at, inf if self._cleared else self._cleared_by]
        return min((each for each in times if each > self._now), default=inf)
