"""Which of a lab's OSPF routers become neighbours, and why the others do not."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from mdtd.config.interface import InterfaceSettings
from mdtd.net.identifiers import dotted
from mdtd.planning.formats.lab.routers import LabRouter, Port
from mdtd.planning.formats.lab.segments import Plug, Segment
from mdtd.planning.formats.notes import listed

_DIRECT = ("point-to-point", "point-to-multipoint")


class Group(NamedTuple):
    """Two or more ports that are each other's neighbours."""

    lan: str  # empty for the two ends of a wire
    ports: list[Port]


class Neighbors:
    def __init__(self, routers: Mapping[str, LabRouter], segments: Iterable[Segment]) -> None:
        self.groups: list[Group] = []
        self.left_out: list[str] = []  # notes
        self._routers = routers
        self._ports = {port.plug: port for each in routers.values() for port in each.ports[::-1]}
        self._addressed = {e.node for e in self._ports.values() if e.speaks and e.addresses}
        for segment in segments:
            plugs = [
                each for each in segment.plugs if each.node in routers and not self._is_trunk(each)
            ]
            if len({each.node for each in plugs}) > 1:
                self._join(segment.lan, plugs)
            elif len(segment.plugs) == len(plugs) == 1 and not self._why_silent(plugs[0]):
                self.left_out.append(f"the link of {plugs[0]} is left out: nothing else is on it")

    def _is_trunk(self, plug: Plug) -> bool:
        """Only its VLANs are meant to have neighbours."""
        devices = self._routers[plug.node].node.host.devices.values()
        return plug not in self._ports and any(e.vlan and e.vlan[0] == plug.device for e in devices)

    def _join(self, lan: str, plugs: list[Plug]) -> None:
        silences = {each: why for each in plugs if (why := self._why_silent(each))}
        reasons = [f"{each} {why}" for each, why in silences.items()]
        groups: list[list[Port]] = []
        for port in (self._ports[each] for each in plugs if each not in silences):
            fitting = (each for each in groups if not self._obstacle(each[0], port))
            if group := next(fitting, None):
                group.append(port)
                continue
            if groups:
                first = groups[0][0]
                reasons.append(f"{first.plug} and {port.plug} {self._obstacle(first, port)}")
            groups.append([port])
        groups = [each for each in groups if len({port.node for port in each}) > 1]
        for at, ports in enumerate(groups, 1):
            if all(each.settings.priority == 0 and not self._is_direct(each) for each in ports):
                reasons.append(f"{listed(str(e.plug) for e in ports)} all have the priority 0")
            elif lan and not any(map(self._is_direct, ports)):
                self.groups.append(Group(f"{lan} ({at})" if len(groups) > 1 else lan, ports))
            else:
                self._join_in_pairs(ports, reasons)
        if reasons:
            what = f"a part of {lan}" if lan else f"the link {plugs[0]} - {plugs[1]}"
            self.left_out.append(f"{what} is left out: {listed(reasons)}")

    def _join_in_pairs(self, ports: list[Port], reasons: list[str]) -> None:
        single = [each.plug for each in ports if each.settings.network == "point-to-point"]
        if len(ports) > 2 and single:
            reasons.append(f"{single[0]} is point-to-point, but hears several routers")
            return
        pairs = ([one, other] for at, one in enumerate(ports) for other in ports[at + 1 :])
        self.groups += (Group("", each) for each in pairs if each[0].node != each[1].node)

    def _why_silent(self, plug: Plug) -> str | None:
        router, port = self._routers[plug.node], self._ports.get(plug)
        if plug.device not in router.devices:
            return "is shut down"
        addresses = router.devices[plug.device].addresses
        bare = not any(each.subnet.family is router.config.family for each in addresses)
        if (
            router.config.protocol == "ospfv2"
            and bare
            and (not port or plug.node in self._addressed)
        ):
            return "gets no IPv4 address from the lab, and so runs no OSPF"
        if not port:
            return f"does not run {router.config.protocol}"
        return None if port.speaks else "is passive"

    def _obstacle(self, one: Port, other: Port) -> str | None:
        ours, theirs = one.settings, other.settings
        if (one.area.id, one.area.type) != (other.area.id, other.area.type):
            areas = (f"{dotted(each.area.id)} ({each.area.type})" for each in (one, other))
            return f"differ in their area or its type, {' and '.join(areas)}"
        if (ours.hello_interval, ours.dead_after) != (theirs.hello_interval, theirs.dead_after):
            timers = (f"{each.hello_interval}/{each.dead_after} s" for each in (ours, theirs))
            return f"differ in their hello and dead intervals, {' and '.join(timers)}"
        if (ours.key or theirs.key) and _keys(ours).isdisjoint(_keys(theirs)):
            return "have no key in common"
        if one.router == other.router != 0:
            return f"have the same router ID, {dotted(one.router)}"
        kinds = {self._is_direct(one), self._is_direct(other)}
        if kinds == {True, False}:
            return "differ in their network type"
        if ours.network == theirs.network == "non-broadcast" and not (
            ours.neighbors or theirs.neighbors
        ):
            return "are non-broadcast, and name no neighbour"
        smaller = min(one, other, key=lambda each: each.device.mtu)
        if one.device.mtu != other.device.mtu and not smaller.settings.mtu_ignore:
            return f"differ in their MTU, {one.device.mtu} and {other.device.mtu}"
        if self._routers[one.node].config.protocol == "ospfv2":
            return (
                None if _share_a_subnet(one, other, True in kinds) else "are in different subnets"
            )
        ids = {(each.instance_id, each.ipv4_instance_id) for each in (ours, theirs)}
        return "differ in their instance ID" if len(ids) > 1 else None

    def _is_direct(self, port: Port) -> bool | None:
        """None if it follows its neighbour."""
        router, network = self._routers[port.node], port.settings.network
        if network != "auto":
            by_peer = any(each.has_peer for each in port.addresses)
            return network in _DIRECT or (
                by_peer and "network" not in port.settings.model_fields_set
            )
        subnets = [each.subnet for each in port.addresses if router.config.protocol == "ospfv2"]
        if not subnets or any(each.last - each.network > 3 for each in subnets):
            return False
        return True if router.node.software == "bird" else None


def _keys(settings: InterfaceSettings) -> set[tuple[str, int, bytes]]:
    return {(e.algorithm, 0 if e.algorithm == "simple" else e.id, e.material) for e in settings.key}


def _share_a_subnet(one: Port, other: Port, direct: bool) -> bool:
    """On a point-to-point link the masks may differ, and an unnumbered one has no subnet."""
    pairs = [(ours, theirs) for ours in one.addresses for theirs in other.addresses]
    if not direct:
        return not pairs or any(ours.subnet == theirs.subnet for ours, theirs in pairs)
    return not pairs or any(
        all(a.unnumbered or a.subnet.covers(b.local) for a, b in (pair, pair[::-1]))
        for pair in pairs
    )
