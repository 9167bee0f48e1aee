"""The `[[redistribute]]` and `[default_route]` tables, and filters."""

from collections import defaultdict
from collections.abc import Sequence

from mdtd.config import externals
from mdtd.config.protocols import Igp, igp_of
from mdtd.importing.prefixes import DEFAULT_ROUTE, NOTHING, PrefixSet, Rule, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import DefaultRoute, Export, External, Origin, Routing
from mdtd.importing.writing.merging import side_by_side
from mdtd.importing.writing.toml import Table, without_defaults
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.routes import PROTOCOLS

_DEFAULTS = externals.Redistribute(source="kernel")
_AS_IN_OSPF = "[default_route] holds for both protocols, and has the setting of OSPF"


def redistribute_tables(routings: list[Routing], reading: Reading) -> list[Table]:
    by_igp: dict[Igp, list[Routing]] = defaultdict(list)
    for each in routings:
        by_igp[igp_of(each.protocol)].append(each)
    return [
        {"source": table["source"], "into": [igp] if len(by_igp) > 1 else None} | table
        for igp, own in by_igp.items()
        for table in _redistribute_tables(own, igp, reading)
    ]


def _redistribute_tables(routings: list[Routing], igp: Igp, reading: Reading) -> list[Table]:
    tables: list[Table] = []
    families = [each.family for each in routings]
    first, *others = (each.exports for each in routings)
    for alike in side_by_side(first, others[0] if others else [], _without_prefixes):
        export, prefixes = alike[0], union(each.prefixes for each in alike)
        reading.check_time(export.place)
        if export.origin.except_protocols:
            reading.note(
                export.place,
                "mdtd cannot take all kernel protocols but some, so redistribute.protocols lists "
                "the others that have a name; add the number of any more that 'ip route' shows",
            )
        rules = filter_rules(prefixes, families, indifferent=DEFAULT_ROUTE)
        table = _origin(export.origin) | {"filter": rules} | _external(export.external, igp)
        tables += [] if table in tables else [table]
    return tables


def _without_prefixes(export: Export) -> tuple[Origin, External]:
    return export.origin, export.external


def default_route_table(routings: list[Routing], reading: Reading) -> Table:
    both = len({igp_of(each.protocol) for each in routings}) > 1
    tables: dict[Family, Table] = {}
    for family in {each.family for each in routings}:
        own = [each for each in routings if each.family is family]
        routes = {igp_of(each.protocol): each.default_route for each in own if each.default_route}
        tables[family] = _default_route(routes, reading) if routes else {}
        if routes and both:
            tables[family]["into"] = list(routes)
        for route in (each for each in routes.values() if len(own) > 1 and not each.always):
            reading.note(
                route.place,
                "a default route from mdtd's other protocol no longer counts as present; "
                'if this one depends on that, set originate = "always"',
            )
    table = tables.get(IPV4, tables.get(IPV6, {}))
    if tables.get(IPV6, table) == table:
        return table
    return table | {"ipv6": tables[IPV6] or {"originate": "never"}}


def _default_route(routes: dict[Igp, DefaultRoute], reading: Reading) -> Table:
    """One table serves both protocols, and OSPF decides where they differ."""
    igp, route = next(iter(routes.items()))
    table: Table = {"originate": "always" if route.always else "if-present"}
    table |= _external(route.external, igp)
    if len(routes) > 1:
        other, metric = routes["isis"], route.external.metric
        if "metric" in table or other.external.metric:
            table["metric"] = metric
        if other.external.metric != table.get("metric", 0):
            subject = f"the default route's metric {other.external.metric}"
            reading.leave_out(other.place, subject, f"{_AS_IN_OSPF}, which is {metric}")
        if other.always != route.always:
            reason = f'{_AS_IN_OSPF}, which is "{table["originate"]}"'
            reading.leave_out(other.place, "when to originate the default route", reason)
    return table


def filter_rules(
    prefixes: PrefixSet, families: Sequence[Family], indifferent: PrefixSet = NOTHING
) -> list[str] | None:
    """For a router of these families. None if no filter is needed. `indifferent` may pass."""
    lists = [
        min((prefixes | indifferent).rules(each), prefixes.rules(each), key=len)
        for each in families
    ]
    if not all(each and _permits_any(each[-1]) for each in lists):
        return [_rule(rule) for each in lists for rule in each] or ["deny any"]
    rules = [_rule(rule) for each in lists for rule in each[:-1]]
    return [*rules, "permit any"] if rules else None


def _permits_any(rule: Rule) -> bool:
    return rule.permit and (rule.shortest, rule.longest) == (0, rule.within.max_prefixlen)


def _rule(rule: Rule) -> str:
    length = rule.within.prefixlen
    text = f"{'permit' if rule.permit else 'deny'} {rule.within}"
    if rule.shortest > length:
        text += f" ge {rule.shortest}"
    if rule.longest != (rule.within.max_prefixlen if rule.shortest > length else length):
        text += f" le {rule.longest}"
    return text


def _external(external: External, igp: Igp) -> Table:
    return without_defaults(external._asdict(), _DEFAULTS.for_igp(igp))


def _origin(origin: Origin) -> Table:
    if origin.connected:
        devices = [] if origin.devices == ("*",) else list(origin.devices)
        return {"source": "connected", "interfaces": devices}
    protocols = list(origin.protocols)
    if origin.except_protocols:
        unwanted = set(origin.except_protocols)
        protocols = [name for name, number in PROTOCOLS.items() if not {name, number} & unwanted]
    metrics = {
        "min_kernel_metric": origin.kernel_metrics[0],
        "max_kernel_metric": origin.kernel_metrics[-1],
    }
    source: Table = {"source": "kernel", "protocols": protocols}
    if set(protocols) == {"static", "boot"}:
        source = {"source": "static"}
    return source | without_defaults(metrics, _DEFAULTS)
