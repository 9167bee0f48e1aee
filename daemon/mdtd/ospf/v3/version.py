"""OSPFv3 for one family, as the core sees it."""

import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from itertools import count, islice

from mdtd.config import Config, InterfaceSettings
from mdtd.config.protocols import IPV4_INSTANCES
from mdtd.net.family import IPV6, Family
from mdtd.net.identifiers import MAX_ID
from mdtd.net.prefix import Prefix
from mdtd.ospf.database import Database
from mdtd.ospf.facts import Attachment, ExternalRoute, Interpreter, Lan, LinkLoad, Router, Standing
from mdtd.ospf.states import InterfaceState, Peer
from mdtd.ospf.v3 import interpreter, links
from mdtd.ospf.v3.advertise import Advertisement
from mdtd.ospf.v3.auth import Authenticator3
from mdtd.ospf.v3.codec import Codec3
from mdtd.ospf.v3.filters import encode_filter
from mdtd.ospf.v3.lsa import (
    OPTION_FAMILIES,
    OPTION_ROUTER,
    OPTION_V6,
    PROPAGATE,
    AsbrSummaryBody,
    ExternalBody,
    LsaType,
    NetworkBody,
    RouterBody,
    SummaryBody,
)
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire import bandwidth
from mdtd.ospf.wire.abilities import encode_abilities, encode_exceptions
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import AREA_OPTIONS, Body, Content, LinkType, LsaKey, OpaqueBody

_ROUTES = ExternalBody, SummaryBody


class Version3(Version):
    authenticator = Authenticator3
    per_subnet = False

    def __init__(self, family: Family) -> None:
        self.family, self.codec = family, Codec3(family)
        self.protocol = "ospfv3" if family is IPV6 else "ospfv3-ipv4"
        self.needed_options = 0 if family is IPV6 else OPTION_FAMILIES  # RFC 5838, section 2.4
        self.options = OPTION_ROUTER | (self.needed_options or OPTION_V6)

    def instance_id(self, settings: InterfaceSettings) -> int:
        return settings.instance_id if self.family is IPV6 else settings.ipv4_instance_id

    def is_for_another_family(self, instance_id: int) -> bool:
        return (instance_id in IPV4_INSTANCES) == (self.family is IPV6)

    def own_lsas(
        self,
        us: int,
        config: Config,
        standing: Standing,
        interfaces: Sequence[InterfaceState],
        database: Database,
    ) -> Lsas:
        options = self.options | AREA_OPTIONS[standing.area_type]
        told = encode_abilities(config.multipath) + encode_filter(config.kernel.filter, self.family)
        told += encode_exceptions(standing.exceptions)
        own = [*links.own_links(interfaces)]
        bodies = Advertisement(self.family, us, options, database).bodies(standing.flags, own)
        lsas = {LsaKey(LsaType.INFORMATION, 0, us): Content(0, OpaqueBody(told))}
        return lsas | {key: Content(0, body) for key, body in bodies}

    def grace_lsa(
        self, us: int, area_type: str, interface: InterfaceState, number: int, grace: Grace
    ) -> tuple[LsaKey, Content]:
        ifindex = interface.device.ifindex
        return LsaKey(LsaType.GRACE, ifindex, us, ifindex), Content(0, OpaqueBody(grace.encode()))

    def traffic_lsas(self, us: int, area_type: str, links: Mapping[int, LinkLoad]) -> Lsas:
        return {
            LsaKey(LsaType.TRAFFIC, number, us): Content(0, _link_body(each))
            for number, each in links.items()
        }

    def lsa_ids(self, prefix: Prefix) -> Iterator[int]:
        """By a hash, so that a prefix has the same ID even after a cold start."""
        first = zlib.crc32(self.family.pack(prefix.network) + bytes([prefix.length]))
        return (each & MAX_ID for each in count(first))

    def summary_lsa(self, area_type: str, prefix: Prefix, metric: int) -> tuple[int, Content]:
        return LsaType.SUMMARY, Content(0, SummaryBody(metric, prefix))

    def asbr_summary_lsa(self, router_id: int, metric: int, forwards: bool) -> tuple[int, Content]:
        options = (self.options | AREA_OPTIONS["normal"]) ^ (0 if forwards else OPTION_ROUTER)
        return LsaType.ASBR_SUMMARY, Content(0, AsbrSummaryBody(options, metric, router_id))

    def external_lsa(self, prefix: Prefix, route: ExternalRoute) -> tuple[int, Content]:
        body = ExternalBody(
            prefix,
            route.metric_type,
            route.metric,
            route.forwarding_address,
            route.tag,
            PROPAGATE * route.propagate,
        )
        return LsaType.NSSA if route.nssa else LsaType.EXTERNAL, Content(0, body)

    def interpreter(self, us: int) -> Interpreter:
        return interpreter.Interpreter3(self.family, us)

    def attachments(
        self, us: int, interfaces: Sequence[InterfaceState], database: Database
    ) -> list[Attachment]:
        return [*links.attachments(self.family, us, interfaces, database)]

    def next_hop(self, database: Database, ifindex: int, peer: Peer) -> int:
        return links.next_hop(self.family, database, ifindex, peer)

    def prefix_in(self, lsa_type: int, lsa_id: int, body: Body) -> Prefix | None:
        return body.prefix if isinstance(body, _ROUTES) else None

    def prefixes_differ(self, old: Body, new: Body) -> bool:
        return isinstance(old, _ROUTES) and isinstance(new, _ROUTES) and old.prefix != new.prefix

    def router_in(self, database: Database, router_id: int) -> Router | None:
        entries = islice(database.router_lsas(router_id), interpreter.MAX_LINKS)
        bodies = ((each.key.id, each.lsa.body) for each in entries)
        pages = {lsa_id: body for lsa_id, body in bodies if isinstance(body, RouterBody)}
        return interpreter.router_of(pages, self.family)

    def lan_in(self, database: Database, lan_id: int, dr: int) -> Lan | None:
        body = database.body(LsaKey(LsaType.NETWORK, lan_id & MAX_ID, dr))
        return Lan(body.routers) if isinstance(body, NetworkBody) else None

    def link_data(self, peer: Peer) -> int:
        return peer.interface_id

    def lan_id(self, dr: int, link_data: int) -> int:
        return interpreter.lan_id(dr, link_data)


def _link_body(load: LinkLoad) -> OpaqueBody:
    """RFC 5329. A link may have no address, so its interface IDs name it."""
    link, far = load.attachment.link, load.attachment.peer_interface_id
    direct = link.type == LinkType.POINT_TO_POINT
    router_id, interface_id = (link.id, far) if direct else divmod(link.id, 1 << 32)
    ends = {
        bandwidth.IDENTIFIERS: struct.pack("!II", link.data, interface_id),
        bandwidth.NEIGHBOR_ID: struct.pack("!II", interface_id, router_id),
    }
    return bandwidth.link_body(direct, ends, load.used, load.capacity)
