"""First-hop weights from the widest disjoint paths, by the bandwidth that routers announce."""

from collections import defaultdict, deque
from collections.abc import Mapping, Set

from mdtd.balance.dynamic import Balancer, Heard, Hops, Load, RowKey, Told
from mdtd.config.model import LoadSettings
from mdtd.paths.downstream import Downstream
from mdtd.paths.widest import Limits, LinkKey, Path, Residual, Routes, select_modified
from mdtd.topology import Destination

ANNOUNCE_GAP = 5  # the fewest intervals between announcements of a link, and between selections
ANNOUNCE_CHANGE = 0.05  # of a link's capacity
SMOOTHING = 0.3  # the weight of a link's newest sample
STEP = 0.03  # of a row's traffic. All routers see the same widths, so they must not jump at once
KEPT_NODES = 100_000  # in the route graphs that are kept between rounds, about 25 MB
SELECTIONS = 100  # in one interval; other destinations wait their turn

Alike = tuple[Destination, Hops]
"""Many tables have the same row, and one selection serves them all."""


class Widest(Balancer):
    def __init__(self, settings: LoadSettings, root: str, downstream: Downstream) -> None:
        super().__init__(settings)
        self.downstream = downstream
        self.residual: Residual = {}
        """What the area's routers have announced, we among them."""
        self.plain: Set[str] = frozenset()
        """Those of them that keep to shortest paths."""
        self.announced: dict[str, Load] = {}
        """What the others should know of our links. It changes seldom."""
        self.paths: dict[RowKey, dict[Path, float]] = {}
        self._root = root
        self._means: dict[str, float] = {}
        self._silent: dict[str, int] = {}  # intervals since a link was announced
        self._keys: dict[Alike, list[RowKey]] = {}
        self._routes: dict[Alike, Routes[str]] = {}
        self._kept = 0  # nodes in those
        self._routes_basis: tuple[Downstream, frozenset[str]] = downstream, frozenset()
        self._basis: dict[LinkKey, float] | None = None  # the residuals of this round
        self._changed: set[LinkKey] | None = None  # since the last round; None if all are new
        self._waiting: deque[Alike] = deque()
        self._rest = 0  # intervals until the next round
        self._targets: dict[RowKey, tuple[list[float], str]] = {}  # of the rows that still move

    def set_rows(self, rows: Mapping[RowKey, Hops]) -> None:
        before = self.mixes
        super().set_rows(rows)
        self._keys = defaultdict(list)
        for key, mix in self.mixes.items():
            self._keys[key[1], mix.hops].append(key)
        same = {key for key, mix in self.mixes.items() if before.get(key) is mix}
        self.paths = {key: paths for key, paths in self.paths.items() if key in self.mixes}
        self._targets = {key: target for key, target in self._targets.items() if key in same}
        self._routes = {row: routes for row, routes in self._routes.items() if row in self._keys}
        self._kept = sum(map(len, self._routes.values()))
        self._waiting = deque(row for row in self._waiting if row in self._keys)
        self._basis = None

    def set_network(self, downstream: Downstream) -> None:
        if downstream.graph is not self.downstream.graph:  # else keep the routes that we know
            self.downstream = downstream

    def listen(self, heard: Heard) -> None:
        self.residual, self.plain = heard.spare, heard.plain

    def speak(self) -> Told:
        return Told(loads=dict(self.announced))

    def step(self, now: float, loads: Mapping[str, Load]) -> None:
        self._announce({link: load for link, load in loads.items() if load.capacity})
        self._rest -= 1
        if not self._waiting or self.downstream is not self._routes_basis[0]:
            self._start_round()
        for _ in range(min(SELECTIONS, len(self._waiting))):
            self._select(self._waiting.popleft())
        for key, (target, reason) in list(self._targets.items()):
            if self.mixes[key].approach(target, STEP, now, reason):
                del self._targets[key]

    def _announce(self, loads: Mapping[str, Load]) -> None:
        announced, means, silent = {}, {}, {}
        for link, (offered, capacity) in loads.items():
            means[link] = offered + (1 - SMOOTHING) * (self._means.get(link, offered) - offered)
            old, new = self.announced.get(link), Load(min(means[link], capacity), capacity)
            silent[link] = self._silent.get(link, ANNOUNCE_GAP) + 1
            if old is None or (silent[link] >= ANNOUNCE_GAP and _worth_telling(old, new)):
                old, silent[link] = new, 0
            announced[link] = old
        self.announced, self._means, self._silent = announced, means, silent

    def _start_round(self) -> None:
        old = self._basis if self.downstream is self._routes_basis[0] else None
        if old == self.residual or (old and self._rest > 0):
            return
        new = self._basis = dict(self.residual)
        routes_basis = self.downstream, frozenset(router for router, _ in new) - self.plain
        if routes_basis != self._routes_basis:
            self._routes, self._kept, self._routes_basis = {}, 0, routes_basis
        self._changed = None
        if old and old.keys() == new.keys() and max(old.values()) == max(new.values()):
            self._changed = {link for link in new if new[link] != old[link]}
        # Rows that an unfinished round did not reach keep their place, so that none starves.
        self._waiting = deque(dict.fromkeys([*self._waiting, *self._keys]))
        self._rest = ANNOUNCE_GAP

    def _select(self, row: Alike) -> None:
        (destination, hops), keys = row, self._keys[row]
        if not self.residual:
            for key in keys:
                self.paths[key] = {}
                self._targets[key] = self.mixes[key].home, "no link's capacity is known"
            return
        if (routes := self._routes.get(row)) is None:
            downstream, multipath = self._routes_basis
            routes = downstream.routes(self._root, [hop for _, hop in hops], destination, multipath)
            if self._kept < KEPT_NODES:
                self._routes[row] = routes
                self._kept += len(routes)
        elif self._changed is not None and self._changed.isdisjoint(routes.links()):
            return
        paths = self._widest(routes, self.paths.get(keys[0], {}))
        self.paths.update(dict.fromkeys(keys, paths))
        if paths:  # if every route is full, no move would help
            self._targets.update(dict.fromkeys(keys, _target(hops, paths)))

    def _widest(self, routes: Routes[str], before: dict[Path, float]) -> dict[Path, float]:
        settings, known = self.settings, self.residual
        limits = Limits(settings.candidates, settings.paths, settings.min_gain)
        links = routes.links()
        # A link that nobody announces is taken to be no bottleneck.
        unknown = 0.0
        if not all(map(known.__contains__, links)):
            unknown = max(1, *known.values(), *(each.capacity for each in self.announced.values()))
        residual = {link: known.get(link, unknown) for link in links}
        good = [path for path in before if routes.holds(path)][: limits.paths]
        return select_modified(routes, residual, limits, good)


def _target(hops: Hops, paths: dict[Path, float]) -> tuple[list[float], str]:
    """Shares in proportion to the paths' widths, and the reason for them."""
    widths = {(hop.link, hop.via): 0.0 for _, hop in hops}
    for (first, *_), width in paths.items():
        widths[first.link[1], first.via] += width
    text = " and ".join(
        f"{width / 1e6:,.1f} Mbit/s through {link}" for (link, _), width in widths.items() if width
    )
    total = sum(widths.values())
    return [width / total for width in widths.values()], f"the widest paths had {text} to spare"


def _worth_telling(old: Load, new: Load) -> bool:
    change = abs(new.offered - old.offered)
    return new.capacity != old.capacity or change > ANNOUNCE_CHANGE * new.capacity
