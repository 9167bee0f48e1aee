"""Telling the other mdtd routers which routes we do not install, so that longer hops avoid us.

Each rule is a point-to-point link in our router LSA, to a router that does not exist. It fails the
two-way check, so every other program ignores it. An opaque LSA would be neater, but FRR floods none
by default. docs/protocol.md has the format.
"""

from collections.abc import Iterable, Sequence

from mdtd.config.filters import PERMIT_ALL, FilterRule, parse_rule, rules_for
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, LinkType, RouterLink

MAX_RULES = 64  # what the later ones permit is taken as denied, which is safe

_MARK, _MARK_MASK = 0x7F400000, 0xFF400000  # of the link ID
_PERMIT = 0x80


def filter_links(rules: Sequence[FilterRule]) -> list[RouterLink]:
    if rules[:1] == PERMIT_ALL:
        return []
    ours = rules_for(IPV4, rules)[:MAX_RULES] or [parse_rule("deny any")]
    return [_link(each.spelled_out(IPV4)) for each in ours]


def _link(rule: FilterRule) -> RouterLink:
    lengths = bytes([_PERMIT * rule.permit | rule.within.length, rule.shortest, rule.longest])
    link_id = _MARK | int.from_bytes(lengths)
    return RouterLink(LinkType.POINT_TO_POINT, link_id, rule.within.network, MAX_LINK_METRIC)


def rule_of(link: RouterLink) -> FilterRule | None:
    """None for an ordinary link."""
    kind, link_id, network, metric = link
    if (link_id & _MARK_MASK, kind, metric) != (_MARK, LinkType.POINT_TO_POINT, MAX_LINK_METRIC):
        return None
    _, first, shortest, longest = (link_id ^ _MARK).to_bytes(4)
    length = first & ~_PERMIT
    if not length <= shortest <= longest <= 32:
        return None
    return FilterRule(first >= _PERMIT, Prefix.around(network, length), shortest, longest)


def announced_rules(links: Iterable[RouterLink]) -> tuple[FilterRule, ...]:
    """None at all means that the router installs every route."""
    rules = (rule_of(each) for each in links if each.metric == MAX_LINK_METRIC)
    return tuple(filter(None, rules))[:MAX_RULES]
