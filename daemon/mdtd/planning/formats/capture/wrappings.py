"""The headers of links and tunnels around a captured packet."""

from collections.abc import Callable
from typing import NamedTuple

from mdtd.planning.formats import ip
from mdtd.planning.formats.isis.frames import OSI

IPV4, IPV6 = 0x0800, 0x86DD
IP = (IPV4, IPV6, 0x03CC, 0x038E)  # EtherTypes, and Frame Relay's NLPIDs

_ETHERNET, _PPP, _MPLS = 0x6558, 0x880B, 0x8847
_ERSPAN, _ERSPAN_3 = 0x88BE, 0x22EB
_OTHER = 0xFFFF
_OF_PPP = {0x21: IPV4, 0x57: IPV6, 0x23: OSI, 0x281: _MPLS}
_MOST_HEADERS = 16


class Frame(NamedTuple):
    protocol: int  # an EtherType, or what a link has in its place
    payload: bytes


def _at(protocol: int, payload: int) -> Callable[[bytes], Frame]:
    """For a header that names the protocol at one offset, and ends at another."""
    return lambda data: Frame(int.from_bytes(data[protocol : protocol + 2]), data[payload:])


def _fixed(protocol: int, size: int = 0) -> Callable[[bytes], Frame]:
    return lambda data: Frame(protocol, data[size:])


def _ppp(data: bytes) -> Frame:
    """Either end may leave out the address, and the protocol's first byte."""
    data = data.removeprefix(b"\xff\x03")
    size = 1 if int.from_bytes(data[:1]) & 1 else 2
    return Frame(_OF_PPP.get(int.from_bytes(data[:size]), _OTHER), data[size:])


def _serial(data: bytes) -> Frame:
    is_ciscos = data[:1] in (b"\x0f", b"\x8f")
    return _at(2, 4)(data) if is_ciscos else _ppp(data)


def _mpls(data: bytes) -> Frame:
    """Nothing names what follows the last label, but its first four bits tell."""
    if not int.from_bytes(data[2:3]) & 1:
        return Frame(_MPLS, data[4:])
    first = int.from_bytes(data[4:5]) >> 4
    if first in (4, 6):
        return Frame(IPV4, data[4:])
    return Frame(_ETHERNET, data[4 if first else 8 :])  # 0 starts a pseudowire's control word


def _gre(data: bytes) -> Frame:
    """A checksum, a key, a sequence number and an acknowledgment each have a flag."""
    flags, protocol = int.from_bytes(data[:2]), int.from_bytes(data[2:4])
    is_first_erspan = protocol == _ERSPAN and not flags & 0x1000  # which has no header of its own
    start = 4 + 4 * (flags & 0xB080).bit_count()
    return Frame(_ETHERNET if is_first_erspan else protocol, data[start:])


def _geneve(data: bytes) -> Frame:
    return _at(2, 8 + 4 * (int.from_bytes(data[:1]) & 0x3F))(data)


def _tzsp(data: bytes) -> Frame:
    """As MikroTik streams a capture. Tag 0 is padding, and tag 1 is the last."""
    at = 4
    while at + 1 < min(len(data), 256) and data[at] != 1:
        at += 2 + data[at + 1] if data[at] else 1
    return Frame(_ETHERNET, data[at + 1 :])


_LINKS = {
    **dict.fromkeys((12, 14, 101, 228, 229), _fixed(IPV4)),  # raw; the packet tells its version
    **dict.fromkeys((0, 108), _fixed(IPV4, 4)),  # the loopback and the tunnels of BSD
    **dict.fromkeys((9, 50), _serial),
    **dict.fromkeys((104, 107), _at(2, 4)),  # Cisco's HDLC, and Frame Relay
    1: _fixed(_ETHERNET),
    51: _fixed(_PPP, 6),
    113: _at(14, 16),  # Linux's cooked capture
    276: _at(0, 20),
}
_HEADERS: dict[int, Callable[[bytes], Frame]] = {
    **dict.fromkeys((0x8100, 0x88A8, 0x9100), _at(2, 4)),  # VLANs
    _ETHERNET: _at(12, 14),
    _PPP: _ppp,
    0x8864: _fixed(_PPP, 6),  # PPPoE
    _MPLS: _mpls,
    _ERSPAN: _fixed(_ETHERNET, 8),
    _ERSPAN_3: lambda data: Frame(_ETHERNET, data[12 + 8 * (int.from_bytes(data[11:12]) & 1) :]),
}
_IN_IP = {
    **dict.fromkeys((4, 41), ("IP in IP", _fixed(IPV4))),
    ip.GRE: ("GRE", _gre),
    97: ("EtherIP", _fixed(_ETHERNET, 2)),
    137: ("MPLS in IP", _fixed(_MPLS)),
    143: ("SRv6", _fixed(_ETHERNET)),
}
_IN_UDP = {
    4754: ("GRE", _gre),
    6081: ("Geneve", _geneve),
    6635: ("MPLS in UDP", _fixed(_MPLS)),
    37008: ("TZSP", _tzsp),
}
_VXLAN_PORTS = (4789, 8472)  # the standard's, and Linux's


def on_link(link_type: int, data: bytes) -> Frame | None:
    """None for an unknown type of link."""
    return _innermost(_LINKS[link_type](data)) if link_type in _LINKS else None


def in_tunnel(datagram: ip.Datagram) -> tuple[str, Frame] | None:
    """With the name of the tunnel."""
    data, tunnel = datagram.payload, _IN_IP.get(datagram.protocol)
    if datagram.protocol == ip.UDP:
        port, data = int.from_bytes(data[2:4]), data[8:]
        tunnel = _IN_UDP.get(port)
        if port in _VXLAN_PORTS:
            tunnel = f"VXLAN {int.from_bytes(data[4:7])}", _fixed(_ETHERNET, 8)
    return tunnel and (tunnel[0], _innermost(tunnel[1](data)))


def _innermost(frame: Frame) -> Frame:
    for _ in range(_MOST_HEADERS):
        if frame.protocol not in _HEADERS:
            break
        frame = _HEADERS[frame.protocol](frame.payload)
    return frame
