"""A lab's OSPF router in mdtd's terms, whatever it runs. `mdtd import` reads the other configs."""

import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config
from mdtd.config.area import AreaSettings
from mdtd.config.interface import InterfaceSettings
from mdtd.importing import Reading, Router, to_toml
from mdtd.importing.area import NO_VIRTUAL_LINKS
from mdtd.importing.frr.daemons import WORDS
from mdtd.importing.frr.meaning import describe
from mdtd.net.devices import Address, Device
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC
from mdtd.planning.formats.lab.nodes import LabNode
from mdtd.planning.formats.lab.segments import Plug

# Of the lines that an import leaves out, these change no route, or are followed here.
_NO_MATTER = ("paces itself", "leaves devices as they are", "turns forwarding on", "BFD")


class Port(NamedTuple):
    """A device's part in one area."""

    node: str
    router: int
    area: AreaSettings
    device: Device
    addresses: list[Address]
    cost: int
    settings: InterfaceSettings

    @property
    def key(self) -> tuple[int, int]:
        return self.router, self.device.ifindex

    @property
    def plug(self) -> Plug:
        return Plug(self.node, self.device.name)

    @property
    def speaks(self) -> bool:
        return not (self.settings.passive or self.device.loopback)

    @property
    def capacity(self) -> float:
        return self.settings.capacity_mbps or 0


@dataclass
class LabRouter:
    node: LabNode
    config: Config  # as the protocol sees it
    devices: dict[str, Device]  # those that are up
    notes: list[str] = field(default_factory=list)
    has_virtual_link: bool = False

    @cached_property
    def id(self) -> int:
        """0 if nothing in the lab tells it."""
        return self.config.router_id or _chosen_id(self.devices.values())

    @property
    def is_drained(self) -> bool:
        return self.config.start_drained is True  # a number of seconds runs out

    @cached_property
    def ports(self) -> list[Port]:
        return [port for device in self.devices.values() for port in self.ports_on(device)]

    def ports_on(self, device: Device) -> Iterator[Port]:
        config = self.config
        areas = {each.id: each for each in config.areas}
        for area, (entry, part) in config.areas_on(device).items():
            own = [e for e in part.addresses if e.subnet.family is config.family and entry.takes(e)]
            if device.loopback:
                own = [Address(each.local, Prefix.host(each.local)) for each in own]
            own = [each for each in own if not is_scoped(each.local)]
            cost = config.cost_of(device, entry)
            yield Port(self.node.name, self.id, areas[area], device, own, cost, entry)

    def cost_of_link(self, port: Port) -> int:
        return MAX_LINK_METRIC if self.is_drained else port.cost


def read_lab_router(node: LabNode, protocol: ProtocolName) -> LabRouter:
    every = enumerate(map(node.host.device, node.host.devices), 1)
    devices = {each.name: each._replace(ifindex=at) for at, each in every if each.up}
    if node.software == "mdtd":
        return LabRouter(node, node.mdtd.for_protocol(protocol), devices)
    router, reading = _imported(node, protocol)
    config = Config.model_validate(tomllib.loads(to_toml(router, reading))).for_protocol(protocol)
    notes = [
        str(each)
        for each in reading.notes
        if "is not carried over" in each.text and not any(e in each.text for e in _NO_MATTER)
    ]
    return LabRouter(node, config, devices, notes, any(NO_VIRTUAL_LINKS in e for e in notes))


def _imported(node: LabNode, protocol: ProtocolName) -> tuple[Router, Reading]:
    if node.software == "bird":
        router, reading = node.bird
        assert router
        return router, reading
    # Alone, it need not share its router ID, its areas and its costs with FRR's other daemons.
    others = [["router", word] for each, word in WORDS.items() if each != protocol]
    commands, reading = [each for each in node.frr if each.words[:2] not in others], Reading()
    return describe(next(iter(node.texts)), commands, reading), reading


def _chosen_id(devices: Iterable[Device]) -> int:
    """The highest IPv4 address, of the loopback if that has one."""
    addresses = ((each.loopback, e) for each in devices for e in each.addresses)
    return max(((lo, e.local) for lo, e in addresses if e.subnet.family is IPV4), default=(0, 0))[1]
