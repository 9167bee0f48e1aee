"""Which searches to run, on which demands, and for how long."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from random import Random

from mdtd.base.errors import InputError, MdtdError
from mdtd.planning.areas.network import Areas
from mdtd.planning.flows import bounds
from mdtd.planning.formats.demands import Matrix
from mdtd.planning.tuning.moves import Moves
from mdtd.planning.tuning.routing import Case
from mdtd.planning.tuning.scores import Goal, Scorer
from mdtd.planning.tuning.search import Search
from mdtd.planning.whatif import Costs

SLACK = 0.005  # a peak this part above the bound is close enough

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


def candidates(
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


def _search(
    case: Case, goals: Sequence[Goal], start: Costs, max_changes: int, rounds: int, report: Report
) -> tuple[Search, Costs]:
    scorer = Scorer(case, goals)

    def tell(number: int, best: Costs) -> None:
        peak = scorer.exactly(best).peak
        report(f"round {number} of at most {rounds}: {len(best)} change(s), peak {peak:.1%}")

    search = Search(scorer, Moves(case), max_changes, rounds)
    return search, search.run(start, tell)


def _with_variations(case: Case, given: Sequence[Goal]) -> tuple[Case, list[Goal]]:
    matrices, goals = [*case.matrices], [*given]
    random, count = Random(0), MATRICES - len(given)
    for at in range(count):
        matrices.append(_varied(matrices[at % len(given)], SPREAD, random))
        weight = VARIED_WEIGHT * given[at % len(given)].weight * len(given) / count
        goals.append(Goal(any_path(case, matrices[-1]), weight, VARIED_SLACK, given=False))
    return replace(case, matrices=matrices), goals


def _varied(matrix: Matrix, spread: float, random: Random) -> Matrix:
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


def any_path(case: Case, matrix: Matrix) -> float:
    fluid, _ = case.offer(matrix, {})
    try:
        return bounds.over_any_path(fluid)
    except MdtdError as error:
        raise InputError(f"this is too large to tune: {error}; give fewer destinations") from None


def check_size(case: Case) -> None:
    if _size(case) > LARGEST:
        limit, fix = LARGEST, ""
        if isinstance(case.topology, Areas):
            limit, fix = LARGEST // AREAS_SLOWER, " several areas; tune one, with --area"
        raise InputError(f"routers times links is over {limit:,}, the limit for tuning{fix}")


def _effort(case: Case) -> float:
    """The part of the further rounds that we can afford. A dense network's programs are slow."""
    sparseness = SPARSE * len(case.topology.routers) / _links(case)
    return min(1, SMALL / _size(case)) * min(1, sparseness) ** 2


def _size(case: Case) -> int:
    size = len(case.topology.routers) * _links(case)
    return size * AREAS_SLOWER if isinstance(case.topology, Areas) else size


def _links(case: Case) -> int:
    return len({frozenset(link[:2]) for link in case.topology.links})
