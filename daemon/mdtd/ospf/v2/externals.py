"""The link state IDs of our external routes (appendix E)."""

from collections.abc import Mapping
from itertools import chain
from types import MappingProxyType

import structlog

from mdtd.net.prefix import Prefix

log = structlog.get_logger()


def assign_ids(
    prefixes: set[Prefix],
    before: Mapping[Prefix, int],
    retired: Mapping[int, Prefix] = MappingProxyType({}),
) -> dict[Prefix, int]:
    """Give each prefix its own link state ID, with host bits set where two share an address.

    A prefix keeps its ID, so that its route does not blink, unless a host route needs it. An ID
    that another prefix has just left is the last choice, since its old LSA must be flushed first.
    """
    holders = {prefix.network: prefix for prefix in prefixes if prefix.last == prefix.network}
    for prefix in prefixes & before.keys():
        holders.setdefault(before[prefix], prefix)
    for prefix in sorted(prefixes - set(holders.values())):
        free = None
        for each in chain([prefix.network], range(prefix.last, prefix.network, -1)):
            if each not in holders:
                free = each
                if retired.get(each, prefix) == prefix:
                    break
        if free is None:
            log.warning("no link state ID is free for a redistributed route", prefix=str(prefix))
        else:
            holders[free] = prefix
    return {prefix: lsa_id for lsa_id, prefix in holders.items()}
