"""A containerlab lab, with the costs and capacities that its routers' configs give."""

import re
from collections.abc import Iterable
from pathlib import Path

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.config import load_config
from mdtd.config.protocols import ROUTED
from mdtd.lab.configs import FRR_WORDS
from mdtd.lab.software import software_of
from mdtd.lab.spec import LabSpec, Node, Wire, read_lab
from mdtd.net.identifiers import dotted
from mdtd.planning.formats.areas.configured import from_lab, ports_of
from mdtd.planning.formats.areas.lab_routers import area_of_device, areas_named, read_lab_router
from mdtd.planning.formats.areas.notes import areas_in, listed
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.isis import labs as isis
from mdtd.planning.formats.lab_nodes import FRR_INTERFACE, config_of, device_of
from mdtd.topology import Claim, Link, Topology

_BIRD_INTERFACE = r'interface "{}" \{{([^}}]*)'


def read_containerlab(path: Path, choice: Choice) -> Loaded:
    spec = read_lab(path)
    running = {
        name: _protocols(node)
        for name, node in spec.nodes.items()
        if software_of(node) and config_of(node)
    }
    present = {protocol for each in running.values() for protocol in each}
    # A study of OSPF does not depend on what the configs say about IS-IS.
    by_ospf = [e for e in present if ROUTED.get(e) is choice.family]
    needed = choice.protocol == "isis" or choice.isis_first or not (choice.protocol or by_ospf)
    speakers = isis.read_routers(spec, [k for k, e in running.items() if needed and "isis" in e])
    protocol, notes = choice.protocol_among(str(path), present, isis.families_in(speakers))
    if protocol == "isis":
        return isis.from_lab(str(path), spec, speakers, choice, notes)
    names = [name for name, protocols in running.items() if protocol in protocols]
    notes.insert(0, "the costs are those in the routers' configs")
    named = {name: areas_named(spec.nodes[name], protocol) for name in names}
    areas, wires = set[int]().union(*named.values()), spec.wires
    if len(areas) > 1 and choice.area is None:
        try:
            if not choice.flat and (whole := _read_whole(path, spec, names, protocol, notes)):
                return whole
        except InputError as error:  # its links and costs can still be studied
            notes.append(f"its areas are taken as one, so real routes may differ, because {error}")
    elif len(areas) > 1:
        if choice.area not in areas:
            only = ", ".join(map(dotted, sorted(areas)))
            raise InputError(f"{path}: has no area {dotted(choice.area or 0)}, only {only}")
        names = [name for name in names if choice.area in named[name]]
        wires = [e for e in wires if _lies_in(spec, e, names, protocol, choice.area)]
    return Loaded(_one_area(spec, names, wires, protocol), notes)


def _read_whole(
    path: Path, spec: LabSpec, names: list[str], protocol: ProtocolName, notes: list[str]
) -> Loaded | None:
    """None if the protocol turns out to use only one of the areas."""
    routers = {name: read_lab_router(spec, name, protocol) for name in names}
    if len({e.area.id for each in routers.values() for e in ports_of(each, ROUTED[protocol])}) < 2:
        return None
    network, more = from_lab(str(path), spec, routers, protocol)
    more += [note for each in routers.values() for note in each.notes]
    if plain := [name for name in names if software_of(spec.nodes[name]) != "mdtd"]:
        more.append(f"mdtd is taken to run on {listed(plain)} too, unless you give --only")
    return Loaded(network, [areas_in(network), *notes, *more])


def _lies_in(
    spec: LabSpec, wire: Wire, names: list[str], protocol: ProtocolName, area: int | None
) -> bool:
    ends = (each for each in wire.ends if each.node in names)
    return all(area == area_of_device(spec, end.node, end.interface, protocol) for end in ends)


def _one_area(
    spec: LabSpec, names: list[str], wires: Iterable[Wire], protocol: ProtocolName
) -> Topology:
    routers = set(names)
    topology = Topology(routers, set(spec.bridges))
    topology.claims = {name: Claim.of({name: 0}) for name in names}
    for wire in wires:
        if not {end.node for end in wire.ends} <= routers | topology.lans:
            continue
        costs = [
            _cost(spec.nodes[end.node], end.interface, protocol) if end.node in routers else 0
            for end in wire.ends
        ]
        for (near, far), cost in zip((wire.ends, wire.ends[::-1]), costs, strict=True):
            if None not in costs and near.node != far.node:
                capacity = _capacity(spec.nodes[near.node], near.interface, protocol) if cost else 0
                link = Link(near.node, far.node, cost or 0, near.interface, capacity=capacity)
                topology.links.append(link)
    return topology


def _protocols(node: Node) -> list[ProtocolName]:
    file, software = config_of(node), software_of(node)
    assert file
    if software == "mdtd":
        return load_config(file).protocols
    text = read_text(file, 4)
    if software == "bird":
        return list(_bird_protocols(text)) or ["ospfv2"]
    lines = {" ".join(line.split()[:2]) for line in text.splitlines()}
    found = [each for each, words in FRR_WORDS.items() if f"router {words.router}" in lines]
    return found or ["ospfv2"]


def _bird_protocols(text: str) -> dict[ProtocolName, str]:
    """The text of each, with what follows it up to the next."""
    found: dict[ProtocolName, str] = {}
    for part in re.split(r"\bprotocol\s+(?=\w+[\w\s]{0,80}\{)", text):
        if re.match(r"ospf\s+v3\b", part):
            found.setdefault("ospfv3-ipv4" if re.search(r"\bipv4\s*[;{]", part) else "ospfv3", part)
        elif re.match(r"ospf\b", part):
            found.setdefault("ospfv2", part)
    return found


def _capacity(node: Node, interface: str, protocol: ProtocolName) -> float:
    """In Mbit/s, or 0 if unknown."""
    file = config_of(node)
    if file and software_of(node) == "mdtd":
        settings = load_config(file).protocols_on(device_of(node, interface)).get(protocol)
        return (settings and settings.capacity_mbps) or 0
    return 0


def _cost(node: Node, interface: str, protocol: ProtocolName) -> int | None:
    """None if the interface has no OSPF neighbours."""
    file, software = config_of(node), software_of(node)
    assert file and software
    if software == "mdtd":
        config, device = load_config(file), device_of(node, interface)
        settings = config.protocols_on(device).get(protocol)
        return config.cost_of(device, settings) if settings and not settings.passive else None
    said = _peers_settings(read_text(file, 4), software, interface)
    if found := re.search(r"\bcost (\d+)", said.get(protocol, "")):
        return max(1, int(found[1][:5]))
    if said and protocol not in said:
        return None
    raise InputError(f"{file}: gives {interface} no OSPF cost; set one")


def _peers_settings(text: str, software: str, interface: str) -> dict[ProtocolName, str]:
    """What the config of FRR or BIRD says of an interface, for each protocol that it has there."""
    name = re.escape(interface)
    if software == "bird":
        parts = _bird_protocols(text).items()
        found = {p: " ".join(re.findall(_BIRD_INTERFACE.format(name), part)) for p, part in parts}
    else:
        lines = "".join(re.findall(FRR_INTERFACE.format(name), text, re.MULTILINE))
        found = {
            protocol: " ".join(re.findall(rf"^[ \t]+{words} (.*)", lines, re.MULTILINE))
            for protocol, (_, words) in FRR_WORDS.items()
        }
    return {protocol: settings for protocol, settings in found.items() if settings}
