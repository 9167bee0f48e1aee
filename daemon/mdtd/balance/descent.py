"""How one row of the adaptive policy moves its traffic, given a price for each hop."""

from collections.abc import Collection, Mapping
from itertools import compress
from math import log
from operator import add, mul
from typing import NamedTuple

from mdtd.balance.dynamic import BUCKETS, Load, Mix

# A step is the gain times the *gap*, the logarithm of the ratio of two prices. Late prices, noise
# and narrow links far away all show as a row that turns back, and then it takes smaller steps.
MAX_GAIN, MIN_GAIN = 0.4, 0.06
SLOWER, FASTER = 0.5, 1.1
PROBATION, MAX_PROBATION = 1.5, 60  # as a multiple of the last run, and in steps
MAX_STEP = 0.25  # of a hop's share
SEED = 0.05  # a share grows in proportion to itself plus this, so that it can grow from nothing
CRUMB = 0.02 / BUCKETS  # a share this small is moved whole

# The way home starts gently, since the shortest path may be just under `stressed`. Each step is
# larger by this part of the traffic, so that 17 of them move it all.
RETURN_STEP = 0.007

LAG = 0.8  # the part of a move that prices are assumed not to show an interval later
BASE = 0.7  # other traffic on a hop, as a part of the row's

OURS = 0.98  # of a hop's price: our own link then makes up half of its penalty
BLIND_PRICE = 0.8  # assumed for a longer hop that we cannot see along

# TCP fills a link and offers no more, so prices in this range may hide any demand.
FULL, OVERFULL = 0.9, 1.12
ALIKE = 1.06  # the largest ratio between the prices of hops that TCP has filled
SUSPICION = 6  # intervals within which an idle hop must fill
EVENNESS = 0.7

_UNMEASURED = Load(0, 0)


class Surroundings(NamedTuple):
    loads: Mapping[str, Load]
    talking: Collection[str]
    stressed: float


