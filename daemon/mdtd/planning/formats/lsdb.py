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
from mdtd.planning.areas.network import Areas
from mdtd.planning.formats.areas.notes import areas_in
from mdtd.planning.formats.areas.recorded import from_lsas
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis.lsdb import Levels
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.ospf.gaps import (
    Gaps,
    find_gaps,
    notes_on,
    notes_on_unflagged,
    rebuilt_lans,
)
from mdtd.planning.formats.ospf.vendors import WORDS, Vendor
from mdtd.topology import Claim, Topology

Key = tuple[int, int, int]  # of an LSA: its type, ID and router


class Instance(NamedTuple):
    protocol: ProtocolName
    id: int | None = None  # as packets name it, or as one of several processes is numbered


class Collection:
    """The databases of all the instances in one input."""

    def __init__(self, name: str) -> None:
        self.notes: list[str] = []
        self.isis = Levels(name)
        self.name = name
        self.lack = "has no router LSA"  # with the cause, where that is known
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
                only = f"only {ids}" if ids else "and no others to choose from"
                raise InputError(f"{self.name}: has no instance {choice.instance}, {only}")
        protocols = [each.protocol for each in present]
        if choice.instance is None and (self.isis.has_routers or (self.isis.heard and not present)):
            protocols.append("isis")
        protocol, notes = choice.protocol_among(self.name, protocols, self.isis.families)
        if protocol == "isis":
            return self.isis.load(choice, notes + self.notes)
        own = [each for each in present if each.protocol == protocol] or [Instance(protocol)]
        first, *others = own if self.of(own[0]).title else sorted(own)
        if others and (title := self.of(first).title):
            ids = listed(f"{each.id} for {self.of(each).title}" for each in others)
            notes.append(f"the file has several networks, and this is {title}; --instance is {ids}")
        elif others:
            ids = " or ".join(str(each.id) for each in others)
            notes.append(f"this is instance {first.id}; --instance chooses {ids}")
        return self.of(first).load(choice.area, notes + self.notes, self.lack)


class Database:
    """The newest instance of each LSA, by area."""

    def __init__(self, name: str, protocol: ProtocolName) -> None:
        self._name, self._version = name, VERSIONS[protocol]
        self.codec = self._version.codec
        self.title = ""  # of its process, if the input has several
        self.vendor: Vendor | None = None  # whose commands would print what is missing
        self.shown: dict[int, set[Kind]] = defaultdict(set)  # by area; see `Listing`
        self.bare: set[int] = set()  # the areas whose prefixes are unknown
        self.notes: list[str] = []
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

    def load(self, area: int | None, notes: list[str], lack: str) -> Loaded:
        areas = self.areas
        if area is not None and area not in areas:
            only = ", ".join(map(dotted, areas)) or "none"
            raise InputError(f"{self._name}: has no area {dotted(area)}, only {only}")
        areas = areas if area is None else [area]
        if not any(
            self._kind(e.header) is Kind.ROUTER for each in areas for e in self._alive(each)
        ):
            advice = f"; {self.vendor.advice([Kind.ROUTER])}" if self.vendor else ""
            raise InputError(f"{self._name}: {lack}{advice}")
        count = sum(self._kind(e.header) in ROUTING for s in (*areas, None) for e in self._alive(s))
        gaps = self._fill_gaps(areas)
        if len(areas) > 1:
            network, more = self._all_areas(gaps)
            topology: Topology = network
            title = areas_in(network)
        else:
            (topology, more), title = self._one_area(areas[0]), f"area {dotted(areas[0])}"
        if not topology.routers:
            raise InputError(f"{self._name}: {lack}")
        costs = "OSPF" if self._version.per_subnet else "OSPFv3"
        notes = [f"{title}, {count} LSAs, with their {costs} costs", *notes, *self.notes, *more]
        if self.vendor:
            notes += notes_on(gaps, self.vendor)
            notes += notes_on_unflagged([e for each in (*areas, None) for e in self._alive(each)])
        return Loaded(topology, notes + self._on_missing(areas))

    def _fill_gaps(self, areas: list[int]) -> Gaps:
        if not (self.vendor and self._version.per_subnet):
            return {}
        gaps = find_gaps({each: self._alive(each) for each in areas}, self._alive(None), self.shown)
        for area in gaps.get(Kind.NETWORK, ()):
            for lsa in rebuilt_lans(self._alive(area)):
                self.add(area, lsa)
        return gaps

    def _one_area(self, area: int) -> Loaded:
        lsas = self._alive(area) + self._alive(None)
        topology = read_area(self._version, AreaSnapshot(NOBODY, AreaSettings(id=area), lsas, []))
        topology.links = [
            link if link.cost or link.source in topology.lans else link._replace(cost=1)
            for link in topology.links
        ]
        notes = []
        if area in self.bare:
            topology.claims = {each: Claim.of({each: 0}) for each in sorted(topology.routers)}
            notes.append(f"it has no prefixes, so each router is a destination; {self._advice()}")
        alone = sorted(topology.routers - {link.source for link in topology.links})
        if self.vendor and alone and topology.links:
            notes.append(
                f"no link of {listed(alone)} is confirmed by its other end, as when a router has "
                "died; --fail-router removes one"
            )
        return Loaded(topology, notes)

    def _all_areas(self, gaps: Gaps) -> tuple[Areas, list[str]]:
        if self.bare:
            raise InputError(
                f"{self._name}: has no prefixes, on which the routes between areas rest; choose "
                f"one area with --area, or {self._advice()}"
            )
        by_area = {each: self._alive(each) for each in self.areas}
        unsaved = {(area, kind) for kind, areas in gaps.items() for area in areas}
        return from_lsas(self._name, self._version, by_area, self._alive(None), unsaved)

    def _alive(self, scope: int | None) -> list[Lsa]:
        return [each for each in self._lsas[scope].values() if each.header.age < MAX_AGE]

    def _advice(self, kinds: Iterable[Kind] = ()) -> str:
        return self.vendor.advice(set(kinds)) if self.vendor else ""

    def _on_missing(self, areas: list[int]) -> list[str]:
        missing: set[Key] = set()
        for scope in (*areas, None):
            held = self._lsas[scope].keys()
            described = self._described[scope] - held
            missing.update(
                self._unanswered(self._lsas[scope].values()), map(self._plain, described)
            )
        if not missing:
            return []
        names = ", ".join(map(self._named, sorted(missing)[:5]))
        note = f"the database is incomplete: {len(missing)} LSA(s) are missing: {names}"
        advice = self._advice(self.codec.kind(*each[:2]) for each in missing)
        return [f"{note}; {advice}" if advice else note]

    def _named(self, key: Key) -> str:
        lsa_type, lsa_id, router = key
        if router:
            return f"type {lsa_type:#06x} {dotted(lsa_id)} of {dotted(router)}"
        return f"{WORDS.get(self.codec.kind(lsa_type, lsa_id), 'LSA')} {dotted(lsa_id)}"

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
