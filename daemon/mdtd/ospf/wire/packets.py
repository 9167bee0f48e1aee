"""The five types of packet, apart from how a version lays them out."""

from typing import NamedTuple, Protocol

from mdtd.ospf.wire.lsa import Header

IP_PROTOCOL = 89

INIT = 0x04
MORE = 0x02
MASTER = 0x01


class Datagram(NamedTuple):
    ifindex: int
    source: int
    destination: int
    payload: bytes


class Envelope(Protocol):
    """The header that all packets of a version share."""

    @property
    def type(self) -> int: ...
    @property
    def length(self) -> int: ...
    @property
    def router_id(self) -> int: ...
    @property
    def area(self) -> int: ...
    @property
    def instance(self) -> int: ...


class Hello(NamedTuple):
    link: int  # the subnet's mask in OSPFv2, and the interface ID in OSPFv3
    hello_interval: int
    options: int
    priority: int
    dead_interval: int
    dr: int
    bdr: int
    neighbors: tuple[int, ...]


class Description(NamedTuple):
    mtu: int
    options: int
    flags: int
    sequence: int
    headers: tuple[Header, ...]


class Request(NamedTuple):
    wanted: tuple[tuple[int, int, int], ...]  # type, ID and advertising router


class Update(NamedTuple):
    lsas: tuple[bytes, ...]  # only cut apart here, so that one bad LSA does not spoil the others


class Ack(NamedTuple):
    headers: tuple[Header, ...]


Packet = Hello | Description | Request | Update | Ack

TYPES: dict[int, type[Packet]] = {1: Hello, 2: Description, 3: Request, 4: Update, 5: Ack}
TYPE_CODES = {kind: code for code, kind in TYPES.items()}
