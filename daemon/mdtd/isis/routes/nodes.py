"""What all fragments of one node say together, for one family."""

from collections.abc import Mapping
from enum import Flag, auto
from typing import NamedTuple

from mdtd.config.filters import FilterRule
from mdtd.isis.wire.content import STANDARD
from mdtd.isis.wire.ids import is_lan
from mdtd.isis.wire.pdus import ATTACHED, OVERLOADED, ROUTER_TYPE, Lsp
from mdtd.net.family import Family
from mdtd.topology import Abilities

Fragments = Mapping[int, Lsp]


class Style(Flag):
    """Of its metrics. A router that sends only one may not read the other."""

    NONE = 0
    NARROW = auto()
    WIDE = auto()


class Node(NamedTuple):
    links: Mapping[int, tuple[int, ...]]  # the metrics, by the node that they lead to
    style: Style = Style.NONE
    overloaded: bool = False
    attached: bool = False  # it reaches other areas in this topology
    attached_in_header: bool = False  # in the standard topology, or in FRR's case in any
    border: bool = False  # it runs level 2
    abilities: Abilities | None = None
    rules: tuple[FilterRule, ...] = ()  # none means that it installs every route


def read_node(node: int, fragments: Fragments, family: Family, topology: int) -> Node | None:
    """None without its first fragment (section 7.2.5), or if it does not route this family."""
    first = fragments.get(0)
    if first is None or not (is_lan(node) or first.content.routes(family, topology)):
        return None
    contents = [fragments[each].content for each in sorted(fragments)]
    wanted = STANDARD if is_lan(node) else topology  # all topologies share a pseudo-node
    wide: dict[int, tuple[int, ...]] = {}
    narrow: dict[int, tuple[int, ...]] = {}
    for content in contents:
        for target, metric, its_topology, is_narrow in content.reaches:
            if its_topology == wanted:
                links = narrow if is_narrow else wide
                links[target] = (*links.get(target, ()), metric)
    style = (Style.NARROW if narrow else Style.NONE) | (Style.WIDE if wide else Style.NONE)
    if is_lan(node):
        return Node(narrow | wide, style)
    overloaded, attached = bool(first.flags & OVERLOADED), bool(first.flags & ATTACHED)
    for each in first.content.memberships if topology != STANDARD else ():
        if each.topology == topology:
            overloaded, attached = each.overloaded, each.attached
    rules = sorted(
        (each for content in contents for each in content.rules if each[1].within.family is family),
        key=lambda each: each[0],
    )
    return Node(
        narrow | wide,
        style,
        overloaded,
        attached,
        attached_in_header=bool(first.flags & ATTACHED),
        border=first.flags & ROUTER_TYPE == 3,
        abilities=first.content.abilities,
        rules=tuple(rule for _, rule in rules),
    )


def link_name(target: int, number: int) -> str:
    """Of another router's link. `number` counts its parallel links."""
    return f"{target:014x}/{number}"
