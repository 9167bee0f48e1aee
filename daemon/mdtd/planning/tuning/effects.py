"""What a set of costs does, by the simulator and the study, and not by the search's own model."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from mdtd.base.defaults import Balance
from mdtd.planning import study
from mdtd.planning.cores import on_all_cores
from mdtd.planning.flows import bounds, comparison
from mdtd.planning.flows.fluid import Fluid
from mdtd.planning.flows.simulation import Conditions
from mdtd.planning.formats.demands import Matrix
from mdtd.planning.tuning.delays import link_delays
from mdtd.planning.tuning.routing import Case
from mdtd.planning.whatif import Costs, with_costs


class Outcome(NamedTuple):
    """Of one matrix under one policy."""

    peak: float
    delay: float  # the mean over all traffic that leaves its router


class Trial(NamedTuple):
    costs: Costs
    ecmp: list[Outcome]  # by matrix
    adaptive: list[Outcome]

    @property
    def peaks(self) -> list[float]:
        return [each.peak for each in self.adaptive]


def try_out(case: Case, proposals: Sequence[Costs]) -> list[Trial]:
    def simulate(numbers: tuple[int, int]) -> tuple[Outcome, Outcome]:
        fluid, _ = case.offer(case.matrices[numbers[1]], proposals[numbers[0]])
        return _outcome(fluid, "ecmp"), _outcome(fluid, "adaptive")

    count = len(case.matrices)
    found = [*on_all_cores(simulate, [divmod(at, count) for at in range(len(proposals) * count)])]
    parts = (found[at : at + count] for at in range(0, len(found), count))
    return [
        Trial(costs, [each[0] for each in part], [each[1] for each in part])
        for costs, part in zip(proposals, parts, strict=True)
    ]


def _outcome(fluid: Fluid, policy: Balance) -> Outcome:
    run = comparison.run(fluid, policy, Conditions())
    delays = dict(zip(fluid.links, link_delays(fluid)[0], strict=True))
    total = sum(each["load"] * delays[each["source"], each["link"]] for each in run["links"])
    carried = sum(each.demand for each in fluid.junctions)
    return Outcome(run["max_utilization"], total / carried if carried > 0 else 0)


def best_split(case: Case, matrix: Matrix, costs: Costs) -> float:
    return bounds.over_valid_hops(case.offer(matrix, costs)[0])


def summary(case: Case, trial: Trial) -> dict[str, Any]:
    """A peak is the highest of all matrices, and a delay is their mean."""
    protection = study.analyze(with_costs(case.topology, trial.costs), 0, case.only)["forwarding"]
    count = len(case.matrices)
    return {
        "max_utilization": max(trial.peaks),
        "ecmp_utilization": max(each.peak for each in trial.ecmp),
        "best_split": max(best_split(case, matrix, trial.costs) for matrix in case.matrices),
        "idle_delay": sum(each.delay for each in trial.ecmp) / count,
        "loaded_delay": sum(each.delay for each in trial.adaptive) / count,
        "protected_percent": protection[-1]["protected_percent"],
        "alternates_percent": protection[-1]["alternates_percent"],
    }
