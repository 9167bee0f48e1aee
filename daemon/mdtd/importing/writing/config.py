"""The tables of mdtd's config for a router, with only the keys that differ from our defaults."""

from dataclasses import replace

from mdtd.config.kernel import KernelSettings
from mdtd.config.model import RestartSettings
from mdtd.importing.beside import installing, note_shared_settings
from mdtd.importing.prefixes import ALL_OF, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import Ospf, Restart, Router, Routing
from mdtd.importing.sharing import note_differences
from mdtd.importing.writing.areas import area_tables
from mdtd.importing.writing.exports import default_route_table, filter_rules, redistribute_tables
from mdtd.importing.writing.interfaces import interface_tables, is_host
from mdtd.importing.writing.isis import backoff_table, isis_interface_tables, isis_table
from mdtd.importing.writing.toml import Explained, Table, without_defaults
from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted
from mdtd.net.routes import LOCAL_TABLE

_DEFAULTS = KernelSettings()
_MAX_HOPS = 256
_ORDER = ("router_id", "reference_bandwidth_mbps", "start_drained", "multipath", "area", "isis")
_DAEMONS = {"ospfv2": "ospfd", "ospfv3": "ospf6d", "isis": "isisd"}


def config_for(router: Router, reading: Reading) -> Table:
    ospf, isis = next(iter(router.instances), None), router.isis
    exporting: list[Routing] = [_without_stub_externals(e, reading) for e in router.instances]
    exporting += isis.families if isis else []
    table: Table = dict.fromkeys(_ORDER) | {"multipath": _multipath(router), "interface": []}
    if ospf:
        table |= _ospf(router, reading)
    if isis:
        table["isis"] = isis_table(isis, reading)
        table["interface"] += isis_interface_tables(isis, reading)
    if isis and ospf:
        note_shared_settings(ospf, isis, reading)
    elif isis:
        table["start_drained"] = isis.drained or None
        table["backoff"] = backoff_table(isis.backoff, reading)
        if not isis.interfaces:
            reading.note(isis.place, "no interface runs IS-IS")
    return table | {
        "redistribute": redistribute_tables(exporting, reading),
        "default_route": default_route_table(exporting, reading),
        "kernel": _kernel(router, reading),
        "graceful_restart": _restart(ospf.restart if ospf else Restart()),
    }


def _ospf(router: Router, reading: Reading) -> Table:
    ospf, *others = instances = router.instances
    for other in others:
        note_differences(ospf, other, reading)
    areas = area_tables(instances, reading)
    router_id = next((each.router_id for each in instances if each.router_id), None)
    if not router_id:
        reading.note(
            ospf.place,
            "there is no fixed router ID, so mdtd takes the highest address on lo; "
            "set router_id to the ID that the router has now",
        )
    interfaces = interface_tables(instances, bool(router.isis), reading)
    if not interfaces:
        reading.note(ospf.place, "no interface runs OSPF")
    return {
        "router_id": dotted(router_id) if router_id else None,
        "reference_bandwidth_mbps": ospf.reference_bandwidth_mbps,
        "start_drained": ospf.drained or None,
        "area": areas,
        "interface": interfaces,
    }


def _without_stub_externals(ospf: Ospf, reading: Reading) -> Ospf:
    if any(ospf.type_of(each) != "stub" for each in ospf.used_areas):
        return ospf
    for each in filter(None, (*ospf.exports, ospf.default_route)):
        reading.leave_out(each.place, "redistribution", "a stub area has no external routes")
    return replace(ospf, exports=[], default_route=None)


def _multipath(router: Router) -> Table:
    paths = router.instances[0].max_paths if router.instances else None
    return {
        "balance": Explained(
            "ecmp", 'Shortest paths only, as before. "adaptive" adds longer ones under load.'
        ),
        "max_hops": paths
        and Explained(min(paths, _MAX_HOPS), f"The limit that applied in {router.software}."),
    }


def _kernel(router: Router, reading: Reading) -> Table:
    routings = installing(router, reading)
    first, families = routings[0], router.families
    kernel = next((each for each in routings if each.kernel.prefixes), first).kernel
    installed = union(each.kernel.prefixes & ALL_OF[each.family] for each in routings)
    table: Table = {"vrf": kernel.vrf, "filter": filter_rules(installed, families)}
    sources = []
    for each in routings:
        # IPv6 follows a metric as high as zebra's by itself.
        distance = each.kernel.zebra_distance
        follows = each.family is not IPV4 and distance and distance == first.kernel.zebra_distance
        if each is first or not follows:
            table["metric" if each.family is IPV4 else "ipv6_metric"] = _metric(
                each, router.software
            )
        if (source := each.kernel.source) and is_host(source):
            sources.append(source)
        elif source:
            reading.leave_out(each.kernel.place, f"the source {source}", "no router can have it")
    if router.has_bgp:
        table["add_cost"] = Explained(True, "This lets BGP go on choosing the nearest exit.")
    table["source"] = sources
    if kernel.table == LOCAL_TABLE:
        reading.leave_out(kernel.place, f"table {LOCAL_TABLE}", "it holds the local addresses")
    elif kernel.table and kernel.table != _DEFAULTS.table and not kernel.vrf:
        table["table"] = kernel.table
        if kernel.table in _DEFAULTS.table_range:
            table["first_table"] = _DEFAULTS.table_range.stop
    return table


def _metric(routing: Routing, software: str) -> Explained | None:
    kernel, lowest = routing.kernel, 1 if routing.family is IPV4 else 2
    if kernel.zebra_distance is not None:
        return Explained(
            kernel.zebra_distance << 24 | _DEFAULTS.metric,
            f"This is {kernel.zebra_distance} << 24 | {_DEFAULTS.metric}. zebra reads the top byte"
            " of a kernel route's metric as its\ndistance, so it ranks mdtd's routes as it ranked"
            f" those of {_DAEMONS[routing.protocol]}.",
        )
    if kernel.metric is None or (kernel.metric == _DEFAULTS.metric and routing.family is IPV4):
        return None
    if kernel.metric >= lowest:
        return Explained(kernel.metric, f"As in {software}.")
    text = f"{software} used {kernel.metric}, and {lowest} is mdtd's lowest."
    return Explained(lowest, text)


def _restart(restart: Restart) -> Table:
    table = {
        "grace_period": restart.grace_period,
        "unplanned": restart.enabled,
        "helper": restart.helper,
        "strict_lsa_checking": restart.strict_lsa_checking,
    }
    return without_defaults(table, RestartSettings())
