"""A network as a lab, in the config language of each router."""

import tomllib
from functools import lru_cache
from types import SimpleNamespace

from mdtd.config import Config
from mdtd.config.protocols import ROUTED
from mdtd.lab.configs import FRR_WORDS
from mdtd.lab.plan import Attachment, RouterPlan
from mdtd.net.family import IPV4, IPV6
from mdtd.net.identifiers import dotted
from mdtd.net.routes import IPV6_PLAIN_METRIC
from tests.differential.network import DEAD_UPLINK, DISCARD, UPLINK, uplink
from tests.differential.numbering import mac, real, spelled
from tests.support.labs import fastest_timers

UPLINKS = {UPLINK: "wan", DEAD_UPLINK: "dead"}
PROTOCOLS = {IPV4: "ospfv2", IPV6: "ospfv3"}


def filter_rules(router, families):
    denied = (real(each, family) for family in families for each in router.denies)
    return [*(f"deny {each}" for each in denied), "permit any"]


def mdtd_settings(network, router, families):
    lines = ["[multipath]", f"depth = {router.depth}", f'algorithm = "{router.algorithm}"']
    if router.denies:
        lines += ["[kernel]", f"filter = {filter_rules(router, families)}"]
    terms = "metric_type = {}\nmetric = {}"
    if router.redistributes:
        lines += ["[[redistribute]]", 'source = "static"', terms.format(*router.redistributes)]
    if router.default:
        when = "always" if router.always else "if-present"
        lines += ["[default_route]", f'originate = "{when}"', terms.format(*router.default)]
    return "\n".join(lines)


def _areas(network, router, families):
    ids = sorted(network.areas_of[router.number])
    return {dotted(area): "\n".join(_area(network, router, area, families)) for area in ids}


def _area(network, router, area, families):
    yield f'type = "{network.kind(area)}"'
    if len(network.areas_of[router.number]) == 1:
        return
    if network.kind(area) != "normal":
        yield 'default = "summary"'
    if "no-summary" in network.areas[area]:
        yield "summaries = false"
    ranges = [
        f'{{prefix = "{real(each.prefix, family)}"{f", cost = {each.cost}" * bool(each.cost)}}}'
        for each in network.ranges
        for family in families
        if each[:2] == (router.number, area)
    ]
    yield f"ranges = [{', '.join(ranges)}]"


def config_of(network, router):
    protocol, families = PROTOCOLS[network.family], [network.family]
    lines = [mdtd_settings(network, router, families)]
    for area, settings in _areas(network, router, families).items():
        lines += ["[[area]]", f'id = "{area}"', settings]
        lines += ["[[interface]]", 'name = "*"', f'protocols = ["{protocol}"]', f'area = "{area}"']
    return parse("\n".join(lines), protocol, network.family)


@lru_cache(100)
def parse(text, protocol, family):
    """The view of the preferred protocol, which knows those of the others."""
    return Config.model_validate(tomllib.loads(text)).for_family(family, protocol)


def kernel_metric(static, family):
    return static.distance + IPV6_PLAIN_METRIC * (family is IPV6)


def layout(network, families, plan_of):
    """What `write_lab` needs. Every port has carrier, except those of dead uplinks."""
    lab = SimpleNamespace(routers={}, hosts={}, bridges=[], wires=[])
    for router in network.routers:
        lab.routers[router.name] = plan_of(network, router, families)
    for subnet in network.subnets:
        ends = [f"r{router}:{subnet.device}" for router, _ in subnet.costs]
        if subnet.kind == "point-to-point":
            lab.wires.append(ends)
        else:
            lab.bridges.append(f"lan{subnet.number}")
            lab.wires += [[end, f"lan{subnet.number}:p{at}"] for at, end in enumerate(ends)]
    return fastest_timers(lab)


def _on(prefix, address, family):
    return f"{spelled(address, family)}/{real(prefix, family).length}"


def ospf_plan(network, router, families):
    plan = common_plan(network, router, families, tuple(map(PROTOCOLS.get, families)))
    plan.area = dotted(router.area)
    for port, subnet in zip(plan.interfaces, network.ports[router.number], strict=True):
        port.area = dotted(subnet.area) * (subnet.area != router.area)
    if router.depth is None:
        plan.extra, plan.extra6 = (_frr_ospf(network, router, each) for each in (IPV4, IPV6))
    else:
        plan.areas = _areas(network, router, families)
    return plan


