"""A network in memory: the model for plain routers, and the daemon's own pipeline for mdtd."""

from collections import ChainMap, Counter
from itertools import chain

from mdtd.paths import Verdict
from tests.differential import configs
from tests.differential.daemon import Daemon, let_neighbors_talk
from tests.differential.isis import configs as isis_configs
from tests.differential.isis.rounds import IsisRounds
from tests.differential.rounds import OspfRounds
from tests.differential.walk import compare, lookups, loops_after_cut

PROTOCOLS = {"ospf": OspfRounds, "isis": IsisRounds}
ROUNDS = 25
ROUND_SECONDS = 10
CUTS = 4  # links of each network that fail, one at a time


class Settled:
    """The kernels, once no router changes what it advertises."""

    def __init__(self, network):
        self._protocols = [PROTOCOLS[each](network.running(each)) for each in network.protocols]
        config_of = (isis_configs if network.isis else configs).config_of
        self.daemons = {
            each.number: Daemon(network, each, config_of(network, each))
            for each in network.routers
            if each.depth is not None
        }
        routes = self._settle(network)
        let_neighbors_talk(network, self.daemons)
        self.kernels = {r: self._run_by(r)[0].kernel(r, each) for r, each in routes.items()}
        self.kernels |= {router: daemon.kernel() for router, daemon in self.daemons.items()}

    def _run_by(self, router):
        return [each for each in self._protocols if router in each.network.router]

    def _settle(self, network):
        """Return the routes that each plain router has learned."""
        for now in range(0, ROUNDS * ROUND_SECONDS, ROUND_SECONDS):
            routes = {
                router: dict(ChainMap(*(each.routes(router) for each in self._run_by(router))))
                for router in network.router.keys() - self.daemons.keys()
            }
            for router, daemon in self.daemons.items():
                changes = (each.changes(router, now).items() for each in self._run_by(router))
                daemon.decide(dict(chain(*changes)), now)
            unchanged = [each.advertise(routes, self.daemons) for each in self._protocols]
            if all(unchanged) and not any(each.is_waiting for each in self.daemons.values()):
                return routes
        raise AssertionError(f"the routes never settle in\n{network}")

    def longer_hops(self):
        """Those that pass rule (2), by the kind of their destination and whether they are kept."""
        counts = Counter()
        for plan in (plan for each in self.daemons.values() for plan in each.plans.values()):
            for claim in plan.claims.values():
                for each in plan.table.route(claim.destination).choice.candidates:
                    if each.verdict not in (Verdict.BEST, Verdict.NO_PATH, Verdict.NOT_DOWNSTREAM):
                        kind = claim.kind.removesuffix("-1").removesuffix("-2")
                        counts[kind, each.verdict == Verdict.DOWNSTREAM] += 1
        return counts


def amended_reference(network):
    """The model's kernels, if a known fault of FRR shows on a router that mdtd replaces."""
    ours = [each.number for each in network.routers if each.depth is not None]
    if network.isis or any(map(network.is_border, ours)):
        plain, lawful = (Settled(each).kernels for each in (network.plain(), network.lawful()))
        if lookups(network, plain) != lookups(network, lawful):
            return lawful
    return None


def run(network):
    ours, amended = Settled(network), amended_reference(network)
    kernels = amended or Settled(network.plain()).kernels, ours.kernels
    result = compare(network, *kernels)._replace(amended=bool(amended))
    links = [e for e in network.subnets if e.kind == "point-to-point" and not e.failed]
    for link in [each for each in links if ours.daemons.keys() & each.working][:CUTS]:
        result.faults.extend(loops_after_cut(network, *kernels, link))
    return result._replace(longer_hops=ours.longer_hops())
