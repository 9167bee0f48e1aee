"""What the speaker hands to the route computation, which runs on another thread."""

from typing import NamedTuple

from mdtd.config.model import AreaSettings
from mdtd.net.devices import Address, Gateway
from mdtd.ospf.area import Area
from mdtd.ospf.states import Role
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


class View(NamedTuple):
    router_id: int
    area: AreaSettings
    lsas: list[Lsa]  # those that changed since the last view; one at MaxAge is gone
    attachments: list[Attachment]
    passive_devices: tuple[str, ...] = ()


def attachments(area: Area) -> list[Attachment]:
    found = []
    for port in area.ports.values():
        device = port.device
        several = sum(each.role != Role.PASSIVE for each in port.interfaces) > 1
        for interface in port.interfaces:
            name = f"{device.name} ({interface.address})" if several else device.name
            for link in links_of(interface):
                direct = link.type == LinkType.POINT_TO_POINT
                peer = interface.neighbors[link.id].address if direct else 0
                found.append(
                    Attachment(link, device.name, device.ifindex, interface.address, name, peer)
                )
    return found
