"""What the policies that follow load have in common: a split for each row, and its weights."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence, Set
from math import dist, gcd
from types import MappingProxyType
from typing import NamedTuple

from mdtd.config.model import LoadSettings
from mdtd.paths import Hop
from mdtd.paths.downstream import Downstream
from mdtd.paths.widest import Residual
from mdtd.topology import Destination

BUCKETS = 256  # of a resilient group, so shares move in steps of 0.4%
PRICE_LIFETIME = 4  # in its sender's intervals

# Tables that are not named after an incoming link. No device has such a name.
MAIN, OWN = "(main)", "(own traffic)"

RowKey = tuple[str, Destination]
"""A table and a destination."""

Hops = tuple[tuple[int, Hop], ...]
"""Valid hops with their path costs, cheapest first."""


Prices = dict[Destination, float]
"""What more traffic would cost the network beyond a link. See `adaptive.py`."""


class Load(NamedTuple):
    """Of one outgoing link, in bits a second."""

    offered: float
    capacity: float  # 0 if unknown

    @property
    def utilization(self) -> float | None:
        return self.offered / self.capacity if self.capacity else None


class Heard(NamedTuple):
    """What the other routers have told us. Each policy takes what it needs."""

    talking: Collection[str] = ()  # the links whose neighbours tell prices
    prices: Sequence[tuple[str, Prices, float]] = ()  # new ones, each with its link and expiry
    spare: Residual = MappingProxyType({})  # the bandwidth that is announced, ours included
    plain: Set[str] = frozenset()  # of the routers that announce it, those without longer hops


class Told(NamedTuple):
    """What a policy has to tell the other routers, by link."""

    prices: Mapping[str, Prices] = MappingProxyType({})
    loads: Mapping[str, Load] = MappingProxyType({})


class Mix:
    """How one row divides its traffic. A policy changes shares, never hops, so it cannot loop."""

    __slots__ = ("home", "hops", "moved", "reason", "shares", "weights")

    def __init__(self, hops: Hops) -> None:
        self.hops = hops
        self.weights = tuple(int(cost == hops[0][0]) for cost, _ in hops)
        self.shares = self.home = [weight / sum(self.weights) for weight in self.weights]
        self.moved: float | None = None
        self.reason: str | None = None

    def move(self, shares: list[float], now: float | None) -> bool:
        """True if the weights changed. The caller then gives the `reason`."""
        if dist(shares, self.home) < 1e-9:
            shares = self.home
        self.shares = shares
        weights = tuple(map(int, map(bool, shares))) if shares is self.home else rounded(shares)
        if weights == self.weights:
            return False
        self.weights, self.moved = weights, now
        return True

    def approach(self, target: Sequence[float], step: float, now: float, reason: str) -> bool:
        """Move at most `step` of the traffic. True once the target is reached."""
        pairs = list(zip(self.shares, target, strict=True))
        distance = sum(abs(want - share) for share, want in pairs) / 2
        part = step / distance if distance > step + 1e-9 else 1
        if self.move([share + part * (want - share) for share, want in pairs], now):
            self.reason = reason
        return part == 1

    def go_home(self, step: float, now: float) -> None:
        self.approach(self.home, step, now, "the shortest path is no longer stressed")

    def continued(self, hops: Hops) -> "Mix":
        """After a change of topology, valid hops keep their shares and the best get the rest."""
        new = Mix(hops)
        old = {hop[:2]: share for (_, hop), share in zip(self.hops, self.shares, strict=True)}
        kept = [old.get(hop[:2], 0) for _, hop in hops]
        if self.shares is not self.home and sum(kept) > 1 / BUCKETS:
            lost = max(0, 1 - sum(kept))
            new.move([x + lost * home for x, home in zip(kept, new.home, strict=True)], self.moved)
            new.reason = self.reason
        return new


def rounded(shares: Sequence[float]) -> tuple[int, ...]:
    """Whole buckets, with the leftover ones going to the largest remainders."""
    exact = [share * BUCKETS for share in shares]
    weights = [int(each) for each in exact]
    by_remainder = sorted(range(len(exact)), key=lambda at: weights[at] - exact[at])
    for at in by_remainder[: BUCKETS - sum(weights)]:
        weights[at] += 1
    common = gcd(*weights)
    return tuple([weight // common for weight in weights])


class Balancer(ABC):
    """One router's splits. Give it the rows and the network when they change.

    In each interval, call `listen`, `step` and `speak`.
    """

    def __init__(self, settings: LoadSettings) -> None:
        self.settings = settings
        self.mixes: dict[RowKey, Mix] = {}  # of the rows that have a choice

    def set_rows(self, rows: Mapping[RowKey, Hops]) -> None:
        old, self.mixes = self.mixes, {}
        for key, hops in rows.items():
            if len(hops) > 1:
                mix = old.get(key) or Mix(hops)
                self.mixes[key] = mix if mix.hops == hops else mix.continued(hops)

    def set_network(self, downstream: Downstream) -> None:
        return

    def listen(self, heard: Heard) -> None:
        return

    @abstractmethod
    def step(self, now: float, loads: Mapping[str, Load]) -> None:
        """`loads` is by link name."""

    def speak(self) -> Told:
        return Told()
