"""What a network would gain: hops, routes and protection, over all pairs.

`survey.py` judges the hops of one router, `sheet.py` keeps that for all routers, and
`forwarding.py` follows the hops toward each destination. Both steps run on all cores.
"""

from collections import Counter
from collections.abc import Collection
from typing import Any

from mdtd.planning.areas.network import Areas
from mdtd.planning.progress import Progress, silent
from mdtd.planning.protection import taking_part
from mdtd.planning.study.areas import AreaGround
from mdtd.planning.study.forwarding import ECMP, Figures, Traffic
from mdtd.planning.study.ground import Ground, OneAreaGround
from mdtd.planning.study.marks import NEWLY_PROTECTED, NEWLY_SPLIT, REACHED, ROUTED
from mdtd.planning.study.searches import compare_searches
from mdtd.planning.study.shares import share
from mdtd.planning.study.sheet import Sheet
from mdtd.planning.study.verdict import verdict
from mdtd.topology import Topology

Section = list[dict[str, Any]]


def analyze(
    topology: Topology,
    depth: int = 0,
    only: Collection[str] | None = None,
    progress: Progress[Any] = silent,
    detours: bool = True,
) -> dict[str, Any]:
    """`only` names the routers that run mdtd. docs/planning.md describes the result."""
    ground: Ground
    if isinstance(topology, Areas):
        ground, more = AreaGround(topology, only, detours, progress), {"areas": _areas(topology)}
    else:
        topology = taking_part(topology, only, depth, detours)
        ground, more = OneAreaGround(topology, depth, progress), {}
    sheet, traffic = ground.sheet, Traffic(ground, progress)
    upgraded = topology.routers if only is None else set(only)
    pairs = sum(sheet.counts(ROUTED))
    methods = {each: traffic.figures(each, upgraded) for each in range(ECMP, depth + 1)}
    result = {
        "network": {
            "routers": len(topology.routers),
            "running_mdtd": len(upgraded),
            "lans": len(topology.lans),
            "links": len(traffic.links),
            "destinations": len(topology.claims),
            "pairs": pairs,
            "unreachable_pairs": len(sheet.routers) * sum(sheet.times) - sum(sheet.counts(REACHED)),
        },
        "algorithms": compare_searches(ground),
        "forwarding": [_forwarding(*each, pairs, detours) for each in methods.items()],
        "unprotected": _unprotected(ground, methods[depth]),
        "links": _critical_links(traffic, methods[depth]),
        "upgrades": _upgrades(sheet, upgraded),
        **more,
        "causes": _causes(sheet, methods[depth], upgraded, detours),
    }
    return result | {"verdict": verdict(result)}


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


def _forwarding(depth: int, found: Figures, pairs: int, detours: bool) -> dict[str, Any]:
    links = found.primary_links
    row = {
        "method": "ecmp" if depth == ECMP else f"DT({depth})" if depth else "rule (2)",
        "depth": None if depth == ECMP else depth,
        "second_hop_percent": share(found.split, pairs),
        "protected_percent": share(pairs - found.unprotected, pairs),
        "alternates_percent": share(pairs - found.without_alternate, pairs),
        "routes": found.routes,
        "local_rerouting_percent": share(found.locally_avoidable, links),
        "upstream_rerouting_percent": share(links - found.unavoidable, links),
        "mean_stretch": share(found.stretch, pairs, 1),
        "worst_stretch": round(float(found.worst_stretch), 3),
    }
    if not detours:
        del row["alternates_percent"]  # it would repeat the protected share
    return row


def _unprotected(ground: Ground, found: Figures) -> Section:
    ranked = sorted(
        (-n, name) for at, n in found.by_destination.items() for name in ground.names[at]
    )
    return [{"destination": name, "unprotected_routers": -n} for n, name in ranked if n]


def _critical_links(traffic: Traffic, found: Figures) -> Section:
    ranked = sorted((-found.stuck[number], ends) for ends, number in traffic.links.items())
    return [{"a": a, "b": b, "pairs_with_no_way_around": -n} for n, (a, b, _) in ranked if n]


def _upgrades(sheet: Sheet, upgraded: Collection[str]) -> Section:
    """What each router gains by itself. Rule (2) and alternates need nothing of the others."""
    gains = zip(sheet.routers, *map(sheet.counts, (NEWLY_SPLIT, NEWLY_PROTECTED)), strict=True)
    return [
        {
            "router": name,
            "runs_mdtd": name in upgraded,
            "newly_split": split,
            "newly_protected": safe,
        }
        for name, split, safe in sorted(gains, key=lambda each: -each[1] - each[2])
    ]


def _causes(sheet: Sheet, found: Figures, upgraded: Collection[str], detours: bool) -> Section:
    """Why each router's unprotected pairs are so."""
    rows = [(-n, sheet.routers[router], "one-path") for router, n in found.one_path.items()]
    for router, pairs in found.more_paths.items():
        name, cause = sheet.routers[router], "no-safe-detour" if detours else "no-alternate"
        rows.append((-pairs, name, cause if name in upgraded else "not-upgraded"))
    return [{"router": name, "cause": cause, "pairs": -n} for n, name, cause in sorted(rows)]
