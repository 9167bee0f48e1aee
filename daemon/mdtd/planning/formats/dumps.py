"""Link-state databases as FRR and mdtd print them in JSON."""

import struct
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mdtd.base.errors import InputError
from mdtd.net.family import IPV4
from mdtd.net.identifiers import parse_dotted
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.wire.lsa import MAX_AGE, Body, LinkType, Lsa, RouterLink
from mdtd.planning.formats.lsdb import Collection

_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, OSError, struct.error, StopIteration)
_FRR_TYPES = {
    "router-LSA": 1,
    "network-LSA": 2,
    "summary-LSA": 3,
    "AS-external-LSA": 5,
    "NSSA-LSA": 7,
}
_FRR_LINKS = {"point-to-point": 1, "Transit": 2, "Stub": 3, "Virtual": 4}


def read_mdtd(name: str, rows: Any, area: int) -> Collection:
    found = Collection(name)
    try:
        for row in rows:
            if row.get("protocol", "ospfv2") == "ospfv2" and row["type"] <= LsaType.NSSA:
                ids = row["id"], row["advertising_router"], row["sequence"], row["age"]
                found.add(area, _lsa(row["type"], *ids, _mdtd_body(row["type"], row["body"])))
    except _DAMAGE as error:
        raise InputError(f"{name}: an LSA of this database is damaged: {error!r}") from None
    return found


def read_frr(name: str, documents: list[Any]) -> Collection:
    found = Collection(name)
    try:
        rows = list(_frr_rows(documents, 0, ""))
        for area, section, row in rows:
            kind = _FRR_TYPES[row["lsaType"]]
            kind += kind == LsaType.SUMMARY and "asbr" in section.lower()  # it names both alike
            ids = row["linkStateId"], row["advertisingRouter"], row["lsaSeqNumber"], row["lsaAge"]
            found.add(area, _lsa(kind, *ids, _frr_body(kind, row)))
    except _DAMAGE as error:
        raise InputError(f"{name}: an LSA of this database is damaged: {error!r}") from None
    if not rows:
        raise InputError(
            f"{name}: has no LSA bodies. Save FRR's 'show ip ospf database TYPE json' into one "
            "file, for router, network, summary, asbr-summary, external and nssa-external"
        )
    return found


def _lsa(kind: int, lsa_id: str, router: str, sequence: str, age: int, body: Body) -> Lsa:
    signed = (int(sequence, 16) ^ 0x80000000) - 0x80000000
    built = Lsa.build(kind, parse_dotted(lsa_id), parse_dotted(router), signed, 0, body)
    return CODEC.decode_lsa(built.data).aged(min(age, MAX_AGE))


def _mdtd_body(kind: int, body: Any) -> Body:
    if kind == LsaType.ROUTER:
        links = (
            RouterLink(
                LinkType[link["type"].upper().replace("-", "_")],
                parse_dotted(link["id"]),
                parse_dotted(link["data"]),
                link["metric"],
            )
            for link in body["links"]
            if not link["type"].isdigit()
        )
        return RouterBody(body["flags"], tuple(links))
    mask = parse_dotted(body["mask"])
    if kind == LsaType.NETWORK:
        return NetworkBody(mask, tuple(map(parse_dotted, body["routers"])))
    if kind in (LsaType.SUMMARY, LsaType.ASBR_SUMMARY):
        return SummaryBody(mask, body["metric"])
    forward = parse_dotted(body["forwarding_address"])
    return ExternalBody(mask, body["metric_type"], body["metric"], forward)


def _frr_rows(node: Any, area: int, section: str) -> Iterator[tuple[int, str, Any]]:
    """The nesting differs by command and version, so look everywhere."""
    if isinstance(node, list):
        for each in node:
            yield from _frr_rows(each, area, section)
    elif isinstance(node, dict) and "lsaType" in node:
        if node["lsaType"] in _FRR_TYPES:
            yield area, section, node
    elif isinstance(node, dict):
        for key, value in node.items():
            inner = area
            with suppress(OSError):
                inner = parse_dotted(key.partition(" ")[0])
            yield from _frr_rows(value, inner, key if key.endswith("LinkStates") else section)


def _frr_body(kind: int, row: Any) -> Body:
    if kind == LsaType.ROUTER:
        return RouterBody(row["flags"], tuple(map(_frr_link, row.get("routerLinks", {}).values())))
    mask = IPV4.mask(row["networkMask"])
    if kind == LsaType.NETWORK:
        attached = row.get("attachedRouters") or row["attchedRouters"]  # so in FRR 8.4
        return NetworkBody(mask, tuple(map(parse_dotted, attached)))
    if kind in (LsaType.SUMMARY, LsaType.ASBR_SUMMARY):
        return SummaryBody(mask, row["tos0Metric"])
    forward = parse_dotted(row.get("forwardAddress") or row["nssaForwardAddress"])
    return ExternalBody(mask, int(row["metricType"][1]), row["metric"], forward)


def _frr_link(link: Any) -> RouterLink:
    kind = next(code for word, code in _FRR_LINKS.items() if word in link["linkType"])
    far = link.get("neighborRouterId") or link.get("designatedRouterAddress")
    near = link.get("routerInterfaceAddress") or link["networkMask"]
    target = parse_dotted(far or link["networkAddress"])
    return RouterLink(kind, target, parse_dotted(near), link["tos0Metric"])
