"""The LSAs in the JSON of FRR's `show ipv6 ospf6 database detail`."""

from collections.abc import Iterator, Mapping
from typing import Any

from mdtd.net.family import IPV6
from mdtd.net.identifiers import parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.v3 import lsa
from mdtd.ospf.v3.lsa import LsaType
from mdtd.ospf.wire.lsa import (
    FLAG_ABR,
    FLAG_ASBR,
    OPTION_EXTERNAL,
    OPTION_NSSA,
    ROUTING,
    Body,
    LinkType,
)
from mdtd.planning.formats.ospf.listing import Listing, Process
from mdtd.planning.formats.ospf.vendors import FRR_V3
from mdtd.planning.formats.printed import Printed

_SCOPES = ("areaScopedLinkStateDb", "asScopedLinkStateDb")
TYPES = {
    "Router": LsaType.ROUTER,
    "Network": LsaType.NETWORK,
    "Inter-Prefix": LsaType.SUMMARY,
    "Inter-Router": LsaType.ASBR_SUMMARY,
    "AS-External": LsaType.EXTERNAL,
    "NSSA": LsaType.NSSA,
    "Intra-Prefix": LsaType.PREFIX,
}
_LINKS = {
    "Point-To-Point": LinkType.POINT_TO_POINT,
    "Transit-Network": LinkType.TRANSIT,
    "Virtual-Link": LinkType.VIRTUAL,
}
# The bits that bear on routes.
_FLAGS = {"B": FLAG_ABR, "E": FLAG_ASBR}
_OPTIONS = {"V6": lsa.OPTION_V6, "R": lsa.OPTION_ROUTER, "E": OPTION_EXTERNAL, "N": OPTION_NSSA}
_PREFIX_OPTIONS = {"NU": lsa.NO_UNICAST, "LA": lsa.LOCAL_ADDRESS, "P": lsa.PROPAGATE}


def listings(document: Any) -> Iterator[Listing]:
    """With `vrf all`, it may have an object for each VRF."""
    inner = document.items() if isinstance(document, dict) else ()
    for vrf, part in ((None, document), *inner):
        if isinstance(part, dict) and part.keys() & _SCOPES:
            process = Process.of("", part.get("vrfName", vrf))
            yield Listing("ospfv3", FRR_V3, process=process, lsas=[*_lsas(part)], shown={*ROUTING})


def _lsas(document: Any) -> Iterator[Printed]:
    for scope in (each for key in _SCOPES for each in document.get(key, [])):
        area = scope.get("areaId", "0")  # in the form that the config has
        area = int(area) if area.isdigit() else parse_dotted(area)
        for row in scope.get("lsa", []):
            # Without `detail`, the rows have other fields and no bodies.
            if "lsSequenceNumber" in row and row["type"] in TYPES:
                yield printed(area, row)


def printed(area: int, row: Any) -> Printed:
    kind = TYPES[row["type"]]
    ids = row["linkStateId"], row["advertisingRouter"], row["lsSequenceNumber"]
    return Printed("ospfv3", area, kind, *ids, row["age"], _body(kind, row))


def _body(kind: LsaType, row: Any) -> Body:
    match kind:
        case LsaType.ROUTER:
            links = tuple(_link(each) for each in row["lsaDescription"] if each["type"] in _LINKS)
            return lsa.RouterBody(_bits(_FLAGS, row["bits"]), _options(row), links)
        case LsaType.NETWORK:
            return lsa.NetworkBody(_options(row), tuple(map(parse_dotted, row["attachedRouter"])))
        case LsaType.PREFIX:
            reference = parse_dotted(row["referenceId"]), parse_dotted(row["referenceAdv"])
            prefixes = tuple(_listed(each, "prefixOption") for each in row["prefix"])
            return lsa.PrefixBody(TYPES.get(row["reference"], 0), *reference, prefixes)
        case LsaType.ASBR_SUMMARY:
            router = parse_dotted(row["destinationRouterId"])
            return lsa.AsbrSummaryBody(_options(row), row["metric"], router)
    prefix, options, metric = _listed(row, "prefixOptions")
    if kind is LsaType.SUMMARY:
        return lsa.SummaryBody(metric, prefix, options)
    address = row.get("forwardingAddress")
    forward_to = IPV6.parse(address.partition("/")[0]) if address else 0
    return lsa.ExternalBody(prefix, 1 + ("E" in row["bits"]), metric, forward_to, 0, options)


def _link(link: Any) -> lsa.RouterLink:
    ends = (link[each] for each in ("interfaceId", "neighborInterfaceId", "neighborRouterId"))
    return lsa.RouterLink(_LINKS[link["type"]], link["metric"], *map(parse_dotted, ends))


def _listed(row: Any, options: str) -> lsa.Listed:
    prefix = Prefix.from_user(row["prefix"], IPV6, strict=False)
    return lsa.Listed(prefix, _bits(_PREFIX_OPTIONS, row[options].split("|")), row["metric"])


def _options(row: Any) -> int:
    return _bits(_OPTIONS, row["options"].split("|"))


def _bits(values: Mapping[str, int], names: str | list[str]) -> int:
    return sum(value for name, value in values.items() if name in names)
