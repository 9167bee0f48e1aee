"""The level's routers and LANs as a topology (section 7.2), kept up to date LSP by LSP.

No path may cross an overloaded router. Its links stay in the graph all the same, with a toll that
puts them behind any other path. So it has the same graph as its neighbours, and can leave in order.
What only such a link would reach is left out.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from mdtd.isis.routes.names import Names
from mdtd.isis.routes.nodes import Node, Style, link_name
from mdtd.isis.routes.snapshot import DRAINED_LINK, Attachment
from mdtd.isis.wire.content import UNUSABLE_LINK
from mdtd.isis.wire.ids import is_lan
from mdtd.linkstate.reach import same_reach
from mdtd.net.devices import Gateway
from mdtd.topology import LazyTopology, Link, Topology

TOLL = 1 << 34  # a path and a prefix have 32 bits each


class GraphChange(NamedTuple):
    moved: set[int]  # nodes that came within reach, or left it
    relinked: dict[str, list[Link]]  # nodes within reach, with the other links that they have now


class LevelGraph:
    def __init__(self, root: int | None, names: Names) -> None:
        """With no root, it is the whole level as seen from outside."""
        self.root = root
        self.topology = Topology(toll=TOLL)
        """What we reach over links that both ends report. A change makes a new one."""
        self.nodes: dict[int, Node] = {}
        self.names: dict[int, str] = {}  # of those
        self.reached: set[int] = set()
        self.gateways: dict[tuple[str, str], Gateway] = {}  # by a first hop's link and router
        self.only: dict[Style, set[int]] = {Style.NARROW: set(), Style.WIDE: set()}
        """The routers that send no other style of metric."""
        self._namer = names
        self._advertised = Node({})  # by us
        self._own: Sequence[Attachment] = ()
        self._links: dict[int, list[Link]] = {}
        self._targets: dict[int, tuple[int, ...]] = {}  # of those links
        self._overloaded: set[int] = set()

    @property
    def mixed(self) -> bool:
        """Some routers may not read the metrics of others."""
        return all(self.only.values())

    def update(
        self, news: Mapping[int, Node | None], attachments: Sequence[Attachment]
    ) -> GraphChange:
        """None stands for a node that is gone."""
        mixed, overloaded = self.mixed, self._overloaded.copy()
        stale, reabled = set[int](), False
        for node, new in self._with_our_links(news, attachments, stale).items():
            old = self.nodes.get(node)
            reabled |= (old and old.abilities) != (new and new.abilities)
            stale |= self._set(node, old, new)
        relinked, rewired = set(), {}  # the latter with their old targets
        for node in stale.union(self.nodes) if mixed != self.mixed else stale:
            old_links, old_targets = self._links.pop(node, None), self._targets.pop(node, None)
            if node in self.nodes:
                self._link(node)
            relinked |= {node} if self._links.get(node) != old_links else set()
            if self._targets.get(node) != old_targets:
                rewired[node] = old_targets or ()
        moved = set()
        if overloaded != self._overloaded or (rewired and not self._same_reach(rewired)):
            before, self.reached = self.reached, self._walk()
            moved = before ^ self.reached
        links = {self.names[e]: self._links_within_reach(e) for e in relinked & self.reached}
        if moved or links or reabled or overloaded != self._overloaded:
            self.topology = self._topology(bool(moved), reabled)
        if stale:
            self.gateways = self._gateways()
        return GraphChange(moved, links)

    def _with_our_links(
        self, news: Mapping[int, Node | None], attachments: Sequence[Attachment], stale: set[int]
    ) -> Mapping[int, Node | None]:
        """A lost link is dropped at once. A new link or cost counts once the others can know it."""
        if self.root is None:
            return news
        if self.root in news:
            self._advertised = news[self.root] or Node({})
        known, old = self._advertised.links, self._own
        self._own = [
            each if each.cost in known[each.node] else each._replace(cost=known[each.node][0])
            for each in attachments
            if each.node in known
        ]
        if self._own == old and self.root not in news and self.root in self.nodes:
            return news
        stale.update(each.node for each in (*old, *self._own))
        links = {each.node: (each.cost,) for each in self._own}
        return {**news, self.root: self._advertised._replace(links=links)}

    def _set(self, node: int, old: Node | None, new: Node | None) -> set[int]:
        """Return the nodes whose links may change."""
        if new:
            self.nodes[node], self.names[node] = new, self.names.get(node) or self._namer.of(node)
        elif old:
            del self.nodes[node], self.names[node]
        (self._overloaded.add if new and new.overloaded else self._overloaded.discard)(node)
        for style, routers in self.only.items():
            (routers.add if new and new.style == style and not is_lan(node) else routers.discard)(
                node
            )
        if old and new and old.style == new.style:
            return {node, *(old.links.keys() ^ new.links.keys())}
        return {node}.union(*(each.links for each in (old, new) if each))

    def _link(self, node: int) -> None:
        own, names, nodes = self.nodes[node], self.names, self.nodes
        name, links, targets = names[node], [], []
        for target, metric, label in self._listed(node):
            far = nodes.get(target)
            if not far or node not in far.links or target == node or metric == UNUSABLE_LINK:
                continue
            if not is_lan(node):
                # A router that reads only narrow metrics may have no route to what lies beyond.
                blind = own.style is Style.NARROW and far.style is not Style.NARROW and self.mixed
                cost = (metric or 1) + TOLL * (own.overloaded or blind)
                links.append(Link(name, names[target], cost, label, cost >= DRAINED_LINK))
            elif not is_lan(target) and self._can_address(node, target):
                links.append(Link(name, names[target], 0))
            else:
                continue
            targets.append(target)
        self._links[node], self._targets[node] = links, tuple(targets)

    def _listed(self, node: int) -> list[tuple[int, int, str]]:
        """Each link as its far node, its metric and its name."""
        if node == self.root:
            return [(each.node, each.cost, each.device) for each in self._own]
        return [
            (target, metric, link_name(target, number))
            for target, metrics in self.nodes[node].links.items()
            for number, metric in enumerate(metrics[:1] if is_lan(node) else metrics)
        ]

    def _can_address(self, lan: int, router: int) -> bool:
        """On a LAN of ours, a router is of use only while we are adjacent to it."""
        return router == self.root or all(router in e.gateways for e in self._own if e.node == lan)

    def _gateways(self) -> dict[tuple[str, str], Gateway]:
        ours = self._targets.get(self.root or 0, ())
        return {
            (own.device, self.names[router]): gateway
            for own in self._own
            if own.node in ours
            for router, gateway in own.gateways.items()
            if router == own.node or router in self._targets[own.node]
        }

    def _same_reach(self, before: Mapping[int, tuple[int, ...]]) -> bool:
        closed = {each for each in self._overloaded if each != self.root}
        return self.root is not None and same_reach(self.reached, before, self._targets, closed)

    def _walk(self) -> set[int]:
        if self.root is None:
            return set(self.nodes)
        reached, frontier = {self.root}, {self.root}
        while frontier:
            found = set().union(*map(self._targets.__getitem__, frontier)) - reached
            reached |= found
            frontier = found - self._overloaded
        return reached

    def _links_within_reach(self, node: int) -> list[Link]:
        if node not in self._overloaded:
            return self._links[node]
        both = zip(self._links[node], self._targets[node], strict=True)
        return [link for link, target in both if target in self.reached]

    def _topology(self, other_nodes: bool, reabled: bool) -> Topology:
        old, names, closed = self.topology, self.names, self._overloaded & self.reached
        routers, lans, able = old.routers, old.lans, old.abilities
        if other_nodes:
            lans = {names[each] for each in self.reached if is_lan(each)}
            routers = {names[each] for each in self.reached} - lans
        if other_nodes or reabled:
            able = {names[e]: said for e in self.reached if (said := self.nodes[e].abilities)}
        links = self._links | {each: self._links_within_reach(each) for each in closed}
        reached = self.reached
        drained = {names[each] for each in closed}
        topology = LazyTopology(routers, lans, drained=drained, abilities=able, toll=TOLL)
        return topology.with_links(lambda: map(links.__getitem__, reached))
