"""Counting the routes to one destination, without listing them.

A *row* is a choice of hops at one router. Row n is the main table of router n, and those of DT(p)
come after them. What is known of a row's routes follows from the rows that its hops lead to.

A set of links is a chain of *cells*, named by its first. Sets share their ends, so that the set of
a row costs only what it adds. Cell 0 is the empty set.

The build compiles this file with the C types in walks.pxd; it also runs as it is.
"""

from array import array

NONE = -1
NEW, OPEN, DONE = 0, 1, 2


class LoopError(Exception):
    """Its argument is a router on the loop."""


class Walker:
    """The hops of router n are those from `first_hop[n]` to `first_hop[n + 1]`."""

    def __init__(
        self,
        first_hop: "array[int]",
        via: "array[int]",
        link_cost: "array[float]",
        port: "array[int]",
        near_link: "array[int]",
        far_link: "array[int]",
        links: int,
    ) -> None:
        """Only a hop across a LAN has a far link."""
        self.first_hop, self.via, self.link_cost, self.port = first_hop, via, link_cost, port
        self.near_link, self.far_link = near_link, far_link
        self.routers = len(first_hop) - 1
        self.best = array("d", [0]) * self.routers
        self.own = array("i", [0]) * self.routers  # the row for its own traffic
        self.onward = array("i", [0]) * len(via)  # the row that a hop leads to
        self.choices = array("i", [0]) * (len(via) + 1)  # the hops of all rows, one after the other
        rows = 2 * self.routers + len(via) + 1
        self.first_choice = array("i", [0]) * rows
        self.router = array("i", [0]) * rows
        self.state = array("i", [0]) * rows
        self.cursor = array("i", [0]) * rows
        self.stack = array("i", [0]) * rows
        # Of each row's routes:
        self.number = [0] * rows
        self.mean_cost = array("d", [0]) * rows  # with flows split in inverse proportion to cost
        self.worst_cost = array("d", [0]) * rows
        self.primary = array("i", [0]) * rows  # how many links the first shortest path has
        self.local = array("i", [0]) * rows  # and how many the router just before them can avoid
        self.unavoidable = array("i", [0]) * rows  # the set of links that every route takes
        self.cell_link = array("i", [NONE])
        self.cell_next = array("i", [0])
        self.cell_size = array("i", [0])
        self.kept = array("i", [0]) * links
        self.seen = array("q", [0]) * links
        self.stamp = 0

    def load(
        self, at: int, size: int, best: "array[float]", marks: bytearray, used: "array[int]"
    ) -> None:
        """Take one of a sheet's `size` destinations. `used` has the mark of each router's hops."""
        count = 0
        for router in range(self.routers):
            first, last = self.first_hop[router], self.first_hop[router + 1]
            start = first * size + at * (last - first) - first
            for hop in range(first, last):
                self.onward[hop] = self.via[hop]
                if marks[start + hop] & used[router]:
                    self.choices[count] = hop
                    count += 1
            self.first_choice[router + 1] = count
            self.best[router] = best[router * size + at]
            self.own[router] = self.router[router] = router
        self.rows = self.routers

    def set_own(self, router: int, mask: int) -> None:
        self.own[router] = self.add_row(router, mask)

    def set_arriving(self, hop: int, mask: int) -> None:
        """The mask is over the hops of the router that this hop leads to."""
        self.onward[hop] = self.add_row(self.via[hop], mask)

    def add_row(self, router: int, mask: int) -> int:
        count = self.first_choice[self.rows]
        for hop in range(self.first_hop[router], self.first_hop[router + 1]):
            if mask & 1:
                if count == len(self.choices):
                    self.choices = array("i", self.choices) * 2
                self.choices[count] = hop
                count += 1
            mask >>= 1
        self.router[self.rows] = router
        self.rows += 1
        self.first_choice[self.rows] = count
        return self.rows - 1

    def width(self, row: int) -> int:
        return self.first_choice[row + 1] - self.first_choice[row]

    def is_spread(self, row: int) -> bool:
        """Whether its hops leave by more than one interface."""
        for choice in range(self.first_choice[row] + 1, self.first_choice[row + 1]):
            if self.port[self.choices[choice]] != self.port[self.choices[choice - 1]]:
                return True
        return False

    def walk(self) -> None:
        """Work out the routes of each router's own traffic."""
        self.cells = 1
        for row in range(self.rows):
            self.state[row], self.cursor[row] = NEW, self.first_choice[row]
        for router in range(self.routers):
            if self.state[self.own[router]] == NEW:
                self.descend(self.own[router])

    def descend(self, row: int) -> None:
        self.stack[0], depth = row, 1
        while depth:
            row = self.stack[depth - 1]
            self.state[row] = OPEN
            if self.cursor[row] == self.first_choice[row + 1]:
                self.sum_up(row)
                self.state[row] = DONE
                depth -= 1
                continue
            onward = self.onward[self.choices[self.cursor[row]]]
            self.cursor[row] += 1
            if self.state[onward] == OPEN:
                raise LoopError(self.router[row])
            if self.state[onward] == NEW:
                self.stack[depth] = onward
                depth += 1

    def sum_up(self, row: int) -> None:
        best = self.best[self.router[row]]
        if not self.width(row):
            self.number[row], self.mean_cost[row], self.worst_cost[row] = 1, best, best
            self.primary[row] = self.local[row] = self.unavoidable[row] = 0
            return
        number, weights, mean, worst, unavoidable, first = 0, 0.0, 0.0, 0.0, NONE, NONE
        for choice in range(self.first_choice[row], self.first_choice[row + 1]):
            hop = self.choices[choice]
            cost, onward = self.link_cost[hop], self.onward[hop]
            shortest = cost + self.best[self.via[hop]]
            weight = 1 / max(1.0, shortest)
            number = number + self.number[onward] if number else self.number[onward]
            weights += weight
            mean += weight * (cost + self.mean_cost[onward])
            worst = max(worst, cost + self.worst_cost[onward])
            if unavoidable == NONE:
                unavoidable = self.after(hop)
            elif unavoidable:
                unavoidable = self.common(unavoidable, self.after(hop))
            if first == NONE and shortest == best:
                first = hop
        self.number[row], self.mean_cost[row], self.worst_cost[row] = number, mean / weights, worst
        self.unavoidable[row] = unavoidable
        self.extend_primary(row, hop if first == NONE else first)

    def extend_primary(self, row: int, hop: int) -> None:
        onward, cell = self.onward[hop], self.unavoidable[row]
        self.primary[row] = self.primary[onward] + 1
        # No route returns to a router, so a link of its own can only come first in a set.
        self.local[row] = self.local[onward] + (self.cell_link[cell] != self.near_link[hop])
        if self.far_link[hop] != NONE:
            while cell and self.cell_link[cell] != self.far_link[hop]:
                cell = self.cell_next[cell]
            self.primary[row] += 1
            self.local[row] += not cell

    def after(self, hop: int) -> int:
        """The links that no route avoids which starts with this hop."""
        cell = self.unavoidable[self.onward[hop]]
        if self.far_link[hop] != NONE and self.far_link[hop] != self.cell_link[cell]:
            cell = self.with_link(self.far_link[hop], cell)
        return self.with_link(self.near_link[hop], cell)

    def with_link(self, link: int, rest: int) -> int:
        cell = self.cells
        if cell == len(self.cell_link):
            self.cell_link = array("i", self.cell_link) * 2
            self.cell_next = array("i", self.cell_next) * 2
            self.cell_size = array("i", self.cell_size) * 2
        self.cell_link[cell], self.cell_next[cell] = link, rest
        self.cell_size[cell] = self.cell_size[rest] + 1
        self.cells += 1
        return cell

    def common(self, one: int, other: int) -> int:
        """Only the links before the end that both sets share have to be compared."""
        self.stamp += 1
        shared = one
        while shared != other:
            if self.cell_size[shared] >= self.cell_size[other]:
                shared = self.cell_next[shared]
            else:
                self.seen[self.cell_link[other]] = self.stamp
                other = self.cell_next[other]
        count = 0
        while one != shared:
            if self.seen[self.cell_link[one]] == self.stamp and count < len(self.kept):
                self.kept[count] = self.cell_link[one]
                count += 1
            one = self.cell_next[one]
        while count:
            count -= 1
            shared = self.with_link(self.kept[count], shared)
        return shared