class Descent:
    __slots__ = ("_calm", "_gain", "_last", "_priced", "_probation", "_run", "_suspicion", "mix")

    def __init__(self, mix: Mix) -> None:
        self.mix = mix
        self._gain = MAX_GAIN
        self._last = [0.0] * len(mix.hops)  # the last change of each share
        self._priced = mix.shares  # the shares that today's prices reflect, roughly
        self._run = 0  # steps since the row turned back
        self._probation = 0.0  # steps that a run must last before the gain grows
        self._calm = 0  # intervals since a shortest hop had a price
        self._suspicion = 0  # intervals for which full hops are still put down to TCP

    def step(self, prices: list[float], around: Surroundings, now: float) -> None:
        mix = self.mix
        self._priced = [
            x + LAG * (old - x) for x, old in zip(mix.shares, self._priced, strict=True)
        ]
        if any(compress(prices, mix.home)):
            self._calm = 0
        elif mix.shares is not mix.home:
            self._calm += 1
            mix.go_home(self._calm * RETURN_STEP, now)
        dearest = max(compress(prices, mix.shares))
        self._suspicion = SUSPICION if 0 in prices else self._suspicion - 1
        if dearest <= around.stressed or (1 in mix.shares and dearest == min(prices)):
            return
        loads = [around.loads.get(hop.link, _UNMEASURED) for _, hop in mix.hops]
        levels = self._with_floors(prices, dearest, loads, around)
        crowding = {}
        if dearest > OVERFULL:
            self._suspicion = 0
        elif dearest > FULL and self._suspicion > 0:
            crowding = self._crowding(levels, loads)
        if (loads[prices.index(dearest)].utilization or 0) < OURS * dearest:
            levels = self._foreseen(levels)
        change = self._toward_cheapest(levels, crowding, loads)
        if any(change):
            self._adapt_gain(turned=sum(map(mul, change, self._last)) < 0)
            self._last = change
            if mix.move(list(map(add, mix.shares, change)), now):
                mix.reason = self._reason(prices, loads)

    def _adapt_gain(self, turned: bool) -> None:
        """Late prices make long swings, so only a run that outlasts the last one earns speed."""
        self._run += 1
        if turned:
            self._gain = max(MIN_GAIN, self._gain * SLOWER)
            self._probation, self._run = min(MAX_PROBATION, PROBATION * self._run), 0
        elif self._run > self._probation:
            self._gain = min(MAX_GAIN, self._gain * FASTER)

    def _with_floors(
        self, prices: list[float], dearest: float, loads: list[Load], around: Surroundings
    ) -> list[float]:
        """Unstressed hops are all alike. A blind one is worth a try as the others fill up."""
        calm = around.stressed
        blind = max(calm, BLIND_PRICE * min(1, BLIND_PRICE / dearest) ** 2)
        levels = []
        for at, (cost, hop) in enumerate(self.mix.hops):
            seen = loads[at].capacity and (hop.link in around.talking or cost == hop.link_cost)
            levels.append(max(prices[at], calm if seen or self.mix.home[at] else blind))
        return levels

    def _foreseen(self, levels: list[float]) -> list[float]:
        """A price from afar comes late, so allow for our moves that it does not show yet."""
        return [
            level * (share + BASE) / (priced + BASE)
            for level, share, priced in zip(levels, self.mix.shares, self._priced, strict=True)
        ]

    def _crowding(self, levels: list[float], loads: list[Load]) -> dict[int, float]:
        """If a hop fills up and brings no relief, the dearer one is where each flow gets less."""
        shares, weights = self.mix.shares, self.mix.weights
        full = [at for at, x in enumerate(levels) if x > FULL and weights[at] and loads[at].offered]
        if len(full) < 2:
            return {}
        if max(levels[at] for at in full) < ALIKE * min(levels[at] for at in full):
            self._suspicion = SUSPICION
        mean = sum(shares[at] for at in full) / sum(loads[at].offered for at in full)
        return {at: (shares[at] / loads[at].offered / mean) ** EVENNESS for at in full}

    def _toward_cheapest(
        self, levels: list[float], crowding: dict[int, float], loads: list[Load]
    ) -> list[float]:
        shares = self.mix.shares
        # Rows are not measured, but this one can carry no more than its links allow for.
        # A small share says little: it may be new, or round to no bucket.
        large = max(shares) / 2
        traffic = min([loads[at].offered / x for at, x in enumerate(shares) if x > large])
        # A hop is judged with one more bucket on it, which could swamp a small link.
        offers = [
            max(level, (offered + traffic / BUCKETS) / capacity) if capacity else level
            for level, (offered, capacity) in zip(levels, loads, strict=True)
        ]
        for at, factor in crowding.items():
            levels[at] *= factor
            offers[at] *= factor
        best = offers.index(lowest := min(offers))
        room = loads[best].capacity / traffic if 0 < loads[best].capacity < traffic else 1
        change = [0.0] * len(shares)
        for at, share in enumerate(shares):
            if share and levels[at] > lowest:
                gap = log(levels[at] / lowest)
                pull = shares[best] + (SEED + gap / 2) * room
                part = min(MAX_STEP, self._gain * gap * pull / (pull + share))
                change[at] = -share * part if share > CRUMB else -share
        change[best] = -sum(change)
        return change

    def _reason(self, prices: list[float], loads: list[Load]) -> str:
        left, taken = self._last.index(min(self._last)), self._last.index(max(self._last))
        old, new = self.mix.hops[left][1], self.mix.hops[taken][1]
        used = loads[left].utilization or 0
        if prices[left] <= prices[taken]:
            cause = f"{old.link} and {new.link} were both full"
        elif used > OURS * prices[left]:
            cause = f"{old.link} was at {used:.0%}"
        else:
            cause = f"{old.via} reported {prices[left]:.0%} beyond {old.link}"
        return f"{cause}, so traffic moved to {new.link}"
