"""A network as a lab, in the config language of each router."""

from types import SimpleNamespace

from mdtd.lab.plan import Attachment, RouterPlan
from mdtd.net.identifiers import dotted
from tests.differential.network import DEAD_UPLINK, DISCARD, UPLINK, uplink
from tests.support.labs import fastest_timers

UPLINKS = {UPLINK: "wan", DEAD_UPLINK: "dead"}


def filter_rules(router):
    return [*(f"deny {each}" for each in router.denies), "permit any"]


def mdtd_settings(network, router):
    lines = ["[area]", f"id = {router.area}", f'type = "{network.kind(router.area)}"']
    lines += ["[multipath]", f"depth = {router.depth}"]
    if router.denies:
        lines += ["[kernel]", f"filter = {filter_rules(router)}"]
    terms = "metric_type = {}\nmetric = {}"
    if router.redistributes:
        lines += ["[[redistribute]]", 'source = "static"', terms.format(*router.redistributes)]
    if router.default:
        when = "always" if router.always else "if-present"
        lines += ["[default_route]", f'originate = "{when}"', terms.format(*router.default)]
    return "\n".join(lines)


def layout(network):
    """What `write_lab` needs. Every port has carrier, except those of dead uplinks."""
    lab = SimpleNamespace(routers={}, hosts={}, bridges=[], wires=[])
    for router in network.routers:
        lab.routers[router.name] = _plan(network, router)
    for subnet in network.subnets:
        ends = [f"r{router}:{subnet.device}" for router, _ in subnet.costs]
        if subnet.kind == "point-to-point":
            lab.wires.append(ends)
        else:
            lab.bridges.append(f"lan{subnet.number}")
            lab.wires += [[end, f"lan{subnet.number}:p{at}"] for at, end in enumerate(ends)]
    return fastest_timers(lab)


def _plan(network, router):
    plan = RouterPlan(dotted(router.id), [])
    for subnet in network.ports[router.number]:
        address = f"{dotted(subnet.address(router.number))}/{subnet.prefix.length}"
        kind, cost = "passive" if subnet.passive else subnet.kind, dict(subnet.costs)[router.number]
        plan.interfaces.append(Attachment(subnet.device, address, cost, kind, str(subnet.prefix)))
        if subnet.area != router.area:
            plan.interfaces[-1].extra = f" no ip ospf area\n ip ospf area 0.0.0.{subnet.area}"
        if subnet.kind == "non-broadcast" and router.depth is not None:
            plan.interfaces[-1].extra = f"neighbors = {_neighbors(subnet, router)}"
    statics = [each for each in network.statics if each.router == router.number]
    for kind in UPLINKS.keys() & {each.target for each in statics}:
        device = UPLINKS[kind]
        plan.exec += [
            f"ip link add {device} up type veth peer name {device}-far",
            f"ip link set {device}-far {'up' if kind == UPLINK else 'down'}",
            f"ip address add {dotted(uplink(router.number, kind).network + 1)}/24 dev {device}",
        ]
    if router.depth is None:
        _frr(plan, network, router, statics)
        return plan
    plan.extra = mdtd_settings(network, router)
    for each in statics:
        way = (
            f"blackhole {each.prefix}"
            if each.target == DISCARD
            else f"{each.prefix} via {dotted(network.gateway(each))}"
        )
        plan.exec.append(f"ip route add {way} metric {each.distance}")
    return plan


def _neighbors(subnet, router):
    return [dotted(subnet.address(other)) for other, _ in subnet.costs if other != router.number]


def _frr(plan, network, router, statics):
    plan.software, plan.area = "frr", f"0.0.0.{router.area}"
    # Without it, the connected route of a dead port stays in force, and no message tells of that.
    plan.exec.append("sh -c 'echo 1 >/proc/sys/net/ipv4/conf/all/ignore_routes_with_linkdown'")
    for each in statics:
        way = "blackhole"
        if each.target != DISCARD:
            device = UPLINKS.get(each.target) or network.subnet[each.target[0]].device
            way = f"{dotted(network.gateway(each))} {device}"
        plan.outer += f"ip route {each.prefix} {way} {each.distance}\n"
    # FRR 8.4 gives up a gateway whose own host route leads, or once led, over another link.
    meshes = [f"deny {e.prefix} ge 32" for e in network.ports[router.number] if e.multipoint]
    if router.denies or meshes:
        rules = enumerate(meshes + filter_rules(router), 1)
        plan.outer += "".join(f"ip prefix-list IN seq {number} {rule}\n" for number, rule in rules)
        plan.outer += "route-map IN permit 1\n match ip address prefix-list IN\nexit\n"
        plan.outer += "ip protocol ospf route-map IN\n"
    special = (area for area in network.areas_of[router.number] if network.kind(area) != "normal")
    lines = [f"area 0.0.0.{area} {network.areas[area]}" for area in special]
    for subnet in network.ports[router.number]:
        listed = _neighbors(subnet, router) if subnet.kind == "non-broadcast" else ()
        lines += [f"neighbor {each} priority 1 poll-interval 1" for each in listed]
    for each in network.ranges:
        if each.router == router.number:
            lines.append(
                f"area 0.0.0.{each.area} range {each.prefix}"
                + f" cost {each.cost}" * bool(each.cost)
            )
    terms = "metric-type {} metric {}"
    if router.redistributes:
        lines.append(f"redistribute static {terms.format(*router.redistributes)}")
    if router.default:
        when = " always" * router.always
        lines.append(f"default-information originate{when} {terms.format(*router.default)}")
    plan.extra = "\n".join(f" {line}" for line in lines)
