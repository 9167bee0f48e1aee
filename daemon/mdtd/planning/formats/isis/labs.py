"""One level of a containerlab lab that runs IS-IS. Each router is a destination."""

from collections.abc import Iterable, Iterator, Mapping

from mdtd.base.errors import InputError
from mdtd.isis.routes.graph import TOLL
from mdtd.isis.routes.snapshot import DRAINED_LINK
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis.lab_routers import LabRouter, read_lab_router
from mdtd.planning.formats.isis.parts import choose_family, choose_part
from mdtd.planning.formats.lab.nodes import LabNode
from mdtd.planning.formats.lab.notes import at_most
from mdtd.planning.formats.lab.segments import Plug, Segment
from mdtd.planning.formats.notes import listed
from mdtd.topology import Claim, Link, Topology

Routers = Mapping[str, LabRouter]


def read_routers(nodes: Iterable[LabNode]) -> Routers:
    return {each.name: read_lab_router(each) for each in nodes}


def families_in(routers: Routers) -> list[Family]:
    return [e for e in (IPV4, IPV6) if any(e in each.families for each in routers.values())]


def from_lab(
    name: str, segments: list[Segment], routers: Routers, choice: Choice, notes: list[str]
) -> Loaded:
    levels = {n: {k: e.areas for k, e in routers.items() if n in e.levels} for n in (1, 2)}
    part = choose_part(name, levels, choice)
    routers = {each: routers[each] for each in levels[part.level] if each not in part.others}
    family, more = choose_family(name, part.title, families_in(routers), choice)
    if idle := [key for key, each in routers.items() if family not in each.families]:
        more.append(f"left out, as no interface runs IS-IS for {family.name}: {listed(idle)}")
    routers = {key: each for key, each in routers.items() if key not in idle}
    if not routers:
        raise InputError(f"{name}: no interface of {part.title} runs IS-IS")
    if family is IPV6:
        apart = 2 * sum(each.multi_topology for each in routers.values()) >= len(routers)
        if strangers := [key for key, each in routers.items() if each.multi_topology != apart]:
            more.append(f"{listed(strangers)} differ(s) in multi-topology mode, and are left out")
        routers = {key: each for key, each in routers.items() if each.multi_topology == apart}
    topology = Topology(set(routers), toll=TOLL)
    topology.claims = {each: Claim.of({each: 0}) for each in routers}
    topology.drained = {key for key, each in routers.items() if family in each.overloaded}
    lacking, left_out = list[str](), list[str]()
    for lan, plugs in segments:
        plugs = [each for each in plugs if each.node in routers]
        if len({each.node for each in plugs}) < 2:
            continue
        speaking, reasons = _speaking(plugs, routers, part.level)
        if reasons:
            what = f"a part of {lan}" if lan else f"the link {plugs[0]} - {plugs[1]}"
            left_out.append(f"{what} is left out: {listed(reasons)}")
        without = [e for e in speaking if family not in routers[e.node].ports[e.device].families]
        if len(speaking) > 1 and not any(routers[e.node].multi_topology for e in speaking):
            lacking += map(str, without)
        if len(carrying := [each for each in speaking if each not in without]) > 1:
            topology.lans.update([lan] if lan else [])
            topology.links += _links(lan, carrying, routers, topology, part.level)
    more += at_most(left_out, "links that are left out")
    if lacking:
        more.append(
            f"{listed(lacking)} lack(s) {family.name}, and are left out; in one topology the "
            "routers count on such links all the same, so real traffic may be lost"
        )
    first = f"{part.title}, with the IS-IS metrics in the routers' configs"
    return Loaded(topology, [first, *notes, *part.notes, *more])


def _speaking(plugs: list[Plug], routers: Routers, level: int) -> tuple[list[Plug], list[str]]:
    """Those that form adjacencies, and why the others do not."""
    speaking, reasons = [], []
    for plug in plugs:
        router = routers[plug.node]
        port = router.ports.get(plug.device)
        others = {area for e in plugs if e.node != plug.node for area in routers[e.node].areas}
        if not (port and level in port.costs):
            reasons.append(f"{plug} is passive or shut down, or does not run level {level}")
        elif level == 1 and others.isdisjoint(router.areas):
            reasons.append(f"{plug} is in another area")
        else:
            speaking.append(plug)
    return speaking, reasons


def _links(
    lan: str, plugs: list[Plug], routers: Routers, lab: Topology, level: int
) -> Iterator[Link]:
    for at, (node, device) in enumerate(plugs):
        port = routers[node].ports[device]
        cost = port.costs[level] + TOLL * (node in lab.drained)
        far = lan or plugs[1 - at].node
        yield Link(node, far, cost, device, cost >= DRAINED_LINK, port.capacity)
        if lan:
            yield Link(lan, node, 0, device)
