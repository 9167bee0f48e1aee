"""All of the router's areas, and the routes that it computes over them."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence

from mdtd.base.clock import Timer
from mdtd.config.area import BACKBONE
from mdtd.linkstate.change import DomainChange, Redistributed
from mdtd.net.prefix import Prefix
from mdtd.ospf.area import Area
from mdtd.ospf.border.exports import Exports
from mdtd.ospf.border.reader import RouterReader
from mdtd.ospf.context import Context
from mdtd.ospf.database import Database, Entry
from mdtd.ospf.publisher import Publisher, Step
from mdtd.ospf.store import Store

EXCEPTION_DELAY = 1  # most last only until our own summary is back, and nobody need hear of those


class Areas(dict[int, Area]):
    """By their IDs, in the order of the config."""

    def __init__(self, context: Context) -> None:
        self.border = False
        self.exports = Exports()  # of the last computation that has reached the kernel
        database = Database(context.codec, context.config.limits.lsas)
        self.shared = Store(context, database, self._shared_lsa_changed)
        self._context = context
        self._reader = RouterReader(context.version.family)
        self._publisher = Publisher(context, self.shared)
        self._computed: deque[tuple[list[Area], Exports]] = deque()  # the reader's thread appends
        self._computed_for: list[Area] = []
        self._recompute_timer = Timer(context.clock, self.recompute)
        self._exception_timer = Timer(context.clock, self._tell_exceptions)
        self.follow_config()

    @property
    def stores(self) -> Iterator[Store]:
        yield from self.values()
        yield self.shared

    def follow_config(self) -> None:
        """An area whose type changes starts afresh. The caller closes the ports of the old ones."""
        context, old = self._context, self.copy()
        self.clear()
        for settings in context.config.areas:
            area = old.get(settings.id)
            if area and area.scope.type == settings.type:
                self[settings.id], area.settings = old.pop(settings.id), settings
            else:
                self[settings.id] = Area(context, settings, self.shared)
        for area in old.values():
            area.originator.stop()
        for store in self.stores:
            store.database.limit = context.config.limits.lsas

    def follow_links(self) -> None:
        """As in FRR, an area counts while it has a device. The backbone needs one that is up."""
        attached = BACKBONE in self and any(self[BACKBONE].ports.interfaces())
        border = attached and sum(bool(each.ports) for each in self.values()) > 1
        if border != self.border:
            self.border = border
            self.recompute()
        for area in self.values():
            area.follow_links(border)

    def recompute(self) -> None:
        for area in self.values():
            area.recompute()

    def take_change(self) -> Callable[[], Sequence[DomainChange]]:
        areas, border, now = [*self.values()], self.border, self._context.clock.now
        speaking = {
            n for each in areas for n, port in each.ports.items() if not port.settings.passive
        }
        news = [each.take_news(speaking) for each in areas]

        def read() -> Sequence[DomainChange]:
            changes, exports = self._reader.update(news, border, now)
            self._computed.append((areas, exports))
            return changes

        return read

    def follow_computation(self) -> None:
        """Once the kernel has its routes, and before the next one begins."""
        while self._computed:
            self._computed_for, exports = self._computed.popleft()
            self.exports = exports.after(self.exports)
            self._recompute_timer.start(exports.deadline - self._context.clock.now)
        if any(e.exceptions != self.exports.exceptions.get(id_) for id_, e in self.items()):
            self._exception_timer.start_within(EXCEPTION_DELAY)
        else:
            self._exception_timer.stop()

    def take_steps(
        self, redistributed: Redistributed | None, unready: frozenset[Prefix]
    ) -> list[Step]:
        if self._computed_for != [*self.values()]:  # another computation is on its way
            return []
        exports, self.exports = self.exports, self.exports._replace(changed=frozenset())
        return self._publisher.take(self._computed_for, exports, redistributed, unready)

    def _tell_exceptions(self) -> None:
        for area_id, area in self.items():
            area.exceptions = self.exports.exceptions.get(area_id)
        self._context.links_changed = True

    def _shared_lsa_changed(self, entry: Entry) -> None:
        for area in self.values():
            if area.scope.type == "normal":
                area.lsa_changed(entry)
