"""Labs with border routers, whose areas are described once for mdtd, FRR and BIRD."""

from typing import NamedTuple

from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from tests.support.labs import DUAL, fastest_timers, layout_of
from tests.support.simulation import ASBR

BACKBONE, INNER = "0.0.0.0", "0.0.0.1"
RANGE = {IPV4: "10.1.0.0/16", IPV6: "fd00:1::/32"}
HIDDEN = {IPV4: "10.2.0.0/16", IPV6: "fd00:2::/32"}
ECMP = '[multipath]\nalgorithm = "ecmp"\n'


class Area(NamedTuple):
    type: str = "normal"
    summaries: bool = True

    def __str__(self):
        return self.type + "-no-summary" * (not self.summaries)


def service(number, family, block=1):
    """A host route in `RANGE`, or with block 2 in `HIDDEN`."""
    return f"10.{block}.0.{number}/32" if family is IPV4 else f"fd00:{block}::{number}/128"


def external(number, family):
    return f"198.18.{number}.0/24" if family is IPV4 else f"2001:db8:{number}::/48"


def divide(layout, inner, borders, area):
    """The `inner` routers and their links form area 1, and the `borders` have its ranges."""
    for node, plan in layout.routers.items():
        if node in inner:
            plan.area = INNER
        for each in plan.interfaces:
            if node in borders and each.peer in inner:
                each.area = INNER
        if node in inner or node in borders:
            {"mdtd": _mdtd, "frr": _frr, "bird": _bird}[plan.software](plan, area, node in borders)


def _mdtd(plan, area, border):
    lines = [f'type = "{area.type}"']
    if border:
        hidden = (f'{{ prefix = "{each}", advertise = false }}' for each in HIDDEN.values())
        lines.append(f"ranges = [{', '.join([*map(repr, RANGE.values()), *hidden])}]")
        lines += ["summaries = false"] * (not area.summaries)
    plan.areas[INNER] = "\n".join(lines)


def _frr(plan, area, border):
    for family, field in ((IPV4, "extra"), (IPV6, "extra6")):
        lines = [area.type + " no-summary" * (not area.summaries)] * (area.type != "normal")
        lines += [f"range {RANGE[family]}", f"range {HIDDEN[family]} not-advertise"] * border
        setattr(plan, field, getattr(plan, field) + "".join(f"\n area {INNER} {e}" for e in lines))


def _bird(plan, area, border):
    lines = [f"{area.type};"] * (area.type != "normal")
    if border and area.type != "normal":
        lines += [f"summary {'yes' if area.summaries else 'no'};", "default cost 1;"]
    plan.areas[INNER] = " ".join(lines)
    if border:  # only the loopback's area has a text for each family
        plan.area = INNER
        for each in plan.interfaces:
            each.area = each.area or BACKBONE
        plan.extra, plan.extra6 = (f"networks {{ {RANGE[e]}; {HIDDEN[e]} hidden; }};" for e in DUAL)


def two_borders(first, second, area, families=DUAL, ends="frr", ecmp="x"):
    """`x` and `y` join the backbone to area 1. BIRD and one of the `ends` are on each side."""
    edges = "core x 10, core y 12, cb x 7, cb core 4, x i 10, y j 10, i j 6, x j 30"
    layout = layout_of(edges, families=families, bird="cb j")
    routers = layout.routers
    for node, software in (("x", first), ("y", second), ("core", ends), ("i", ends)):
        routers[node].software = software
        routers[node].extra += ECMP * (software == "mdtd" and node in ecmp.split())
    divide(layout, "ij", "xy", area)
    for family in families:
        routers["i"].exec += [f"ip address add {service(1, family, e)} dev lo" for e in (1, 2)]
    for node, number in (("core", 1), ("i", 2))[: 1 if area.type == "stub" else 2]:
        routers[node].extra += "\n redistribute kernel" if ends == "frr" else ASBR
        routers[node].extra6 += "\n redistribute kernel" * (ends == "frr")
        routers[node].exec += [f"ip route add blackhole {external(number, e)}" for e in families]
    return fastest_timers(layout)


def neighbors_by_route(net):
    """For one family. The keys are routers and IPv4 prefixes, so the families can be compared."""
    layout, family = net.layout, net.family
    twins = {"::/0": "0.0.0.0/0", RANGE[family]: RANGE[IPV4], HIDDEN[family]: HIDDEN[IPV4]}
    for number in (1, 2):
        twins[external(number, family)] = external(number, IPV4)
        twins[service(1, family, number)] = service(1, IPV4, number)
    names = {}
    for node, plan in layout.routers.items():
        twins[net.prefix(node)] = f"{plan.loopback}/32"
        for each in plan.interfaces:
            twins[str(Prefix.parse(each.address_in(family)))] = str(Prefix.parse(each.address))
            names[each.gateway(family)] = node
    return {
        (node, twins.get(prefix, prefix)): {names.get(each, each) for each in hops}
        for node, plan in layout.routers.items()
        for prefix, hops in net.routes(node).items()
        if hops or prefix == RANGE[family]
        if twins.get(prefix) not in (str(Prefix.parse(e.address)) for e in plan.interfaces)
    }
