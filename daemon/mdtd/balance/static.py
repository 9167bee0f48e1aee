"""Which valid hops to use, and their weights by path cost alone."""

from math import gcd, lcm
from typing import NamedTuple

from mdtd.balance.policies import Policy
from mdtd.paths import Choice, Hop

MAX_WEIGHT = 255  # the most that a nexthop group takes before Linux 6.12


class Share(NamedTuple):
    hop: Hop
    cost: int
    weight: int


class Selection(NamedTuple):
    shares: tuple[Share, ...]
    unused: dict[Hop, str]
    """Valid hops that carry nothing, each with the setting that left it out."""


def select(choice: Choice, policy: Policy) -> Selection:
    used: list[tuple[int, Hop]] = []
    unused = {}
    for cost, hop in choice.valid():
        if setting := policy.excludes(cost, choice.best, len(used)):
            unused[hop] = setting
        else:
            used.append((cost, hop))
    return Selection(weigh(used), unused)


def weigh(hops: list[tuple[int, Hop]]) -> tuple[Share, ...]:
    weights = inverse_weights([cost for cost, _ in hops])
    return tuple(Share(hop, cost, w) for (cost, hop), w in zip(hops, weights, strict=True))


def inverse_weights(costs: list[int]) -> list[int]:
    """The smallest whole weights in inverse proportion to the costs, rounded if those are large."""
    if len(costs) <= 1:
        return [1] * len(costs)
    lowest = min(costs)
    top = min(lcm(*costs) // lowest, MAX_WEIGHT)
    weights = [max(1, round(top * lowest / cost)) for cost in costs]
    common = gcd(*weights)
    return [weight // common for weight in weights]
