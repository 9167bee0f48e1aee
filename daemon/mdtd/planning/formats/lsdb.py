"""A topology from LSAs, wherever they were found."""

from collections import defaultdict

from mdtd.base.errors import InputError
from mdtd.config.model import AreaSettings
from mdtd.net.identifiers import dotted
from mdtd.ospf.routes.reader import read_area
from mdtd.ospf.routes.snapshot import NOBODY, AreaSnapshot
from mdtd.ospf.v2.lsa import LsaType, NetworkBody, RouterBody
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, Header, LinkType, Lsa
from mdtd.planning.formats.edges import Loaded

Key = tuple[int, int, int]


class Collection:
    """The newest instance of each LSA, by area."""

    def __init__(self, name: str) -> None:
        self.notes: list[str] = []
        self._name = name
        self._lsas: dict[int | None, dict[Key, Lsa]] = defaultdict(dict)
        self._described: dict[int | None, set[Key]] = defaultdict(set)

    def add(self, area: int, lsa: Lsa) -> None:
        header = lsa.header
        scope = self._lsas[None if header.type == LsaType.EXTERNAL else area]
        old = scope.get(header[2:5])
        if header.type <= LsaType.NSSA and (old is None or header.compare(old.header) > 0):
            scope[header[2:5]] = lsa

    def add_description(self, area: int, header: Header) -> None:
        if header.type <= LsaType.NSSA and header.age < MAX_AGE:
            self._described[None if header.type == LsaType.EXTERNAL else area].add(header[2:5])

    def load(self, area: int | None) -> Loaded:
        areas = sorted(each for each, lsas in self._lsas.items() if each is not None and lsas)
        listed = ", ".join(map(dotted, areas))
        if area is None and len(areas) > 1:
            raise InputError(f"{self._name}: has the areas {listed}; choose one with --area")
        if area is not None and area not in areas:
            raise InputError(f"{self._name}: has no area {dotted(area)}, only {listed or 'none'}")
        chosen = areas[0] if area is None and areas else area or 0
        held = self._lsas[chosen] | self._lsas[None]
        lsas = [lsa for lsa in held.values() if lsa.header.age < MAX_AGE]
        topology = read_area(
            VERSIONS["ospfv2"], AreaSnapshot(NOBODY, AreaSettings(id=chosen), lsas, [])
        )
        if not topology.routers:
            raise InputError(
                f"{self._name}: has no router LSA. A capture has them all only if it shows an "
                "adjacency forming"
            )
        topology.links = [
            link if link.cost or link.source in topology.lans else link._replace(cost=1)
            for link in topology.links
        ]
        missing = _referenced(lsas) - {key[:2] for key in held}
        missing |= {
            key[:2] for key in (self._described[chosen] | self._described[None]) - held.keys()
        }
        notes = [f"area {dotted(chosen)}, {len(lsas)} LSAs, with their OSPF costs", *self.notes]
        if missing:
            names = ", ".join(f"type {kind} {dotted(each)}" for kind, each in sorted(missing)[:5])
            notes.append(f"the database is incomplete: {len(missing)} LSA(s) are missing: {names}")
        return Loaded(topology, notes)


def _referenced(lsas: list[Lsa]) -> set[tuple[int, int]]:
    wanted: set[tuple[int, int]] = set()
    for _, body, _ in lsas:
        if isinstance(body, NetworkBody):
            wanted |= {(LsaType.ROUTER, each) for each in body.routers}
        elif isinstance(body, RouterBody):
            for link in body.links:
                if link.type != LinkType.STUB:
                    lan = link.type == LinkType.TRANSIT
                    wanted.add((LsaType.NETWORK if lan else LsaType.ROUTER, link.id))
    return wanted
