"""One level of a containerlab lab that runs IS-IS. Each router is a destination."""

from collections.abc import Iterable, Iterator, Mapping

from mdtd.base.errors import InputError
from mdtd.isis.routes.graph import TOLL
from mdtd.isis.routes.snapshot import DRAINED_LINK
from mdtd.lab.spec import End, LabSpec
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.planning.formats.areas.notes import listed
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis.lab_routers import LabRouter, read_lab_router
from mdtd.planning.formats.isis.parts import choose_family, choose_part
from mdtd.topology import Claim, Link, Topology

Routers = Mapping[str, LabRouter]


def read_routers(spec: LabSpec, names: Iterable[str]) -> Routers:
    ends = [end for wire in spec.wires for end in wire.ends]
    return {
        name: read_lab_router(spec.nodes[name], (e.interface for e in ends if e.node == name))
        for name in names
    }


def families_in(routers: Routers) -> list[Family]:
    return [e for e in (IPV4, IPV6) if any(e in each.families for each in routers.values())]


def from_lab(
    name: str, spec: LabSpec, routers: Routers, choice: Choice, notes: list[str]
) -> Loaded:
    if not routers:
        raise InputError(f"{name}: none of its routers runs IS-IS")
    levels = {n: {k: e.areas for k, e in routers.items() if n in e.levels} for n in (1, 2)}
    part = choose_part(name, levels, choice)
    routers = {each: routers[each] for each in levels[part.level] if each not in part.others}
    family, more = choose_family(name, part.title, families_in(routers), choice)
    routers = {key: each for key, each in routers.items() if family in each.families}
    if not routers:
        raise InputError(f"{name}: no interface of {part.title} runs IS-IS")
    if family is IPV6:
        apart = 2 * sum(each.multi_topology for each in routers.values()) >= len(routers)
        if strangers := [key for key, each in routers.items() if each.multi_topology != apart]:
            more.append(f"{listed(strangers)} differ(s) in multi-topology mode, and are left out")
        routers = {key: each for key, each in routers.items() if each.multi_topology == apart}
    topology = Topology(set(routers), set(spec.bridges), toll=TOLL)
    topology.claims = {each: Claim.of({each: 0}) for each in routers}
    topology.drained = {key for key, each in routers.items() if family in each.overloaded}
    lacking: list[str] = []
    for wire in spec.wires:
        if not _forms_adjacency(wire.ends, routers, topology, part.level):
            continue
        ports = {e: routers[e.node].ports[e.interface] for e in wire.ends if e.node in routers}
        without = [end for end, port in ports.items() if family not in port.families]
        if not without:
            topology.links += _links(wire.ends, routers, topology, part.level)
        elif not any(routers[end.node].multi_topology for end in ports):
            lacking += map(str, without)
    if lacking:
        more.append(
            f"{listed(lacking)} lack(s) {family.name}, and are left out; in one topology the "
            "routers count on such links all the same, so real traffic may be lost"
        )
    first = f"{part.title}, with the IS-IS metrics in the routers' configs"
    return Loaded(topology, [first, *notes, *part.notes, *more])


def _forms_adjacency(ends: tuple[End, End], routers: Routers, lab: Topology, level: int) -> bool:
    def speaks(end: End) -> bool:
        port = routers[end.node].ports.get(end.interface) if end.node in routers else None
        return level in port.costs if port else end.node in lab.lans

    areas = [set(routers[end.node].areas) for end in ends if end.node in routers]
    share_area = level == 2 or len(areas) < 2 or bool(areas[0] & areas[1])
    return all(map(speaks, ends)) and share_area and ends[0].node != ends[1].node


def _links(ends: tuple[End, End], routers: Routers, lab: Topology, level: int) -> Iterator[Link]:
    for near, far in (ends, ends[::-1]):
        if near.node in lab.lans:
            yield Link(near.node, far.node, 0, near.interface)
            continue
        port = routers[near.node].ports[near.interface]
        cost = port.costs[level] + TOLL * (near.node in lab.drained)
        yield Link(near.node, far.node, cost, near.interface, cost >= DRAINED_LINK, port.capacity)
