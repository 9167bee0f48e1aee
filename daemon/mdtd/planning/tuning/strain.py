"""How badly one matrix fits the ways that it may take, at the best split.

The *strain* is the peak utilisation, plus a part of what each link carries above the target. The
peak alone would not reward a change that relieves only one of several bottlenecks.

A linear program gives the strain, and also a price for each link. Whatever the ways, their strain
is at least what the traffic would pay on its cheapest paths, plus a constant. That is weak duality,
and it rules out most changes for a thousandth of the work of solving them.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import bmat, coo_matrix, diags, identity

from mdtd.base.errors import MdtdError
from mdtd.planning.flows.bounds import MAX_SECONDS
from mdtd.planning.tuning.ways import Ways

EXCESS_WEIGHT = 0.5
PRICE_LISTS = 32  # the latest are kept


class Fit(NamedTuple):
    strain: float
    peak: float  # which is no lower than the target


class Strain:
    """Both figures are in multiples of the target."""

    def __init__(self, capacities: Sequence[float], target: float) -> None:
        self._room = np.array(capacities) * target
        self._prices: Any = np.zeros((len(capacities), 1))
        self._constants = np.ones(1)

    def at_least(self, ways: Ways, demand: Any) -> float:
        paid = ways.least_paid(demand, self._prices.ravel(), len(self._constants))
        return max(1.0, float(np.max(self._constants + paid)))

    def solve(self, ways: Ways, demand: Any) -> Fit:
        result = self._program(ways, demand)
        links = len(self._room)
        prices = -result.ineqlin.marginals.reshape(2, links).sum(axis=0) / self._room
        constant = result.fun - ways.least_paid(demand, prices, 1)[0]
        self._prices = np.ascontiguousarray(
            np.column_stack([prices, self._prices])[:, :PRICE_LISTS]
        )
        self._constants = np.append(constant, self._constants)[:PRICE_LISTS]
        return Fit(float(result.fun), float(result.x[-1]))

    def _program(self, ways: Ways, demand: Any) -> Any:
        """The variables are the flows, each link's excess, and the peak."""
        links, unit = len(self._room), self._room.max()  # the solver's tolerances are absolute
        first = np.asarray(ways.first_exit)
        widths, exits = np.diff(first), np.arange(ways.exits)
        tail = np.repeat(np.arange(ways.junctions), widths)
        link, head = (np.asarray(each)[: ways.exits] for each in (ways.link, ways.onward))
        free = np.asarray(ways.free, dtype=bool)[tail]
        # The exits of a junction that is not free share one variable.
        used, variable = np.unique(np.where(free, exits, first[tail]), return_inverse=True)
        part = np.where(free, 1, 1 / widths[tail])

        def spread(rows: Any, count: int) -> Any:
            return coo_matrix((part, (rows, variable)), shape=(count, len(used))).tocsr()

        passing = np.flatnonzero(widths)
        balance = spread(tail, ways.junctions) - spread(head + 1, ways.junctions + 1)[1:]
        usage = diags(unit / self._room) @ spread(link, links)
        result = linprog(
            np.concatenate([np.zeros(len(used)), np.full(links, EXCESS_WEIGHT), [1]]),
            A_ub=bmat([[usage, None, -np.ones((links, 1))], [usage, -identity(links), None]]),
            b_ub=np.repeat([0, 1], links),
            A_eq=bmat([[balance[passing], coo_matrix((len(passing), links + 1))]]),
            b_eq=np.asarray(demand)[passing] / unit,
            bounds=[(0, None)] * (len(used) + links) + [(1, None)],
            method="highs",
            options={"time_limit": MAX_SECONDS},
        )
        if not result.success:
            raise MdtdError(f"the LP was not solved: {result.message}")
        return result
