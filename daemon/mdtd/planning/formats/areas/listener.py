"""Telling the daemon's reader of an area what the model says, in place of LSAs."""

from collections.abc import Iterable, Mapping, Set
from typing import cast

from mdtd.config.area import AreaSettings
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment, News
from mdtd.ospf.routes.reader import AreaReader
from mdtd.ospf.routes.snapshot import NOBODY, AreaSnapshot
from mdtd.ospf.version import Version
from mdtd.ospf.wire.lsa import LinkType, Lsa
from mdtd.planning.formats.areas.model import Model, Offer

Exceptions = Mapping[int, tuple[Prefix, ...] | None]  # by border router; see `Standing`


class _Relay:
    """All that a reader asks of a version and its interpreter. It has the news ready."""

    def __init__(self, family: Family) -> None:
        self.family, self.news = family, News()

    def interpreter(self, us: int) -> "_Relay":
        return self

    def read(self, lsas: Iterable[Lsa]) -> News:
        news, self.news = self.news, News()
        return news


class Listener:
    def __init__(
        self, model: Model, area: AreaSettings, us: int = NOBODY, among: Set[int] | None = None
    ) -> None:
        """`among` are the only routers that it hears of."""
        facts, self._relay = model.areas[area.id], _Relay(model.family)
        routers = {k: e for k, e in facts.routers.items() if among is None or k in among}
        self._relay.news = News({**routers}, {**facts.lans}, filters={**model.filters})
        self._told: Set[Offer] = set()
        self.reader = AreaReader(cast(Version, self._relay), us)
        # Only the claims are used, so any address will do for a next hop.
        members = dict.fromkeys(routers, 1)
        own = [
            Attachment(link, str(at), at, (), str(at), link.type != LinkType.TRANSIT, members)
            for at, link in enumerate(routers[us].links if us != NOBODY else ())
        ]
        self.snapshot = AreaSnapshot(us, area, [], own)

    def tell(self, offers: Set[Offer], exceptions: Exceptions) -> None:
        """The reader hears of it in its next update."""
        news = self._relay.news
        news.exceptions.update(exceptions)
        for differing, change in ((self._told - offers, -1), (offers - self._told, 1)):
            for subject, advert in differing:
                if isinstance(subject, Prefix):
                    news.prefixes.append((subject, advert, change))
                else:
                    news.asbrs.append((subject, advert, change))
        self._told = offers
