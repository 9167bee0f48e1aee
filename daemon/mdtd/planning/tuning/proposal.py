"""The answer to `mdtd tune`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from random import Random
from typing import Any

from mdtd.base.errors import InputError, MdtdError
from mdtd.config.model import LoadSettings
from mdtd.planning.areas.network import Areas
from mdtd.planning.flows import bounds
from mdtd.planning.formats.demands import Matrix
from mdtd.planning.tuning import effects
from mdtd.planning.tuning.delays import link_delays
from mdtd.planning.tuning.moves import Moves
from mdtd.planning.tuning.routing import Case
from mdtd.planning.tuning.scores import Goal, Scorer
from mdtd.planning.tuning.search import SACRIFICE, Search
from mdtd.planning.whatif import Costs

BUSY = 0.8  # light demands are scaled until the best routing has this peak
SLACK = 0.005

# Traffic is never quite as it was measured, so the search also sees variations of it.
MATRICES = 8  # with the variations, unless more are given
SPREAD = 0.25  # the deviation of the logarithm of a factor
VARIED_WEIGHT, VARIED_SLACK = 0.5, 0.02
FAR = 1.1  # above this multiple of the bound, no change can be spared for the variations

FURTHER_ROUNDS = 4  # for each change, beyond its own
# A round takes time in proportion to the routers times the links.
SMALL, LARGEST = 15_000, 100_000
AREAS_SLOWER = 40
SPARSE = 2  # links for each router

Report = Callable[[str], object]


def propose(case: Case, max_changes: int, scale: float | None, report: Report) -> dict[str, Any]:
    """docs/tuning.md describes the result."""
    if _size(case) > LARGEST:
        limit, fix = LARGEST, ""
        if isinstance(case.topology, Areas):
            limit, fix = LARGEST // AREAS_SLOWER, " several areas; tune one, with --area"
        raise InputError(f"routers times links is over {limit:,}, the limit for tuning{fix}")
    report("finding the best routing over any path")
    targets = [_any_path(case, matrix) for matrix in case.matrices]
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
    proposals = _proposals(case, targets, max_changes, report)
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
    noise = SLACK * max(before)
    return sum(peaks) < sum(before) - noise and max(peaks) <= max(before) + noise


def _links(case: Case) -> int:
    return len({frozenset(link[:2]) for link in case.topology.links})


def _size(case: Case) -> int:
    size = len(case.topology.routers) * _links(case)
    return size * AREAS_SLOWER if isinstance(case.topology, Areas) else size


def _effort(case: Case) -> float:
    """The part of the further rounds that we can afford. A dense network's programs are slow."""
    sparseness = SPARSE * len(case.topology.routers) / _links(case)
    return min(1, SMALL / _size(case)) * min(1, sparseness) ** 2


def _any_path(case: Case, matrix: Matrix) -> float:
    fluid, _ = case.offer(matrix, {})
    try:
        return bounds.over_any_path(fluid)
    except MdtdError as error:
        raise InputError(f"this is too large to tune: {error}; give fewer destinations") from None


def _unrouted(case: Case) -> Iterator[str]:
    if lost := max(case.offer(matrix, {})[1] for matrix in case.matrices):
        most = "up to " * (len(case.matrices) > 1)
        yield f"{most}{100 * lost:.3g}% of the demand does not arrive"


def _proposals(
    case: Case, targets: Sequence[float], max_changes: int, report: Report
) -> list[Costs]:
    """Those that suit more demands come first."""
    if not max_changes:
        return []
    given = [each for each in zip(case.matrices, targets, strict=True) if each[1]]
    case = replace(case, matrices=[matrix for matrix, _ in given])
    goals = [Goal(target, target, SLACK, given=True) for _, target in given]  # busy ones weigh more
    found = _fit(case, goals, max_changes, report)
    if case.only and case.topology.routers - set(case.only):
        # The search counts on the best split, but `adaptive` cannot see beyond a plain router.
        plain = replace(case, only=())
        found += _fit(plain, goals, max_changes, lambda text: report(f"for ECMP, {text}"))
    return [each for at, each in enumerate(found) if each and each not in found[:at]]


def _fit(case: Case, goals: Sequence[Goal], max_changes: int, report: Report) -> list[Costs]:
    """To the given demands first, so that their variations get only what those leave over."""
    further = FURTHER_ROUNDS * max_changes * _effort(case)
    search, exact = _search(case, goals, {}, max_changes, max_changes + int(further), report)
    is_far = search.peak(exact) > FAR * max(goal.target for goal in goals)
    if not exact or is_far or len(goals) >= MATRICES:
        return [search.polished(exact)]
    wider, robust = _search(
        *_with_variations(case, goals),
        exact,
        max_changes,
        max_changes - len(exact) + int(further / 3),
        lambda text: report(f"with variations, {text}"),
    )
    return [wider.polished(robust), search.polished(exact)]


def _with_variations(case: Case, given: Sequence[Goal]) -> tuple[Case, list[Goal]]:
    matrices, goals = [*case.matrices], [*given]
    random, count = Random(0), MATRICES - len(given)
    for at in range(count):
        matrices.append(varied(matrices[at % len(given)], SPREAD, random))
        weight = VARIED_WEIGHT * given[at % len(given)].weight * len(given) / count
        goals.append(Goal(_any_path(case, matrices[-1]), weight, VARIED_SLACK, given=False))
    return replace(case, matrices=matrices), goals


def varied(matrix: Matrix, spread: float, random: Random) -> Matrix:
    """Each source, each destination and each pair has a random factor."""
    pairs = sorted(matrix)
    sources, targets = (
        {name: random.lognormvariate(0, spread) for name in sorted({pair[end] for pair in pairs})}
        for end in (0, 1)
    )
    return {
        (a, b): matrix[a, b] * sources[a] * targets[b] * random.lognormvariate(0, spread)
        for a, b in pairs
    }


def _search(
    case: Case, goals: Sequence[Goal], start: Costs, max_changes: int, rounds: int, report: Report
) -> tuple[Search, Costs]:
    scorer = Scorer(case, goals)

    def tell(number: int, best: Costs) -> None:
        peak = scorer.exactly(best).peak
        report(f"round {number} of at most {rounds}: {len(best)} change(s), peak {peak:.1%}")

    search = Search(scorer, Moves(case), max_changes, rounds)
    return search, search.run(start, tell)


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
