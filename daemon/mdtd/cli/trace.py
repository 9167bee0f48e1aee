"""`mdtd trace`: live OSPF, IS-IS and mdtd's own protocol, decoded by scapy."""

import socket
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable, suggest
from mdtd.config.protocols import peer_port
from mdtd.kernel import bpf
from mdtd.net.family import IPV6, family_of, format_address
from mdtd.planning.dissector import DTP  # first, as it turns scapy's autoload off
from mdtd.planning.formats import ip
from mdtd.planning.formats.isis.frames import OSI, pdu_in
from mdtd.planning.formats.isis.narrator import Narrator

# isort: split
from scapy.contrib import ospf

from mdtd.cli.trace_isis import describe_pdu

_NETWORK = 2**32 - 0x100000  # the filter's name for the end of the link's header
_ANY_PROTOCOL, _IPV4, _IPV6, _LLC_OF_ISIS = 0x0003, 0x0800, 0x86DD, 0xFEFE
_ETHERNET = 1  # a type of device
_SO_TIMESTAMP = 29


class Ports(NamedTuple):
    """Of DT(p) and ordered change, by the protocol that they serve."""

    ospf: int
    ospfv3_ipv4: int
    isis: int


def run(interface: str, port: int, count: int, verbose: bool) -> None:
    names = [name for _, name in socket.if_nameindex()]
    if interface not in names:
        raise InputError(f"there is no interface {interface!r}; {suggest(interface, names)}")
    ports = Ports(port, peer_port("ospfv3-ipv4", port), peer_port("isis", port))
    try:
        listener = _listen(interface, ports)
    except PermissionError:
        raise MdtdError("missing privilege: CAP_NET_RAW (to see packets); run as root") from None
    except OSError as error:
        raise MdtdError(f"cannot listen on {interface}: {error.strerror}") from None
    print(f"listening on {printable(interface)}", file=sys.stderr, flush=True)
    with listener, suppress(KeyboardInterrupt):
        for text in islice(_lines(listener, ports, verbose), count or None):
            print(text, flush=True)


def _listen(interface: str, ports: Ports) -> socket.socket:
    """The kernel takes off the link's header, so a tunnel's frames look like Ethernet's."""
    listener = socket.socket(socket.AF_PACKET, socket.SOCK_DGRAM, 0)
    bpf.attach_filter(listener, _only_ours(ports))  # scapy is far too slow for the rest
    listener.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMP, 1)
    listener.bind((interface, _ANY_PROTOCOL))
    return listener


def _only_ours(ports: Ports) -> bpf.Program:
    """Over IPv6, all that has a link-local source and may hide OSPF behind another header."""
    by_port = [(bpf.JUMP_IF_EQUAL, len(ports) - at, 0, each) for at, each in enumerate(ports)]
    by_port += [bpf.DROP, bpf.KEEP]
    ipv4 = [
        (bpf.LOAD_BYTE, 0, 0, _NETWORK + 9),
        *_if(ip.OSPF, [bpf.KEEP]),
        *_if(ip.UDP, [(bpf.LOAD_HALF, 0, 0, _NETWORK + 22), *by_port]),
        bpf.DROP,
    ]
    link_local = [
        (bpf.LOAD_BYTE, 0, 0, _NETWORK + 6),
        *_if(socket.IPPROTO_TCP, [bpf.DROP]),
        *_if(socket.IPPROTO_ICMPV6, [bpf.DROP]),
        *_if(ip.UDP, [(bpf.LOAD_HALF, 0, 0, _NETWORK + 42), *by_port]),
        bpf.KEEP,
    ]
    return [
        bpf.LOAD_PROTOCOL,
        *_if(_IPV4, ipv4),
        *_if(_IPV6, [(bpf.LOAD_HALF, 0, 0, _NETWORK + 8), *_if(0xFE80, link_local), bpf.DROP]),
        *_if(OSI, [bpf.KEEP]),
        (bpf.LOAD_HALF, 0, 0, _NETWORK),  # a sender may give the frame's length as its protocol
        *_if(_LLC_OF_ISIS, [bpf.KEEP]),
        bpf.DROP,
    ]


def _if(value: int, steps: bpf.Program) -> bpf.Program:
    """The steps, which end the program, if this value has been loaded."""
    return [(bpf.JUMP_IF_EQUAL, 0, len(steps), value), *steps]


def _lines(listener: socket.socket, ports: Ports, verbose: bool) -> Iterator[str]:
    reassembly, narrator = ip.Reassembly(), Narrator()
    while True:
        try:
            data, extra, _, (_, protocol, _, device, sender) = listener.recvmsg(0x10100, 64)
        except OSError as error:
            raise MdtdError(f"cannot go on listening: {error.strerror}") from None
        if protocol in (_IPV4, _IPV6):
            datagram = reassembly.add(data)
            text = datagram and describe(datagram, ports, verbose, narrator)
        else:
            pdu, mac = pdu_in(protocol, data), sender if device == _ETHERNET else b""
            text = describe_pdu(mac, pdu, narrator, verbose) if pdu else None
        if text:
            seconds, microseconds = struct.unpack("@ll", extra[0][2])
            clock = time.strftime("%H:%M:%S", time.localtime(seconds))
            yield f"{clock}.{microseconds // 1000:03} {text}"


def describe(
    datagram: ip.Datagram, ports: Sequence[int], verbose: bool, narrator: Narrator | None = None
) -> str | None:
    """None for one that is neither OSPF nor ours. `ports` are in the order of `Ports`."""
    port = int.from_bytes(datagram.payload[2:4])
    head = f"{format_address(datagram.source)} > {format_address(datagram.destination)}"
    try:
        if datagram.protocol == ip.OSPF:
            summary, layer = _ospf(datagram)
        elif datagram.protocol == ip.UDP and port in ports:
            layer = DTP(datagram.payload[8:])
            of_isis = port in ports[2:]
            summary = layer.told(narrator.sender) if narrator and of_isis else layer.mysummary()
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
