"""A network as the path algorithms see it, free of any protocol or address family."""

from mdtd.topology.destination import Caveats, Destination, caveats_of, qualified
from mdtd.topology.model import Abilities, Claim, LazyTopology, Link, Topology

__all__ = [
    "Abilities",
    "Caveats",
    "Claim",
    "Destination",
    "LazyTopology",
    "Link",
    "Topology",
    "caveats_of",
    "qualified",
]
