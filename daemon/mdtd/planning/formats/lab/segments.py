"""Which devices of a lab hear each other, over wires, bridges and VLANs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from mdtd.lab.spec import LabSpec
from mdtd.planning.formats.lab.nodes import LabNode

_JOINING = ("bridge", "bond")


class Plug(NamedTuple):
    node: str
    device: str

    def __str__(self) -> str:
        return f"{self.node}:{self.device}"


class Segment(NamedTuple):
    lan: str  # the name of its bridge, or empty for a wire
    plugs: list[Plug]  # without the ports of bridges


def segments_of(spec: LabSpec, nodes: Mapping[str, LabNode]) -> list[Segment]:
    """In the order of their first wires."""
    joined: dict[Plug, list[Plug]] = defaultdict(list)
    for one, other in _joints(spec, nodes):
        joined[one].append(other)
        joined[other].append(one)
    segments, seen = list[Segment](), set[Plug]()
    for first in (each for each in joined if each not in seen):
        plugs = [first]
        seen.add(first)
        for each in plugs:
            new = [e for e in dict.fromkeys(joined[each]) if e not in seen]
            seen.update(new)
            plugs += new
        segments += _with_vlans(_segment(plugs, spec, nodes), nodes)
    return segments


def _joints(spec: LabSpec, nodes: Mapping[str, LabNode]) -> Iterator[tuple[Plug, Plug]]:
    for wire in spec.wires:
        one, other = (
            Plug(e.node, "" if e.node in spec.bridges else e.interface) for e in wire.ends
        )
        yield one, other
    for name, node in nodes.items():
        for device, own in node.host.devices.items():
            if own.up and _is_port(Plug(name, device), nodes):
                yield Plug(name, device), Plug(name, own.master)


def _is_port(plug: Plug, nodes: Mapping[str, LabNode]) -> bool:
    devices = nodes[plug.node].host.devices if plug.node in nodes else {}
    master = devices.get(devices[plug.device].master) if plug.device in devices else None
    return master is not None and master.type in _JOINING


def _segment(plugs: list[Plug], spec: LabSpec, nodes: Mapping[str, LabNode]) -> Segment:
    names = [each.node for each in plugs if each.node in spec.bridges]
    names += [
        str(each)
        for each in plugs
        if each.node in nodes and nodes[each.node].host.devices[each.device].type in _JOINING
    ]
    ends = [each for each in plugs if each.node not in spec.bridges and not _is_port(each, nodes)]
    return Segment(names[0] if names else "", ends)


def _with_vlans(segment: Segment, nodes: Mapping[str, LabNode]) -> Iterator[Segment]:
    yield segment
    tagged: dict[str, list[Plug]] = defaultdict(list)
    for plug in (each for each in segment.plugs if each.node in nodes):
        for name, each in nodes[plug.node].host.devices.items():
            if each.vlan and each.vlan[0] == plug.device:
                tagged[each.vlan[1]].append(Plug(plug.node, name))
    for vlan, plugs in tagged.items():
        yield Segment(segment.lan and f"{segment.lan} VLAN {vlan}", plugs)
