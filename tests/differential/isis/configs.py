"""A router's IS-IS settings, for mdtd and for FRR."""

from mdtd.lab.configs import ISIS_TAG
from mdtd.lab.plan import IsisPlan
from mdtd.net.family import IPV6
from tests.differential.configs import PROTOCOLS, common_plan, frr_externals, mdtd_settings, parse


def level_of(area):
    return 1 if area else 2


def _protocols(network, router, families):
    names = {"ospf": map(PROTOCOLS.get, families), "isis": ["isis"]}
    return [name for each in network.protocols_of(router) for name in names[each]]


def config_of(network, router):
    families = [network.family]
    lines, protocols = (
        [mdtd_settings(network, router, families)],
        _protocols(network, router, families),
    )
    if "isis" in protocols:
        lines += ["[isis]", f'net = "49.0001.{router.number:012x}.00"']
        lines += [f"level = {level_of(router.area)}"]
    lines += ["[[interface]]", 'name = "*"', f"protocols = {protocols}"]
    return parse("\n".join(lines), protocols[0], network.family)


def isis_plan(network, router, families):
    plan = common_plan(network, router, families, tuple(_protocols(network, router, families)))
    areas, border = network.areas_of[router.number], network.is_border(router.number)
    level = "1-2" if border else str(level_of(router.area))
    plan.isis = IsisPlan(families, f"49.{max(areas):04}", level)
    apart = _ipv6_apart(network, families)
    if router.depth is not None:
        plan.extra = "start_drained = true\n" * router.overloaded + plan.extra
        plan.isis.extra = "multi_topology = true" * apart
        return plan
    plan.extra = plan.extra6 = "\n".join(f" {each}" for each in frr_externals(router))  # for OSPF
    plan.isis.extra = "\n".join(f" {each}" for each in _frr(router, areas, families, apart))
    for port, subnet in zip(plan.interfaces, network.ports[router.number], strict=True):
        port.isis_extra = " isis csnp-interval 2\n isis psnp-interval 1"
        if border:
            port.isis_extra += f"\n isis circuit-type level-{'1' if subnet.area else '2-only'}"
    return plan


def overload_commands(network, families):
    """For a running isisd, which has a bit for each topology."""
    commands = ["configure", f"router isis {ISIS_TAG}", "set-overload-bit"]
    return commands + ["topology ipv6-unicast overload"] * _ipv6_apart(network, families)


def _ipv6_apart(network, families):
    return network.isis.multi_topology and IPV6 in families


def _frr(router, areas, families, apart):
    if apart:
        yield "topology ipv6-unicast"
    for family in (each.name.lower() for each in families):
        if terms := router.redistributes:
            level = level_of(router.area)
            yield f"redistribute {family} static level-{level} metric {terms.metric}"
        for area in areas if router.default else ():
            how = f"level-{level_of(area)}{' always' * router.always}"
            yield f"default-information originate {family} {how} metric {router.default.metric}"
