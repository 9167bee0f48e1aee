"""Detours: ways round a failed link that need only the incoming interface. See docs/detours.md.

Ordinary traffic only goes *downhill*, to a router that is nearer to the destination. So the uphill
direction of a link is free to mean "on a detour". A router is *exposed* if one port holds all its
downhill links. Its detour climbs until an *exit*: a link to a router from which no downhill path
leads back. Every router computes all detours in the same order, and so gets the same ones.

Sets of routers are bit masks. The build compiles this file with the C types in detours.pxd; it also
runs as it is.
"""

from array import array

from mdtd.paths.roles import CLIMBABLE, CLOSED, DIRECT, DRAINED, DTP, TAKES_PART

UNREACHED = float("inf")
NONE = -1
MAX_ROUNDS = 8  # over the routers behind one neighbour, which would else take quadratic time
CROSSES_DRAIN = 1  # among the first stops


class DetourFinder:
    """For a graph of routers alone. An edge's `far` end is its target, or else its LAN."""

    def __init__(
        self,
        role: "array[int]",
        first_edge: "array[int]",
        target: "array[int]",
        edge_cost: "array[float]",
        flags: "array[int]",
        far: "array[int]",
        label: "array[int]",
    ) -> None:
        """The labels of a link's two directions add up to zero, and are otherwise random."""
        self.role, self.first_edge, self.target = role, first_edge, target
        self.edge_cost, self.flags, self.far, self.label = edge_cost, flags, far, label
        self.size = len(role)
        self.has_dtp = max(role, default=0) & DTP != 0
        self.stamp = 0
        self.seen = array("q", [0]) * self.size
        self.rank = array("i", [0]) * self.size
        self.stack = array("i", [0]) * self.size
        self.came_by = array("i", [0]) * self.size
        self.came_from = array("i", [0]) * self.size

    def survey(
        self,
        cost: "array[float]",
        parent: "array[int]",
        order: "array[int]",
        reached: int,
        stops: dict[int, int],
        ends: int,
    ) -> None:
        """Take a search from the destination, which is the node after the last router.

        `stops` has a bit for each router that may know better. Paths may end at those in `ends`.
        """
        self.cost, self.parent, self.order, self.reached = cost, parent, order, reached
        self.stops, self.ends, self.has_stops = stops, ends, bool(stops)
        self.ahead = array("i", [NONE]) * self.size  # the first edge of a shortest path
        self.first = array("i", [NONE]) * self.size  # of the router's own detour
        self.after = array("i", [NONE]) * len(self.target)  # a climbed edge's successor
        self.exit = array("i", [NONE]) * len(self.target)  # and its detour's last edge
        self.bit = [0] * self.size  # of an exposed router
        self.below = [0] * self.size  # the exposed routers that downhill paths may reach
        self.first_stops = [0] * self.size
        self.trusted = [0] * self.size  # the stops that its shortest paths rely on
        self.behind = array("i", [NONE]) * self.size  # the last exposed router that has it as next
        self.sibling = array("i", [NONE]) * self.size  # the one before that
        self.leaving: dict[int, int] = {}  # by exit: the routers that its traffic must not reach
        self.shunned: dict[int, int] = {}  # the same by climbed edge, once traced
        self.find_bridges()
        bit = 1
        for rank in range(1, reached):
            node = order[rank]
            self.rank[node] = rank
            if not self.delivers(node):
                self.look_downhill(node)
            if self.has_stops and node in stops:
                self.first_stops[node] = stops[node] | self.first_stops[node] & CROSSES_DRAIN
            if self.is_exposed(node):
                self.bit[node] = bit
                self.below[node] |= bit
                bit <<= 1
                next_router = self.target[self.ahead[node]]
                self.sibling[node], self.behind[next_router] = self.behind[next_router], node

    def delivers(self, node: int) -> bool:
        return self.parent[node] == self.size

    def is_tight(self, node: int, edge: int) -> bool:
        return self.edge_cost[edge] + self.cost[self.target[edge]] == self.cost[node]

    def same_port(self, one: int, other: int) -> bool:
        return one == other or (self.far[one] >= self.size and self.far[one] == self.far[other])

    def find_bridges(self) -> None:
        """Sum the labels over each branch of the tree. Those of links inside it cancel out."""
        self.balance = array("q", [0]) * (self.size + 1)
        for rank in range(self.reached - 1, 0, -1):
            node = self.order[rank]
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                self.balance[node] += self.label[edge]
            self.balance[self.parent[node]] += self.balance[node]

    def has_second_path(self, node: int) -> bool:
        return self.ahead[node] >= 0 and self.balance[node] != self.label[self.ahead[node]]

    def look_downhill(self, node: int) -> None:
        below = stops = 0
        for edge in range(self.first_edge[node], self.first_edge[node + 1]):
            target = self.target[edge]
            if self.cost[target] >= self.cost[node]:
                continue
            more = self.below[target]
            if more:
                below = below | more if below else more
            if self.is_tight(node, edge):
                if self.ahead[node] == NONE:
                    self.ahead[node] = edge
                if self.has_stops:
                    stops |= self.first_stops[target] | (self.flags[edge] & DRAINED != 0)
        self.below[node] = below
        if self.has_stops:
            self.first_stops[node] = stops
            self.trusted[node] = (stops | self.ends) & ~CROSSES_DRAIN

    def is_safe(self, source: int, target: int) -> bool:
        """By the rules for longer hops, as in stops.py."""
        return not (self.has_stops and self.first_stops[target] & ~self.trusted[source])

    def is_exposed(self, node: int) -> bool:
        if not (self.role[node] & TAKES_PART and self.has_second_path(node)):
            return False
        for edge in range(self.first_edge[node], self.first_edge[node + 1]):
            target = self.target[edge]
            if self.cost[target] >= self.cost[node] or self.same_port(edge, self.ahead[node]):
                continue
            if self.is_tight(node, edge):
                return False
            if not self.flags[edge] & CLOSED and self.is_safe(node, target):
                return False
        return True

    def solve(self, horizon: float) -> None:
        """Find the detours, but for those that pass no router at or below this cost."""
        for rank in range(1, self.reached):
            node = self.order[rank]
            if self.cost[node] >= horizon:
                return
            if self.behind[node] != NONE:
                self.protect(self.exposed_behind(node))

    def exposed_behind(self, node: int) -> list[int]:
        sources, source = [], self.behind[node]
        while source != NONE:
            sources.append(source)
            source = self.sibling[source]
        sources.reverse()
        return sources

    def protect(self, sources: list[int]) -> None:
        """These fail together if their next router does, so their detours should form no circle.

        That holds if each avoids those that come after it.
        """
        waiting = on_lans = 0
        for source in sources:
            waiting |= self.bit[source]
            if self.far[self.ahead[source]] >= self.size:
                on_lans |= self.bit[source]
        for _ in range(MAX_ROUNDS if len(sources) > 1 or on_lans else 0):
            before = waiting
            for source in sources:
                if waiting & self.bit[source] and self.climb(source, waiting, True):
                    waiting ^= self.bit[source]
            if waiting == before:
                break
        for source in sources:
            own = self.bit[source]
            if waiting & own:
                # A LAN is one link, so its loss must never give a loop.
                least = waiting & on_lans if own & on_lans else own
                if least == waiting or not self.climb(source, waiting, False):
                    self.climb(source, least, False)
                waiting ^= own

    def climb(self, source: int, avoided: int, off_the_lan: bool) -> bool:
        """Lowest router first, until one has an exit, or can join a detour whose exit will do."""
        lost = self.ahead[source]
        self.stamp += 1
        self.seen[source] = self.stamp
        rank, frontier = self.rank[source], 1
        while frontier:
            while self.seen[self.order[rank]] != self.stamp:  # a climb only raises the rank
                rank += 1
            node = self.order[rank]
            rank += 1
            frontier -= 1
            way_out = joined = NONE
            lowest = UNREACHED
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                target = self.target[edge]
                if self.flags[edge] & CLOSED or self.cost[target] == UNREACHED:
                    continue
                if (node == source or off_the_lan) and self.same_port(edge, lost):
                    continue
                if self.cost[target] <= self.cost[node] or self.delivers(target):
                    total = self.edge_cost[edge] + self.cost[target]
                    if total < lowest and self.leads_out(source, edge, avoided):
                        way_out, lowest = edge, total
                elif self.exit[edge] != NONE:
                    if joined == NONE and self.leads_out(source, self.exit[edge], avoided):
                        joined = edge
                elif self.flags[edge] & CLIMBABLE and self.seen[target] != self.stamp:
                    if self.has_stops and target in self.stops:
                        continue
                    self.seen[target] = self.stamp
                    self.came_by[target], self.came_from[target] = edge, node
                    frontier += 1
            if way_out != NONE:
                self.lay(source, node, way_out, way_out, avoided)
                return True
            if joined != NONE:
                self.lay(source, node, joined, self.exit[joined], avoided)
                return True
        return False

    def leads_out(self, source: int, edge: int, avoided: int) -> bool:
        target = self.target[edge]
        return not self.below[target] & avoided and self.is_safe(source, target)

    def lay(self, source: int, node: int, edge: int, way_out: int, avoided: int) -> None:
        while node != source:
            self.after[self.came_by[node]] = edge
            edge = self.came_by[node]
            self.exit[edge] = way_out
            node = self.came_from[node]
        self.first[source] = edge
        if self.far[self.ahead[source]] < self.size:  # else one failure strikes all that it avoids
            avoided = self.bit[source]
        self.leaving[way_out] = self.leaving.get(way_out, 0) | avoided
        if self.has_dtp and edge != way_out:
            self.shunned[edge] = self.shunned.get(edge, 0) | avoided

    def follow(self, edge: int) -> list[int]:
        """The edges of a detour, from this one to its exit."""
        edges = []
        while edge != NONE:
            edges.append(edge)
            edge = self.after[edge]
        return edges

    def passes(self, start: int, router: int) -> bool:
        """Whether a shortest path from `start` does."""
        depth = self.begin_walk(start)
        while depth:
            depth -= 1
            node = self.stack[depth]
            if node == router:
                return True
            if self.cost[node] > self.cost[router] and not self.delivers(node):
                for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                    if self.is_tight(node, edge):
                        depth = self.visit(self.target[edge], depth)
        return False

    def may_return(self, source: int, start: int, has_row: bool) -> bool:
        """Whether an alternate may lead traffic back to the failure, by hops that mdtd adds.

        With `has_row`, the alternate takes no backup of its own for this traffic.
        """
        lost = self.ahead[source]
        depth = self.begin_walk(start)
        while depth:
            depth -= 1
            node = self.stack[depth]
            if self.delivers(node):
                continue
            cut_off = self.role[node] & TAKES_PART and self.same_port(self.ahead[node], lost)
            if node == source or (cut_off and not (has_row and node == start)):
                return True
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                target = self.target[edge]
                # A guard closes the first way back, and the failure the second.
                closed = target == source and (node == start or node == self.far[lost])
                if self.is_tight(node, edge) or (self.may_use(node, edge) and not closed):
                    depth = self.visit(target, depth)
        return False

    def may_use(self, node: int, edge: int) -> bool:
        target = self.target[edge]
        if self.cost[target] < self.cost[node]:
            return True  # a router that announces nothing may be an earlier release
        both = self.role[node] & self.role[target] & DTP
        return both != 0 and self.flags[edge] & DIRECT != 0 and self.cost[target] < UNREACHED

    def begin_walk(self, start: int) -> int:
        self.stamp += 1
        return self.visit(start, 0)

    def visit(self, node: int, depth: int) -> int:
        if self.seen[node] == self.stamp:
            return depth
        self.seen[node] = self.stamp
        self.stack[depth] = node
        return depth + 1

    # DT(p) adds hops that are not downhill. They must not lead detoured traffic back.

    def trace_traffic(self) -> None:
        """For each router, whose detoured traffic may pass it after the exit. Needs all detours."""
        self.carried = [0] * self.size
        self.crossing = self.leaving.copy()
        for rank in range(1, self.reached):
            node = self.order[rank]
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                onward = self.after[edge]
                if onward != NONE:
                    self.shunned[onward] = self.shunned.get(onward, 0) | self.shunned[edge]
                    self.trace_other_exits(node, edge)
        for edge, sources in self.crossing.items():
            self.carried[self.target[edge]] |= sources
        last = self.reached
        while last > 1:
            first = last - 1
            while first > 1 and self.cost[self.order[first - 1]] == self.cost[self.order[first]]:
                first -= 1
            while self.hand_on(first, last):
                pass
            last = first

    def trace_other_exits(self, sender: int, arrival: int) -> None:
        node = self.target[arrival]
        for edge in range(self.first_edge[node], self.first_edge[node + 1]):
            if sources := self.may_leave(sender, arrival, edge):
                self.crossing[edge] = self.crossing.get(edge, 0) | sources

    def may_leave(self, sender: int, arrival: int, edge: int) -> int:
        """A row of DT(p) may take a detour's place if its hops are exits too. Return for whom."""
        node, target = self.target[arrival], self.target[edge]
        both = self.role[sender] & self.role[node] & DTP
        if not both or self.has_stops or self.cost[target] > self.cost[node]:
            return 0
        sources = self.shunned[arrival]
        return 0 if sources & self.below[target] else sources

    def hand_on(self, first: int, last: int) -> bool:
        """From the routers of these ranks, which have one cost. True if one of them gained any."""
        gained = False
        for rank in range(first, last):
            node = self.order[rank]
            carried = self.carried[node]
            if not carried or self.delivers(node):
                continue
            for edge in range(self.first_edge[node], self.first_edge[node + 1]):
                target = self.target[edge]
                if self.cost[target] < self.cost[node]:
                    self.carried[target] |= carried
                elif self.cost[target] == self.cost[node] and self.role[target] & DTP:
                    more = carried & ~(self.below[target] | self.carried[target])
                    if more:
                        self.carried[target] |= more
                        gained = True
        return gained

    def barred(self, sender: int, arrival: int, departure: int, hop_bits: list[int]) -> int:
        """The hops that traffic may not take after the edge `arrival`. `departure` is its reverse.

        `hop_bits` has a bit for each edge of the router at which the traffic arrives.
        """
        node = self.target[arrival]
        carried, allowed = self.carried[sender], -1
        if self.cost[sender] == self.cost[node]:
            allowed = ~self.below[node]
        elif self.cost[sender] < self.cost[node]:
            allowed = self.carried[node]
        # An earlier release does not hold back the rest, so it can get no grant.
        if not self.role[sender] and carried & ~allowed & ~self.crossing.get(departure, 0):
            return -1
        carried = carried & allowed | self.crossing.get(arrival, 0)
        onward, barred = self.after[arrival], 0
        for edge in range(self.first_edge[node], self.first_edge[node + 1]):
            target = self.target[edge]
            if onward != NONE:
                fits = target == self.target[onward] or self.may_leave(sender, arrival, edge) != 0
            elif self.cost[target] < self.cost[node] or not carried:
                fits = True
            elif self.cost[target] == self.cost[node]:
                fits = not carried & self.below[target]
            else:
                fits = not (self.is_climbed(node, target) or carried & ~self.carried[target])
            if not fits:
                barred |= hop_bits[edge - self.first_edge[node]]
        return barred

    def is_climbed(self, node: int, target: int) -> bool:
        for edge in range(self.first_edge[node], self.first_edge[node + 1]):
            if self.target[edge] == target and self.exit[edge] != NONE:
                return True
        return False
