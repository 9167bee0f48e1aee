"""What an area hands to the route computation, which runs on another thread."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from mdtd.config.model import AreaSettings
from mdtd.net.devices import Address, Gateway
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.v2.advertise import links_of
from mdtd.ospf.v2.lsa import LinkType, Lsa, RouterLink

NOBODY = 0
"""In place of a router ID: the whole area, as seen from outside."""


class Attachment(NamedTuple):
    """One of our own links as it is now. Our router LSA may lag behind."""

    link: RouterLink
    device: str
    ifindex: int
    address: Address
    name: str  # the device's, made unique where it has several interfaces
    peer: int = 0  # the neighbour's address on a point-to-point link

    def gateway(self, address: int) -> Gateway:
        return Gateway(self.ifindex, address, onlink=not self.address.subnet.covers(address))


class AreaSnapshot(NamedTuple):
    router_id: int
    area: AreaSettings
    lsas: list[Lsa]  # those that changed since the last snapshot; one at MaxAge is gone
    attachments: list[Attachment]
    passive_devices: tuple[str, ...] = ()


def attachments(interfaces: Sequence[InterfaceState]) -> list[Attachment]:
    speaking = Counter(each.device.ifindex for each in interfaces if each.role != Role.PASSIVE)
    found = []
    for interface in interfaces:
        device, address = interface.device, interface.address
        name = f"{device.name} ({address})" if speaking[device.ifindex] > 1 else device.name
        for link in links_of(interface):
            peer = dict(interface.adjacent)[link.id] if link.type == LinkType.POINT_TO_POINT else 0
            found.append(Attachment(link, device.name, device.ifindex, address, name, peer))
    return found