def common_plan(network, router, families, protocols):
    """The ports, static routes and filters."""
    plan = RouterPlan(dotted(router.id), [], loopback6=spelled(router.id, IPV6))
    plan.protocols = protocols
    plan.interfaces = [_port(each, router) for each in network.ports[router.number]]
    statics = [each for each in network.statics if each.router == router.number]
    for kind in UPLINKS.keys() & {each.target for each in statics}:
        device, prefix = UPLINKS[kind], uplink(router.number, kind)
        plan.exec += [
            f"ip link add {device} up type veth peer name {device}-far",
            f"ip link set {device}-far {'up' if kind == UPLINK else 'down'}",
            *(
                f"ip address add {_on(prefix, prefix.network + 1, e)} dev {device}"
                for e in families
            ),
        ]
    if router.depth is None:
        plan.software = "frr"
        for family in families:
            _frr_beside_the_protocol(plan, network, router, statics, family)
        return plan
    plan.extra = mdtd_settings(network, router, families)
    for family in families:
        for each in statics:
            way = (
                f"blackhole {real(each.prefix, family)}"
                if each.target == DISCARD
                else f"{real(each.prefix, family)} via {spelled(network.gateway(each), family)}"
            )
            plan.exec.append(f"ip route add {way} metric {kernel_metric(each, family)}")
    return plan


def _port(subnet, router):
    address = subnet.address(router.number)
    kind, cost = "passive" if subnet.passive else subnet.kind, dict(subnet.costs)[router.number]
    port = Attachment(subnet.device, "", cost, kind, str(subnet.prefix), mac=mac(address))
    port.address, port.address6 = (_on(subnet.prefix, address, each) for each in (IPV4, IPV6))
    if subnet.kind == "non-broadcast" and router.depth is not None:
        port.extra = f"neighbors = {_neighbors(subnet, router)}"
    return port


def _neighbors(subnet, router):
    return [dotted(subnet.address(other)) for other, _ in subnet.costs if other != router.number]


def _frr_beside_the_protocol(plan, network, router, statics, family):
    # Without it, the connected route of a dead port stays in force, and no message tells of that.
    sysctl = f"/proc/sys/net/{family.sysctls}/conf/all/ignore_routes_with_linkdown"
    plan.exec.append(f"sh -c 'echo 1 >{sysctl}'")
    ip, name = "ip" if family is IPV4 else "ipv6", family.name
    for each in statics:
        way = "blackhole"
        if each.target != DISCARD:
            device = UPLINKS.get(each.target) or network.subnet[each.target[0]].device
            way = f"{spelled(network.gateway(each), family)} {device}"
        plan.outer += f"{ip} route {real(each.prefix, family)} {way} {each.distance}\n"
    # FRR 8.4 gives up a gateway whose own host route leads, or once led, over another link.
    meshes = [f"deny {e.prefix} ge 32" for e in network.ports[router.number] if e.multipoint]
    if router.denies or meshes:
        for number, rule in enumerate(meshes + filter_rules(router, [family]), 1):
            plan.outer += f"{ip} prefix-list {name} seq {number} {rule}\n"
        plan.outer += f"route-map {name} permit 1\n match {ip} address prefix-list {name}\nexit\n"
        for protocol in plan.protocols:
            if ROUTED.get(protocol, family) is family:
                plan.outer += f"{ip} protocol {FRR_WORDS[protocol].router} route-map {name}\n"


def _frr_ospf(network, router, family):
    special = (area for area in network.areas_of[router.number] if network.kind(area) != "normal")
    lines = [f"area 0.0.0.{area} {network.areas[area]}" for area in special]
    for subnet in network.ports[router.number]:
        listed = _neighbors(subnet, router) if subnet.kind == "non-broadcast" else ()
        lines += [f"neighbor {each} priority 1 poll-interval 1" for each in listed]
    for each in network.ranges:
        if each.router == router.number:
            lines.append(
                f"area 0.0.0.{each.area} range {real(each.prefix, family)}"
                + f" cost {each.cost}" * bool(each.cost)
            )
    return "\n".join(f" {line}" for line in (*lines, *frr_externals(router)))


def frr_externals(router):
    terms = "metric {1} metric-type {0}"
    if router.redistributes:
        yield f"redistribute static {terms.format(*router.redistributes)}"
    if router.default:
        when = " always" * router.always
        yield f"default-information originate{when} {terms.format(*router.default)}"
