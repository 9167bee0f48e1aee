"""The ways in which FRR itself fails in a lab, which then has to run again."""

import json
from ipaddress import ip_address, ip_network

from mdtd.lab.measure import ip_option
from mdtd.net.family import IPV4
from tests.differential import configs
from tests.differential.network import UPLINK
from tests.differential.numbering import real


class OracleError(Exception):
    """FRR 8.4 sometimes aborts or loses a route, and then is nothing to compare with."""


def vtysh(lab, node, commands):
    return lab.run(node, "vtysh", *(part for each in commands for part in ("-c", each)))


def check_frrs_routes(lab, network, found, forecast):
    """For a lab that has come to rest unlike its forecast."""
    _check_own_routes(lab, network)
    _check_floating_routes(network, found, forecast)
    for router in network.routers:
        if network.isis and router.depth is None:
            word = "ip" if network.family is IPV4 else "ipv6"
            answer = json.loads(vtysh(lab, router.name, [f"show {word} route json"]))
            zebra = {ip_network(prefix): routes for prefix, routes in answer.items()}
            _check_early_routes(router, network.family, zebra)
            _check_withdrawn_routes(lab, router, network.family, zebra)


def check_that_frr_lives(lab, network):
    for router in network.routers:
        if router.depth is None and "Received signal" in _frr_log(lab, router):
            where = "alone" if network == network.plain() else "beside mdtd"
            raise OracleError(f"FRR crashed on {router.name}, {where}")


def _check_own_routes(lab, network):
    """On a busy machine, it may fail to install a static route that no other router can beat."""
    plain = {each.number for each in network.routers if each.depth is None}
    for each in network.statics:
        if each.router in plain and (each.target, each.distance) == (UPLINK, 1):
            prefix = str(real(each.prefix, network.family))
            show = "ip", ip_option(network.family), "route", "show", prefix
            if f"dev {configs.UPLINKS[UPLINK]} " not in lab.run(f"r{each.router}", *show):
                raise OracleError(f"FRR on r{each.router} lacks its own static route to {prefix}")


def _check_floating_routes(network, found, forecast):
    """isisd holds on to one that came before the other routers' LSPs, as the model assumes."""
    for each in network.statics:
        floats = network.isis and each.target == UPLINK and each.distance > 1
        if floats and network.router[each.router].depth is None:
            for key in (e for e in forecast if e[:2] == (f"r{each.router}", "lo")):
                inside = ip_address(key[2]) in ip_network(str(each.prefix))
                by_uplink = forecast[key] and forecast[key].isdisjoint(network.owner)
                if inside and by_uplink and found[key] and found[key] <= network.owner.keys():
                    raise OracleError(f"FRR on {key[0]} got its floating {each.prefix} too late")


def _check_early_routes(router, family, zebra):
    """A gateway stays inactive if isisd names it before zebra has taken in its subnet."""
    denied = {ip_network(str(real(each, family))) for each in router.denies}
    for prefix in zebra.keys() - denied:
        route = min(zebra[prefix], key=lambda each: not each.get("selected"))
        if route["protocol"] == "isis" and not all(e.get("active") for e in route["nexthops"]):
            raise OracleError(f"FRR on {router.name} has an inactive gateway for {prefix}")


def _check_withdrawn_routes(lab, router, family, zebra):
    """If two protocols withdraw a prefix at once, zebra may leave its route in the kernel."""
    for route in json.loads(lab.run(router.name, "ip", "-json", ip_option(family), "route")):
        learned = route.get("protocol") in ("ospf", "isis") and route["dst"] != "default"
        if learned and ip_network(route["dst"]) not in zebra:
            raise OracleError(f"FRR on {router.name} has left {route['dst']} in the kernel")


def _frr_log(lab, router):
    logs = lab.path(router.name, "/run/frr").glob("*.log")
    return "".join(each.read_text(errors="replace") for each in logs)
