"""The rows of `mdtd show database --json` for OSPFv2, in the words of other routers.

Also what the tests of printed databases share.
"""

import json
from ipaddress import ip_network
from itertools import groupby

from mdtd.net.identifiers import parse_dotted
from mdtd.planning.areas.forwarding import Forwarding
from mdtd.planning.areas.network import Areas
from mdtd.planning.areas.routes import routes_across
from mdtd.planning.routes import predict_routes

WORDS = {1: "router", 2: "network", 3: "summary", 4: "asbr-summary", 5: "external", 7: "nssa"}


def rows_of(node):
    rows = (json.loads(each.line()) for each in node.reports().database())
    return [each for each in rows if each["type"] in WORDS]


def routes_in(topology, routers=None):
    """By router and destination: the type, the cost and the next routers."""
    routers = sorted(routers or topology.routers)
    if isinstance(topology, Areas):
        rows = routes_across(Forwarding(topology), routers)
    else:
        rows = predict_routes(topology, routers, sorted(topology.claims))
    return {
        (e.router, e.destination): (e.type, e.cost, sorted((h.via, h.cost) for h in e.next_hops))
        for e in rows
    }


def redistribute(layout, areas):
    """The routers in `areas` move there, and they and f each bring in a route of each family."""
    for at, name in enumerate([*areas, "f"], 1):
        plan, options = layout.routers[name], " metric-type 1" * (name == "f")
        plan.area = areas.get(name, plan.area)
        plan.extra = plan.extra6 = f"{plan.extra} redistribute kernel{options}"
        prefixes = f"198.18.{at}.0/24", f"2001:db8:{at}::/48"
        plan.exec += [f"ip route add blackhole {each}" for each in prefixes]
    for plan in layout.routers.values():
        for each in plan.interfaces:
            each.area = areas.get(each.peer, "")
    return layout


def _length(mask):
    return ip_network(f"0.0.0.0/{mask}").prefixlen


_IOS = {
    "router": "OSPF Router with ID ({id}) (Process ID {process})",
    "titles": [
        "Router",
        "Net",
        "Summary Net",
        "Summary ASB",
        "Type-5 AS External",
        "Type-7 AS External",
    ],
    "types": [
        "Router Links",
        "Network Links",
        "Summary Links(Network)",
        "Summary Links(AS Boundary Router)",
        "AS External Link",
        "AS External Link",
    ],
    "flags": {1: "Area Border Router", 2: "AS Boundary Router"},
    "mask": "Network Mask: /{length}",
    "age": "LS age: {} (DoNotAge)",
    "direct": "another Router (point-to-point)",
    "data": "(Link Data) Router Interface address: {}",
    "cost": "Number of MTID metrics: 1\n TOS 0 Metrics: {}\n MTID 32 Metrics: 999",
    "metric": "MTID: 0 \tMetric: {}\n MTID: 32 \tMetric: 999",
    "forward": "Forward Address",
}
STYLES = {
    "ios": _IOS,
    "xr": _IOS | {"router": "OSPF Router with ID ({id}) (Process ID core, VRF red)"},
    "nx-os": _IOS
    | {
        "router": "OSPF Router with ID ({id}) (Process ID UNDERLAY VRF default)",
        "age": "LS age: {}",
        "direct": "a Router (point-to-point)",
        "cost": "Number of TOS metrics: 0\n TOS   0 Metric: {}",
        "metric": "TOS:   0 Metric: {}",
    },
    "arista": _IOS
    | {
        "router": "OSPF Router with ID({id}) (Instance ID 1) (VRF default)",
        "age": "LS Age: {}",
        "direct": "a Point-to-point Network",
        "data": "(Link Data)  {}",
        "flags": {},
        "mask": "Mask: {mask}",
        "metric": "Metric: {}",
        "forward": "Forwarding Address",
    },
}


