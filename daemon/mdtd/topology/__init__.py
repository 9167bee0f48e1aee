"""A network as the path algorithms see it, free of any protocol or address family."""

from mdtd.topology.model import Destination, Link, Topology
from mdtd.topology.owners import Caveats, Owners, caveats_of, qualified

__all__ = ["Caveats", "Destination", "Link", "Owners", "Topology", "caveats_of", "qualified"]
