"""The lists that filter an area's summaries. FRR and mdtd apply them at different steps."""

from mdtd.config.area import BACKBONE
from mdtd.importing.area import NO_DEFAULT, Area
from mdtd.importing.frr.lists import Lists
from mdtd.importing.prefixes import ALL_OF, DEFAULT_ROUTE, PrefixSet, Subnet, union
from mdtd.importing.reading import Place, Reading
from mdtd.importing.router import Ospf


class AreaFilters:
    def __init__(self, ospf: Ospf, lists: Lists, reading: Reading) -> None:
        self._ospf, self._lists, self._reading = ospf, lists, reading
        self._is_ospfd = ospf.protocol == "ospfv2"
        self._named: dict[tuple[int, str, str], tuple[str, Place]] = {}

    def add(self, area_id: int, direction: str, kind: str, name: str, place: Place) -> None:
        """An area has one list of each kind for each direction, and a route must pass both."""
        self._named[area_id, direction, kind] = name, place

    def apply(self) -> None:
        areas = self._ospf.used_areas
        for (area_id, direction, kind), (name, place) in self._named.items():
            if area_id in areas:
                self._narrow(area_id, direction, kind, name, place)
        if not self._is_ospfd:
            self._filter_defaults(areas)
        sent = {area_id: self._sent_ranges(area, areas) for area_id, area in areas.items()}
        for area_id, area in areas.items():
            self._reading.check_time(area.place)
            arriving = union(ranges for other, ranges in sent.items() if other != area_id)
            area.filter_in |= arriving  # FRR filters only the routes inside a range
            if arriving and self._is_ospfd and not area.summaries:
                text = (
                    "ospfd sent the other areas' ranges into this one in spite of 'no-summary'; "
                    "mdtd sends only the default route"
                )
                self._reading.note(area.place, text)

    def _narrow(self, area_id: int, direction: str, kind: str, name: str, place: Place) -> None:
        area, permitted = self._ospf.areas[area_id], self._lists.permitted(kind, name)
        if permitted is None:
            text = "is not in this file, so it filters nothing; import all of 'show running-config'"
            self._reading.note(place, f"the {kind} '{name:.40}' {text}")
        elif direction == "in":
            area.filter_in &= permitted
        elif not self._is_ospfd:
            # In ospf6d, even a route that may not leave makes its range active.
            area.filter_out &= permitted | union(map(PrefixSet.within, _advertised(area)))
        else:
            area.filter_out &= permitted
            if area_id == BACKBONE and ALL_OF[self._ospf.family] - permitted:
                self._reading.note(
                    place,
                    "ospfd filtered only the backbone's own routes, but mdtd also filters those "
                    "from other border routers; permit them in filter_out, or traffic is lost",
                )

    def _filter_defaults(self, areas: dict[int, Area]) -> None:
        """ospf6d treats the default route that it sends as a summary like one of the backbone."""
        passing = DEFAULT_ROUTE & ALL_OF[self._ospf.family]
        if BACKBONE in areas:
            passing &= areas[BACKBONE].filter_out
        for area in areas.values():
            if area.default.kind == "summary" and not passing & area.filter_in:
                area.default = NO_DEFAULT

    def _sent_ranges(self, area: Area, areas: dict[int, Area]) -> PrefixSet:
        """In ospfd, a range needs a route that some area would take. It then goes to all."""
        ranges = _advertised(area)
        if ranges and self._is_ospfd:
            takers = (each for each in areas.values() if each is not area and each.summaries)
            taken = union(each.filter_in for each in takers) & area.filter_out
            ranges = [each for each in ranges if PrefixSet.within(each) & taken]
        return PrefixSet.of(ranges)


def _advertised(area: Area) -> list[Subnet]:
    return [prefix for prefix, each in area.ranges.items() if each.advertise]
