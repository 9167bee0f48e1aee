"""OSPFv2, as the core sees it."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

from mdtd.config import Config
from mdtd.net.family import IPV4
from mdtd.net.prefix import Prefix
from mdtd.ospf.database import Database
from mdtd.ospf.facts import Attachment, ExternalRoute, Interpreter, Lan, LinkLoad, Router, Standing
from mdtd.ospf.states import InterfaceState, Peer
from mdtd.ospf.v2 import advertise
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC, GRACE_ID, INFORMATION_ID, OPTION_OPAQUE, TRAFFIC_ID
from mdtd.ospf.v2.interpreter import Interpreter2, lan_of, router_of
from mdtd.ospf.v2.lsa import ExternalBody, LsaType, NetworkBody, RouterBody, SummaryBody
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire import bandwidth
from mdtd.ospf.wire.abilities import encode_abilities, encode_exceptions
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

_ROUTES = ExternalBody, SummaryBody


class Version2(Version):
    protocol, family = "ospfv2", IPV4
    codec, authenticator = CODEC, Authenticator2
    per_subnet = True
    options, description_options = 0, OPTION_OPAQUE

    def own_lsas(
        self,
        us: int,
        config: Config,
        standing: Standing,
        interfaces: Sequence[InterfaceState],
        database: Database,
    ) -> Lsas:
        options, key = _options(standing.area_type), LsaKey(LsaType.OPAQUE_AREA, INFORMATION_ID, us)
        told = encode_abilities(config.multipath) + encode_exceptions(standing.exceptions)
        lsas = advertise.topology_lsas(us, options, standing.flags, config, interfaces)
        return {key: Content(options, OpaqueBody(told))} | lsas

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

    def lsa_ids(self, prefix: Prefix) -> Iterator[int]:
        """Appendix E: host bits tell apart the prefixes that share an address."""
        yield prefix.network
        yield from range(prefix.last, prefix.network, -1)

    def summary_lsa(self, area_type: str, prefix: Prefix, metric: int) -> tuple[int, Content]:
        return LsaType.SUMMARY, _summary(area_type, prefix.mask, metric)

    def asbr_summary_lsa(self, router_id: int, metric: int, forwards: bool) -> tuple[int, Content]:
        return LsaType.ASBR_SUMMARY, Content(OPTION_EXTERNAL, SummaryBody(0, metric))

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

    def prefix_in(self, lsa_type: int, lsa_id: int, body: Body) -> Prefix | None:
        if lsa_type != LsaType.ASBR_SUMMARY and isinstance(body, _ROUTES):
            return Prefix.from_mask(lsa_id, body.mask)
        return None

    def prefixes_differ(self, old: Body, new: Body) -> bool:
        return isinstance(old, _ROUTES) and isinstance(new, _ROUTES) and old.mask != new.mask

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


@lru_cache(1024)
def _summary(area_type: str, mask: int, metric: int) -> Content:
    """Thousands differ in their ID alone."""
    return Content(_options(area_type), SummaryBody(mask, metric))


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
