"""OSPFv2, as the core sees it."""

from collections.abc import Mapping, Sequence

from mdtd.config import Config
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.ospf.database import Database
from mdtd.ospf.facts import Attachment, ExternalRoute, Interpreter, Lan, LinkLoad, Router
from mdtd.ospf.states import InterfaceState, Peer
from mdtd.ospf.v2 import advertise
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC, GRACE_ID, INFORMATION_ID, OPTION_OPAQUE, TRAFFIC_ID
from mdtd.ospf.v2.externals import assign_ids
from mdtd.ospf.v2.interpreter import Interpreter2, lan_of, router_of
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire import bandwidth
from mdtd.ospf.wire.abilities import encode_abilities
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import (
    AREA_OPTIONS,
    OPTION_EXTERNAL,
    OPTION_NSSA,
    Body,
    Content,
    LinkType,
    LsaKey,
    OpaqueBody,
)
from mdtd.ospf.wire.tlvs import encode_tlv


class Version2(Version):
    protocol, family = "ospfv2", IPV4
    codec, authenticator = CODEC, Authenticator2
    per_subnet = True
    options, description_options = 0, OPTION_OPAQUE

    def own_lsas(
        self, us: int, config: Config, interfaces: Sequence[InterfaceState], database: Database
    ) -> Lsas:
        options, key = _options(config.area.type), LsaKey(LsaType.OPAQUE_AREA, INFORMATION_ID, us)
        abilities = Content(options, OpaqueBody(encode_abilities(config.multipath)))
        return {key: abilities} | advertise.topology_lsas(us, options, config, interfaces)

    def grace_lsa(
        self, us: int, area_type: str, interface: InterfaceState, number: int, grace: Grace
    ) -> tuple[LsaKey, Content]:
        key = LsaKey(LsaType.OPAQUE_LINK, GRACE_ID | number, us, interface.device.ifindex)
        body = OpaqueBody(grace._replace(address=interface.address.local).encode())
        return key, Content(_options(area_type), body)

    def traffic_lsas(self, us: int, area_type: str, links: Mapping[int, LinkLoad]) -> Lsas:
        bodies = {0: OpaqueBody(encode_tlv(bandwidth.ROUTER_ADDRESS, us.to_bytes(4)))}
        bodies |= {number: link_body(each) for number, each in links.items()}
        return {
            LsaKey(LsaType.OPAQUE_AREA, TRAFFIC_ID + number, us): Content(_options(area_type), body)
            for number, body in bodies.items()
        }

    def external_ids(
        self, prefixes: set[Prefix], before: Mapping[Prefix, int], retired: Mapping[int, Prefix]
    ) -> dict[Prefix, int]:
        return assign_ids(prefixes, before, retired)

    def external_lsa(self, prefix: Prefix, route: ExternalRoute) -> tuple[int, Content]:
        body = ExternalBody(
            prefix.mask, route.metric_type, route.metric, route.forwarding_address, route.tag
        )
        if route.nssa:
            return LsaType.NSSA, Content(OPTION_NSSA * route.propagate, body)
        return LsaType.EXTERNAL, Content(OPTION_EXTERNAL, body)

    def interpreter(self, us: int) -> Interpreter:
        return Interpreter2()

    def attachments(
        self, us: int, interfaces: Sequence[InterfaceState], database: Database
    ) -> list[Attachment]:
        return advertise.attachments(interfaces)

    def next_hop(self, database: Database, ifindex: int, peer: Peer) -> int:
        return peer.address

    def external_prefix(self, lsa_id: int, body: Body) -> Prefix | None:
        return Prefix.from_mask(lsa_id, body.mask) if isinstance(body, ExternalBody) else None

    def router_in(self, database: Database, router_id: int) -> Router | None:
        body = database.body(LsaKey(LsaType.ROUTER, router_id, router_id))
        return router_of(body) if isinstance(body, RouterBody) else None

    def lan_in(self, database: Database, lan_id: int, dr: int) -> Lan | None:
        body = database.body(LsaKey(LsaType.NETWORK, lan_id, dr))
        return lan_of(lan_id, body) if isinstance(body, NetworkBody) else None

    def link_data(self, peer: Peer) -> int:
        return peer.address

    def lan_id(self, dr: int, link_data: int) -> int:
        return link_data


def _options(area_type: str) -> int:
    return AREA_OPTIONS[area_type] & OPTION_EXTERNAL


def link_body(load: LinkLoad) -> OpaqueBody:
    link, peer = load.attachment.link, load.attachment.peer
    ends = {bandwidth.LINK_ID: link.id.to_bytes(4)}
    if link.data >> 24:
        ends[bandwidth.LOCAL_ADDRESS] = link.data.to_bytes(4)
        ends[bandwidth.REMOTE_ADDRESS] = peer.to_bytes(4)
    else:  # an ifindex
        ends[bandwidth.IDENTIFIERS] = link.data.to_bytes(4) + bytes(4)
    return bandwidth.link_body(link.type == LinkType.POINT_TO_POINT, ends, load.used, load.capacity)
