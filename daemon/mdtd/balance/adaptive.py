"""Path-aware balancing: routers tell those upstream a price for each destination.

A stressed link has a *penalty*, a high power of its utilisation. A hop's penalty is its link's plus
its router's, and a router's is the mean over its split. Moving traffic to the cheapest hop is then
a descent on a convex sum over all links, whose lowest point is close to the lowest peak.

A *price* is a penalty written as the utilisation at which a single link would have it. The power is
so high that this is about the utilisation of the busiest link on the way.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from operator import mul

from mdtd.balance.descent import Descent, Surroundings
from mdtd.balance.dynamic import MAIN, OWN, Balancer, Heard, Hops, Load, Prices, RowKey, Told
from mdtd.config.model import LoadSettings
from mdtd.topology import Destination

STEEPNESS = 32  # a power, unlike an exponential, needs no knowledge of the network's peak
MAX_PRICE = 1e6  # keeps a penalty within the range of a float
SMOOTHING = 0.5  # the weight of a link's newest sample


class Adaptive(Balancer):
    def __init__(self, settings: LoadSettings) -> None:
        super().__init__(settings)
        self.talking: Collection[str] = ()
        """The links whose neighbours take part. Such a neighbour's price is 0 unless it says."""
        self._links: dict[RowKey, tuple[str, ...]] = {}
        self._descents: dict[RowKey, Descent] = {}  # of the rows that are priced or displaced
        self._loads: dict[str, Load] = {}  # smoothed
        self._heard: dict[str, dict[Destination, float]] = defaultdict(dict)  # penalties, by link
        self._expiry: dict[str, dict[Destination, float]] = defaultdict(dict)
        self._prices: dict[str, Prices] = {}  # by table; those that are 0 are left out
        self._told: dict[str, Prices] = {}
        self._upstream: dict[str, set[Destination]] = {}

    def set_rows(self, rows: Mapping[RowKey, Hops]) -> None:
        super().set_rows(rows)
        self._links = {key: tuple(hop.link for _, hop in hops) for key, hops in rows.items()}
        old, self._descents, self._upstream = self._descents, {}, {}
        for key, mix in self.mixes.items():
            if key in old and old[key].mix is mix:
                self._descents[key] = old[key]
            elif mix.shares is not mix.home:
                self._descents[key] = Descent(mix)

    def listen(self, heard: Heard) -> None:
        self.talking = heard.talking
        for each in heard.prices:
            self.hear(*each)

    def speak(self) -> Told:
        return Told(prices={link: self.tell(link) for link in self.talking})

    def hear(self, link: str, prices: Prices, until: float) -> None:
        heard = self._heard[link]
        for destination, price in prices.items():
            heard[destination] = min(price, MAX_PRICE) ** STEEPNESS if price > 0 else 0
        self._expiry[link].update(dict.fromkeys(prices, until))

    def tell(self, link: str) -> Prices:
        """After each `step`: our prices for a neighbour. A price that is now 0 is told once."""
        prices = dict(self._prices.get(link, ()))
        if main := self._prices.get(MAIN):
            prices |= {each: main[each] for each in self._in_main(link) if each in main}
        before, self._told[link] = self._told.get(link, {}), prices
        return dict.fromkeys(before, 0.0) | prices

    def _in_main(self, link: str) -> set[Destination]:
        """The destinations for which a neighbour's traffic may follow our main table."""
        if link not in self._upstream:
            self._upstream[link] = {
                destination
                for (table, destination), links in self._links.items()
                if table == MAIN and link not in links and (link, destination) not in self._links
            }
        return self._upstream[link]

    def step(self, now: float, loads: Mapping[str, Load]) -> None:
        self._forget(now)
        own, heard = self._penalties(loads), self._heard
        around = Surroundings(self._loads, self.talking, self.settings.stressed)
        # In a quiet network, only the rows that are on their way home need a look.
        keys = self._links if own or any(heard.values()) else list(self._descents)
        self._prices = defaultdict(dict)
        for key in keys:
            table, destination = key
            links = self._links[key]
            penalties = [own.get(link, 0) + heard[link].get(destination, 0) for link in links]
            penalty = penalties[0] if len(links) == 1 else self._steer(key, penalties, around, now)
            if penalty and table != OWN:
                self._prices[table][destination] = min(penalty ** (1 / STEEPNESS), MAX_PRICE)

    def _steer(
        self, key: RowKey, penalties: list[float], around: Surroundings, now: float
    ) -> float:
        """Improve one row's split, and return its penalty."""
        mix, priced = self.mixes[key], any(penalties)
        if not priced and mix.shares is mix.home:
            self._descents.pop(key, None)
            return 0
        if key not in self._descents:
            self._descents[key] = Descent(mix)
        self._descents[key].step([each ** (1 / STEEPNESS) for each in penalties], around, now)
        return sum(map(mul, penalties, mix.shares))  # type: ignore[no-any-return]

    def _penalties(self, loads: Mapping[str, Load]) -> dict[str, float]:
        """Of our stressed links. One of unknown capacity is never stressed."""
        before, self._loads = self._loads, {}
        penalties = {}
        for link, load in loads.items():
            mean = SMOOTHING * load.offered + (1 - SMOOTHING) * before.get(link, load).offered
            self._loads[link] = Load(mean, load.capacity)
            if load.capacity and (used := mean / load.capacity) > self.settings.stressed:
                penalties[link] = min(used, MAX_PRICE) ** STEEPNESS
        return penalties

    def _forget(self, now: float) -> None:
        self._told = {link: told for link, told in self._told.items() if link in self.talking}
        for link, expiry in self._expiry.items():
            if expiry and min(expiry.values()) <= now:
                for destination in [each for each, until in expiry.items() if until <= now]:
                    del expiry[destination], self._heard[link][destination]
