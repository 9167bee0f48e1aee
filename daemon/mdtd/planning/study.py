"""What a network would gain: hops, routes and protection, over all pairs."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator
from itertools import compress
from math import inf
from operator import countOf, sub, truediv
from typing import Any

from mdtd.paths import Algorithm
from mdtd.planning.areas.ground import AreaGround
from mdtd.planning.areas.network import Areas
from mdtd.planning.ground import Ground, OneAreaGround, Progress
from mdtd.planning.protection import taking_part
from mdtd.planning.survey import ALGORITHMS, Survey
from mdtd.planning.walks import Walker
from mdtd.topology import Topology

Section = list[dict[str, Any]]


def analyze(
    topology: Topology,
    depth: int = 0,
    only: Collection[str] | None = None,
    progress: Progress[Any] = lambda items, _: items,
    detours: bool = True,
) -> dict[str, Any]:
    """`only` names the routers that run mdtd. docs/planning.md describes the result."""
    ground: Ground
    if isinstance(topology, Areas):
        ground, more = AreaGround(topology, only, detours, progress), {"areas": _areas(topology)}
    else:
        topology = taking_part(topology, only, depth, detours)
        ground, more = OneAreaGround(topology, depth, progress), {}
    study = _Study(ground, topology.routers if only is None else only, depth)
    forwarding = [study.forwarding(each) for each in range(-1, depth + 1)]
    for figures in () if detours else forwarding:
        del figures["alternates_percent"]  # it would repeat the protected share
    return {
        "network": study.size(),
        "algorithms": study.algorithms(),
        "forwarding": forwarding,
        "unprotected": study.unprotected(),
        "links": study.critical_links,
        "upgrades": study.upgrades(),
        **more,
    }


def _areas(network: Areas) -> Section:
    members = network.members
    homes = Counter(router for routers in members.values() for router in routers)
    return [
        {
            "area": area,
            "type": kind,
            "routers": len(members[area]),
            "border_routers": sum(homes[each] > 1 for each in members[area]),
        }
        for area, kind in network.types.items()
    ]


def _share(part: float, whole: float, factor: int = 100) -> float | None:
    return round(factor * part / whole, 3) if whole else None


class _Study:
    def __init__(self, ground: Ground, upgraded: Collection[str], depth: int) -> None:
        self._ground, self._upgraded, self._depth = ground, upgraded, depth
        self._topology, self._surveys = ground.graph.topology, ground.surveys
        # Prefixes that are treated alike are studied once, and counted as often as they occur.
        self._times = [len(names) for names in ground.names]
        self._walker = Walker(ground.graph, self._surveys)
        self._pairs = sum(self._count(each.shortest) for each in self._surveys.values())
        self._exposed: Counter[int] = Counter()  # by destination: the routers with no protection
        self.critical_links: Section = []

    def _count(self, flags: Iterable[object]) -> int:
        return sum(compress(self._times, flags))

    def size(self) -> dict[str, Any]:
        topology, surveys = self._topology, self._surveys.values()
        return {
            "routers": len(topology.routers),
            "running_mdtd": len(self._upgraded),
            "lans": len(topology.lans),
            "links": len(self._walker.links),
            "destinations": len(topology.claims),
            "pairs": self._pairs,
            "unreachable_pairs": sum(self._count(map(inf.__eq__, each.best)) for each in surveys),
        }

    def algorithms(self) -> Section:
        """Table III of the 2009 paper, over distinct sets of owners."""
        pairs = self._ground.searched
        totals = {
            name: [
                sum(each.tallies[name][at] for each in self._surveys.values()) for at in range(3)
            ]
            for name in ALGORITHMS
        }
        return [
            {
                "algorithm": name,
                "candidates_per_pair": _share(candidates, pairs, 1),
                "candidates_percent_of_kd": _share(candidates, totals["kd"][0]),
                "candidates_mean_percent_of_kd": self._mean_share(name, 0),
                "valid_per_pair": _share(valid, pairs, 1),
                "valid_percent_of_kd": _share(valid, totals["kd"][1]),
                "valid_mean_percent_of_kd": self._mean_share(name, 1),
                "microseconds_per_router": _share(seconds, len(self._surveys), 1_000_000),
                "time_percent_of_kd": _share(seconds, totals["kd"][2]),
            }
            for name, (candidates, valid, seconds) in totals.items()
        ]

    def _mean_share(self, name: Algorithm, at: int) -> float | None:
        """Each router weighs the same, however many neighbours it has."""
        tallies = (each.tallies for each in self._surveys.values())
        ratios = [each[name][at] / each["kd"][at] for each in tallies if each["kd"][at]]
        return _share(sum(ratios), len(ratios))

    def forwarding(self, depth: int) -> dict[str, Any]:
        """Depth -1 is ECMP on every router. The last call decides what is listed as exposed."""
        upgraded = self._upgraded if depth >= 0 else ()
        sums: Counter[str] = Counter()
        mean_stretch, worst_stretch = 0.0, 1.0
        unavoidable: Counter[int] = Counter()
        self._exposed = Counter()
        for at, own, row in self._ground.tables(depth, upgraded):
            times = self._times[at]
            walked = self._walker.walk(at, own, row)
            if not walked:
                continue
            numbers, means, worsts, primaries, locals_, musts = zip(*walked.values(), strict=True)
            best = [self._surveys[router].best[at] for router in walked]
            if toll := self._topology.toll:  # all routes of an overloaded router begin with one
                paid = [each - each % toll for each in best]
                means, worsts = tuple(map(sub, means, paid)), tuple(map(sub, worsts, paid))
                best = [*map(sub, best, paid)]
            sums["second"] += times * sum(own[router].bit_count() > 1 for router in walked)
            sums["routes"] += times * sum(numbers)
            for name, masks in (("links", primaries), ("local", locals_), ("stuck", musts)):
                sums[name] += times * sum(map(int.bit_count, masks))
            for links, count in Counter(musts).items() if depth == self._depth else ():
                for link in _bits(links):
                    unavoidable[link] += times * count
            mean_stretch += times * sum(map(truediv, means, best))
            worst_stretch = max(worst_stretch, *map(truediv, worsts, best))
            alternates = {
                router: router in upgraded and self._surveys[router].protected[at]
                for router in walked
                if not _spread(self._surveys[router], own[router])
            }
            sums["no alternate"] += times * countOf(alternates.values(), False)
            detours = self._ground.detours[at] if upgraded else {}
            self._exposed[at] = countOf(map(detours.get, alternates, alternates.values()), False)
        self.critical_links = self._rank_links(unavoidable)
        exposed = sum(self._times[at] * count for at, count in self._exposed.items())
        return {
            "method": "ecmp" if depth < 0 else f"DT({depth})" if depth else "rule (2)",
            "depth": depth if depth >= 0 else None,
            "second_hop_percent": _share(sums["second"], self._pairs),
            "protected_percent": _share(self._pairs - exposed, self._pairs),
            "alternates_percent": _share(self._pairs - sums["no alternate"], self._pairs),
            "routes": sums["routes"],
            "local_rerouting_percent": _share(sums["local"], sums["links"]),
            "upstream_rerouting_percent": _share(sums["links"] - sums["stuck"], sums["links"]),
            "mean_stretch": _share(mean_stretch, self._pairs, 1),
            "worst_stretch": round(worst_stretch, 3),
        }

    def _rank_links(self, pairs: Counter[int]) -> Section:
        ranked = sorted((-pairs[number], ends) for ends, number in self._walker.links.items())
        return [{"a": a, "b": b, "pairs_with_no_way_around": -n} for n, (a, b, _) in ranked if n]

    def unprotected(self) -> Section:
        names = self._ground.names
        ranked = sorted((-count, name) for at, count in self._exposed.items() for name in names[at])
        return [{"destination": name, "unprotected_routers": -n} for n, name in ranked if n]

    def upgrades(self) -> Section:
        """What each router gains by itself. Rule (2) and alternates need nothing of the others."""
        gains = []
        for router, survey in self._surveys.items():
            both = list(zip(survey.shortest, survey.valid, survey.protected, strict=True))
            split = self._count(ecmp.bit_count() == 1 < mdt.bit_count() for ecmp, mdt, _ in both)
            safe = self._count(ok and not _spread(survey, ecmp) for ecmp, _, ok in both)
            gains.append((-safe - split, router, split, safe))
        return [
            {
                "router": r,
                "runs_mdtd": r in self._upgraded,
                "newly_split": split,
                "newly_protected": safe,
            }
            for _, r, split, safe in sorted(gains)
        ]


def _spread(survey: Survey, hops: int) -> bool:
    """Whether these hops leave by more than one interface."""
    if hops.bit_count() < 2 or survey.hops[hops.bit_length() - 1].direct:
        return hops.bit_count() > 1  # a direct hop has its interface to itself
    return len({survey.hops[at].link for at in _bits(hops)}) > 1


def _bits(mask: int) -> Iterator[int]:
    while mask:
        yield (at := mask.bit_length() - 1)
        mask ^= 1 << at
