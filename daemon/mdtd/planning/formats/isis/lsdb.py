"""A topology from LSPs, wherever they were found."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator

from mdtd.base.errors import InputError
from mdtd.isis.database import is_confused, recency
from mdtd.isis.routes.reader import read_level
from mdtd.isis.wire.content import IPV6_TOPOLOGY, STANDARD, Content, Summary
from mdtd.isis.wire.ids import format_lsp_id
from mdtd.isis.wire.pdus import Lsp
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis.parts import choose_family, choose_part
from mdtd.planning.formats.notes import listed


class Levels:
    """The newest version of each LSP, by level."""

    def __init__(self, name: str) -> None:
        self.heard = False  # the input has IS-IS, if only hellos
        self.troubles: Counter[str] = Counter()
        self._name = name
        self._levels = {1: _Level(), 2: _Level()}

    def add(self, level: int, lsp: Lsp) -> None:
        self.heard = True
        self._levels[level].add(lsp)

    def add_summaries(self, level: int, sender: int, summaries: Iterable[Summary]) -> None:
        for each in summaries:
            self._levels[level].add_summary(sender, each)

    @property
    def has_routers(self) -> bool:
        return any(_routers(each.alive()) for each in self._levels.values())

    @property
    def families(self) -> list[Family]:
        return _families([lsp for each in self._levels.values() for lsp in each.alive()])

    def load(self, choice: Choice, notes: list[str]) -> Loaded:
        troubles = [f"{count} {what}" for what, count in self.troubles.items()]
        if not self.has_routers:
            raise InputError(
                f"{self._name}: has no router's LSP. A capture has them all only if it shows an "
                "adjacency forming" + "".join(f"; {each}" for each in troubles)
            )
        areas = {
            number: {router: said.areas for router, said in _routers(each.alive()).items()}
            for number, each in self._levels.items()
        }
        part = choose_part(self._name, areas, choice)
        level = self._levels[part.level]
        lsps = [each for each in level.alive() if each.id >> 16 not in part.others]
        family, more = choose_family(self._name, part.title, _families(lsps), choice)
        mode = _topology_of(family, _routers(lsps).values())
        topology, warnings = read_level(lsps, part.level, family, mode)
        doubts = [*level.doubts(lsps, part.others)]
        if not topology.routers:
            raise InputError(f"{self._name}: no router of {part.title} routes {family.name}")
        # An LSP does not name a link's interface, and the daemon's own names say nothing to people.
        topology.links = [each._replace(name="") for each in topology.links]
        alone = topology.routers.difference(each.source for each in topology.links)
        if alone and len(topology.routers) > 1:
            doubts.append(f"no link of {listed(sorted(alone))} is reported by both of its ends")
        metrics = "IS-IS metrics" if mode == STANDARD else "multi-topology IS-IS metrics"
        first = f"{part.title}, {len(lsps)} LSPs, with their {metrics} for {family.name}"
        return Loaded(topology, [first, *notes, *part.notes, *more, *warnings, *troubles, *doubts])


class _Level:
    def __init__(self) -> None:
        self._lsps: dict[int, Lsp] = {}
        self._listed: dict[int, tuple[Summary, int]] = {}  # each with the router that has it
        self._confused: set[int] = set()
        self._moved: set[int] = set()

    def add(self, lsp: Lsp) -> None:
        old = self._lsps.get(lsp.id, lsp)
        areas = old.content.areas, lsp.content.areas
        if all(areas) and set(areas[0]).isdisjoint(areas[1]):
            self._moved.add(lsp.id)
        if is_confused(old, lsp):
            self._confused.add(lsp.id)
        elif recency(lsp) > recency(old):
            self._confused.discard(lsp.id)
        if recency(lsp) >= recency(old):
            self._lsps[lsp.id] = lsp

    def add_summary(self, sender: int, summary: Summary) -> None:
        old, _ = self._listed.get(summary.id, (summary, sender))
        if summary.sequence and recency(summary) >= recency(old):  # zero asks for it
            self._listed[summary.id] = summary, sender

    def alive(self) -> list[Lsp]:
        """A purge counts even if only a list of LSPs tells of it."""
        purged = {e.id for e, _ in self._listed.values() if not e.lifetime and self._lacks(e)}
        return [each for each in self._lsps.values() if each.lifetime and each.id not in purged]

    def _lacks(self, summary: Summary) -> bool:
        return summary.id not in self._lsps or recency(summary) > recency(self._lsps[summary.id])

    def doubts(self, lsps: list[Lsp], others: Collection[int]) -> Iterator[str]:
        """Why these LSPs may not be the ones that the routers have. `others` are elsewhere."""
        names = {router: said.hostname for router, said in _routers(lsps).items()}
        ids = {each.id for each in lsps}

        def named(found: Iterable[int]) -> str:
            return listed(format_lsp_id(each, names.get(each >> 16)) for each in sorted(found))

        needed = {reach.node << 8 for each in lsps for reach in each.content.reaches}
        missing = needed.union(each & ~0xFF for each in ids) - self._lsps.keys()
        missing |= {
            summary.id
            for summary, sender in self._listed.values()
            if summary.lifetime and sender not in others and self._lacks(summary)
        }
        if missing:
            yield (
                f"the database is incomplete: {len(missing)} LSP(s) are missing or outdated: "
                + named(missing)
            )
        if faulty := [each.id for each in lsps if each.faulty is not None]:
            yield f"a malformed TLV is left out of {named(faulty)}"
        if confused := self._confused & ids:
            yield f"versions of {named(confused)} share a sequence number; the last one counts"
        if self._moved:
            yield (
                f"versions of {named(self._moved)} name different areas, and the newest counts; "
                "if two routers share that system ID, study each area from a file of its own"
            )


def _routers(lsps: Iterable[Lsp]) -> dict[int, Content]:
    """By system ID, the first fragment of each."""
    return {each.id >> 16: each.content for each in lsps if not each.id & 0xFFFF}


def _families(lsps: list[Lsp]) -> list[Family]:
    """A router may announce a family in which it has nothing to offer."""
    offered = {offer.prefix.family for each in lsps for offer in each.content.offers}
    announced = {family for each in lsps for family in each.content.families}
    return [each for each in (IPV4, IPV6) if each in (offered & announced or announced)]


def _topology_of(family: Family, routers: Collection[Content]) -> int:
    """Where routers differ on the mode of IPv6, that of the most. The reader names the rest."""
    modes = (IPV6_TOPOLOGY, STANDARD) if family is IPV6 else (STANDARD,)
    return max(modes, key=lambda mode: sum(each.routes(family, mode) for each in routers))
