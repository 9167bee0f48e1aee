"""The balancing policies. The daemon and the simulator both work from this one table."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from mdtd.balance.adaptive import Adaptive
from mdtd.balance.dynamic import Balancer
from mdtd.balance.local import Local
from mdtd.balance.widest import Widest
from mdtd.base.defaults import Balance
from mdtd.config.model import LoadSettings
from mdtd.paths.downstream import Downstream


class Method(NamedTuple):
    """What one value of `multipath.balance` means."""

    balancer: Callable[[LoadSettings, str, Downstream], Balancer] | None = None
    """Makes a router's balancer. With none, the weights do not follow load."""
    shortest_only: bool = False
    tells_prices: bool = False  # to its neighbours, over the sessions of DT(p)
    hears_bandwidths: bool = False  # from all routers, through the link-state source


METHODS: dict[Balance, Method] = {
    "ecmp": Method(shortest_only=True),
    "weighted": Method(),
    "local": Method(lambda settings, *_: Local(settings)),
    "widest": Method(Widest, hears_bandwidths=True),
    "adaptive": Method(lambda settings, *_: Adaptive(settings), tells_prices=True),
}


@dataclass(frozen=True)
class Policy:
    """A method, with the limits on the hops that it may use."""

    balance: Balance = "weighted"
    max_hops: int | None = None
    max_stretch: float | None = None
    standby_cost: float = inf

    @property
    def method(self) -> Method:
        return METHODS[self.balance]

    @property
    def follows_load(self) -> bool:
        return self.method.balancer is not None

    def excludes(self, cost: int, best: int, hops_so_far: int) -> str | None:
        """The setting that leaves out a hop of this path cost, if any."""
        if cost > best and self.method.shortest_only:
            return f'balance = "{self.balance}"'
        if self.max_stretch and cost / best > self.max_stretch:
            return f"max_stretch = {self.max_stretch:g}"
        if hops_so_far == self.max_hops:
            return f"max_hops = {self.max_hops}"
        return None
