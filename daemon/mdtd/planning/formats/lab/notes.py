"""What the user should know of a lab: the nodes that are left out, and what is assumed."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from mdtd.base.defaults import ProtocolName
from mdtd.config.model import UNKNOWN_SPEED_MBPS
from mdtd.lab.frr import DAEMONS
from mdtd.net.devices import Address, Device
from mdtd.net.prefix import Prefix
from mdtd.planning.formats.lab.neighbors import Neighbors
from mdtd.planning.formats.lab.nodes import LabNode
from mdtd.planning.formats.lab.routers import LabRouter
from mdtd.planning.formats.lab.segments import Segment
from mdtd.planning.formats.notes import listed

MOST_NOTES = 20  # of one kind

_MANAGED = Prefix.parse("172.20.20.0/24")  # containerlab's default
_ETH0 = Device(0, "eth0", 1500, True, addresses=(Address(_MANAGED.network + 2, _MANAGED),))


def at_most(notes: list[str], what: str) -> list[str]:
    more = len(notes) - MOST_NOTES
    return notes[:MOST_NOTES] + [f"there are {more} more {what}"] * (more > 0)


def absences(
    nodes: Mapping[str, LabNode], routers: Collection[str], protocol: ProtocolName
) -> list[str]:
    by_reason = defaultdict(list)
    for name, node in nodes.items():
        if name not in routers and not _is_no_router(node):
            by_reason[node.why_not(protocol)].append(name)
    notes = [f"left out with their links, as {why}: {listed(e)}" for why, e in by_reason.items()]
    return at_most(notes, "reasons for which nodes are left out")


def _is_no_router(node: LabNode) -> bool:
    """A bridge is there as its LAN, and a host is known by its one device and its gateway."""
    devices = node.host.devices
    if any(each.type == "bridge" for each in devices.values()):
        return not node.software
    return (
        not node.texts and len(devices) <= 2 and any(e.gateways for e in node.host.routes.values())
    )


def on_nodes(nodes: Mapping[str, LabNode], routers: Collection[str]) -> Iterator[str]:
    frr = [nodes[each] for each in routers if nodes[each].software == "frr"]
    if unsure := [each.name for each in frr if not each.spec.file(DAEMONS)]:
        yield f"no {DAEMONS} is bound on {listed(unsure)}, whose daemons are taken to be turned on"
    if early := [each for each in routers if nodes[each].by_startup_config]:
        yield (
            f"the startup-config of {listed(early)} is read, although containerlab gives none to "
            "a node of the kind linux"
        )
    if filtering := [name for name, each in nodes.items() if each.host.filters_vlans]:
        yield f"the VLAN filters of {listed(filtering)} are not followed, so all frames pass there"


def on_outside(segments: Iterable[Segment], routers: Collection[str]) -> Iterator[str]:
    """Such ends have their type in brackets for a node."""
    ends = [
        str(plug)
        for each in segments
        if any(e.node.startswith("(") and e.node != "(dummy)" for e in each.plugs)
        for plug in each.plugs
        if plug.node in routers
    ]
    if ends:
        yield f"the links of {listed(ends)} lead out of the lab, and are left out"


def on_ospf(routers: Mapping[str, LabRouter], neighbors: Neighbors) -> Iterator[str]:
    ports = [*{port.plug: port for each in neighbors.groups for port in each.ports}.values()]
    assumed = defaultdict(list)
    for port in (each for each in ports if "cost" not in each.settings.model_fields_set):
        by_speed = routers[port.node].config.reference_bandwidth_mbps and not port.capacity
        why = f"from a veth's {UNKNOWN_SPEED_MBPS // 1000} Gbit/s" if by_speed else "by default"
        if by_speed or not routers[port.node].config.reference_bandwidth_mbps:
            assumed[port.cost, why].append(str(port.plug))
    for (cost, why), names in assumed.items():
        yield f"no cost is set on {listed(names)}, so it is assumed to be {cost}, {why}"
    v2 = [each for each in ports if routers[each.node].config.protocol == "ospfv2"]
    if bare := [*dict.fromkeys(each.node for each in v2 if not each.addresses)]:
        yield f"the lab gives {listed(bare)} no addresses, so theirs are taken to fit"
    yield from at_most(neighbors.left_out, "links that are left out")
    if alone := sorted(routers.keys() - {port.node for port in ports}):
        yield f"without any neighbour: {listed(alone)}"
    ids = Counter(each.id for each in routers.values())
    if twins := [name for name, each in routers.items() if each.id and ids[each.id] > 1]:
        yield f"{listed(twins)} share router IDs, so real routes would not settle"
    managed = [
        name
        for name, each in routers.items()
        if "eth0" not in each.node.host.devices and any(e.speaks for e in each.ports_on(_ETH0))
    ]
    if len(managed) > 1:
        yield (
            f"OSPF also takes eth0 on {listed(managed)}. In containerlab they would be neighbours "
            "on the management network too, which is left out"
        )
    imported = [*dict.fromkeys(note for each in routers.values() for note in each.notes)]
    yield from at_most(imported, "lines that are not carried over; 'mdtd import' lists them")
