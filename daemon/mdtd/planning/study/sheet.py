"""The surveys of all routers, in flat arrays: small, and shared with the processes that we fork."""

from array import array
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate, chain, compress
from typing import Any, TypeVar

from mdtd.paths import Algorithm, Graph, Hop
from mdtd.planning.cores import on_all_cores
from mdtd.planning.progress import Progress
from mdtd.planning.study.marks import BACKUP
from mdtd.planning.study.survey import Survey, Tally

T = TypeVar("T")

PAIRS_IN_A_BLOCK = 20_000  # of work for one process: worth its messages, and soon done


def blocks(items: Sequence[T], pairs_each: int) -> list[Sequence[T]]:
    size = max(1, PAIRS_IN_A_BLOCK // max(1, pairs_each))
    return [items[at : at + size] for at in range(0, len(items), size)]


class Sheet:
    """The arrays are those of the surveys, one router after the other."""

    def __init__(
        self,
        graph: Graph,
        times: list[int],
        survey: Callable[[str], Survey],
        progress: Progress[Any],
    ) -> None:
        """Prefixes that are treated alike are one destination, which counts so many `times`."""
        self.graph, self.times = graph, times
        self.routers = sorted(graph.topology.routers)
        self.number = {router: at for at, router in enumerate(self.routers)}
        self.hops: list[list[Hop]] = []
        self.tallies: list[dict[Algorithm, Tally]] = []
        self.best, self.pair_marks, self.hop_marks = array("d"), bytearray(), bytearray()
        self.searched = 0
        parts = blocks(self.routers, max(len(times), len(self.routers)))
        surveys = chain.from_iterable(on_all_cores(lambda part: [*map(survey, part)], parts))
        for _, each in zip(progress(self.routers, "Paths"), surveys, strict=True):
            self.hops.append(each.hops)
            self.tallies.append(each.tallies)
            self.best += each.best
            self.pair_marks += each.pair_marks
            self.hop_marks += each.hop_marks
            self.searched += each.searched
        self.first_hop = array("i", accumulate(map(len, self.hops), initial=0))

    def counts(self, mark: int) -> list[int]:
        """For each router, the prefixes that have this mark."""
        size = len(self.times)
        marked = self.pair_marks.translate(bytes(each & mark == mark for each in range(256)))
        starts = (router * size for router in range(len(self.routers)))
        if set(self.times) == {1}:
            return [marked.count(1, start, start + size) for start in starts]
        return [sum(compress(self.times, marked[start : start + size])) for start in starts]

    def has(self, router: str, at: int, mark: int) -> bool:
        return bool(self.pair_marks[self.number[router] * len(self.times) + at] & mark)

    def backup(self, router: str, at: int) -> Hop | None:
        number = self.number[router]
        hops = self.hops[number]
        start = self.first_hop[number] * len(self.times) + at * len(hops)
        found = self.hop_marks.find(BACKUP, start, start + len(hops))
        return hops[found - start] if found >= 0 else None

    def links(self) -> Iterator[tuple[tuple[str, str, int], ...]]:
        """For each hop, its link, or its two to a LAN: by their ends and rank among parallels."""
        for router, hops in zip(self.routers, self.hops, strict=True):
            far_ends = {link.name: link.target for link in self.graph.links_from(router)}
            seen: Counter[str] = Counter()
            for hop in hops:
                if hop.direct:
                    yield (_link(router, hop.via, seen[hop.via]),)
                    seen[hop.via] += 1
                else:
                    yield _link(router, far_ends[hop.link]), _link(hop.via, far_ends[hop.link])


def _link(one: str, other: str, rank: int = 0) -> tuple[str, str, int]:
    return min(one, other), max(one, other), rank
