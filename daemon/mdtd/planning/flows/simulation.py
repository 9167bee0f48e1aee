"""The daemon's policies over a fluid network, with late messages and noisy measurements."""

import random
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from math import inf

from mdtd.balance.dynamic import PRICE_LIFETIME, Balancer, Heard, Hops, Load, Mix, RowKey
from mdtd.balance.policies import METHODS
from mdtd.balance.static import inverse_weights
from mdtd.base.defaults import Balance
from mdtd.base.errors import InputError
from mdtd.config.model import LoadSettings
from mdtd.paths import Graph
from mdtd.paths.downstream import Downstream
from mdtd.paths.widest import LinkKey
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.flows.rowbook import Place

# A file's capacities have no unit, and the policies expect bits a second.
WIDEST_LINK = 1e10

_RANGES = {"intervals": (1, 100_000), "delay": (1, 100), "noise": (0, 1), "loss": (0, 1)}


@dataclass(frozen=True)
class Conditions:
    intervals: int = 300
    delay: int = 1  # intervals from the sending of a message to its use
    noise: float = 0.01  # the standard deviation of a measurement, as a part of it
    loss: float = 0  # the part of all price messages that never arrive
    seed: int = 0
    ceiling: float = inf  # the most utilisation that a link shows; TCP backs off at about 1
    scale: float = 1  # of every demand
    settings: LoadSettings = field(default_factory=LoadSettings)

    def __post_init__(self) -> None:
        for name, (least, most) in _RANGES.items():
            if not least <= (value := getattr(self, name)) <= most:
                raise InputError(f"{name} must be from {least} to {most}, not {value}")


class Simulation:
    """Time is counted in intervals."""

    def __init__(self, fluid: Fluid, balance: Balance, conditions: Conditions) -> None:
        self.conditions = conditions
        self.now = 0
        self._fluid, self._book, self._method = fluid, fluid.book, METHODS[balance]
        self._random = random.Random(conditions.seed)
        self._mail: dict[int, dict[str, Heard]] = {}  # by the time of arrival, and the lane
        self._unit = WIDEST_LINK / max(fluid.capacities, default=1)
        self.balancers: dict[str, Balancer] = {}  # by lane
        book = fluid.book
        if make := self._method.balancer:
            downstream = cache(Downstream)
            for lane, (router, graph) in sorted(book.lanes.items()):
                self.balancers[lane] = make(conditions.settings, router, downstream(graph))
        self._talking: dict[str, list[str]] = defaultdict(list)
        for (router, link), (neighbor, _) in book.far_end.items():
            if neighbor in book.upgraded and (router, link) in book.lane_of:
                self._talking[book.lane_of[router, link]].append(link)
        rows: dict[str, dict[RowKey, Hops]] = defaultdict(dict)
        for place, _, _ in fluid.junctions:  # the other rows cannot matter
            rows[place.lane][place.row] = book.hops(place)
        for lane, balancer in self.balancers.items():
            balancer.set_rows(rows[lane])

    def step(self) -> list[float]:
        """Return each link's utilisation in this interval, then let the routers react."""
        fluid, conditions = self._fluid, self.conditions
        usage = [each * conditions.scale for each in fluid.utilizations(self._weights)]
        loads: dict[str, dict[str, Load]] = defaultdict(dict)
        for (router, link), used, capacity in zip(
            fluid.links, usage, fluid.capacities, strict=True
        ):
            measured = min(used, conditions.ceiling) * max(
                0, self._random.gauss(1, conditions.noise)
            )
            load = Load(measured * capacity * self._unit, capacity * self._unit)
            loads[self._book.lane_of[router, link]][link] = load
        mail = self._mail.pop(self.now, {})
        for lane, balancer in self.balancers.items():
            balancer.listen(mail.get(lane) or Heard(self._talking[lane]))
            balancer.step(self.now, loads[lane])
        self._mail[self.now + conditions.delay] = self._messages()
        self.now += 1
        return usage

    def _weights(self, place: Place) -> Sequence[int]:
        if place.lane in self.balancers:
            return self.balancers[place.lane].mixes[place.row].weights
        hops = self._book.hops(place)
        if self._method.shortest_only:
            return Mix(hops).weights
        return inverse_weights([cost for cost, _ in hops])

    def _messages(self) -> dict[str, Heard]:
        """What each lane will hear of this interval."""
        book = self._book
        told = {lane: balancer.speak() for lane, balancer in self.balancers.items()}
        until = self.now + self.conditions.delay + PRICE_LIFETIME
        prices = defaultdict(list)
        for near, far in book.far_end.items():
            lane = book.lane_of.get(near)
            sent = told[lane].prices.get(near[1]) if lane in told else None
            if sent is not None and self._random.random() >= self.conditions.loss:
                prices[book.lane_of[far]].append((far[1], sent, until))
        spare: dict[Graph, dict[LinkKey, float]] = defaultdict(dict)  # it is told within an area
        for lane, each in told.items():
            router, graph = book.lanes[lane]
            for link, load in each.loads.items():
                spare[graph][router, link] = load.capacity - load.offered
        return {e: Heard(self._talking[e], prices[e], spare[book.lanes[e].graph]) for e in told}
