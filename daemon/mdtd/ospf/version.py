"""All that the core needs of a version of OSPF, beside its codec: what its LSAs mean."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence

from mdtd.base.defaults import ProtocolName
from mdtd.config import Config, InterfaceSettings
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.database import Database
from mdtd.ospf.facts import Attachment, ExternalRoute, Interpreter, Lan, LinkLoad, Router, Standing
from mdtd.ospf.states import InterfaceState, Peer
from mdtd.ospf.wire.auth import Authenticator
from mdtd.ospf.wire.codec import Codec
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import Body, Content, LsaKey

Lsas = dict[LsaKey, Content]


class Version(ABC):
    """It has no state."""

    protocol: ProtocolName
    family: Family  # of its routes
    codec: Codec
    authenticator: type[Authenticator]
    per_subnet: bool
    """It runs on each subnet, and knows a LAN's routers by their addresses.

    Else it runs once on each link, from a link-local address, and knows them by their IDs.
    """
    options: int  # of all our hellos and descriptions, beside those of the area
    description_options = 0  # further ones
    needed_options = 0  # a neighbour without these does not route our family

    def instance_id(self, settings: InterfaceSettings) -> int:
        return 0

    def is_for_another_family(self, instance_id: int) -> bool:
        return False

    # What we say.

    @abstractmethod
    def own_lsas(
        self,
        us: int,
        config: Config,
        standing: Standing,
        interfaces: Sequence[InterfaceState],
        database: Database,
    ) -> Lsas:
        """About our links and subnets, and what we take part in (section 12.4)."""

    @abstractmethod
    def grace_lsa(
        self, us: int, area_type: str, interface: InterfaceState, number: int, grace: Grace
    ) -> tuple[LsaKey, Content]:
        """`number` tells the interface from the others of its device."""

    @abstractmethod
    def traffic_lsas(self, us: int, area_type: str, links: Mapping[int, LinkLoad]) -> Lsas:
        """Each link comes with a number above 0, which stays the same."""

    @abstractmethod
    def lsa_ids(self, prefix: Prefix) -> Iterator[int]:
        """The link state IDs that a summary or an external LSA for it may have, the best first."""

    @abstractmethod
    def summary_lsa(self, area_type: str, prefix: Prefix, metric: int) -> tuple[int, Content]:
        """With its type."""

    @abstractmethod
    def asbr_summary_lsa(self, router_id: int, metric: int, forwards: bool) -> tuple[int, Content]:
        """With its type. Its ID is the router's."""

    @abstractmethod
    def external_lsa(self, prefix: Prefix, route: ExternalRoute) -> tuple[int, Content]:
        """With its type."""

    # What others say.

    @abstractmethod
    def interpreter(self, us: int) -> Interpreter: ...

    @abstractmethod
    def attachments(
        self, us: int, interfaces: Sequence[InterfaceState], database: Database
    ) -> list[Attachment]: ...

    @abstractmethod
    def next_hop(self, database: Database, ifindex: int, peer: Peer) -> int:
        """The address by which our routes lead to a neighbour."""

    @abstractmethod
    def prefix_in(self, lsa_type: int, lsa_id: int, body: Body) -> Prefix | None:
        """Of a summary or an external LSA. None for another kind."""

    @abstractmethod
    def prefixes_differ(self, old: Body, new: Body) -> bool:
        """Of two instances of one LSA."""

    @abstractmethod
    def router_in(self, database: Database, router_id: int) -> Router | None: ...

    @abstractmethod
    def lan_in(self, database: Database, lan_id: int, dr: int) -> Lan | None:
        """As the router with the ID `dr` describes it."""

    @abstractmethod
    def link_data(self, peer: Peer) -> int:
        """By which a router's own LSAs name its end of a link."""

    @abstractmethod
    def lan_id(self, dr: int, link_data: int) -> int:
        """Of the LAN on which this router is the DR."""
