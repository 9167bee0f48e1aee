"""How to forward to each destination, decided again only where a change reaches."""

from collections.abc import Callable, Collection, Container, Hashable, Iterable
from functools import partial
from typing import Generic, NamedTuple, TypeVar

from mdtd.balance import Policy
from mdtd.paths import Algorithm, Hop
from mdtd.paths.packed import PackedDestinations
from mdtd.paths.profiles import Profiles
from mdtd.rib.protection import Protection
from mdtd.topology import Destination

T = TypeVar("T")

SPARE = 1000  # departed destinations and unused answers to keep, beyond twice the rest


class Decision(NamedTuple):
    """It holds no costs, so it is equal for as long as the kernel needs no change."""

    weights: tuple[tuple[Hop, int], ...] = ()  # none if we deliver the traffic ourselves
    best: tuple[Hop, ...] = ()
    spread: bool = False  # over several interfaces
    backup: Hop | None = None
    turns: bool = False  # the backup is no nearer to the destination than we are

    @property
    def downhill(self) -> set[tuple[str, str]]:
        """The keys of the hops that traffic may take as a matter of course."""
        backup = [self.backup.key] if self.backup and not self.turns else []
        return {*[hop.key for hop, _ in self.weights], *backup}

    def only(self, keys: Container[tuple[str, str]], protection: Protection) -> "Decision":
        """Without the other hops."""
        weights = tuple(each for each in self.weights if each[0].key in keys)
        hops = [hop for hop, _ in weights]
        best = tuple(hop for hop in self.best if hop.key in keys) or tuple(hops[:1])
        backup = self.backup if self.backup and self.backup.key in keys else None
        return Decision(weights, best, protection.spread(hops), backup, bool(backup and self.turns))

    @property
    def protected(self) -> bool:
        return self.spread or self.backup is not None

    @property
    def guarded(self) -> set[str]:
        """The neighbours that only longer hops lead to.

        One of them sends us this traffic if it falls back on us, or has a static route through us.
        That traffic must keep to the best hops, or some of it would bounce back.
        """
        return {hop.via for hop, _ in self.weights} - {hop.via for hop in self.best}


DELIVERED = Decision()


class _Answers(Generic[T]):
    """To one question about a destination. It is asked once for all that have the same profile."""

    def __init__(self) -> None:
        self._context: object = None
        self._known: dict[Hashable, T] = {}
        self._askers: set[int] = set()

    def renew(self, profiles: Profiles, context: object) -> set[int]:
        """Return the numbers whose answers may change. `context` has all else that they rest on."""
        same = context == self._context
        stale = self._askers.intersection(
            profiles.changed(self._profiles) if same else self._askers
        )
        if not same or len(self._known) > 2 * len(self._askers) + SPARE:
            self._known = {}
        self._askers -= stale
        self._context = context
        self._profiles: Profiles = profiles
        self._rows, self._length = memoryview(profiles.rows), profiles.width + 1
        return stale

    def get(self, number: int, ask: Callable[[], T], given: Hashable = None) -> T:
        self._askers.add(number)
        key = self._rows[number * self._length : (number + 1) * self._length].tobytes(), given
        if key not in self._known:
            self._known[key] = ask()
        return self._known[key]


class _Setting(NamedTuple):
    """All that the answers share. If any of it changes, none of them holds."""

    hops: list[Hop]
    interfaces: list[Hashable]
    algorithm: Algorithm
    policy: Policy
    backups: bool

    @classmethod
    def of(cls, protection: Protection) -> "_Setting":
        table, hops = protection.table, protection.table.paths.hops
        interfaces = [*map(protection.interface, hops)]
        return cls(hops, interfaces, table.algorithm, table.policy, protection.on)


class Decider:
    def __init__(self) -> None:
        self.decisions: dict[Destination, Decision] = {}
        self._setting: _Setting | None = None

    def update(
        self, protection: Protection, wanted: Collection[Destination], news: Iterable[Destination]
    ) -> set[Destination]:
        """`news` may have come or gone. Return the destinations whose decision changed."""
        changed = {each for each in news if (each in wanted) != (each in self.decisions)}
        setting = _Setting.of(protection)
        afresh = setting != self._setting or len(self._packed.unpacked) > 2 * len(wanted) + SPARE
        if not (afresh or changed or protection is not self._protection):
            return changed
        if afresh:
            self._start_over(setting)
        self._protection: Protection = protection
        for destination in changed:
            self.decisions.pop(destination, None)
        packed, added = self._packed, wanted if afresh else [e for e in changed if e in wanted]
        packed.add(added)
        for number in self._renew().union(map(packed.number.__getitem__, added)):
            if (destination := packed.unpacked[number]) in wanted:
                new = self._decide(number, destination)
                if new != self.decisions.get(destination):
                    self.decisions[destination] = new
                    changed.add(destination)
        return changed

    def _start_over(self, setting: _Setting) -> None:
        self._setting = setting
        self._packed: PackedDestinations = PackedDestinations()
        self._hops: _Answers[Decision] = _Answers()
        self._backups: _Answers[Decision] = _Answers()

    def _renew(self) -> set[int]:
        protection, packed = self._protection, self._packed
        paths = protection.table.paths
        valid = paths.profiles(packed, (hop.link_cost for hop in paths.hops), weighed=True)
        stale = self._hops.renew(valid, paths.hops)
        if protection.on:
            ours = protection.table.alternates
            stale |= self._backups.renew(ours.profiles(packed), ours.context())
        return stale

    def _decide(self, number: int, destination: Destination) -> Decision:
        decision = self._hops.get(number, partial(_choose_hops, self._protection, destination))
        if self._protection.on and decision.weights and not decision.spread:
            ask = partial(_with_backup, self._protection, destination, decision)
            return self._backups.get(number, ask, decision)
        return decision


def decide(protection: Protection, destination: Destination) -> Decision:
    """What the `Decider` finds, for one destination alone."""
    return _with_backup(protection, destination, _choose_hops(protection, destination))


def _choose_hops(protection: Protection, destination: Destination) -> Decision:
    route = protection.table.route(destination)
    if route is None:
        return Decision()
    shares = route.selection.shares
    best = tuple(hop for hop, cost, _ in shares if cost == route.choice.best)
    spread = protection.spread([share.hop for share in shares])
    return Decision(tuple((hop, w) for hop, _, w in shares), best, spread)


def _with_backup(protection: Protection, destination: Destination, decision: Decision) -> Decision:
    backup = protection.backup(destination)
    if backup is None:
        return decision
    return decision._replace(backup=backup.hop, turns=backup.position != "downstream")
