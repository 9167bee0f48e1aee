"""The LSAs in the JSON of FRR's `show ip ospf database`."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mdtd.net.family import IPV4
from mdtd.net.identifiers import parse_dotted
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.wire.lsa import Body, Kind, RouterLink
from mdtd.planning.formats.ospf.listing import Listing, Process
from mdtd.planning.formats.ospf.vendors import FRR
from mdtd.planning.formats.printed import Printed

_TYPES = {
    "router-LSA": 1,
    "network-LSA": 2,
    "summary-LSA": 3,
    "AS-external-LSA": 5,
    "NSSA-LSA": 7,
}
_SECTIONS = {
    "networkLinkStates": Kind.NETWORK,
    "summaryLinkStates": Kind.SUMMARY,
    "asbrSummaryLinkStates": Kind.ASBR_SUMMARY,
    "asExternalLinkStates": Kind.EXTERNAL,
    "nssaExternalLinkStates": Kind.NSSA,
}
_LINKS = {"point-to-point": 1, "Transit": 2, "Stub": 3, "Virtual": 4}


def listings(document: Any) -> Iterator[Listing]:
    """With `vrf`, it has an object for each VRF."""
    if not isinstance(document, dict):
        parts = [{"": document}]
    else:
        parts = [e for e in document.values() if isinstance(e, dict) and "vrfName" in e]
    for part in parts or [document]:
        process = Process.of(part.get("ospfInstance"), part.get("vrfName"))
        printer = {str(part["routerId"])} if "routerId" in part else set()
        shown = {kind for key, kind in _SECTIONS.items() if key in part}
        if (lsas := [*_lsas(part)]) or shown:
            yield Listing("ospfv2", FRR, 0, process, printer, lsas, shown=shown)


def _lsas(document: Any) -> Iterator[Printed]:
    for area, section, row in _rows(document, 0, ""):
        kind = _TYPES[row["lsaType"]]
        kind += kind == LsaType.SUMMARY and "asbr" in section.lower()  # it names both alike
        ids = row["linkStateId"], row["advertisingRouter"], int(row["lsaSeqNumber"], 16)
        yield Printed("ospfv2", area, kind, *ids, row["lsaAge"], _body(kind, row))


def _rows(node: Any, area: int, section: str) -> Iterator[tuple[int, str, Any]]:
    """The nesting differs by command and version, so look everywhere."""
    if isinstance(node, list):
        for each in node:
            yield from _rows(each, area, section)
    elif isinstance(node, dict) and "lsaType" in node:
        if node["lsaType"] in _TYPES:
            yield area, section, node
    elif isinstance(node, dict):
        for key, value in node.items():
            inner = area
            with suppress(OSError):
                inner = parse_dotted(key.partition(" ")[0])
            yield from _rows(value, inner, key if key.endswith("LinkStates") else section)


def _body(kind: int, row: Any) -> Body:
    if kind == LsaType.ROUTER:
        return RouterBody(row["flags"], tuple(map(_link, row.get("routerLinks", {}).values())))
    mask = IPV4.mask(row["networkMask"])
    if kind == LsaType.NETWORK:
        attached = row.get("attachedRouters") or row["attchedRouters"]  # so in FRR 8.4
        return NetworkBody(mask, tuple(map(parse_dotted, attached)))
    if kind in (LsaType.SUMMARY, LsaType.ASBR_SUMMARY):
        return SummaryBody(mask, row["tos0Metric"])
    forward = parse_dotted(row.get("forwardAddress") or row["nssaForwardAddress"])
    return ExternalBody(mask, int(row["metricType"][1]), row["metric"], forward)


def _link(link: Any) -> RouterLink:
    kind = next(code for word, code in _LINKS.items() if word in link["linkType"])
    far = link.get("neighborRouterId") or link.get("designatedRouterAddress")
    near = link.get("routerInterfaceAddress") or link["networkMask"]
    target = parse_dotted(far or link["networkAddress"])
    return RouterLink(kind, target, parse_dotted(near), link["tos0Metric"])
