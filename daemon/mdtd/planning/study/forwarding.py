"""What the traffic of all pairs can do, under one method of forwarding."""

from array import array
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import compress, count
from typing import Any

from mdtd.base.errors import InputError
from mdtd.planning.cores import on_all_cores
from mdtd.planning.progress import Progress
from mdtd.planning.study.ground import Grants, Ground, Proved
from mdtd.planning.study.marks import PROTECTED, REACHED, SECOND_PATH, SHORTEST, VALID
from mdtd.planning.study.sheet import blocks
from mdtd.planning.study.walks import LoopError, Totals, Walker

ECMP = -1  # in place of a depth


@dataclass
class Figures:
    """Sums over pairs."""

    routes: int = 0
    split: int = 0
    without_alternate: int = 0
    primary_links: int = 0
    locally_avoidable: int = 0
    unavoidable: int = 0
    stretch: float = 0
    worst_stretch: float = 1
    stuck: Counter[int] = field(default_factory=Counter)  # by link: those with no route around it
    # Those that are not protected:
    by_destination: Counter[int] = field(default_factory=Counter)  # where each counts once
    one_path: Counter[int] = field(default_factory=Counter)  # by router
    more_paths: Counter[int] = field(default_factory=Counter)

    def add(self, other: "Figures") -> None:
        worst = max(self.worst_stretch, other.worst_stretch)
        for name, value in vars(other).items():
            if isinstance(value, Counter):
                getattr(self, name).update(value)
            else:
                setattr(self, name, getattr(self, name) + value)
        self.worst_stretch = worst

    @property
    def unprotected(self) -> int:
        return self.one_path.total() + self.more_paths.total()


class Traffic:
    def __init__(self, ground: Ground, progress: Progress[Any]) -> None:
        self._ground, self._sheet, self._progress = ground, ground.sheet, progress
        sheet = self._sheet
        self.links: dict[tuple[str, str, int], int] = defaultdict(count().__next__)
        numbers = [[self.links[link] for link in links] for links in sheet.links()]
        self._hops = [
            (e, hop) for e, own in zip(sheet.routers, sheet.hops, strict=True) for hop in own
        ]
        ports: dict[tuple[str, str], int] = defaultdict(count().__next__)
        self._walker = Walker(
            sheet.first_hop,
            via=array("i", [sheet.number[hop.via] for _, hop in self._hops]),
            link_cost=array("d", [hop.link_cost for _, hop in self._hops]),
            port=array("i", [ports[router, hop.link] for router, hop in self._hops]),
            near_link=array("i", [each[0] for each in numbers]),
            far_link=array("i", [each[1] if len(each) > 1 else -1 for each in numbers]),
            links=len(self.links),
        )

    def figures(self, depth: int, upgraded: Collection[str]) -> Figures:
        sheet = self._sheet
        upgraded = set() if depth == ECMP else set(upgraded)
        grants = self._ground.grants(depth, upgraded) if depth > 0 else None
        used = array("i", [VALID if each in upgraded else SHORTEST for each in sheet.routers])
        parts = blocks(range(len(sheet.times)), len(sheet.routers))
        results = on_all_cores(lambda part: self._toward(part, used, grants), parts)
        total = Figures()
        for _, each in zip(self._progress(parts, "Routes"), results, strict=True):
            total.add(each)
        return total

    def _toward(self, part: Sequence[int], used: "array[int]", grants: Grants | None) -> Figures:
        sheet, walker = self._sheet, self._walker
        totals, found = Totals(len(self.links), sheet.graph.topology.toll), Figures()
        for at in part:
            walker.load(at, len(sheet.times), sheet.best, sheet.hop_marks, used)
            if grants:
                self._add_rows(at, grants)
            try:
                walker.walk()
            except LoopError as error:
                name, router = self._ground.names[at][0], sheet.routers[error.args[0]]
                raise InputError(f"the shortest paths to {name} loop at {router}") from None
            self._count_unprotected(found, at, totals.add(walker, sheet.times[at]), used)
        found.routes, found.split = totals.routes, totals.split
        found.primary_links, found.locally_avoidable = totals.primary, totals.local
        found.unavoidable = totals.unavoidable
        found.stretch, found.worst_stretch = totals.stretch, totals.worst_stretch
        stuck = memoryview(totals.stuck).tolist()
        found.stuck = Counter(dict(compress(enumerate(stuck), stuck)))
        return found

    def _add_rows(self, at: int, grants: Grants) -> None:
        proved = grants.toward(at)
        for router, each in proved.items():
            own = self._arriving(router, at, each, each.rows.own(each.number))
            self._walker.set_own(self._sheet.number[router], own)
        for number, (router, hop) in enumerate(self._hops):
            _, way_in = grants.far_end.get((router, hop.link), ("", ""))
            if (there := proved.get(hop.via)) and way_in in there.rows.inflows:
                allowed = there.rows.arriving(way_in, there.number)
                if allowed and (mask := self._arriving(hop.via, at, there, allowed)):
                    self._walker.set_arriving(number, mask)

    def _arriving(self, router: str, at: int, proved: Proved, mask: int) -> int:
        """Those of the hops from whose routers the traffic arrives, as a mask over all areas."""
        hops = self._sheet.hops[self._sheet.number[router]]
        mask = left = mask << proved.first_hop
        while left:
            bit = left & -left
            left ^= bit
            if not self._sheet.has(hops[bit.bit_length() - 1].via, at, REACHED):
                mask ^= bit
        return mask

    def _count_unprotected(
        self, found: Figures, at: int, narrow: list[int], used: "array[int]"
    ) -> None:
        """The `narrow` routers have all their hops on one interface."""
        sheet, times = self._sheet, self._sheet.times[at]
        marks = sheet.pair_marks[at :: len(sheet.times)]
        bare = {each for each in narrow if not (used[each] == VALID and marks[each] & PROTECTED)}
        found.without_alternate += times * len(bare)
        if VALID in used:
            detours, names = self._ground.detours(at), sheet.routers
            bare = {each for each in narrow if not detours.get(names[each], each not in bare)}
        found.by_destination[at] = len(bare)
        for router in bare:
            (found.more_paths if marks[router] & SECOND_PATH else found.one_path)[router] += times
