"""A containerlab lab, with the costs and capacities that its routers' configs give."""

import re
from contextlib import suppress
from pathlib import Path

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.base.text import read_text
from mdtd.config import load_config
from mdtd.lab.configs import FRR_WORDS
from mdtd.lab.software import software_of
from mdtd.lab.spec import Node, read_lab
from mdtd.net.devices import Address, Device
from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.topology import Claim, Link, Topology

_FRR_INTERFACE = r"^interface {}\n((?:[ \t].*\n)*)"
_BIRD_INTERFACE = r'interface "{}" \{{([^}}]*)'
_ADDRESS = re.compile(
    r"ip (?:-[46] )?a\w* a\w* (?P<own>[\da-fA-F.:]+)(?P<length>/\d+)?(?: peer (?P<peer>\S+))?"
)


def read_containerlab(path: Path, choice: Choice) -> Loaded:
    spec = read_lab(path)
    running = {
        name: _protocols(node)
        for name, node in spec.nodes.items()
        if software_of(node) and _config(node)
    }
    protocol, notes = choice.protocol_among(str(path), {p for e in running.values() for p in e})
    names = [name for name, protocols in running.items() if protocol in protocols]
    routers = set(names)
    topology = Topology(routers, set(spec.bridges))
    topology.claims = {name: Claim.of({name: 0}) for name in names}
    for wire in spec.wires:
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
    return Loaded(topology, ["the costs are those in the routers' configs", *notes])


def _config(node: Node) -> Path | None:
    names = ("mdtd.toml", "frr.conf", "bird.conf")
    return next((Path(bind.source) for bind in node.binds if bind.target.endswith(names)), None)


def _protocols(node: Node) -> list[ProtocolName]:
    file, software = _config(node), software_of(node)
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


def _device(node: Node, interface: str) -> Device:
    """With the addresses that the lab's `exec` lines give it."""
    addresses = []
    for argv in node.exec:
        found = _ADDRESS.match(" ".join(argv))
        with suppress(OSError, ValueError):
            if found and interface in argv:
                subnet = Prefix.parse(found["peer"] or found["own"] + (found["length"] or ""))
                addresses.append(Address(parse_address(found["own"]), subnet))
    return Device(0, interface, 0, up=True, addresses=tuple(addresses))


def _capacity(node: Node, interface: str, protocol: ProtocolName) -> float:
    """In Mbit/s, or 0 if unknown."""
    file = _config(node)
    if file and software_of(node) == "mdtd":
        settings = load_config(file).protocols_on(_device(node, interface)).get(protocol)
        return (settings and settings.capacity_mbps) or 0
    return 0


def _cost(node: Node, interface: str, protocol: ProtocolName) -> int | None:
    """None if the interface has no OSPF neighbours."""
    file, software = _config(node), software_of(node)
    assert file and software
    if software == "mdtd":
        config, device = load_config(file), _device(node, interface)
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
        lines = "".join(re.findall(_FRR_INTERFACE.format(name), text, re.MULTILINE))
        found = {
            protocol: " ".join(re.findall(rf"^[ \t]+{words} (.*)", lines, re.MULTILINE))
            for protocol, (_, words) in FRR_WORDS.items()
        }
    return {protocol: settings for protocol, settings in found.items() if settings}
