"""Keeping our LSPs, and those of the LANs that we lead, true to our links and routes."""

from collections.abc import Callable, Mapping
from functools import partial

from mdtd.base.clock import Timer
from mdtd.config.externals import External
from mdtd.isis.adjacency.port import Ports
from mdtd.isis.context import Context
from mdtd.isis.flooding import Flooder
from mdtd.isis.own import content
from mdtd.isis.own.origination import Originator, Text
from mdtd.isis.own.pages import FRAGMENTS, Pages
from mdtd.isis.wire import auth, pdus
from mdtd.isis.wire.content import Content
from mdtd.isis.wire.ids import is_lan, node_of
from mdtd.isis.wire.pdus import OVERLOADED, Kind
from mdtd.isis.wire.writing import Items, items_of
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix

RETIREMENT = 2  # seconds for a LAN's other routers to move to its new name

_ANYWHERE = range(FRAGMENTS)
_FOR_EXTERNALS = range(8, FRAGMENTS)  # so that they neither crowd out our links nor delay them


class Publisher:
    def __init__(self, context: Context, ports: Ports, flooder: Flooder) -> None:
        self.originator = Originator(context, flooder)
        self.loads: content.Loads = {}
        self._context, self._ports, self._flooder = context, ports, flooder
        self._node = node_of(context.system_id)
        self._pages: dict[int, Pages] = {}  # by node
        self._room = self._flags = 0
        self._externals: dict[Family, Items] = {}
        self._surplus: dict[Family, int] = {}  # routes that were not even tried
        self._lans: dict[int, int] = {}  # by ifindex: the node that each had last
        self._retiring: dict[int, Timer] = {}  # by node

    @property
    def left_out(self) -> int:
        """The links and prefixes for which 256 fragments have no room."""
        pages = self._pages.get(self._node)
        return sum(self._surplus.values()) + (sum(pages.left_out.values()) if pages else 0)

    def follow_links(self) -> None:
        context, settings = self._context, self._context.settings
        room = settings.lsp_mtu - pdus.header_size(Kind.LSP) - auth.overhead(settings.key)
        resized = room != self._room
        if resized:
            self._room = room
            self._lay_out_afresh()
        overloaded = context.drained or self._flooder.incomplete
        flags, own = self._flags, self._pages_of(self._node)
        self._flags = (1 if context.level == 1 else 3) | OVERLOADED * overloaded
        own.changed |= {0} if flags != self._flags else set()
        own.pin("us", items_of(content.about_us(context, self._ports, overloaded)))
        own.want("links", items_of(content.own_links(context, self._ports, self.loads)), _ANYWHERE)
        for family, items in self._externals.items() if resized else ():
            own.want(family, items, _FOR_EXTERNALS)
        self._follow_lans()
        self._publish()
        for pages in self._pages.values():
            pages.forget_former()

    def take_externals(
        self, family: Family, routes: Mapping[Prefix, External]
    ) -> Callable[[], Callable[[], None]]:
        """Call the result on a thread, and its result on the event loop."""
        context, narrow = self._context, self._context.settings.metric_style == "transition"
        build = partial(
            content.externals, routes, context.topology_of(family), narrow, context.drained
        )
        surplus = max(0, len(routes) - content.MAX_EXTERNALS)
        return lambda: partial(self._want_externals, family, items_of(build()), surplus)

    def resume(self) -> None:
        """The database has our LSPs from before a restart. Their routes hold until we know more."""
        context = self._context
        old = context.database.fragments(self._node)
        for family in context.families:
            offers = (e for lsp in old for e in lsp.content.offers if e.prefix.family is family)
            self._externals[family] = items_of(
                Content(offers=tuple(e for e in offers if e.external))
            )
        self._room = 0

    def withdraw(self) -> None:
        """A LAN that we lead goes on without us, until its next DIS purges it."""
        for node in self._pages:
            for lsp in self._context.database.fragments(node):
                if is_lan(node):
                    self.originator.abandon(lsp.id)
                else:
                    self.originator.want(lsp.id, None)

    def _want_externals(self, family: Family, items: Items, surplus: int) -> None:
        if self._context.leaving or self._context.restarting:
            return
        self._externals[family], self._surplus[family] = items, surplus
        self._pages_of(self._node).want(family, items, _FOR_EXTERNALS)
        self._publish()

    def _lay_out_afresh(self) -> None:
        """Each item goes where the network knows it, and a fragment that is left over is purged."""
        self._pages = {}
        for lsp in self._context.database.of_system(self._context.system_id):
            pages = self._pages_of(lsp.id >> 8)
            pages.adopt(lsp.id & 0xFF, items_of(lsp.content))
            pages.changed.add(lsp.id & 0xFF)

    def _pages_of(self, node: int) -> Pages:
        if node not in self._pages:
            self._pages[node] = Pages(self._room)
        return self._pages[node]

    def _follow_lans(self) -> None:
        old, self._lans = self._lans, {e.device.ifindex: e.far_node for e in self._ports.lans()}
        led = {lan.far_node: lan for lan in self._ports.lans() if lan.is_dis}
        for node, lan in led.items():
            self._pages_of(node).want(
                "links", items_of(content.pseudonode(self._context, lan)), _ANYWHERE
            )
        # A new DIS purges the pseudo-node of the last one (section 7.2.3).
        succeeded = {old.get(lan.device.ifindex, 0) for lan in led.values()} - {0}
        for node in (self._pages.keys() | succeeded) - {self._node, *led, *self._retiring}:
            self._retiring[node] = Timer(self._context.clock, partial(self._retire, node))
            self._retiring[node].start(RETIREMENT)

    def _retire(self, node: int) -> None:
        del self._retiring[node]
        if node in self._lans.values() or self._context.leaving:
            return
        ours = self._pages.pop(node, None)
        for lsp in self._context.database.fragments(node):
            if ours:
                self.originator.want(lsp.id, None)
            else:
                self._flooder.purge(lsp)

    def _publish(self) -> None:
        for node, pages in self._pages.items():
            for fragment in pages.changed:
                # The overload bit counts only in the router's first fragment.
                flags = self._flags if (node, fragment) == (self._node, 0) else self._flags & 3
                tlvs = pages.tlvs(fragment)
                self.originator.want(node << 8 | fragment, Text(flags, tlvs) if tlvs else None)
            pages.changed.clear()
