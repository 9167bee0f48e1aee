"""A topology from LSAs, wherever they were found, or from the LSPs that came with them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.area import AreaSettings
from mdtd.net.identifiers import MAX_ID, dotted
from mdtd.ospf.routes.reader import read_area
from mdtd.ospf.routes.snapshot import NOBODY, AreaSnapshot
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.lsa import MAX_AGE, ROUTING, Header, Kind, LinkType, Lsa
from mdtd.planning.formats.areas.notes import areas_in
from mdtd.planning.formats.areas.recorded import from_lsas
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis.lsdb import Levels
from mdtd.topology import Topology

Key = tuple[int, int, int]  # of an LSA: its type, ID and router


class Instance(NamedTuple):
    protocol: ProtocolName
    id: int | None = None  # only packets name it


class Collection:
    """The databases of all the instances in one input."""

    def __init__(self, name: str) -> None:
        self.notes: list[str] = []
        self.isis = Levels(name)
        self.name = name
        self._databases: dict[Instance, Database] = {}

    def of(self, instance: Instance) -> "Database":
        if instance not in self._databases:
            self._databases[instance] = Database(self.name, instance.protocol)
        return self._databases[instance]

    def load(self, choice: Choice) -> Loaded:
        present = [each for each, database in self._databases.items() if database.areas]
        if choice.instance is not None:
            ids = ", ".join(sorted({str(each.id) for each in present if each.id is not None}))
            present = [each for each in present if each.id == choice.instance]
            if not present:
                only = f"only {ids}" if ids else "as only a capture of OSPFv3 names them"
                raise InputError(f"{self.name}: has no instance {choice.instance}, {only}")
        protocols = [each.protocol for each in present]
        if choice.instance is None and (self.isis.has_routers or (self.isis.heard and not present)):
            protocols.append("isis")
        protocol, notes = choice.protocol_among(self.name, protocols, self.isis.families)
        if protocol == "isis":
            return self.isis.load(choice, notes + self.notes)
        first, *others = sorted(e for e in present if e.protocol == protocol) or [
            Instance(protocol)
        ]
        if others:
            ids = " or ".join(str(each.id) for each in others)
            notes.append(f"this is instance {first.id}; --instance chooses {ids}")
        return self.of(first).load(choice.area, notes + self.notes)


class Database:
    """The newest instance of each LSA, by area."""

    def __init__(self, name: str, protocol: ProtocolName) -> None:
        self._name, self._version = name, VERSIONS[protocol]
        self.codec = self._version.codec
        self._lsas: dict[int | None, dict[Key, Lsa]] = defaultdict(dict)
        self._described: dict[int | None, set[Key]] = defaultdict(set)

    @property
    def areas(self) -> list[int]:
        return sorted(each for each, lsas in self._lsas.items() if each is not None and lsas)

    def matters(self, lsa_type: int, lsa_id: int) -> bool:
        """OSPFv3 has a router's filter in its information LSA."""
        kind = self.codec.kind(lsa_type, lsa_id)
        return kind in ROUTING or (kind is Kind.INFORMATION and not self._version.per_subnet)

    def add(self, area: int, lsa: Lsa) -> None:
        header = lsa.header
        scope = self._lsas[self._scope(area, header)]
        old = scope.get(header[2:5])
        if self.matters(*header[2:4]) and (old is None or header.compare(old.header) > 0):
            scope[header[2:5]] = lsa

    def add_description(self, area: int, header: Header) -> None:
        if self._kind(header) in ROUTING and header.age < MAX_AGE:
            self._described[self._scope(area, header)].add(header[2:5])

    def load(self, area: int | None, notes: list[str]) -> Loaded:
        areas = self.areas
        listed = ", ".join(map(dotted, areas))
        if area is None and len(areas) > 1:
            return self._load_all(notes)
        if area is not None and area not in areas:
            raise InputError(f"{self._name}: has no area {dotted(area)}, only {listed or 'none'}")
        chosen = areas[0] if area is None and areas else area or 0
        lsas = self._alive(chosen) + self._alive(None)
        topology = read_area(self._version, AreaSnapshot(NOBODY, AreaSettings(id=chosen), lsas, []))
        topology.links = [
            link if link.cost or link.source in topology.lans else link._replace(cost=1)
            for link in topology.links
        ]
        return self._loaded(topology, f"area {dotted(chosen)}", [chosen], notes)

    def _load_all(self, notes: list[str]) -> Loaded:
        by_area = {each: self._alive(each) for each in self.areas}
        network, more = from_lsas(self._name, self._version, by_area, self._alive(None))
        return self._loaded(network, areas_in(network), self.areas, notes + more)

    def _alive(self, scope: int | None) -> list[Lsa]:
        return [each for each in self._lsas[scope].values() if each.header.age < MAX_AGE]

    def _loaded(self, topology: Topology, title: str, areas: list[int], notes: list[str]) -> Loaded:
        if not topology.routers:
            raise InputError(
                f"{self._name}: has no router LSA. A capture has them all only if it shows an "
                "adjacency forming"
            )
        missing: set[Key] = set()
        count = 0
        for scope in (*areas, None):
            described = self._described[scope] - self._lsas[scope].keys()
            missing.update(
                self._unanswered(self._lsas[scope].values()), map(self._plain, described)
            )
            count += sum(self._kind(each.header) in ROUTING for each in self._alive(scope))
        costs = "OSPF" if self._version.per_subnet else "OSPFv3"
        notes = [f"{title}, {count} LSAs, with their {costs} costs", *notes]
        if missing:
            names = ", ".join(map(_named, sorted(missing)[:5]))
            notes.append(f"the database is incomplete: {len(missing)} LSA(s) are missing: {names}")
        return Loaded(topology, notes)

    def _kind(self, header: Header) -> Kind:
        return self.codec.kind(header.type, header.id)

    def _scope(self, area: int, header: Header) -> int | None:
        return None if self._kind(header) is Kind.EXTERNAL else area

    def _plain(self, key: Key) -> Key:
        """In OSPFv2, a link names an LSA without its router."""
        return (*key[:2], 0) if self._version.per_subnet else key

    def _unanswered(self, lsas: Iterable[Lsa]) -> Iterator[Key]:
        """The LSAs of the routers and LANs that others lead to, and that are not there."""
        nodes = (each for each in lsas if self._kind(each.header) in (Kind.ROUTER, Kind.NETWORK))
        news = self._version.interpreter(NOBODY).read(nodes)
        links = [link for each in news.routers.values() if each for link in each.links]
        lans = {link.id for link in links if link.type == LinkType.TRANSIT}
        routers = {link.id for link in links if link.type not in (LinkType.TRANSIT, LinkType.STUB)}
        routers |= {router for each in news.lans.values() if each for router in each.routers}
        types = {self.codec.kind(each, 0): each for each in self.codec.lsa_types}
        for router in routers - news.routers.keys():
            yield self._plain((types[Kind.ROUTER], router * self._version.per_subnet, router))
        for lan in lans - {lan for lan, _ in news.lans}:
            yield types[Kind.NETWORK], lan & MAX_ID, lan >> 32


def _named(key: Key) -> str:
    lsa_type, lsa_id, router = key
    if router:
        return f"type {lsa_type:#06x} {dotted(lsa_id)} of {dotted(router)}"
    return f"type {lsa_type} {dotted(lsa_id)}"
