"""The flags of routers, for a listing that does not print them."""

from collections import defaultdict

from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR
from mdtd.planning.formats.printed import Printed


def with_implied_flags(lsas: list[Printed]) -> list[Printed]:
    """Only a border router sends summaries, and only an AS boundary router external routes."""
    flags: dict[str, int] = defaultdict(int)
    areas: dict[str, set[int]] = defaultdict(set)
    for each in lsas:
        if isinstance(each.body, v2.SummaryBody | v3.SummaryBody | v3.AsbrSummaryBody):
            flags[each.router] |= FLAG_ABR
        elif isinstance(each.body, v2.ExternalBody | v3.ExternalBody):
            flags[each.router] |= FLAG_ASBR
        elif isinstance(each.body, v2.RouterBody | v3.RouterBody):
            areas[each.router].add(each.area)
    for router, own in areas.items():
        flags[router] |= FLAG_ABR * (len(own) > 1 and 0 in own)
    return [
        each._replace(body=each.body._replace(flags=each.body.flags | flags[each.router]))
        if isinstance(each.body, v2.RouterBody | v3.RouterBody)
        else each
        for each in lsas
    ]
