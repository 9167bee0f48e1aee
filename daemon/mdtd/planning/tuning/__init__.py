"""A few changes of cost that lower the load of the busiest link. See docs/tuning.md.

The *score* of a set of costs is the peak at the best split, over that of the best routing. Other
links above that bound add to it, so that relieving one of several bottlenecks counts. A score takes
a linear program, whose link prices give a quick lower bound on the score of any other change.

The search fits the given demands first, and then random variations of them, which together weigh
half as much. `adaptive` cannot see the links beyond a router without mdtd, so among such routers a
second search assumes that none balances. The simulator judges all results.
"""

from collections.abc import Callable, Collection, Sequence
from typing import Any

from mdtd.base.errors import InputError
from mdtd.planning.extras import require
from mdtd.planning.formats.demands import Matrix, checked
from mdtd.planning.whatif import scaled_standby
from mdtd.topology import Topology

MAX_CHANGES = 100
MAX_MATRICES = 48


def tune(
    topology: Topology,
    matrices: Sequence[Matrix],
    max_changes: int = 8,
    only: Collection[str] | None = None,
    standby_cost: float | None = None,
    scale: float | None = None,
    report: Callable[[str], object] = lambda _: None,
) -> dict[str, Any]:
    """The links must have capacities. `report` is told of the progress."""
    if not 0 <= max_changes <= MAX_CHANGES:
        raise InputError(
            f"the number of changes must be from 0 to {MAX_CHANGES}, not {max_changes}"
        )
    if not 1 <= len(matrices) <= MAX_MATRICES:
        raise InputError(f"give from 1 to {MAX_MATRICES} sets of demands, not {len(matrices)}")
    if scale is not None:
        checked("the scale", scale)
    require("tuning", "scipy")
    from mdtd.planning.tuning.proposal import propose
    from mdtd.planning.tuning.routing import Case

    case = Case(topology, matrices, only, scaled_standby(standby_cost, topology))
    return propose(case, max_changes, scale, report)
