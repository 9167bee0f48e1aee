"""From the LSPs that have changed to a `DomainChange`."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain

from mdtd.config.externals import External
from mdtd.config.filters import FilterRule
from mdtd.isis.routes.graph import GraphChange, LevelGraph
from mdtd.isis.routes.names import Names
from mdtd.isis.routes.nodes import Node, Style, read_node
from mdtd.isis.routes.preference import Advert, Preference, adverts_in, attached_default
from mdtd.isis.routes.snapshot import Snapshot, Surroundings, domain_of
from mdtd.isis.wire.content import IPV6_TOPOLOGY, STANDARD, Offer
from mdtd.isis.wire.ids import is_lan, node_of, short_id
from mdtd.isis.wire.pdus import Lsp
from mdtd.linkstate.book import Book
from mdtd.linkstate.change import DomainChange, Wiring
from mdtd.linkstate.filters import Filters
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix
from mdtd.topology import Claim, Topology

MOST_NAMED = 3  # routers in one warning


def read_level(
    lsps: Sequence[Lsp], level: int, family: Family, topology: int
) -> tuple[Topology, Sequence[str]]:
    """From a whole database, with each claim named by its prefix. Also return the warnings."""
    reader = LevelReader(None, level, family, topology)
    change = reader.update(Snapshot(lsps, Surroundings(domain_of(level, family, 115))))
    claims = {str(prefix): each for prefix, each in reader.best.items()}
    return replace(change.topology, claims=claims), reader.warnings


class LevelReader:
    """It is also the `Claims` of its changes. All calls must come from one thread at a time."""

    def __init__(self, system_id: int | None, level: int, family: Family, topology: int) -> None:
        self.best: dict[Prefix, Claim] = {}
        self.others_see: dict[Prefix, Claim | None] = {}
        self.warnings: Sequence[str] = ()  # replaced whole, so any thread may read it
        self.names = Names()
        self._root = node_of(system_id) if system_id else None
        self._level, self._family, self._topology = level, family, topology
        self._graph = LevelGraph(self._root, self.names)
        self._fragments: dict[int, dict[int, Lsp]] = defaultdict(dict)  # by node
        self._adverts: Book[Prefix, Advert] = Book()
        self._ids: dict[str, int] = {}  # of the routers within reach
        self._strangers: set[int] = set()  # they route IPv6, but in the other kind of topology
        self._borders: set[int] = set()
        self._filtering: dict[int, tuple[FilterRule, ...]] = {}
        self._attached: set[int] = set()
        self._attached_in_header: set[int] = set()
        # What the claims were chosen with.
        self._exits: set[int] = set()
        self._shunned_exits: set[int] = set()  # FRR would follow them
        self._border_names: tuple[str, ...] = ()
        self._filters = Filters()
        self._in_doubt = False
        self._stale: set[Prefix] = set()

    def update(self, snapshot: Snapshot) -> DomainChange:
        around = snapshot.surroundings
        change = self._update_graph(self._store(snapshot.lsps), around)
        graph = self._graph
        for node in change.moved & self._fragments.keys():
            self._review_offers(node)
        if change.moved:
            self._ids = {graph.names[e]: short_id(e >> 8) for e in graph.reached if not is_lan(e)}
        self._follow_exits(around.follows_attached)
        self._follow_stops()
        self._follow_doubts(around.unaddressed)
        self._adverts.settle()
        devices = {each: each for each in around.speaking_devices}
        return DomainChange(
            around.domain,
            self._root_name,
            graph.topology,
            Wiring(graph.gateways, devices, around.passive_devices, around.subnets),
            claims=self,
            router_id=self._ids.__getitem__,
            relinked=None if change.moved else change.relinked,
            prefixes=self._choose(),
        )

    # The methods of `Claims`.

    def from_others(self, prefix: Prefix) -> Claim | None:
        claim = self.best.get(prefix)
        ours = claim and claim.kind == "external" and [*claim.destination] == [(self._root_name, 0)]
        return None if ours else claim

    def as_ours(self, rule: External) -> Claim:
        return Claim.of({self._root_name: rule.metric}, "external")

    def ours_comes_first(self, prefix: Prefix) -> bool:
        """By the metric and then the highest system ID, after all that are not redistributed."""
        ranked = [
            (each.kind == "external", each.metric, -each.node)
            for each in self._adverts.get(prefix, ())
            if each.node in self._graph.reached
        ]
        return bool(ranked) and -min(ranked)[-1] == self._root

    @property
    def _root_name(self) -> str:
        return self._graph.names.get(self._root or 0, "")

    # The LSPs.

    def _store(self, lsps: Iterable[Lsp]) -> set[int]:
        """Return the nodes that they belong to."""
        nodes = set()
        for lsp in lsps:
            nodes.add(node := lsp.id >> 8)
            fragments = self._fragments[node]
            old = fragments.pop(lsp.id & 0xFF, None)
            if lsp.lifetime:
                fragments[lsp.id & 0xFF] = lsp
            elif not fragments:
                del self._fragments[node]
            before, after = old.content.offers if old else (), lsp.content.offers
            if before != after and not is_lan(node):
                self._advertise(node, set(before).difference(after), -1)
                self._advertise(node, set(after).difference(before), 1)
        return nodes

    def _advertise(self, node: int, offers: Iterable[Offer], change: int) -> None:
        for prefix, advert in adverts_in(offers, node, self._level, self._family, self._topology):
            self._adverts.restate(prefix, advert, change)
            self._stale.add(prefix)

    def _review_offers(self, node: int) -> None:
        offers = chain.from_iterable(e.content.offers for e in self._fragments[node].values())
        self._stale.update(e.prefix for e in offers if e.prefix.family is self._family)

    def _update_graph(self, nodes: set[int], around: Surroundings) -> GraphChange:
        renamed = set[int]().union(*(self._rename(each) for each in nodes if not is_lan(each)))
        news = {each: self._read(each) for each in nodes}
        named = self._graph.names if renamed else ()
        if any(e >> 8 in renamed and (e == self._root or news.get(e, True)) for e in named):
            self._graph = LevelGraph(self._root, self.names)  # rare, and it may touch any claim
            self._stale.update(self._adverts)
            news = {each: self._read(each) for each in self._fragments}
        return self._graph.update(news, around.attachments)

    def _rename(self, node: int) -> set[int]:
        fragments = sorted(self._fragments.get(node, {}).items())
        hostname = next(filter(None, (lsp.content.hostname for _, lsp in fragments)), None)
        return self.names.assign(node >> 8, hostname)

    def _read(self, node: int) -> Node | None:
        fragments = self._fragments.get(node, {})
        read = read_node(node, fragments, self._family, self._topology)
        old = self._graph.nodes.get(node)
        if read and old and (read.abilities is None) != (old.abilities is None):
            self._review_offers(node)
        first, other = fragments.get(0), STANDARD if self._topology else IPV6_TOPOLOGY
        stranger = self._family is IPV6 and first and first.content.routes(IPV6, other)
        for members, belongs in (
            (self._strangers, stranger),
            (self._borders, read and read.border and self._level == 1),
            (self._attached, read and read.attached and self._level == 1),
            (self._attached_in_header, read and read.attached_in_header and self._level == 1),
        ):
            (members.add if belongs else members.discard)(node)
        self._filtering.pop(node, None)
        if read and read.rules:
            self._filtering[node] = read.rules
        return read

    # What bears on many prefixes.

    def _follow_exits(self, follows_attached: bool) -> None:
        """At level 1, the default route leads to the nearest attached router (section 7.2.9.1)."""
        old, default = self._exits, Prefix.default(self._family)
        reached = self._graph.reached if follows_attached else set()
        # Each topology has its own bit (RFC 5120, section 7.1), but FRR knows only the header's.
        in_header = self._attached_in_header & reached
        self._exits = self._attached & reached or in_header
        if self._shunned_exits != (shunned := in_header - self._exits):
            self._shunned_exits = shunned
            self._stale.add(default)
        for node in old ^ self._exits:
            advert = attached_default(node, self._family)
            self._adverts.restate(default, advert, -1 if node in old else 1)
            self._stale.add(default)

    def _follow_stops(self) -> None:
        reached, names = self._graph.reached, self._graph.names
        borders = tuple(sorted(names[each] for each in self._borders & reached))
        if borders != self._border_names:
            self._border_names = borders
            self._stale.update(self._adverts)
        filters = {names[node]: e for node, e in self._filtering.items() if node in reached}
        self._stale.update(self._filters.follow(filters, self._adverts))

    def _follow_doubts(self, unaddressed: bool) -> None:
        """Where routers compute with other graphs than ours, rule (2) proves nothing."""
        misled = bool(self._strangers) and self._topology == STANDARD
        in_doubt = unaddressed or misled or self._graph.mixed
        if in_doubt != self._in_doubt:
            self._in_doubt = in_doubt
            self._stale.update(self._adverts)
        self.warnings = [*self._warnings()]

    def _warnings(self) -> Iterator[str]:
        if self._strangers and self._topology == STANDARD:
            yield (
                f"IPv6 has no route to or through {self._some(self._strangers)} in multi-topology "
                "mode, and keeps to shortest paths; give all routers one mode, as by "
                "isis.multi_topology = true"
            )
        elif self._strangers:
            yield (
                f"IPv6 has no route to or through {self._some(self._strangers)} without "
                "multi-topology mode; give all routers one mode"
            )
        if self._shunned_exits:
            yield (
                f"the IPv6 default route leads to {self._some(self._exits)} but not to "
                f"{self._some(self._shunned_exits)}, attached only for IPv4; FRR takes both, so "
                "packets can loop unless the border routers advertise a default route instead"
            )
        if self._graph.mixed:
            narrow, wide = (self._some(self._graph.only[e]) for e in (Style.NARROW, Style.WIDE))
            yield (
                f"{narrow} may not read the wide metrics of {wide}, so routes keep to shortest "
                'paths; have all routers send both, as by isis.metric_style = "transition"'
            )

    def _some(self, nodes: set[int]) -> str:
        more = f" and {len(nodes) - MOST_NAMED} more" if len(nodes) > MOST_NAMED else ""
        return ", ".join(map(self.names.of, sorted(nodes)[:MOST_NAMED])) + more

    # The claims.

    def _choose(self) -> dict[Prefix, Claim | None]:
        stale, self._stale, changed = self._stale, set(), {}
        preference = Preference(self._graph, self._border_names, self._family)
        disputed = cache(Claim.disputed)
        for prefix in stale:
            adverts = self._adverts.get(prefix, ())
            known = self._filters.denying(prefix) if self._filters else (), prefix.length
            new = theirs = preference.choose(adverts, *known)
            if len(adverts) > 1:  # what we redistribute counts only in that nobody else is left
                others = tuple(e for e in adverts if (e.node, e.kind) != (self._root, "external"))
                new = preference.choose(others, *known) or theirs
            old = self.best.pop(prefix, None)
            was_seen = self.others_see.pop(prefix, old)
            in_doubt = self._in_doubt or (self._shunned_exits and not prefix.length)
            if new and (new != theirs or in_doubt):
                self.others_see[prefix], new = theirs, disputed(new)
            if new:
                self.best[prefix] = new
            if (new, theirs) != (old, was_seen):
                changed[prefix] = old
        return changed
