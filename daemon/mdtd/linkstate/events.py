"""What a source tells the rest of the daemon."""

from collections.abc import Sequence
from typing import NamedTuple

from mdtd.config import InterfaceSettings
from mdtd.linkstate.change import Domain
from mdtd.net.devices import Device


class Adjacency(NamedTuple):
    """A neighbour, as much of it as BFD and DT(p) need."""

    device: Device
    settings: InterfaceSettings
    local: int  # our address
    address: int
    router_id: int
    two_way: bool  # each hears the other
    established: bool  # the link is in the graph
    restarting: bool  # its kernel forwards, but its daemon is away
    sole: bool  # no other router can send to us on this device
    heard: float  # when, outside a restart
    next_hop: int  # by which routes lead to it; `address`, unless they are of another family
    domain: Domain

    @property
    def ends(self) -> tuple[int, int, int]:
        """The ifindex, our address and the neighbour's."""
        return self.device.ifindex, self.local, self.address


class DomainChanged(NamedTuple):
    """`Source.take_change` has news."""

    domain: Domain


class AdjacenciesChanged(NamedTuple):
    adjacencies: Sequence[Adjacency]  # all that this source has


class NeighborHeard(NamedTuple):
    """Its daemon runs, and is not restarting."""

    ifindex: int
    address: int
    time: float


SourceEvent = DomainChanged | AdjacenciesChanged | NeighborHeard
