"""Policy rules (linux/fib_rules.h)."""

import errno
import os
import struct
from typing import NamedTuple

from mdtd.kernel import netlink
from mdtd.kernel.netlink import Message, Netlink, attribute, number, number_attribute
from mdtd.net.family import Family

NEW_RULE, DELETE_RULE, GET_RULE = 32, 33, 34

_RULE = struct.Struct("=B3s3xBI")  # a family, the selectors that fit here, an action and flags
_IIFNAME, _PRIORITY, _SUPPRESS, _TABLE, _PAD, _L3MDEV, _PROTOCOL = 3, 6, 14, 15, 18, 19, 21
_NO_SELECTORS = {_IIFNAME, _PRIORITY, _SUPPRESS, _TABLE, _PAD, _L3MDEV, _PROTOCOL}
_GOTO = 4
_OF_SOCKETS = {10, 17, 20}  # a mark, an outgoing device, a user
_TO_TABLE = 1
_INVERTED = 0x2
_NOTHING = 0xFFFFFFFF  # is suppressed


class Rule(NamedTuple):
    priority: int
    device: str  # where the packet came in
    table: int
    skip_default: bool  # suppress_prefixlength 0
    selectors: bytes = bytes(3)  # all the others, such as a source or a mark, as Linux has them


class FoundRule(NamedTuple):
    rule: Rule
    protocol: int
    for_vrfs: bool = False  # it looks up the table of the packet's VRF
    plain: bool = True  # `rule` tells all about it
    goto: int = 0  # the priority that it jumps to
    for_sockets: bool = False  # it picks packets by what, as a rule, only local programs set


def add_rule(rule: Rule, family: Family, protocol: int) -> Message:
    return Message(NEW_RULE, netlink.CREATE | netlink.EXCLUSIVE, _rule(rule, family, protocol))


def delete_rule(rule: Rule, family: Family, protocol: int) -> Message:
    return Message(DELETE_RULE, 0, _rule(rule, family, protocol))


def _rule(rule: Rule, family: Family, protocol: int) -> bytes:
    return (
        _RULE.pack(family.af, rule.selectors[:3], _TO_TABLE, 0)
        + rule.selectors[3:]
        + number_attribute(_PRIORITY, rule.priority)
        + (attribute(_IIFNAME, os.fsencode(rule.device) + b"\0") if rule.device else b"")
        + number_attribute(_TABLE, rule.table)
        + (number_attribute(_SUPPRESS, 0) if rule.skip_default else b"")
        + attribute(_PROTOCOL, bytes([protocol]))
    )


def parse_rule(payload: bytes) -> FoundRule:
    _, selectors, action, flags = _RULE.unpack_from(payload)
    found = netlink.attributes(payload, _RULE.size)
    suppressed = number(found[_SUPPRESS]) if _SUPPRESS in found else _NOTHING
    rule = Rule(
        number(found.get(_PRIORITY)),
        os.fsdecode(found.get(_IIFNAME, b"").rstrip(b"\0")),
        number(found.get(_TABLE)),
        suppressed == 0,
        selectors + b"".join(attribute(k, found[k]) for k in sorted(found.keys() - _NO_SELECTORS)),
    )
    plain = action == _TO_TABLE and not flags & _INVERTED and suppressed in (0, _NOTHING)
    for_sockets = not flags & _INVERTED and not _OF_SOCKETS.isdisjoint(found)
    protocol = int.from_bytes(found.get(_PROTOCOL, b""))
    return FoundRule(rule, protocol, _L3MDEV in found, plain, number(found.get(_GOTO)), for_sockets)


def dump_rules(kernel: Netlink, family: Family) -> list[FoundRule]:
    """In the order in which they apply."""
    try:
        found = kernel.dump(GET_RULE, _RULE.pack(family.af, b"", 0, 0))
    except OSError as error:
        if error.errno == errno.EAFNOSUPPORT:  # the kernel has no IPv6, or no rules for it
            return []
        raise
    return [parse_rule(each) for each in found]
