"""The costs that are worth trying on each link."""

from collections import defaultdict
from math import ceil, inf
from random import Random

from mdtd.config.values import MAX_METRIC
from mdtd.paths import Graph
from mdtd.planning.areas.network import Areas, Ends
from mdtd.planning.overload import overloaded, toll_in
from mdtd.planning.tuning.routing import Case, changed_graph
from mdtd.planning.whatif import MAX_COST, Costs

TRIES = 1500  # in one round, over all links
FEWEST_TRIES, MOST_TRIES = 2, 8  # on one link


class Moves:
    def __init__(self, case: Case) -> None:
        topology = case.topology
        self._graph = Graph(topology)
        self._cut = topology.toll or 2**40  # a cost that no path pays if it has a choice
        self.present: dict[Ends, set[int]] = defaultdict(set)  # directions and parallels may differ
        fixed = set()
        for link in topology.links:
            if link.source in topology.routers:
                cost = link.cost - toll_in(link.cost, topology)
                self.present[frozenset(link[:2])].add(cost)
                if link.drained or cost >= case.standby_cost:
                    fixed.add(frozenset(link[:2]))
        self.links = sorted(self.present.keys() - fixed, key=sorted)
        # The highest cost of each protocol means that the link is drained.
        highest = max((max(self.present[each]) for each in self.links), default=0)
        limit = MAX_METRIC if topology.toll else MAX_COST * topology.cost_scale
        fits_protocol = topology.toll or highest <= limit
        self._ceiling = min(case.standby_cost, limit if fits_protocol else inf) - 1
        # With one owner for each destination, the cost of a bridge changes no path.
        shared = any(len(each.destination) > 1 for each in topology.claims.values())
        self._bridges_matter = shared or isinstance(topology, Areas)

    def ends(self, link: Ends) -> list[str]:
        """A LAN comes last."""
        return sorted(link, key=lambda node: (node in self._graph.topology.lans, node))

    def costs_for(self, link: Ends, others: Costs, random: Random) -> list[int]:
        """Evenly, from the lowest to one at which the link is on no shortest path."""
        graph, (one, other) = (
            changed_graph(self._graph, {**others, link: self._cut}),
            self.ends(link),
        )
        around = _distance(graph, one, other)
        if other in graph.topology.routers:
            around = max(around, _distance(graph, other, one))
        if around >= self._cut:
            if not self._bridges_matter:
                return []
            farthest = max(each % self._cut for each in graph.distances(one) if each < inf)
            around = farthest + max(self.present[link])
        top = int(min(around + 1, self._ceiling))
        tries, offset = (
            min(MOST_TRIES, max(FEWEST_TRIES, TRIES // len(self.links))),
            random.random(),
        )
        found = {1, top, *(ceil((at + offset) * top / tries) for at in range(tries))}
        return [cost for cost in sorted(found) if 1 <= cost <= top and {cost} != self.present[link]]

    def halfway_back(self, link: Ends, cost: int) -> int:
        """Toward the present cost."""
        present = min(self.present[link], key=lambda each: (abs(each - cost), each))
        return cost + int((present - cost) / 2)


def _distance(graph: Graph, source: str, target: str) -> float:
    """An overloaded router's own routes all begin with a toll."""
    topology = graph.topology
    return graph.distances(source)[graph.number[target]] - topology.toll * (
        source in overloaded(topology)
    )
