"""The `[area]` table, or the `[[area]]` tables. Each holds for both families."""

from mdtd.base.errors import InputError
from mdtd.config.area import BACKBONE, MAX_AREAS, MAX_RANGES, AreaSettings
from mdtd.importing.area import NO_DEFAULT, Area, AreaDefault, AreaType, Range
from mdtd.importing.prefixes import ALL_OF, Subnet, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import Ospf
from mdtd.importing.writing.exports import filter_rules
from mdtd.importing.writing.toml import Inline, Table, without_defaults
from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted

_DEFAULTS = AreaSettings()

_Sides = list[tuple[Ospf, Area]]  # one area, in each instance that has another too


def area_tables(instances: list[Ospf], reading: Reading) -> Table | list[Table]:
    for ospf in instances:
        _note_what_has_no_effect(ospf, reading)
    types = {n: each.type_of(n) for each in instances for n in each.used_areas}
    if len(types) > MAX_AREAS:
        raise InputError(f"{instances[0].place}: has more areas than the limit of {MAX_AREAS}")
    tables = []
    for area_id, kind in sorted(types.items()):
        reading.check_time(instances[0].place)
        table: Table = {
            "id": dotted(area_id) if area_id or len(types) > 1 else None,
            "type": None if kind == "normal" else kind,
        }
        borders = (e for e in instances if e.has_several_areas and area_id in e.used_areas)
        if sides := [(each, each.areas[area_id]) for each in borders]:
            table |= _border_keys(area_id, kind, sides, reading)
        tables.append(table)
    tables[0]["rfc1583_compatibility"] = _rfc1583(instances, reading)
    return tables if len(tables) > 1 else tables[0]


def _note_what_has_no_effect(ospf: Ospf, reading: Reading) -> None:
    used = ospf.used_areas
    if len(used) > 1 and BACKBONE not in used:
        reading.note(
            ospf.place,
            "no interface is in the backbone, so mdtd passes no routes between these areas, and "
            "sends them no default route; traffic that depends on those will be lost",
        )
    for area_id, area in ospf.areas.items():
        if area_id not in used:
            reading.leave_out(area.place, f"area {dotted(area_id)}", "it has no interface")
            continue
        if area.type != (kind := ospf.type_of(area_id)):
            reading.leave_out(area.place, f"the type {area.type}", "the backbone cannot have it")
        for place, subject, types in area.border_lines:
            if len(used) == 1:
                reason = "mdtd applies it only on a border router, and this one has a single area"
                reading.leave_out(place, subject, reason)
            elif kind not in types:
                reading.leave_out(place, subject, f"it needs an area of type {' or '.join(types)}")


def _border_keys(area_id: int, kind: AreaType, sides: _Sides, reading: Reading) -> Table:
    families = [ospf.family for ospf, _ in sides]
    # Where only one family has summaries, the filter keeps out those of the other.
    open_to = [(ospf, area) for ospf, area in sides if area.summaries or kind == "normal"]
    entering = union(area.filter_in & ALL_OF[ospf.family] for ospf, area in open_to)
    leaving = union(area.filter_out & ALL_OF[ospf.family] for ospf, area in sides)
    table: Table = {
        "ranges": _ranges([area.ranges for _, area in sides], sides),
        "filter_in": filter_rules(entering, families) if open_to else None,
        "filter_out": filter_rules(leaving, families),
    }
    if kind != "normal":
        settings = AreaSettings(id=area_id, type=kind, summaries=bool(open_to))
        table["summaries"] = None if open_to else False
        table |= _default(settings, sides, reading)
    if kind == "nssa":
        table |= _translation(sides, reading)
        table["external_ranges"] = _ranges([area.external_ranges for _, area in sides], sides)
    return table


def _ranges(by_family: list[dict[Subnet, Range]], sides: _Sides) -> list[Subnet | Inline]:
    if sum(map(len, by_family)) > MAX_RANGES:
        place = sides[0][1].place
        raise InputError(f"{place}: this area has more ranges than the limit of {MAX_RANGES}")
    found: list[Subnet | Inline] = []
    for prefix, settings in (each for ranges in by_family for each in ranges.items()):
        keys = without_defaults(settings._asdict(), Range())
        found.append(Inline({"prefix": prefix} | keys) if keys else prefix)
    return found


def _default(unsaid: AreaSettings, sides: _Sides, reading: Reading) -> Table:
    """`unsaid` is the area without these keys, in which the families may differ."""
    implied = [unsaid.for_protocol(ospf.protocol, compatible=False).default for ospf, _ in sides]
    wanted = [area.default for _, area in sides]
    if wanted == [AreaDefault(each) for each in implied]:
        return {}
    # An area that loses its default route loses traffic.
    chosen = next((each for each in wanted if each != NO_DEFAULT), NO_DEFAULT)
    _note_overruled("default route", list(map(_told, wanted)), _told(chosen), sides, reading)
    keys = {"default_cost": chosen.cost, "default_metric_type": chosen.metric_type}
    keys = without_defaults(keys, _DEFAULTS)
    return {"default": None if keys and chosen.kind == "summary" else chosen.kind} | keys


def _told(default: AreaDefault) -> str:
    return {
        "none": "none",
        "summary": f"a summary at cost {default.cost}",
        "external": f"an external one of type {default.metric_type} at cost {default.cost}",
    }[default.kind]


def _translation(sides: _Sides, reading: Reading) -> Table:
    roles: list[str] = [area.translate for _, area in sides]
    # The other border routers may leave the work to us, whatever our role is.
    role = next((each for each in roles if each != "never"), "never")
    _note_overruled("role in translation", roles, role, sides, reading)
    kept = [area.keep_forwarding_address for _, area in sides]
    told = ["kept" if each else "suppressed" for each in kept]
    _note_overruled("forwarding address", told, told[0], sides, reading)
    return without_defaults({"translate": role, "keep_forwarding_address": kept[0]}, _DEFAULTS)


def _note_overruled(
    name: str, wanted: list[str], chosen: str, sides: _Sides, reading: Reading
) -> None:
    for (ospf, area), own in zip(sides, wanted, strict=True):
        if own != chosen:
            reason = f"mdtd has one setting for both families, so it is now {chosen}"
            reading.leave_out(area.place, f"for {ospf.family}, this area's {name} ({own})", reason)


def _rfc1583(instances: list[Ospf], reading: Reading) -> bool | None:
    """Without the key, mdtd has it for IPv6 alone."""
    first, last = instances[0], instances[-1]
    if all(each.rfc1583 == (each.family is not IPV4) for each in instances):
        return None
    if first.rfc1583 != last.rfc1583:
        reason = "mdtd's key holds for both families, and has the value of IPv4"
        reading.leave_out(last.place, "for IPv6, the setting of RFC 1583 compatibility", reason)
    return first.rfc1583
