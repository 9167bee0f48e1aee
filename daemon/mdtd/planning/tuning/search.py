"""A local search for a few costs. It counts its work and not the time, so it is repeatable.

Each *round* tries one more change on every link, and keeps the best. Once no more can be added or
none helps, some changes are taken back at random, and further rounds look for better ones.
"""

import heapq
from collections.abc import Callable, Collection, Iterator
from itertools import chain
from math import inf
from random import Random

from mdtd.planning.areas.network import Ends
from mdtd.planning.cores import on_all_cores
from mdtd.planning.tuning.moves import Moves
from mdtd.planning.tuning.scores import Scorer
from mdtd.planning.whatif import Costs

WORTHWHILE = 0.003  # a change must lower the score by this much
SACRIFICE = 0.01  # the part by which the peak may rise, for the sake of the score
SOLVED, RECHECKED = 10, 300  # the most tries in one round
PATIENCE = 24  # rounds without a gain
PIECES = 64  # of a round, for the cores


class Search:
    def __init__(self, scorer: Scorer, moves: Moves, max_changes: int, rounds: int) -> None:
        self._scorer, self._moves, self._max_changes = scorer, moves, max_changes
        self._rounds, self._round = rounds, 0
        self._random = Random(0)

    def run(self, start: Costs, report: Callable[[int, Costs], None]) -> Costs:
        """No result has a clearly higher peak than the start. `report` gets each round's best."""
        best = current = start
        ceiling, last_gain = self.peak(start) * (1 + SACRIFICE), 0
        while not (score := self._scorer.exactly(best)).meets_all and self._moves.links:
            patience = PATIENCE // 4 if score.meets_given else PATIENCE
            if self._round >= min(self._rounds, last_gain + patience):
                break
            taken_back = self._some_of(current) if self._round or self._is_full(start) else []
            trial = {link: cost for link, cost in current.items() if link not in taken_back}
            for costs in self._additions(trial, banned=taken_back[:1]):
                if self.peak(costs) <= ceiling:
                    if self._value(costs) < self._value(current) + WORTHWHILE:  # across a plateau
                        current = costs
                    if self._price(costs) < self._price(best):
                        last_gain = self._round if self._gains(costs, best) else last_gain
                        best = costs
                report(self._round, best)
        return best

    def polished(self, costs: Costs) -> Costs:
        """The most useful change comes first."""
        return self._ranked(self._gentler(self._pruned(costs)))

    def peak(self, costs: Costs) -> float:
        return self._scorer.exactly(costs).peak

    def _is_full(self, costs: Costs) -> bool:
        return len(costs) >= self._max_changes

    def _value(self, costs: Costs, limit: float = inf) -> float:
        return self._scorer.exactly(costs, limit).value

    def _price(self, costs: Costs) -> float:
        """With the trouble of making the changes."""
        return self._value(costs) + WORTHWHILE * len(costs)

    def _gains(self, costs: Costs, before: Costs) -> bool:
        return self._price(costs) < self._price(before) - WORTHWHILE

    def _some_of(self, costs: Costs) -> list[Ends]:
        count = min(len(costs), self._random.choice([1, 1, 2, 3]))
        return self._random.sample(sorted(costs, key=sorted), count)

    def _additions(self, costs: Costs, banned: Collection[Ends]) -> Iterator[Costs]:
        """One for each round, while there is room."""
        while self._round < self._rounds:
            self._round += 1
            before, costs = costs, self._best_change(costs, banned)
            yield costs
            if self._is_full(costs) or self._scorer.exactly(costs).meets_all:
                return
            if self._value(costs) > self._value(before) - WORTHWHILE / 10:
                return

    def _best_change(self, costs: Costs, banned: Collection[Ends]) -> Costs:
        """Only a try whose lower bound beats the best so far has to be solved."""
        self._scorer.exactly(costs)  # for its prices
        tries = [
            {**costs, link: cost}
            for link in self._moves.links
            if link not in banned
            for cost in self._moves.costs_for(link, costs, self._random)
            if cost != costs.get(link)
        ]
        self._random.shuffle(tries)  # which breaks the ties
        size = len(tries) // PIECES + 1
        pieces = [tries[at : at + size] for at in range(0, len(tries), size)]
        bounds = on_all_cores(lambda piece: [*map(self._scorer.at_least, piece)], pieces)
        waiting = sorted((bound, at) for at, bound in enumerate(chain.from_iterable(bounds)))
        best, lowest, solved = costs, inf, 0
        for checks in range(RECHECKED, 0, -1):
            if not waiting or waiting[0][0] >= lowest - WORTHWHILE / 2 or solved == SOLVED:
                break
            bound, at = heapq.heappop(waiting)
            sharper = self._scorer.at_least(tries[at])
            if sharper > bound + WORTHWHILE / 3 and checks > 1:
                heapq.heappush(waiting, (sharper, at))
                continue
            solved += 1
            if (value := self._value(tries[at], lowest)) < lowest:
                best, lowest = tries[at], value
        return best

    def _pruned(self, costs: Costs) -> Costs:
        """Later changes may have made an earlier one needless."""
        for link in list(costs):
            fewer = {each: cost for each, cost in costs.items() if each != link}
            limit = self._value(costs) + WORTHWHILE
            if self._value(fewer, limit) < limit:
                costs = fewer
        return costs

    def _gentler(self, costs: Costs) -> Costs:
        """Each cost as near to its present value as its benefit allows."""
        limit = self._value(costs) + WORTHWHILE / 3
        for link in costs:
            for _ in range(4):
                nearer = {**costs, link: self._moves.halfway_back(link, costs[link])}
                if self._value(nearer, limit) >= limit:
                    break
                costs = nearer
        return costs

    def _ranked(self, costs: Costs) -> Costs:
        """Each change is the best one to add to those before it."""
        ranked: Costs = {}
        while len(ranked) < len(costs):
            longer = [{**ranked, link: cost} for link, cost in costs.items() if link not in ranked]
            ranked, *others = sorted(longer, key=self._scorer.at_least)
            for each in others:
                if self._value(each, self._value(ranked)) < self._value(ranked):
                    ranked = each
        return ranked
