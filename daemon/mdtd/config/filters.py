"""Prefix filters, written like the entries of an FRR prefix list."""

import ipaddress
import re
from typing import NamedTuple

from mdtd.net.prefix import Prefix

_RULE = re.compile(r"(permit|deny) (\S+)(?: ge ([0-9]{1,2}))?(?: le ([0-9]{1,2}))?")


class Rule(NamedTuple):
    permit: bool
    within: Prefix
    shortest: int
    longest: int


def parse_rule(text: object) -> Rule:
    match = _RULE.fullmatch(" ".join(text.split())) if isinstance(text, str) else None
    if not match:
        raise ValueError("write a rule as 'permit|deny PREFIX [ge N] [le N]'")
    action, prefix, at_least, at_most = match.groups()
    if prefix == "any":
        prefix, at_most = "0.0.0.0/0", at_most or "32"
    within = Prefix.parse(str(ipaddress.IPv4Network(prefix)))
    shortest = int(at_least or within.length)
    longest = int(at_most or (32 if at_least else within.length))
    if not within.length <= shortest <= longest <= 32:
        raise ValueError(f"the lengths must satisfy {within.length} <= ge <= le <= 32")
    return Rule(action == "permit", within, shortest, longest)


def permits(rules: list[Rule], prefix: Prefix) -> bool:
    """The first rule that matches decides. What no rule matches is denied."""
    for rule in rules:
        if rule.shortest <= prefix.length <= rule.longest and rule.within.covers(prefix.network):
            return rule.permit
    return False