def cisco(router, rows, style="ios", types=WORDS, process=1, prompt=None):
    style, lines = STYLES[style], []
    for kind in types:
        at = [*WORDS].index(kind)
        lines += [f"{prompt or f'r{router}'}#sh ip ospf data {WORDS[kind]}", ""]
        lines.append("   " + style["router"].format(id=router, process=process))
        for area, own in groupby((e for e in rows if e["type"] == kind), lambda e: e.get("area")):
            where = "" if kind == 5 else f" (Area {parse_dotted(area)})"
            lines += ["", f"\t\t{style['titles'][at]} Link States{where}", ""]
            for row in own:
                lines += [
                    style["age"].format(row["age"]),
                    "Options: (No TOS-capability, DC)",
                    f"LS Type: {style['types'][at]}",
                    f"Link State ID: {row['id']}",
                    f"Advertising Router: {row['advertising_router']}",
                    f"LS Seq Number: {row['sequence'][2:].upper()}",
                    f"Length: {row['length']}",
                    *_cisco_body(kind, row["body"], style),
                    "",
                ]
    return "\n  ".join(lines) + "\n"


def _cisco_body(kind, body, style):
    if kind == 1:
        yield from (words for bit, words in style["flags"].items() if body["flags"] & bit)
        yield f"Number of Links: {len(body['links'])}"
        names = {"stub": "a Stub Network", "transit": "a Transit Network"}
        for link in body["links"]:
            yield f"Link connected to: {names.get(link['type'], style['direct'])}"
            yield from (f"(Link ID) Its name: {link['id']}", style["data"].format(link["data"]))
            yield style["cost"].format(link["metric"])
        return
    yield style["mask"].format(mask=body["mask"], length=_length(body["mask"]))
    if kind == 2:
        yield from (f"\tAttached Router: {each}" for each in body["routers"])
    elif kind < 5:
        yield style["metric"].format(body["metric"])
    else:
        yield from (f"Metric Type: {body['metric_type']} (as said)", f"Metric: {body['metric']}")
        yield f"{style['forward']}: {body['forwarding_address']}"


def junos(router, rows, old=False):
    names = {1: "Router", 2: "Network", 3: "Summary", 4: "ASBRSum", 5: "Extern", 7: "NSSA"}
    lines = [f"ops@r{router}> show ospf database extensive"]
    for area, own in groupby(rows, lambda e: e["type"] != 5 and e["area"]):
        lines.append(
            f" OSPF database, Area {area}" if area else " OSPF AS SCOPE link state database"
        )
        for row in own:
            star = "*" if row["advertising_router"] == router else " "
            lines.append(
                f"{names[row['type']]:8}{star}{row['id']:16} {row['advertising_router']:16} "
                f"{row['sequence']} {row['age']:5}  0x22 {row['checksum']} {row['length']:3}"
            )
            lines += _junos_body(row["type"], row["body"], old)
            lines.append("  Aging timer 00:40:00")
        lines += [
            f"OpaqArea*1.0.0.1  {router}  0x80000001  9  0x22 0x1  28",
            "  mask 1",
            "{master}",
        ]
    return "\n".join(lines) + "\n"


def _junos_body(kind, body, old):
    if kind == 1:
        yield f"  bits {body['flags']:#x}, link count {len(body['links'])}"
        types = {"point-to-point": "PointToPoint (1)", "transit": "Transit (2)", "stub": "Stub (3)"}
        cost = "TOS count 0, TOS 0 metric" if old else "Topology count: 0, Default metric:"
        for link in body["links"]:
            yield f"  id {link['id']}, data {link['data']}, Type {types[link['type']]}"
            yield f"    {cost} {link['metric']}"
        yield from ("  Type: Transit, Node ID: 10.9.9.9", "    Metric: 999, Bidirectional")
        return
    yield f"  mask {body['mask']}"
    if kind == 2:
        yield from (f"  attached router {each}" for each in body["routers"])
    elif kind < 5:
        words = "TOS 0x0, metric" if old else "Topology default (ID 0) -> Metric:"
        yield f"  {words} {body['metric']}"
    else:
        form = "Type {}, TOS 0x0, metric {}, fwd addr {}, tag 0.0.0.0"
        form = form if old else "Type: {}, Metric: {}, Fwd addr: {}, Tag: 0.0.0.0"
        yield form.format(body["metric_type"], body["metric"], body["forwarding_address"])
