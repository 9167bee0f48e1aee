"""What OSPFv3's LSAs say (section 4.8)."""

from collections.abc import Iterable, Iterator, Mapping, Set
from itertools import islice

from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.facts import Advert, Lan, News, Router, lan_name, router_name
from mdtd.ospf.v3 import lsa
from mdtd.ospf.v3.filters import announced_rules
from mdtd.ospf.v3.lsa import (
    NO_UNICAST,
    OPTION_ROUTER,
    OPTION_V6,
    PROPAGATE,
    AsbrSummaryBody,
    ExternalBody,
    Listed,
    LsaType,
    NetworkBody,
    PrefixBody,
    RouterBody,
    SummaryBody,
)
from mdtd.ospf.wire.abilities import announced_abilities, announced_exceptions
from mdtd.ospf.wire.lsa import (
    MAX_AGE,
    UNREACHABLE,
    Body,
    Kind,
    LinkType,
    Lsa,
    OpaqueBody,
    RouterLink,
)

MAX_LINKS = 5400  # of one router, as in OSPFv2

Key = tuple[int, int, int]  # of an LSA: its type, ID and router
_Route = SummaryBody | AsbrSummaryBody | ExternalBody

_TRANSIT = int(LinkType.TRANSIT)  # an enum's members are slow to reach
_LINK_TYPES = {_TRANSIT, int(LinkType.POINT_TO_POINT), int(LinkType.VIRTUAL)}


def lan_id(dr: int, interface_id: int) -> int:
    return dr << 32 | interface_id


def neutral_link(link: lsa.RouterLink) -> RouterLink:
    kind, metric, interface_id, far_interface_id, far = link
    target = lan_id(far, far_interface_id) if kind == _TRANSIT else far
    return RouterLink(kind, target, interface_id, metric)


def router_of(pages: Mapping[int, RouterBody], family: Family) -> Router | None:
    """From all of its router LSAs, by their IDs. The first has the flags and the options."""
    if not pages:
        return None
    flags, options, _ = pages[min(pages)]
    if family is IPV6 and not options & OPTION_V6:
        return None
    links = (link for at in sorted(pages) for link in pages[at].links if link.type in _LINK_TYPES)
    neutral = tuple(map(neutral_link, islice(links, MAX_LINKS)))
    return Router(flags, neutral, forwards=bool(options & OPTION_ROUTER))


class Interpreter3:
    def __init__(self, family: Family, us: int) -> None:
        self._family, self._us = family, us
        self._pages: dict[int, dict[int, RouterBody]] = {}  # by router and ID
        self._prefixes: dict[Key, PrefixBody] = {}
        self._routes: dict[Key, _Route] = {}

    def read(self, lsas: Iterable[Lsa]) -> News:
        news, routers = News(), set()
        for header, body, _ in lsas:
            key, alive = header[2:5], header.age < MAX_AGE
            lsa_type, lsa_id, sender = key
            if not sender:
                continue
            if isinstance(body, RouterBody):
                self._pages.setdefault(sender, {})[lsa_id] = body
                if not alive:
                    del self._pages[sender][lsa_id]
                routers.add(sender)
            elif isinstance(body, NetworkBody):
                news.lans[lan_id(sender, lsa_id), sender] = Lan(body.routers) if alive else None
            elif isinstance(body, PrefixBody):
                self._read_prefixes(news, key, body if alive else None)
            elif isinstance(body, _Route):
                self._read_route(news, key, body if alive else None)
            elif (lsa_type, lsa_id) == (LsaType.INFORMATION, 0):
                self._read_information(news, sender, body if alive else None)
        for each in routers:
            news.routers[each] = router_of(self._pages[each], self._family)
            if not self._pages[each]:
                del self._pages[each]
        return news

    def _read_information(self, news: News, sender: int, body: Body | None) -> None:
        body = body if isinstance(body, OpaqueBody) else OpaqueBody(b"")
        news.abilities[sender] = announced_abilities(body)
        news.exceptions[sender] = announced_exceptions(body, self._family)
        news.filters[sender] = announced_rules(body, self._family)

    def _read_prefixes(self, news: News, key: Key, new: PrefixBody | None) -> None:
        old, sender = self._prefixes.pop(key, None), key[2]
        if new:
            self._prefixes[key] = new
        before, after = set(self._owned(sender, old)), set(self._owned(sender, new))
        _count_prefixes(news, sender, before - after, -1)
        _count_prefixes(news, sender, after - before, 1)

    def _owned(self, sender: int, body: PrefixBody | None) -> Iterator[tuple[int, Listed]]:
        """Each with the ID of its LAN, or 0. Our own subnets count as they are, not as we said."""
        if body is None or body.referenced_router != sender:
            return
        on_lan = body.referenced_type == LsaType.NETWORK
        if on_lan or (body.referenced_type == LsaType.ROUTER and sender != self._us):
            lan = lan_id(sender, body.referenced_id) if on_lan else 0
            yield from ((lan, e) for e in body.prefixes if _is_routed(e.prefix, e.options))

    def _read_route(self, news: News, key: Key, new: _Route | None) -> None:
        if old := self._routes.pop(key, None):
            _count_route(news, key, old, -1)
        if new and new.metric != UNREACHABLE:
            self._routes[key] = new
            _count_route(news, key, new, 1)


def _count_prefixes(news: News, sender: int, owned: Set[tuple[int, Listed]], change: int) -> None:
    adverts: dict[tuple[int, int], Advert] = {}  # one object for all that are alike
    for lan, (prefix, _, metric) in owned:
        if (advert := adverts.get((lan, metric))) is None:
            owner = lan_name(lan) if lan else router_name(sender)
            advert = adverts[lan, metric] = Advert(Kind.PREFIX, owner, metric)
        news.prefixes.append((prefix, advert, change))
        if lan:
            news.on_lans.append((lan, prefix, change))


def _count_route(news: News, key: Key, body: _Route, change: int) -> None:
    lsa_type, _, sender = key
    owner = router_name(sender)
    if isinstance(body, AsbrSummaryBody):
        forwards = bool(body.options & OPTION_ROUTER)
        advert = Advert(Kind.ASBR_SUMMARY, owner, body.metric, forwards=forwards)
        news.asbrs.append((router_name(body.router), advert, change))
        return
    if isinstance(body, SummaryBody):
        advert = Advert(Kind.SUMMARY, owner, body.metric)
    else:
        kind, address = Kind.NSSA if lsa_type == LsaType.NSSA else Kind.EXTERNAL, 0
        # A link-local address is not allowed there, but the router itself knows the way.
        if body.forwarding_address and _is_routed(Prefix.host(body.forwarding_address), 0):
            address = body.forwarding_address
        advert = Advert(kind, owner, body.metric, body.metric_type, address)
        if kind is Kind.NSSA and body.prefix_options & PROPAGATE:
            advert = advert._replace(propagate=True, tag=body.tag)
    if _is_routed(body.prefix, body.prefix_options):
        news.prefixes.append((body.prefix, advert, change))


def _is_routed(prefix: Prefix, options: int) -> bool:
    return not (options & NO_UNICAST or is_scoped(prefix.network))
