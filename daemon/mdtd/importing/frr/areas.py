"""The `area` lines, but for authentication."""

from typing import cast

from mdtd.config.values import MAX_METRIC
from mdtd.importing.area import (
    ANY_TYPE,
    NO_DEFAULT,
    NO_VIRTUAL_LINKS,
    NSSA,
    STUBBY,
    Area,
    AreaDefault,
    AreaType,
    BorderLine,
    Range,
    Translate,
)
from mdtd.importing.frr.area_filters import AreaFilters
from mdtd.importing.frr.lists import Lists
from mdtd.importing.frr.syntax import Command
from mdtd.importing.prefixes import Subnet
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Ospf
from mdtd.importing.values import identifier, number, subnet

_ROLES = ("translate-candidate", "translate-always", "translate-never")
_ONLY_THE_TYPE = "the type is kept, but an option after it is not understood"


class AreaReader:
    """A line that repeats another replaces it in ospf6d, but often adds to it in ospfd."""

    def __init__(self, ospf: Ospf, lists: Lists, reading: Reading) -> None:
        self._ospf, self._reading = ospf, reading
        self._is_ospfd = ospf.protocol == "ospfv2"
        self._filters = AreaFilters(ospf, lists, reading)
        self._external_defaults: dict[int, tuple[Place, AreaDefault]] = {}

    def read(self, line: Command) -> None:
        area_id, place = identifier(line.words[1]), line.place
        area = self._ospf.areas.setdefault(area_id, Area(place))
        types: tuple[AreaType, ...] = ANY_TYPE
        subject = line.subject
        match line.words[2:]:
            case ["stub", *options]:
                area.place, area.type, area.summaries = place, "stub", options != ["no-summary"]
                if options and area.summaries:
                    raise UnsupportedError(_ONLY_THE_TYPE)
                types, subject = () if area.summaries else STUBBY, "'no-summary'"
            case ["nssa", "range", prefix, *options]:
                area.external_ranges[subnet(prefix, self._ospf.family)] = _range(options)
                types = NSSA
            case ["nssa", *options]:
                area.place, area.type = place, "nssa"
                self._nssa(area_id, area, options)
                types, subject = NSSA if options else (), "what follows 'nssa'"
            case ["default-cost", cost] if self._is_ospfd:
                if area.type == "normal":
                    raise UnsupportedError("ospfd refuses it until the area is stub or nssa")
                area.default = AreaDefault(cost=number(cost, 0, MAX_METRIC))
            case ["range", prefix, *options]:
                self._add_range(area, subnet(prefix, self._ospf.family), options)
            case ["filter-list", "prefix", name, "in" | "out" as direction]:
                self._filters.add(area_id, direction, "prefix-list", name, place)
            case ["import-list" | "export-list" as word, name]:
                direction = "in" if word == "import-list" else "out"
                self._filters.add(area_id, direction, "access-list", name, place)
            case ["virtual-link", *_]:
                raise UnsupportedError(NO_VIRTUAL_LINKS)
            case ["shortcut", "default" | "disable"]:
                types = ()
            case ["shortcut", *_]:
                raise UnsupportedError("mdtd takes no shortcuts between areas")
            case _:
                raise UnsupportedError("mdtd has no such setting")
        if types:
            area.border_lines.append(BorderLine(place, subject, types))

    def finish(self) -> None:
        """Once the interfaces are known."""
        if not self._ospf.has_several_areas:
            return
        for area_id, area in self._ospf.used_areas.items():
            if area.type == "nssa":
                self._nssa_default(area_id, area)
        self._filters.apply()

    def _nssa_default(self, area_id: int, area: Area) -> None:
        place, external = self._external_defaults.get(area_id, (None, NO_DEFAULT))
        if not self._is_ospfd and (place or area.summaries):
            area.default = external
        elif place:
            reason = (
                "ospfd also sends this area a default route as a summary, which wins; mdtd "
                'sends only that one, unless you set default = "external"'
            )
            self._reading.leave_out(place, "'default-information-originate'", reason)

    def _nssa(self, area_id: int, area: Area, options: list[str]) -> None:
        if not self._is_ospfd:
            area.summaries = True
            self._external_defaults.pop(area_id, None)
        elif not options:
            area.translate, area.keep_forwarding_address = "candidate", True
        remaining, default = iter(options), None
        for word in remaining:
            if word == "no-summary":
                area.summaries = False
            elif word in _ROLES and self._is_ospfd:
                area.translate = cast(Translate, word.removeprefix("translate-"))
            elif word == "suppress-fa" and self._is_ospfd:
                area.keep_forwarding_address = False
            elif word == "default-information-originate":
                default = AreaDefault("external")
            elif word == "metric" and default:
                default = default._replace(cost=number(next(remaining, None), 0, MAX_METRIC))
            elif word == "metric-type" and default:
                default = default._replace(metric_type=number(next(remaining, None), 1, 2))
            else:
                raise UnsupportedError(_ONLY_THE_TYPE)
        if default:
            self._external_defaults[area_id] = area.place, default

    def _add_range(self, area: Area, prefix: Subnet, options: list[str]) -> None:
        if "substitute" in options and self._is_ospfd:
            # The prefix is meant to stay inside its area, so it must not leak.
            area.ranges[prefix] = Range(advertise=False)
            raise UnsupportedError(
                "mdtd cannot advertise a substitute, so the range is hidden, and the other areas "
                "lose their route to the substitute"
            )
        new, old = _range(options), area.ranges.get(prefix)
        if self._is_ospfd and old and new == Range():
            new = Range(cost=old.cost)
        area.ranges[prefix] = new


def _range(options: list[str]) -> Range:
    match options:
        case [] | ["advertise"]:
            return Range()
        case ["not-advertise"]:
            return Range(advertise=False)
        case ["cost", cost] | ["advertise", "cost", cost]:
            return Range(cost=number(cost, 0, MAX_METRIC))
    raise UnsupportedError("an option after its prefix is not understood")
