"""What OSPFv2's LSAs say."""

from collections.abc import Iterable

from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Advert, Lan, News, Router, router_name
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v2.filters import announced_rules, rule_of
from mdtd.ospf.v2.lsa import ExternalBody, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.wire.abilities import announced_abilities, announced_exceptions
from mdtd.ospf.wire.lsa import MAX_AGE, OPTION_NSSA, UNREACHABLE, Header, Kind, Lsa, OpaqueBody

Key = tuple[int, int, int]  # of an LSA: its type, ID and router


class Interpreter2:
    def __init__(self) -> None:
        self._routes: dict[Key, tuple[int, Advert]] = {}  # each with its mask

    def read(self, lsas: Iterable[Lsa]) -> News:
        news = News()
        for header, body, _ in lsas:
            alive, sender = header.age < MAX_AGE, header.router
            if isinstance(body, SummaryBody | ExternalBody):
                key = header[2:5]
                if old := self._routes.pop(key, None):
                    _count(news, header.id, *old, -1)
                if alive and body.metric != UNREACHABLE:
                    new = self._routes[key] = body.mask, _advert(header, body)
                    _count(news, header.id, *new, 1)
            elif isinstance(body, RouterBody) and header.id == sender != 0:
                rules = news.filters[sender] = announced_rules(body.links) if alive else ()
                news.routers[sender] = router_of(body, bool(rules)) if alive else None
            elif isinstance(body, NetworkBody):
                news.lans[header.id, sender] = lan_of(header.id, body) if alive else None
            elif isinstance(body, OpaqueBody) and CODEC.kind(*header[2:4]) == Kind.INFORMATION:
                news.abilities[sender] = announced_abilities(body) if alive else None
                news.exceptions[sender] = announced_exceptions(body, IPV4) if alive else None
        return news


def router_of(body: RouterBody, may_filter: bool = True) -> Router:
    links = tuple(e for e in body.links if not rule_of(e)) if may_filter else body.links
    return Router(body.flags, links)


def lan_of(dr_address: int, body: NetworkBody) -> Lan:
    return Lan(body.routers, Prefix.from_mask(dr_address, body.mask))


def _advert(header: Header, body: SummaryBody | ExternalBody) -> Advert:
    kind, owner = CODEC.kind(header.type, header.id), router_name(header.router)
    if isinstance(body, SummaryBody):
        return Advert(kind, owner, body.metric)
    advert = Advert(kind, owner, body.metric, body.metric_type, body.forwarding_address)
    propagate = kind is Kind.NSSA and header.options & OPTION_NSSA
    return advert._replace(propagate=True, tag=body.tag) if propagate else advert


def _count(news: News, lsa_id: int, mask: int, advert: Advert, change: int) -> None:
    if advert.kind is Kind.ASBR_SUMMARY:
        news.asbrs.append((router_name(lsa_id), advert, change))
    elif prefix := Prefix.from_mask(lsa_id, mask):
        news.prefixes.append((prefix, advert, change))