class Totals:
    """Over the pairs of several walks. Each counts as often as its destination does."""

    def __init__(self, links: int, toll: float) -> None:
        self.toll = toll
        self.routes = 0
        self.split = self.primary = self.local = self.unavoidable = 0
        self.stretch, self.worst_stretch = 0.0, 1.0
        self.stuck = array("q", [0]) * links  # the pairs with no route around each

    def add(self, walker: Walker, times: int) -> list[int]:
        """Return the routers whose hops are all on one interface."""
        narrow = []
        routes = 0
        pairs = array("i", [0]) * walker.cells  # whose set begins with each cell, or passes it
        for router in range(walker.routers):
            row = walker.own[router]
            if not walker.width(row):
                continue
            routes += walker.number[row]
            self.split += times * (walker.width(row) > 1)
            self.primary += times * walker.primary[row]
            self.local += times * walker.local[row]
            self.unavoidable += times * walker.cell_size[walker.unavoidable[row]]
            pairs[walker.unavoidable[row]] += 1
            best = walker.best[router]
            # All routes of an overloaded router begin with a toll.
            paid = best - best % self.toll if self.toll else 0
            if best > paid:
                self.stretch += times * (walker.mean_cost[row] - paid) / (best - paid)
                worst = (walker.worst_cost[row] - paid) / (best - paid)
                self.worst_stretch = max(self.worst_stretch, worst)
            else:
                self.stretch += times
            if not walker.is_spread(row):
                narrow.append(router)
        for cell in range(walker.cells - 1, 0, -1):
            self.stuck[walker.cell_link[cell]] += times * pairs[cell]
            pairs[walker.cell_next[cell]] += pairs[cell]
        self.routes += times * routes
        return narrow
