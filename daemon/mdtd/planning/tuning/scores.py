"""One number for a set of costs. The lower it is, the better."""

from collections.abc import Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from mdtd.planning.areas.network import Areas
from mdtd.planning.tuning.delays import link_delays
from mdtd.planning.tuning.routing import Case, OneArea, Routed, SeveralAreas
from mdtd.planning.tuning.strain import Strain
from mdtd.planning.whatif import Costs

DELAY_WEIGHT = 0.05  # a tenth more delay is as bad as half a percent more strain


class Goal(NamedTuple):
    """For one matrix."""

    target: float  # the peak that the best routing over any path has
    weight: float
    slack: float  # a peak this part above the target is close enough
    given: bool  # and not a variation


class Score(NamedTuple):
    value: float
    peak: float = inf  # the highest of the given matrices
    meets_given: bool = False  # their goals
    meets_all: bool = False


class Scorer:
    def __init__(self, case: Case, goals: Sequence[Goal]) -> None:
        self._goals = goals
        self._weights = [each.weight / sum(goal.weight for goal in goals) for each in goals]
        fluids = [case.offer(matrix, {})[0] for matrix in case.matrices]
        in_areas = isinstance(case.topology, Areas)
        self._routing = SeveralAreas(case) if in_areas else OneArea(case, fluids)
        self._strains = [Strain(fluids[0].capacities, goal.target) for goal in goals]
        self._delays = np.array(link_delays(fluids[0])[0])
        self._standbys = [
            at for at, e in enumerate(fluids[0].links) if e in fluids[0].book.standbys
        ]
        self._known: dict[frozenset[object], Score] = {}
        now = self._routing.route({})
        assert now
        self._delay, self._on_standbys = self._idle(now)

    def at_least(self, costs: Costs) -> float:
        """Quickly. Each call of `exactly` makes this sharper."""
        routed = self._routing.route(costs)
        return self._side_effects(routed) + sum(self._bounds(routed)) if routed else inf

    def exactly(self, costs: Costs, limit: float = inf) -> Score:
        """It gives up, with an infinite score, as soon as it sees that this is over the limit."""
        key = frozenset[object](costs.items())
        if key not in self._known:
            routed = self._routing.route(costs)
            if not (routed and (score := self._solve(routed, limit))):
                return Score(inf)
            self._known[key] = score
        return self._known[key]

    def _bounds(self, routed: Routed) -> list[float]:
        every = zip(self._strains, routed.demands, self._weights, strict=True)
        return [weight * each.at_least(routed.ways, demand) for each, demand, weight in every]

    def _solve(self, routed: Routed, limit: float) -> Score | None:
        extra, parts, peaks, missed = self._side_effects(routed), self._bounds(routed), [], []
        for at, goal in enumerate(self._goals):
            if extra + sum(parts) >= limit:
                return None
            strain, peak = self._strains[at].solve(routed.ways, routed.demands[at])
            parts[at] = self._weights[at] * strain
            peaks += [peak * goal.target] * goal.given
            missed += [goal] * (peak > 1 + goal.slack)
        return Score(extra + sum(parts), max(peaks), not any(e.given for e in missed), not missed)

    def _side_effects(self, routed: Routed) -> float:
        delay, on_standbys = self._idle(routed)
        if on_standbys > self._on_standbys * (1 + 1e-9):
            return inf  # a shortest path has moved there
        return DELAY_WEIGHT * max(0, delay / self._delay - 1) if self._delay else 0

    def _idle(self, routed: Routed) -> tuple[float, float]:
        """On the shortest paths: the traffic times its delay, and the traffic on standby links."""
        loads = np.zeros(len(self._delays))
        for demand in routed.demands:
            loads += routed.ways.idle_loads(demand, len(loads))
        return float((loads * self._delays).sum()), float(loads[self._standbys].sum())
