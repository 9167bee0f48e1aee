"""The `[[redistribute]]` and `[default_route]` tables, and filters."""

from collections.abc import Sequence

from mdtd.config import externals
from mdtd.importing.prefixes import DEFAULT_ROUTE, NOTHING, PrefixSet, Rule, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import DefaultRoute, Export, External, Origin, Ospf
from mdtd.importing.writing.merging import side_by_side
from mdtd.importing.writing.toml import Table, without_defaults
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.net.routes import PROTOCOLS

_DEFAULTS = externals.Redistribute(source="kernel")


def redistribute_tables(instances: list[Ospf], reading: Reading) -> list[Table]:
    tables: list[Table] = []
    families = [each.family for each in instances]
    first, *others = (each.exports for each in instances)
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
        table = _origin(export.origin) | {"filter": rules} | _external(export.external)
        tables += [] if table in tables else [table]
    return tables


def _without_prefixes(export: Export) -> tuple[Origin, External]:
    return export.origin, export.external


def default_route_table(instances: list[Ospf]) -> Table:
    tables = {each.family: _default_route(each.default_route) for each in instances}
    table = tables.get(IPV4, tables.get(IPV6, {}))
    if tables.get(IPV6, table) == table:
        return table
    return table | {"ipv6": tables[IPV6] or {"originate": "never"}}


def _default_route(route: DefaultRoute | None) -> Table:
    if route is None:
        return {}
    return {"originate": "always" if route.always else "if-present"} | _external(route.external)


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


def _external(external: External) -> Table:
    return without_defaults(external._asdict(), _DEFAULTS)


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
