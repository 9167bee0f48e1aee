"""How packets leave one interface. Its neighbours and its queues share this."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from mdtd.config import InterfaceSettings
from mdtd.linkstate.journal import Journal
from mdtd.net.devices import Address, Device
from mdtd.net.family import family_of
from mdtd.ospf.adjacency.turns import Turns
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.wire.auth import Authenticator, Sender
from mdtd.ospf.wire.lsa import LsaKey
from mdtd.ospf.wire.packets import Datagram, Packet

LANS = ("broadcast", "non-broadcast")  # the network types that have a designated router
MESHES = ("point-to-multipoint", "non-broadcast")  # those that need not carry multicast


@dataclass(eq=False)
class Channel:
    context: Context
    scope: Scope
    journal: Journal
    auth: Authenticator
    turns: Turns
    device: Device
    settings: InterfaceSettings
    address: Address
    network: str  # its type, or "passive"
    neighbor_mtus: dict[Hashable, int] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.clock, self.codec = self.context.clock, self.context.codec
        self.elects = self.network in LANS
        self._headers = self.codec.transport.header_bytes + self.codec.envelope_size

    @property
    def mtu(self) -> int:
        return min(self.device.mtu, 0xFFFF)

    @property
    def room(self) -> int:
        """The largest packet body that reaches every neighbour in one piece."""
        mtu = min([self.mtu, *filter(None, self.neighbor_mtus.values())])
        return max(mtu, 256) - self._headers - self.auth.overhead

    def lsa_key(self, lsa_type: int, lsa_id: int, router: int) -> LsaKey:
        link = self.device.ifindex if self.codec.stays_on_link(lsa_type) else 0
        return LsaKey(lsa_type, lsa_id, router, link)

    def identity(self, address: int, router_id: int) -> int:
        """By which hellos name a router as the DR or its backup."""
        return address if self.context.version.per_subnet else router_id

    @property
    def listed(self) -> Iterator[int]:
        """The neighbours that the config names."""
        return (e for e in self.settings.neighbors if family_of(e) is self.codec.transport)

    @property
    def unicast(self) -> bool:
        """Whether each neighbour gets its own copy of what we flood."""
        return self.settings.network in MESHES or any(self.listed)

    def send(self, packet: Packet, *destinations: int) -> None:
        context, local = self.context, self.address.local
        instance = context.version.instance_id(self.settings)
        sender = Sender(context.router_id, self.scope.id, local, instance)
        to = destinations if self.elects or self.unicast else [self.codec.all_routers]
        for destination, payload in self.auth.seal(packet, sender, to):
            context.events.append(Datagram(self.device.ifindex, local, destination, payload))
        context.auth_sequence = max(context.auth_sequence, self.auth.sequence)
