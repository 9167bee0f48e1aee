"""Which hops lead to a router that may not forward as the graph says.

Such a router is a *stop*: an owner of the destination, or one that its caveats name. Up to the
first stop, a packet follows the graph. From there on only that router knows. So a hop is safe if
each first stop on its shortest paths is also a first stop on ours: plain OSPF would have trusted
that router with the same packet. Inside the area, any owner at which the path ends will do too.

The build compiles this file with the C types in stops.pxd; it also runs as it is.
"""

from array import array

UNREACHED = float("inf")
ROOT = -1  # in place of a hop: the root's own shortest paths
SAFE = -1

# What a destination asks for.
NOTHING, SAME_STOPS, SAME_EXITS = 0, 1, 2


class StopFinder:
    """`best` and `cost_via` are the result of a search that gives true costs through every hop."""

    def __init__(
        self,
        first_edge: "array[int]",
        edge_target: "array[int]",
        edge_cost: "array[float]",
        root: int,
        hop_node: "array[int]",
        best: "array[float]",
        cost_via: "array[float]",
    ) -> None:
        self.first_edge = first_edge
        self.edge_target = edge_target
        self.edge_cost = edge_cost
        self.root = root
        self.hop_node = hop_node
        self.best = best
        self.cost_via = cost_via
        self.size = len(first_edge) - 1
        self.width = len(hop_node)
        self.link_backward()
        # A node is in a set while it holds the current stamp, so no set is ever cleared.
        self.destination_stamp = self.walk_stamp = 0
        self.is_stop = array("q", [0]) * self.size
        self.is_ours = array("q", [0]) * self.size
        self.is_end = array("q", [0]) * self.size
        self.on_path = array("q", [0]) * self.size
        self.stack = array("i", [0]) * self.size
        self.found = array("i", [0]) * self.size

    def link_backward(self) -> None:
        """The edges into each node, as linked lists."""
        self.last_in = array("i", [-1]) * self.size
        self.previous_in = array("i", [-1]) * len(self.edge_target)
        self.edge_source = array("i", [0]) * len(self.edge_target)
        self.leaves_free = array("i", [0]) * self.size  # it has an edge of no cost, as a LAN does
        for node in range(self.size):
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                self.edge_source[edge] = node
                self.previous_in[edge] = self.last_in[self.edge_target[edge]]
                self.last_in[self.edge_target[edge]] = edge
                self.leaves_free[node] |= self.edge_cost[edge] == 0

    def judge(
        self,
        demand: "array[int]",
        first_stop: "array[int]",
        stop_node: "array[int]",
        stop_metric: "array[float]",
    ) -> "array[int]":
        """By destination and hop: SAFE, or twice the offending node, plus 1 if paths end there.

        A stop that is no owner has an infinite metric, and one that is not in the graph is -1.
        """
        self.stop_node = stop_node
        self.stop_metric = stop_metric
        verdicts = array("i", [SAFE]) * (len(demand) * self.width)
        for destination in range(len(demand)):
            if demand[destination] == NOTHING:
                continue
            first = first_stop[destination]
            last = first_stop[destination + 1]
            self.destination_stamp += 1
            for at in range(first, last):
                if stop_node[at] >= 0 and stop_node[at] != self.root:
                    self.is_stop[stop_node[at]] = self.destination_stamp
            for at in range(self.first_stops(ROOT, self.root, first, last)):
                self.is_ours[self.found[at]] = self.destination_stamp
            for hop in range(self.width):
                for at in range(self.first_stops(hop, self.hop_node[hop], first, last)):
                    node = self.found[at]
                    ends = self.is_end[node] == self.walk_stamp
                    trusted = self.is_ours[node] == self.destination_stamp
                    if not (trusted or (ends and demand[destination] == SAME_STOPS)):
                        verdicts[destination * self.width + hop] = 2 * node + ends
        return verdicts

    def cost(self, hop: int, node: int) -> float:
        if hop == ROOT:
            return self.best[node]
        return UNREACHED if node == self.root else self.cost_via[node * self.width + hop]

    def first_stops(self, hop: int, start: int, first: int, last: int) -> int:
        """Put them in `found`, and count them."""
        ends = self.find_ends(hop, first, last)
        if not self.may_be_hidden(hop, ends, first, last):  # as for the subnet of most links
            return ends
        self.mark_paths(hop, ends)
        return self.walk_to_stops(hop, start)

    def find_ends(self, hop: int, first: int, last: int) -> int:
        """Put the owners at which the shortest paths end in `found`, and count them."""
        self.walk_stamp += 1
        lowest = UNREACHED
        for at in range(first, last):
            if self.stop_node[at] >= 0:
                lowest = min(lowest, self.cost(hop, self.stop_node[at]) + self.stop_metric[at])
        if lowest == UNREACHED:
            return 0
        count = 0
        for at in range(first, last):
            node = self.stop_node[at]
            if node >= 0 and self.cost(hop, node) + self.stop_metric[at] == lowest:
                self.is_end[node] = self.walk_stamp
                self.found[count] = node
                count += 1
        return count

    def may_be_hidden(self, hop: int, ends: int, first: int, last: int) -> bool:
        """Some stop is near enough to lie on the way to an end."""
        farthest = -1.0
        for at in range(ends):
            farthest = max(farthest, self.cost(hop, self.found[at]))
        for at in range(first, last):
            node = self.stop_node[at]
            if node >= 0:
                cost = self.cost(hop, node)
                if cost < farthest or (cost == farthest and self.leaves_free[node]):
                    return True
        return False

    def mark_paths(self, hop: int, ends: int) -> None:
        """Walk back from the ends, over the edges of all shortest paths."""
        for depth in range(ends):
            self.stack[depth] = self.found[depth]
            self.on_path[self.found[depth]] = self.walk_stamp
        depth = ends
        while depth:
            depth -= 1
            node = self.stack[depth]
            edge = self.last_in[node]
            while edge >= 0:
                source = self.edge_source[edge]
                if self.on_path[source] != self.walk_stamp and self.is_tight(hop, edge):
                    self.on_path[source] = self.walk_stamp
                    self.stack[depth] = source
                    depth += 1
                edge = self.previous_in[edge]

    def walk_to_stops(self, hop: int, start: int) -> int:
        """Walk the marked paths up to their first stops. Put these in `found`, and count them."""
        if self.on_path[start] != self.walk_stamp:
            return 0
        self.on_path[start] = 0
        self.stack[0] = start
        depth = 1
        count = 0
        while depth:
            depth -= 1
            node = self.stack[depth]
            if self.is_stop[node] == self.destination_stamp:
                self.found[count] = node
                count += 1
                continue
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                target = self.edge_target[edge]
                if self.on_path[target] == self.walk_stamp and self.is_tight(hop, edge):
                    self.on_path[target] = 0
                    self.stack[depth] = target
                    depth += 1
        return count

    def is_tight(self, hop: int, edge: int) -> bool:
        before = self.cost(hop, self.edge_source[edge])
        return before + self.edge_cost[edge] == self.cost(hop, self.edge_target[edge])
