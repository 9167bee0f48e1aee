"""One router with one row, whose links are named after its neighbours."""

from mdtd.balance.dynamic import MAIN, Load
from mdtd.paths import Hop

DESTINATION = (("d", 0),)
ROW = MAIN, DESTINATION
CAPACITY = 1e9


def hops(**costs):
    return tuple((cost, Hop(name.upper(), name, 1)) for name, cost in costs.items())


def loads(**utilizations):
    return {link: Load(used * CAPACITY, CAPACITY) for link, used in utilizations.items()}


def shares(balancer, row=ROW):
    """As the kernel gets them."""
    weights = balancer.mixes[row].weights
    return [weight / sum(weights) for weight in weights]
