"""What the instance hands to the route computation."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from mdtd.config.protocols import OSPF_DISTANCE
from mdtd.isis.wire.content import UNUSABLE_LINK
from mdtd.isis.wire.pdus import Lsp
from mdtd.linkstate.change import Domain
from mdtd.net.devices import Gateway
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix

DRAINED_LINK = UNUSABLE_LINK - 1  # the metric by which operators drain a link


def domain_of(level: int, family: Family, distance: int) -> Domain:
    promoted = distance < OSPF_DISTANCE
    return Domain("IS-IS", f"level-{level}", family, distance, DRAINED_LINK, (2, level), promoted)


class Attachment(NamedTuple):
    """One of our own links as it is now. Our LSP may lag behind."""

    device: str
    node: int
    cost: int
    gateways: Mapping[int, Gateway]  # by the node of each router there


class Surroundings(NamedTuple):
    """All that the routes of one family depend on, beside the LSPs."""

    domain: Domain
    attachments: Sequence[Attachment] = ()
    subnets: Mapping[Prefix, int] = MappingProxyType({})  # of our interfaces, with their costs
    speaking_devices: Sequence[str] = ()
    passive_devices: Sequence[str] = ()
    follows_attached: bool = True
    unaddressed: bool = False  # a link that the others count on cannot carry this family


class Snapshot(NamedTuple):
    lsps: Sequence[Lsp]  # those that changed since the last one; a purge is gone
    surroundings: Surroundings
