"""What IPv4 and IPv6 packets carry, past their extension headers and out of their fragments."""

import struct
from typing import NamedTuple

from mdtd.net.family import IPV4, IPV6

OSPF, UDP, GRE, ESP = 89, 17, 47, 50
MAX_UNFINISHED = 4096  # datagrams that lack a fragment; the oldest is given up

_OSPF_GROUPS = IPV6.parse("ff02::5"), IPV6.parse("ff02::6")
_FRAGMENT, _AH = 44, 51
_SKIPPED = (0, 43, 60)  # hop-by-hop options, routing and destination options


class Datagram(NamedTuple):
    source: int
    destination: int
    protocol: int
    payload: bytes

    @property
    def is_encrypted_ospf(self) -> bool:
        return self.protocol == ESP and self.destination in _OSPF_GROUPS


class _Place(NamedTuple):
    identification: int = 0
    offset: int = 0
    more: bool = False


class Reassembly:
    def __init__(self) -> None:
        self._pieces: dict[tuple[int, ...], dict[int, tuple[Datagram, bool]]] = {}

    def add(self, packet: bytes) -> Datagram | None:
        """The datagram that this packet completes, if any."""
        try:
            piece, place = {4: _ipv4, 6: _ipv6}[packet[0] >> 4](packet)
            whole = self._join(piece, place) if place.offset or place.more else piece
            return whole and _inside_esp(_past_headers(whole))
        except (LookupError, struct.error):
            return None

    def _join(self, piece: Datagram, place: _Place) -> Datagram | None:
        key = *piece[:3], place.identification
        pieces = self._pieces.setdefault(key, {})
        if len(self._pieces) > MAX_UNFINISHED:
            del self._pieces[next(iter(self._pieces))]
        pieces[place.offset] = piece, place.more
        parts, length, more = [], 0, True
        while more and length in pieces and pieces[length][0].payload:
            part, more = pieces[length]
            parts.append(part.payload)
            length += len(part.payload)
        if more:
            return None
        del self._pieces[key]
        return piece._replace(payload=b"".join(parts))


def _ipv4(packet: bytes) -> tuple[Datagram, _Place]:
    first, length, identification, place, protocol = struct.unpack_from("!BxHHHxB10x", packet)
    ends = IPV4.unpack(packet[12:16]), IPV4.unpack(packet[16:20])
    datagram = Datagram(*ends, protocol, packet[(first & 15) * 4 : length])
    return datagram, _Place(identification, (place & 0x1FFF) * 8, bool(place & 0x2000))


def _ipv6(packet: bytes) -> tuple[Datagram, _Place]:
    length, protocol, source, destination = struct.unpack_from("!4xHBx16s16s", packet)
    ends = IPV6.unpack(source), IPV6.unpack(destination)
    datagram = _past_headers(Datagram(*ends, protocol, packet[40 : 40 + length]))
    if datagram.protocol != _FRAGMENT:
        return datagram, _Place()
    protocol, place, identification = struct.unpack_from("!BxHI", datagram.payload)
    piece = Datagram(*ends, protocol, datagram.payload[8:])
    return piece, _Place(identification, place & ~7, bool(place & 1))


def _past_headers(datagram: Datagram) -> Datagram:
    _, _, protocol, payload = datagram
    at = 0
    while protocol in _SKIPPED or protocol == _AH:
        size = (payload[at + 1] + 2) * 4 if protocol == _AH else (payload[at + 1] + 1) * 8
        protocol, at = payload[at], at + size
    return datagram._replace(protocol=protocol, payload=payload[at:])


def _inside_esp(datagram: Datagram) -> Datagram:
    """RFC 4552 has OSPFv3 use ESP without encryption, which only the content can reveal."""
    if datagram.protocol == ESP:
        version, kind, length = struct.unpack_from("!8xBBH", datagram.payload)
        if version == 3 and 1 <= kind <= 5 and 16 <= length <= len(datagram.payload) - 10:
            return datagram._replace(protocol=OSPF, payload=datagram.payload[8 : 8 + length])
    return datagram
