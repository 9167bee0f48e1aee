"""Where traffic may go under one set of costs, and what it would pay on the way.

A *junction* is a router with traffic for one destination. Each of its *exits* is a link, and leads
to another junction or, as -1, out of the network. A *free* junction may divide its traffic as it
likes. The others divide it equally.

The build compiles this file with the C types in ways.pxd; it also runs as it is.
"""

from array import array


class Ways:
    def __init__(self, junctions: int, most_exits: int) -> None:
        self.junctions = self.exits = 0
        self.first_exit = array("i", [0]) * (junctions + 1)
        self.free = array("i", [0]) * junctions
        self.link = array("i", [0]) * most_exits
        self.onward = array("i", [0]) * most_exits
        self.shortest = array("i", [0]) * most_exits
        self.order = array("i", [0]) * junctions

    def add_exit(self, link: int, onward: int, shortest: bool) -> None:
        self.link[self.exits], self.onward[self.exits] = link, onward
        self.shortest[self.exits] = shortest
        self.exits += 1

    def add_junction(self, free: bool) -> None:
        """It gets the exits that were added since the last one."""
        self.free[self.junctions] = free
        self.junctions += 1
        self.first_exit[self.junctions] = self.exits

    def add_router(
        self,
        rows: "array[float]",
        free: bool,
        link: "array[int]",
        via: "array[int]",
        ceiling: "array[float]",
    ) -> None:
        """A junction for each row of its `Profiles`. The other arrays are by hop."""
        width = len(link)
        size = len(rows) // (width + 1)
        for at in range(size):
            for hop in range(width):
                above = rows[at * (width + 1) + hop]
                if 0 <= above < 1 or (free and 1 <= above < ceiling[hop] and above % 1 == 0):
                    self.add_exit(link[hop], via[hop] * size + at, above < 1)
            self.add_junction(free)

    def sort(self) -> bool:
        """Put each junction before those that it leads to. False if they form a loop."""
        senders = array("i", [0]) * self.junctions
        for way in range(self.exits):
            if self.onward[way] >= 0:
                senders[self.onward[way]] += 1
        count = done = 0
        for junction in range(self.junctions):
            if not senders[junction]:
                self.order[count] = junction
                count += 1
        while done < count:
            junction = self.order[done]
            done += 1
            for way in range(self.first_exit[junction], self.first_exit[junction + 1]):
                onward = self.onward[way]
                if onward >= 0:
                    senders[onward] -= 1
                    if not senders[onward]:
                        self.order[count] = onward
                        count += 1
        return count == self.junctions

    def idle_loads(self, demand: "array[float]", links: int) -> "array[float]":
        """On each link, while all traffic keeps to the shortest paths."""
        loads = array("d", [0]) * links
        flow = array("d", [0]) * (self.junctions + 1)
        for rank in range(self.junctions):
            junction = self.order[rank]
            count = 0
            for way in range(self.first_exit[junction], self.first_exit[junction + 1]):
                count += self.shortest[way]
            for way in range(self.first_exit[junction], self.first_exit[junction + 1]):
                if self.shortest[way]:
                    part = (demand[junction] + flow[junction + 1]) / count
                    loads[self.link[way]] += part
                    flow[self.onward[way] + 1] += part
        return loads

    def least_paid(
        self, demand: "array[float]", prices: "array[float]", lists: int
    ) -> "array[float]":
        """By all traffic, under each of several price lists. `prices` goes link by link."""
        paid = array("d", [0]) * lists
        price = array("d", [0]) * ((self.junctions + 1) * lists)  # from each junction on
        for rank in range(self.junctions - 1, -1, -1):
            junction = self.order[rank]
            first, last = self.first_exit[junction], self.first_exit[junction + 1]
            own = (junction + 1) * lists
            for way in range(first, last):
                link, onward = self.link[way] * lists, (self.onward[way] + 1) * lists
                for at in range(lists):
                    total = prices[link + at] + price[onward + at]
                    if not self.free[junction]:
                        price[own + at] += total / (last - first)
                    elif way == first or total < price[own + at]:
                        price[own + at] = total
            for at in range(lists):
                paid[at] += demand[junction] * price[own + at]
        return paid
