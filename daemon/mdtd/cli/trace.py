"""`mdtd trace`: live OSPF and mdtd's own protocol, decoded by scapy."""

import socket
import sys
import time
from collections.abc import Collection, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable, suggest
from mdtd.config.protocols import peer_port
from mdtd.kernel import bpf
from mdtd.net.family import IPV6, family_of, format_address
from mdtd.planning.dissector import DTP  # first, as it turns scapy's autoload off
from mdtd.planning.formats import ip

# isort: split
from scapy.arch.linux import L2ListenSocket
from scapy.contrib import ospf
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6

_PROTOCOL = 2**32 - 0x1000  # the filter's names for the EtherType, and for the IP header's start
_NETWORK = 2**32 - 0x100000


def run(interface: str, port: int, count: int, verbose: bool) -> None:
    names = [name for _, name in socket.if_nameindex()]
    if interface not in names:
        raise InputError(f"there is no interface {interface!r}; {suggest(interface, names)}")
    try:
        listener = L2ListenSocket(iface=interface, promisc=False)
    except PermissionError:
        raise MdtdError("missing privilege: CAP_NET_RAW (to see packets); run as root") from None
    except OSError as error:
        raise MdtdError(f"cannot listen on {interface}: {error.strerror}") from None
    ports = port, peer_port("ospfv3-ipv4", port)
    bpf.attach_filter(listener.ins, _only_ours(*ports))  # scapy is far too slow for the rest
    print(f"listening on {printable(interface)}", file=sys.stderr, flush=True)
    with suppress(KeyboardInterrupt):
        for text in islice(_lines(listener, ports, verbose), count or None):
            print(text, flush=True)


def _only_ours(port: int, next_port: int) -> list[tuple[int, int, int, int]]:
    """Over IPv6, all that has a link-local source and may hide OSPF behind another header."""
    return [
        (bpf.LOAD_HALF, 0, 0, _PROTOCOL),
        (bpf.JUMP_IF_EQUAL, 0, 5, 0x0800),
        (bpf.LOAD_BYTE, 0, 0, _NETWORK + 9),
        (bpf.JUMP_IF_EQUAL, 13, 0, ip.OSPF),
        (bpf.JUMP_IF_EQUAL, 0, 13, ip.UDP),
        (bpf.LOAD_HALF, 0, 0, _NETWORK + 22),
        (bpf.JUMP_IF_EQUAL, 10, 11, port),
        (bpf.JUMP_IF_EQUAL, 0, 10, 0x86DD),
        (bpf.LOAD_HALF, 0, 0, _NETWORK + 8),
        (bpf.JUMP_IF_EQUAL, 0, 8, 0xFE80),
        (bpf.LOAD_BYTE, 0, 0, _NETWORK + 6),
        (bpf.JUMP_IF_EQUAL, 6, 0, socket.IPPROTO_TCP),
        (bpf.JUMP_IF_EQUAL, 5, 0, socket.IPPROTO_ICMPV6),
        (bpf.JUMP_IF_EQUAL, 0, 3, ip.UDP),
        (bpf.LOAD_HALF, 0, 0, _NETWORK + 42),
        (bpf.JUMP_IF_EQUAL, 1, 0, port),
        (bpf.JUMP_IF_EQUAL, 0, 1, next_port),
        bpf.KEEP,
        bpf.DROP,
    ]


def _lines(listener: Any, ports: Collection[int], verbose: bool) -> Iterator[str]:
    reassembly = ip.Reassembly()
    while True:
        try:
            frame = listener.recv()
        except OSError as error:
            raise MdtdError(f"cannot go on listening: {error.strerror}") from None
        packet = frame and (frame.getlayer(IP) or frame.getlayer(IPv6))
        datagram = packet and reassembly.add(packet.original)
        if datagram and (text := describe(datagram, ports, verbose)):
            clock = time.strftime("%H:%M:%S", time.localtime(frame.time))
            yield f"{clock}.{int(frame.time % 1 * 1000):03} {text}"


def describe(datagram: ip.Datagram, ports: Collection[int], verbose: bool) -> str | None:
    """None for one that is neither OSPF nor ours."""
    head = f"{format_address(datagram.source)} > {format_address(datagram.destination)}"
    try:
        if datagram.protocol == ip.OSPF:
            summary, layer = _ospf(datagram)
        elif datagram.protocol == ip.UDP and int.from_bytes(datagram.payload[2:4]) in ports:
            layer = DTP(datagram.payload[8:])
            summary = layer.mysummary()
        elif datagram.is_encrypted_ospf:
            return f"{head} OSPFv3, encrypted by IPsec"
        else:
            return None
        details = [f"    {line}" for line in layer.show(dump=True).splitlines()] if verbose else []
    except Exception:  # scapy lets all kinds escape from a damaged packet
        return f"{head} not decodable"
    return "\n".join(map(printable, [f"{head} {summary}", *details]))


def _ospf(datagram: ip.Datagram) -> tuple[str, Any]:
    """Its summary and its body. The header is left out, as it may hold a password."""
    payload, name = datagram.payload, "OSPF"
    header: Any
    if family_of(datagram.source) is IPV6:
        length = int.from_bytes(payload[2:4])
        header = ospf.OSPFv3_Hdr(payload[:length])  # scapy takes a trailer for more of the body
        name = f"OSPFv3 instance {header.instance}" if header.instance else "OSPFv3"
    else:
        header = ospf.OSPF_Hdr(payload)
    return f"{name} from {header.src}: {_ospf_summary(header.payload)}", header.payload


def _ospf_summary(body: Any) -> str:
    def lsas(headers: Any) -> str:
        named = [each for each in headers if hasattr(each, "adrouter")]
        shown = [f"type {_ls_type(each.type)} {each.id} of {each.adrouter}" for each in named[:3]]
        return ", ".join(shown + [f"and {len(named) - 3} more"] * (len(named) > 3)) or "no LSAs"

    if isinstance(body, ospf.OSPF_Hello | ospf.OSPFv3_Hello):
        return f"hello, DR {body.router}, neighbours: {' '.join(body.neighbors) or 'none'}"
    if isinstance(body, ospf.OSPF_DBDesc | ospf.OSPFv3_DBDesc):
        return f"description {body.ddseq} [{body.dbdescr}], MTU {body.mtu}: {lsas(body.lsaheaders)}"
    if isinstance(body, ospf.OSPF_LSReq | ospf.OSPFv3_LSReq):
        return f"request: {lsas(body.requests)}"
    if isinstance(body, ospf.OSPF_LSUpd | ospf.OSPFv3_LSUpd):
        return f"update: {lsas(body.lsalist)}"
    if isinstance(body, ospf.OSPF_LSAck | ospf.OSPFv3_LSAck):
        return f"ack: {lsas(body.lsaheaders)}"
    return "not decodable"


def _ls_type(number: int) -> str:
    """OSPFv3 has flags in the top bits, which only hexadecimal shows."""
    return f"{number:#06x}" if number > 0xFF else str(number)
