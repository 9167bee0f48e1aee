"""What our own LSAs say about our links and their prefixes (section 4.4.3)."""

from collections.abc import Callable, Iterator, Sequence
from itertools import count

import structlog

from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.database import Database
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.v3.links import OwnLink, link_lsa_of
from mdtd.ospf.v3.lsa import (
    LOCAL_ADDRESS,
    NO_UNICAST,
    ROUTER_LINK,
    LinkBody,
    Listed,
    LsaType,
    NetworkBody,
    PrefixBody,
    RouterBody,
)
from mdtd.ospf.v3.pages import paginate
from mdtd.ospf.wire.lsa import Body, LsaKey

log = structlog.get_logger()

MAX_IFINDEX = 2**31 - 1
MAX_ON_LAN = 3000  # prefixes, which must fit one LSA
MAX_OF_ONE = 1000  # of those, from one neighbour

Bodies = Iterator[tuple[LsaKey, Body]]


class Advertisement:
    def __init__(self, family: Family, us: int, options: int, database: Database) -> None:
        self._family, self._us, self._options, self._database = family, us, options, database

    def bodies(self, flags: int, links: Sequence[OwnLink]) -> Bodies:
        yield from self._router(flags, links)
        yield from self._prefixes(links)
        for own in links:
            if own.speaker:
                yield from self._link(own, own.speaker)
                if own.speaker.role == Role.DR and own.speaker.adjacent:
                    yield from self._lan(own, own.speaker)

    def _router(self, flags: int, own: Sequence[OwnLink]) -> Bodies:
        def key(page: int) -> LsaKey:
            return LsaKey(LsaType.ROUTER, page, self._us)

        links = {e._replace(metric=0): e for each in own for e in each.router_links(self._us)}
        old = (each.links for each in self._published(key) if isinstance(each, RouterBody))
        before = ([link._replace(metric=0) for link in page] for page in old)
        pages = paginate(dict.fromkeys(links, ROUTER_LINK.size), before)
        for number, page in enumerate(pages or [[]]):
            listed = tuple(links[each] for each in sorted(page))
            yield key(number), RouterBody(flags, self._options, listed)

    def _prefixes(self, own: Sequence[OwnLink]) -> Bodies:
        def key(page: int) -> LsaKey:
            # Those of LANs go by the ifindex, so keep clear of its range.
            return LsaKey(LsaType.PREFIX, MAX_IFINDEX + page if page else 0, self._us)

        found = (listed for each in own for _, listed in each.stubs(self._us))
        cheapest = {e.prefix: e for e in sorted(found, key=lambda each: -each.metric)}
        old = (each.prefixes for each in self._published(key) if isinstance(each, PrefixBody))
        before = ([each.prefix for each in page] for page in old)
        pages = paginate({prefix: each.size for prefix, each in cheapest.items()}, before)
        for number, page in enumerate(pages):
            listed = tuple(cheapest[each] for each in sorted(page))
            yield key(number), PrefixBody(LsaType.ROUTER, 0, self._us, listed)

    def _published(self, key: Callable[[int], LsaKey]) -> Iterator[Body]:
        """Our pages as the others have them, which also holds after a restart."""
        for page in count():
            if (body := self._database.body(key(page))) is None:
                return
            yield body

    def _link(self, own: OwnLink, speaker: InterfaceState) -> Bodies:
        address = speaker.address.local
        if self._family is not IPV6:
            address = own.addresses[0].local if own.addresses else 0
        body = LinkBody(speaker.priority, self._options, address, tuple(map(Listed, own.shared)))
        yield LsaKey(LsaType.LINK, own.device.ifindex, self._us, own.device.ifindex), body

    def _lan(self, own: OwnLink, speaker: InterfaceState) -> Bodies:
        """As its DR, we speak for all of its routers."""
        us, ifindex, options = self._us, own.device.ifindex, self._options
        prefixes: dict[Prefix, int] = dict.fromkeys(own.shared, 0)  # with their options
        for body in filter(
            None, (link_lsa_of(self._database, ifindex, e) for e in speaker.adjacent)
        ):
            options |= body.options
            for prefix, its_options, _ in body.prefixes[:MAX_OF_ONE]:
                if not (its_options & (NO_UNICAST | LOCAL_ADDRESS) or is_scoped(prefix.network)):
                    prefixes[prefix] = prefixes.get(prefix, 0) | its_options
        others = sorted(each.router_id for each in speaker.adjacent)
        yield LsaKey(LsaType.NETWORK, ifindex, us), NetworkBody(options, (us, *others))
        if len(prefixes) > MAX_ON_LAN:
            log.error("too many prefixes on one LAN", left_out=len(prefixes) - MAX_ON_LAN)
        if listed := tuple(sorted(Listed(*each) for each in [*prefixes.items()][:MAX_ON_LAN])):
            yield (
                LsaKey(LsaType.PREFIX, ifindex, us),
                PrefixBody(LsaType.NETWORK, ifindex, us, listed),
            )
