"""The answer to `mdtd tune`."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from mdtd.base.errors import InputError
from mdtd.config.model import LoadSettings
from mdtd.planning.tuning import effects
from mdtd.planning.tuning.delays import link_delays
from mdtd.planning.tuning.moves import Moves
from mdtd.planning.tuning.routing import Case
from mdtd.planning.tuning.search import SACRIFICE
from mdtd.planning.tuning.strategy import Report, any_path, candidates, check_size
from mdtd.planning.whatif import Costs

BUSY = 0.8  # light demands are scaled until the best routing has this peak
NOISE = 0.005  # of the simulator, as a part of the peak


def propose(case: Case, max_changes: int, scale: float | None, report: Report) -> dict[str, Any]:
    """docs/tuning.md describes the result."""
    check_size(case)
    report("finding the best routing over any path")
    targets = [any_path(case, matrix) for matrix in case.matrices]
    if not any(targets):
        raise InputError("no demand crosses a link, so there is nothing to tune")
    notes = [*_unrouted(case)]
    stressed = LoadSettings().stressed
    if scale is None and all(effects.best_split(case, e, {}) < stressed for e in case.matrices):
        scale = BUSY / max(targets)
        notes.append(
            f"with these demands, adaptive can keep every link at {stressed:.0%} already and tries "
            f"no more, so they are multiplied by {scale:.4g}; --scale 1 keeps them as they are"
        )
    scale = scale or 1
    matrices = [{pair: each * scale for pair, each in e.items()} for e in case.matrices]
    case, targets = replace(case, matrices=matrices), [each * scale for each in targets]
    proposals = candidates(case, targets, max_changes, report)
    report("simulating the traffic before and after")
    before, *trials = effects.try_out(case, [{}, *proposals])
    better = [each for each in trials if _is_better(each.peaks, before.peaks)]
    enough = min((sum(each.peaks) for each in better), default=0) * (1 + SACRIFICE)
    after = next((each for each in better if sum(each.peaks) <= enough), before)
    then = effects.summary(case, before)
    return {
        **_changes(case, after.costs),
        "before": then,
        "after": effects.summary(case, after) if after.costs else then,
        "any_path": max(targets),
        "demands": [
            {"before": old, "after": new, "any_path": target}
            for old, new, target in zip(before.peaks, after.peaks, targets, strict=True)
        ],
        "delay_unit": link_delays(case.offer({}, {})[0])[1],
        "scale": scale,
        "notes": notes,
    }


def _is_better(peaks: Sequence[float], before: Sequence[float]) -> bool:
    """By more than the simulator's noise, and not at the expense of the busiest hour."""
    noise = NOISE * max(before)
    return sum(peaks) < sum(before) - noise and max(peaks) <= max(before) + noise


def _unrouted(case: Case) -> Iterator[str]:
    if lost := max(case.offer(matrix, {})[1] for matrix in case.matrices):
        most = "up to " * (len(case.matrices) > 1)
        yield f"{most}{100 * lost:.3g}% of the demand does not arrive"


def _changes(case: Case, costs: Costs) -> dict[str, Any]:
    moves, scale = Moves(case), case.topology.cost_scale

    def written(cost: int) -> float:
        return cost / scale if cost % scale else cost // scale

    changes, steps, made = [], [], {}
    for link, cost in costs.items():
        source, target = moves.ends(link)
        made[link] = cost
        changes.append({"source": source, "target": target, "cost": written(cost)})
        steps.append(
            {
                "old_costs": [*map(written, sorted(moves.present[link]))],
                "best_split": max(effects.best_split(case, each, made) for each in case.matrices),
            }
        )
    return {"changes": changes, "steps": steps}
