"""The daemons that are compared.

A name that ends in 6 routes IPv6, by OSPFv3. One that ends in -isis routes IPv4 by IS-IS.
"""

from benchmarks.labs import PEERS
from mdtd.net.family import IPV4, IPV6
from tests.support.labs import layout_of

NAMES = [*PEERS, *(f"{each}6" for each in PEERS), "mdtd-isis", "frr-isis"]
UNORDERED = "mdtd-unordered"  # it never waits for a neighbour
RATIOS = [("mdtd", "frr"), ("mdtd", UNORDERED), ("mdtd6", "frr6"), ("mdtd6", "mdtd")]
RATIOS += [("mdtd-isis", "frr-isis"), ("mdtd-isis", "mdtd")]


def software_of(peer):
    return peer.removesuffix("6").removesuffix("-isis")


def igp_of(peer):
    return "isis" if peer.endswith("-isis") else "ospf"


def family_of(peer):
    return IPV6 if peer.endswith("6") else IPV4


def layout_for(peer, edges, nodes):
    """In which these nodes run that daemon."""
    return layout_of(
        edges, families=(family_of(peer),), igp=igp_of(peer), **{software_of(peer): nodes}
    )
