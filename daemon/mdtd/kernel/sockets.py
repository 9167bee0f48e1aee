"""Linux's socket options, most of them for sockets that are tied to one device."""

import errno
import socket
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

from mdtd.net.family import IPV4, IPV6, Family, family_of, format_address, parse_address

_SO_SNDBUFFORCE, _SO_RCVBUFFORCE, _SO_BINDTOIFINDEX = 32, 33, 62
_NETWORK_CONTROL = 0xC0
FIRST_BAND = 6  # of a queue that has bands, so that hellos pass the data
_PACKET_INFO_SPACE = socket.CMSG_SPACE(IPV6.options.packet_info_layout.size)
BUFFER_BYTES = 4 << 20


class UdpDatagram(NamedTuple):
    ifindex: int
    source: int
    ttl: int
    payload: bytes


def enlarge_buffers(target: socket.socket, size: int) -> None:
    """In a user namespace, the kernel caps them at rmem_max and wmem_max."""
    for forced, capped in (
        (_SO_RCVBUFFORCE, socket.SO_RCVBUF),
        (_SO_SNDBUFFORCE, socket.SO_SNDBUF),
    ):
        try:
            target.setsockopt(socket.SOL_SOCKET, forced, size)
        except PermissionError:
            target.setsockopt(socket.SOL_SOCKET, capped, size)


@contextmanager
def new_socket(
    family: Family, ifindex: int, kind: int, protocol: int = 0
) -> Iterator[socket.socket]:
    """The socket stays open after the block, unless that fails."""
    options = family.options
    new = socket.socket(family.af, kind | socket.SOCK_NONBLOCK, protocol)
    try:
        new.setsockopt(socket.SOL_SOCKET, _SO_BINDTOIFINDEX, ifindex)
        if family is IPV6 and kind == socket.SOCK_DGRAM:  # IPv4 has its own, on the same port
            new.setsockopt(options.level, socket.IPV6_V6ONLY, 1)
        enlarge_buffers(new, BUFFER_BYTES)
        new.setsockopt(options.level, options.traffic_class, _NETWORK_CONTROL)
        new.setsockopt(socket.SOL_SOCKET, socket.SO_PRIORITY, FIRST_BAND)  # not set by the class
        new.setsockopt(options.level, options.mtu_discover, 0)  # a large LSA is fragmented
        yield new
    except OSError:
        new.close()
        raise


def single_hop_socket(family: Family, ifindex: int, port: int) -> socket.socket:
    """UDP with a TTL of 255, which proves that a datagram has crossed no router (RFC 5082)."""
    options = family.options
    with new_socket(family, ifindex, socket.SOCK_DGRAM) as new:
        new.setsockopt(options.level, options.hop_limit, 255)
        new.setsockopt(options.level, options.receive_hop_limit, 1)
        new.bind((format_address(family.zero), port))
    return new


def join_group(member: socket.socket, ifindex: int, group: int) -> None:
    family = family_of(group)
    membership = family.options.membership_layout.pack(family.pack(group), ifindex)
    member.setsockopt(family.options.level, family.options.join_group, membership)


def receive_raw(ready: socket.socket) -> tuple[int, int, bytes]:
    """The source, the destination and the payload."""
    data, extras, _, sender = ready.recvmsg(0xFFFF, _PACKET_INFO_SPACE)
    if len(sender) == 2:  # IPv4, with a header that the kernel has checked
        return IPV4.unpack(data[12:16]), IPV4.unpack(data[16:20]), data[(data[0] & 15) * 4 :]
    return IPV6.parse(sender[0]), IPV6.unpack(extras[0][2][:16] if extras else b""), data


def receive_udp(ready: socket.socket, ifindex: int) -> UdpDatagram:
    data, extras, _, sender = ready.recvmsg(0xFFFF, socket.CMSG_SPACE(4))
    ttl = struct.unpack("=i", extras[0][2])[0] if extras else 0
    return UdpDatagram(ifindex, parse_address(sender[0]), ttl, data)


def send_from(
    sender: socket.socket, ifindex: int, source: int, destination: int, port: int, payload: bytes
) -> None:
    family = family_of(source)
    options, address = family.options, family.pack(source)
    fields = (ifindex, address) if options.ifindex_first else (address, ifindex)
    info = options.level, options.packet_info, options.packet_info_layout.pack(*fields)
    to = format_address(destination), port
    try:
        # In a mesh, the route to a neighbour's address may well lead through another neighbour.
        sender.sendmsg([payload], [info], socket.MSG_DONTROUTE, to)
    except OSError as error:
        if error.errno not in (errno.ENETUNREACH, errno.EHOSTUNREACH):
            raise
        sender.sendmsg([payload], [info], 0, to)  # an unnumbered link in a VRF needs a route


def peer_uid(connection: socket.socket) -> int:
    """Of the process at the other end of a Unix socket."""
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, 12)
    return int(struct.unpack("iII", credentials)[1])
