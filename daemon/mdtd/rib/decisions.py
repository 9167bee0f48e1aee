"""How to forward to each destination."""

from array import array
from collections.abc import Collection, Container, Hashable, Iterable
from functools import lru_cache, partial
from math import inf
from typing import NamedTuple

from mdtd.balance import Policy, Share, weigh
from mdtd.paths import Algorithm, Hop
from mdtd.paths.packed import PackedDestinations
from mdtd.rib import picks
from mdtd.rib.protection import Protection
from mdtd.topology import Destination

SPARE = 1000  # departed destinations to keep, beyond twice the rest
MANY = 256  # destinations, above which weights are rounded so that more routes share a group
TIGHT, LOOSE = 1.015, 1.1  # the factor by which a weight may be off, up to MANY and above
REMEMBERED = 4096  # decisions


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


class _Setting(NamedTuple):
    """All that the picks share. If any of it changes, none of them holds."""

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

    def picker(self) -> picks.Picker:
        policy = self.policy
        longer = not (self.algorithm == "ecmp" or policy.method.shortest_only)
        ceilings = (hop.ceiling(policy.standby_cost) if longer else 0 for hop in self.hops)
        limits = policy.max_hops or len(self.hops), policy.max_stretch or inf
        return picks.Picker(array("d", ceilings), self.ports(), *limits)

    def ports(self) -> "array[int]":
        return array("i", map(self.interfaces.index, self.interfaces))


class Decider:
    def __init__(self, steady: bool = False) -> None:
        """If `steady`, weights may be a little off, and so need far fewer writes."""
        self.decisions: dict[Destination, Decision] = {}
        self._steady = steady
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
        self._protection: Protection = protection
        gone = [each for each in changed if self.decisions.pop(each, None)]
        if afresh:
            self._start_over(setting)
        packed, picker, table = self._packed, self._picker, protection.table
        come = packed.add(wanted if afresh else changed.difference(gone))
        picker.follow(len(packed.unpacked), come, [] if afresh else packed.add(gone))
        if self._steady:
            picker.rounds = len(wanted) > MANY
            picker.slack = LOOSE if picker.rounds else TIGHT
        rows = table.paths.profiles(packed).rows
        backups = table.alternates.backups(packed, setting.ports()) if protection.on else None
        return changed | picker.update(rows, backups, packed.unpacked, self.decisions, self._decide)

    def _start_over(self, setting: _Setting) -> None:
        self._setting, self._picker = setting, setting.picker()
        self._packed: PackedDestinations = PackedDestinations()
        self._decide = lru_cache(REMEMBERED)(partial(_as_picked, setting))


def _as_picked(setting: _Setting, pick: bytes) -> Decision:
    *costs, best, backup = map(int, array("d", pick))
    used = sorted((cost, at) for at, cost in enumerate(costs) if cost)
    shares = weigh([(cost, setting.hops[at]) for cost, at in used])
    spread = len({setting.interfaces[at] for _, at in used}) > 1
    spare = setting.hops[abs(backup) - 1] if backup else None
    return _decision(shares, best, spread, spare, turns=backup < 0)


def decide(protection: Protection, destination: Destination) -> Decision:
    """What the `Decider` finds, for one destination alone."""
    route = protection.table.route(destination)
    if route is None:
        return Decision()
    shares, backup = route.selection.shares, protection.backup(destination)
    spread = protection.spread([share.hop for share in shares])
    turns = backup is not None and backup.position != "downstream"
    return _decision(shares, route.choice.best, spread, backup.hop if backup else None, turns)


def _decision(
    shares: Collection[Share], best: int, spread: bool, backup: Hop | None, turns: bool
) -> Decision:
    weights = tuple((hop, weight) for hop, _, weight in shares)
    return Decision(weights, tuple(e.hop for e in shares if e.cost == best), spread, backup, turns)
