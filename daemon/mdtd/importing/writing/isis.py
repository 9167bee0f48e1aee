"""The `[isis]` table, and the `[[interface]]` and `[backoff]` tables of IS-IS."""

from dataclasses import replace
from ipaddress import ip_network

from mdtd.config.isis import MAX_NARROW_COST, IsisSettings
from mdtd.config.values import MAX_METRIC
from mdtd.importing.prefixes import ALL_OF, ANY, DEFAULT_ROUTE, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import Backoff, Interface, Isis
from mdtd.importing.writing.interfaces import settings_of
from mdtd.importing.writing.keys import key_tables
from mdtd.importing.writing.toml import Explained, Table, without_defaults

_DEFAULTS = IsisSettings.model_construct(net=[])
_MIN_LSP_MTU = 512


def isis_table(isis: Isis, reading: Reading) -> Table:
    nets = [str(each) for each in isis.nets]
    keys = key_tables(isis.keys, "isis", reading)
    lsp_mtu = isis.lsp_mtu or _DEFAULTS.lsp_mtu
    if lsp_mtu < _MIN_LSP_MTU:
        reason = f"mdtd's lowest is {_MIN_LSP_MTU}, which every link of the level must now carry"
        reading.leave_out(isis.place, f"the LSP size of {lsp_mtu}", reason)
    if isis.drained and any(each.exports or each.default_route for each in isis.families):
        text = "while it is drained, mdtd also raises the metrics of its external routes"
        reading.note(isis.place, f"{text}, so that other exits win")
    table: Table = {
        "hostname": isis.hostname,
        "families": [each.family.name.lower() for each in isis.families],
        "multi_topology": isis.multi_topology,
        "metric_style": "transition" if isis.narrow else "wide",
        "follow_attached": isis.follow_attached,
        "distance": isis.distance,
        "lsp_lifetime": isis.lsp_lifetime,
        "lsp_mtu": max(lsp_mtu, _MIN_LSP_MTU),
        "check_snp_key": isis.checks_snps or not keys,
        "key": keys,
    }
    table = without_defaults(table, _DEFAULTS)
    if "distance" in table:
        table["distance"] = Explained(isis.distance, "Below 110, so IS-IS still wins against OSPF.")
    return {"net": nets if len(nets) > 1 else nets[0], "level": isis.level} | table


def backoff_table(backoff: Backoff | None, reading: Reading) -> Table:
    if backoff is None:
        return {}
    if backoff.holddown_ms <= backoff.time_to_learn_ms:
        reason = "the hold-down must be longer than the time to learn (RFC 8405)"
        reading.leave_out(backoff.place, "the SPF back-off", reason)
        return {}
    return {key: value for key, value in backoff._asdict().items() if key != "place"}


def isis_interface_tables(isis: Isis, reading: Reading) -> list[Table]:
    """Each names one device and no other protocol, so their order means nothing."""
    tables = []
    for interface in isis.interfaces:
        reading.check_time(interface.place)
        priced = replace(interface, cost=_cost(isis, interface, reading))
        table: Table = {
            "name": interface.matches[0].name,
            "prefixes": _prefixes(isis, interface, reading),
            "protocols": ["isis"],
        }
        tables.append(table | settings_of(priced, "isis", reading))
    return tables


def _prefixes(isis: Isis, interface: Interface, reading: Reading) -> Explained | None:
    """mdtd's families hold for the whole router, but an entry can leave out one's subnets."""
    lacking = [each.family for each in isis.families if each.family not in interface.families]
    if not lacking:
        return None
    (own,), (other,) = interface.families, lacking
    if not interface.passive:
        reading.note(
            interface.place,
            f"IS-IS had only {own} on this device; mdtd advertises none of its {other} subnets, "
            f"but routes {other} over it unless the neighbour leaves that family out too",
        )
    nothing = ip_network(ANY[other].network_address)
    return Explained([ANY[own], nothing], f"Only the {own} subnets: no device has the second.")


def _cost(isis: Isis, interface: Interface, reading: Reading) -> int:
    wanted = interface.cost or 0
    highest = MAX_NARROW_COST if isis.narrow else MAX_METRIC
    cost = min(max(wanted, int(not interface.passive)), highest)
    if cost != wanted:
        limits = "narrow metrics end" if cost == MAX_NARROW_COST else "mdtd's range ends"
        reason = f"{limits} at {cost}, which is now the cost; check the paths that it changes"
        reading.leave_out(interface.place, f"the metric {wanted}", reason)
    return _as_redistributed(isis, interface, cost, reading)


def _as_redistributed(isis: Isis, interface: Interface, cost: int, reading: Reading) -> int:
    """isisd also redistributes the subnets of its own interfaces, and the lower metric wins."""
    cheaper = [
        each
        for family in isis.families
        for each in family.exports
        if each.origin.connected and each.external.metric < cost
    ]
    own = union(ALL_OF[each] for each in interface.families) - DEFAULT_ROUTE
    cheaper = [each for each in cheaper if each.prefixes & own]
    metrics = {each.external.metric for each in cheaper}
    if interface.passive and len(metrics) == 1 and not own - union(e.prefixes for e in cheaper):
        return metrics.pop()
    for each in cheaper:
        reading.note(
            each.place,
            "isisd also redistributed the subnets of its own interfaces; mdtd advertises them at "
            "the interface's cost, so other routers may now reach a link's by way of the far end",
        )
    return cost
