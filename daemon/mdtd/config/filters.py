"""Prefix filters, written like the entries of an FRR prefix list."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, NamedTuple

from pydantic import Field, PlainSerializer, PlainValidator

from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.prefix import Prefix

_RULE = re.compile(r"(permit|deny) (\S+)(?: ge ([0-9]{1,3}))?(?: le ([0-9]{1,3}))?")


class FilterRule(NamedTuple):
    permit: bool
    within: Prefix
    shortest: int
    longest: int
    any_family: bool = False  # `within` then stands for the default route of each

    def applies_to(self, family: Family) -> bool:
        return self.shortest <= family.width if self.any_family else self.within.family is family

    def spelled_out(self, family: Family) -> "FilterRule":
        """With a prefix of this family, to which it must apply, in place of `any`."""
        within = Prefix.default(family) if self.any_family else self.within
        return FilterRule(self.permit, within, self.shortest, min(self.longest, family.width))


def parse_rule(text: object) -> FilterRule:
    match = _RULE.fullmatch(" ".join(text.split())) if isinstance(text, str) else None
    if not match:
        raise ValueError("write a rule as 'permit|deny PREFIX [ge N] [le N]'")
    action, prefix, at_least, at_most = match.groups()
    if any_family := prefix == "any":
        within, width = Prefix.default(IPV4), IPV6.width
    else:
        within = Prefix.from_user(prefix)
        width = within.family.width
    shortest = int(at_least or within.length)
    longest = int(at_most or (width if at_least or any_family else within.length))
    if not within.length <= shortest <= longest <= width:
        raise ValueError(f"the lengths must satisfy {within.length} <= ge <= le <= {width}")
    return FilterRule(action == "permit", within, shortest, longest, any_family)


def _plain(rule: FilterRule) -> list[Any]:
    permit, within, shortest, longest, _ = rule.spelled_out(rule.within.family)
    return [permit, [*within], shortest, longest]


PERMIT_ALL = [parse_rule("permit any")]
Filter = Annotated[
    list[Annotated[FilterRule, PlainValidator(parse_rule), PlainSerializer(_plain)]],
    Field(json_schema_extra={"default": [*map(_plain, PERMIT_ALL)]}),
]


def rules_for(family: Family, rules: Iterable[FilterRule]) -> list[FilterRule]:
    return [each for each in rules if each.applies_to(family)]


def permits(rules: Iterable[FilterRule], prefix: Prefix) -> bool:
    """The first rule that matches decides. What no rule matches is denied."""
    network, length = prefix
    for permit, within, shortest, longest, any_family in rules:
        if shortest <= length <= longest and (any_family or within.covers(network)):
            return permit
    return False
