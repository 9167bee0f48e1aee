"""The flags of routers, for a listing that does not print them."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from mdtd.config.area import BACKBONE
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR
from mdtd.planning.formats.printed import Printed


def implied_flags(lsas: Iterable[Printed]) -> dict[str, int]:
    """Only a border router sends summaries, and only an AS boundary router external routes."""
    flags: dict[str, int] = defaultdict(int)
    areas: dict[str, set[int]] = defaultdict(set)
    for each in lsas:
        if isinstance(each.body, v2.SummaryBody | v3.SummaryBody | v3.AsbrSummaryBody):
            flags[str(each.router)] |= FLAG_ABR
        elif isinstance(each.body, v2.ExternalBody | v3.ExternalBody):
            flags[str(each.router)] |= FLAG_ASBR
        elif isinstance(each.body, v2.RouterBody | v3.RouterBody):
            areas[str(each.router)].add(each.area)
    for router, own in areas.items():
        flags[router] |= FLAG_ABR * (len(own) > 1 and BACKBONE in own)
    return flags


def with_flags(lsa: Printed, flags: Mapping[str, int]) -> Printed:
    if not isinstance(lsa.body, v2.RouterBody | v3.RouterBody):
        return lsa
    return lsa._replace(body=lsa.body._replace(flags=lsa.body.flags | flags[lsa.router]))
