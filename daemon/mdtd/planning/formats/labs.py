"""A containerlab lab, with the costs and capacities that its routers' configs give."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.protocols import ROUTED
from mdtd.lab.spec import read_lab
from mdtd.net.identifiers import dotted
from mdtd.planning.formats.areas.configured import from_lab
from mdtd.planning.formats.areas.notes import areas_in
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis import labs as isis
from mdtd.planning.formats.lab import notes as lab_notes
from mdtd.planning.formats.lab.neighbors import Group, Neighbors
from mdtd.planning.formats.lab.nodes import nodes_of
from mdtd.planning.formats.lab.routers import LabRouter, read_lab_router
from mdtd.planning.formats.lab.segments import Segment, segments_of
from mdtd.planning.formats.notes import listed
from mdtd.topology import Claim, Link, Topology

Routers = Mapping[str, LabRouter]


def read_containerlab(path: Path, choice: Choice) -> Loaded:
    try:
        return _read(path, choice)
    except OSError as error:  # even to ask whether a file exists can fail
        raise InputError(f"{path}: a file that it names cannot be read: {error.strerror}") from None


def _read(path: Path, choice: Choice) -> Loaded:
    spec = read_lab(path, to_run=False)
    nodes = nodes_of(path, spec)
    present = {protocol for each in nodes.values() for protocol in each.running}
    # A study of OSPF does not depend on what the configs say about IS-IS.
    by_ospf = [e for e in present if ROUTED.get(e) is choice.family]
    needed = choice.protocol == "isis" or choice.isis_first or not (choice.protocol or by_ospf)
    speakers = isis.read_routers(e for e in nodes.values() if needed and "isis" in e.running)
    protocol, notes = choice.protocol_among(str(path), present, isis.families_in(speakers))
    names = [name for name, each in nodes.items() if protocol in each.running]
    absences = lab_notes.absences(nodes, names, protocol)
    if not names:
        raise InputError("; ".join([f"{path}: no node runs OSPF or IS-IS", *absences[:3]]))
    segments = segments_of(spec, nodes)
    notes += [*absences, *lab_notes.on_nodes(nodes, names), *lab_notes.on_outside(segments, names)]
    if protocol == "isis":
        return isis.from_lab(str(path), segments, speakers, choice, notes)
    routers = {name: read_lab_router(nodes[name], protocol) for name in names}
    return _ospf(str(path), segments, routers, protocol, choice, notes)


def _ospf(
    name: str,
    segments: list[Segment],
    routers: Routers,
    protocol: ProtocolName,
    choice: Choice,
    notes: list[str],
) -> Loaded:
    neighbors = Neighbors(routers, segments)
    groups = neighbors.groups
    notes = ["the costs are those in the routers' configs", *notes]
    notes += lab_notes.on_ospf(routers, neighbors)
    areas = {port.area.id for each in routers.values() for port in each.ports}
    if len(areas) > 1 and choice.area is not None:
        if choice.area not in areas:
            only = ", ".join(map(dotted, sorted(areas)))
            raise InputError(f"{name}: has no area {dotted(choice.area)}, only {only}")
        routers = {k: e for k, e in routers.items() if choice.area in {p.area.id for p in e.ports}}
        groups = [each for each in groups if each.ports[0].area.id == choice.area]
    elif len(areas) > 1 and not choice.flat:
        try:
            network = from_lab(name, routers, groups, protocol)
        except InputError as error:  # its links and costs can still be studied
            notes.append(f"its areas are taken as one, so real routes may differ, because {error}")
        else:
            if plain := [key for key, each in routers.items() if each.node.software != "mdtd"]:
                notes.append(f"mdtd is taken to run on {listed(plain)} too, unless you give --only")
            return Loaded(network, [areas_in(network), *notes])
    return Loaded(_one_area(routers, groups, choice.flat), notes)


def _one_area(routers: Routers, groups: Iterable[Group], flat: bool) -> Topology:
    topology = Topology(set(routers))
    topology.claims = {name: Claim.of({name: 0}) for name in routers}
    topology.drained = {name for name, each in routers.items() if each.is_drained and not flat}
    for lan, ports in groups:
        for at, near in enumerate(ports):
            drained, device = near.node in topology.drained, near.device.name
            cost = routers[near.node].cost_of_link(near) if drained else near.cost
            far = lan or ports[1 - at].node
            topology.links.append(Link(near.node, far, cost, device, drained, near.capacity))
            if lan:
                topology.lans.add(lan)
                topology.links.append(Link(lan, near.node, 0, device))
    return topology
