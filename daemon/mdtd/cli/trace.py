"""`mdtd trace`: live OSPF and mdtd's own protocol, decoded by scapy."""

import socket
import sys
import time
from typing import Any

from mdtd.base.errors import InputError, MdtdError
from mdtd.base.text import printable, suggest
from mdtd.kernel import bpf
from mdtd.planning.dissector import DTP, Order  # first, as it turns scapy's autoload off

# isort: split
from scapy.arch.linux import L2ListenSocket
from scapy.contrib import ospf
from scapy.layers.inet import IP, UDP
from scapy.packet import bind_layers
from scapy.sendrecv import AsyncSniffer

_PROTOCOL = 2**32 - 0x1000  # the filter's names for the EtherType, and for the IP header's start
_NETWORK = 2**32 - 0x100000


def run(interface: str, port: int, count: int, verbose: bool) -> None:
    names = [name for _, name in socket.if_nameindex()]
    if interface not in names:
        raise InputError(f"there is no interface {interface!r}; {suggest(interface, names)}")
    bind_layers(UDP, DTP, dport=port)
    try:
        listener = L2ListenSocket(iface=interface, promisc=False)
    except PermissionError:
        raise MdtdError("missing privilege: CAP_NET_RAW (to see packets); run as root") from None
    except OSError as error:
        raise MdtdError(f"cannot listen on {interface}: {error.strerror}") from None
    bpf.attach_filter(listener.ins, _only_ours(port))  # scapy is far too slow for the rest
    sniffer = AsyncSniffer(
        opened_socket=listener,
        lfilter=lambda packet: (
            IP in packet and (packet[IP].proto == 89 or _our_layer(packet) is not None)
        ),
        prn=lambda packet: print(describe(packet, verbose), flush=True),
        count=count,
        store=False,
    )
    sniffer.start()
    print(f"listening on {printable(interface)}", file=sys.stderr, flush=True)
    try:
        sniffer.join()
    except KeyboardInterrupt:
        sniffer.stop()


def _only_ours(port: int) -> list[tuple[int, int, int, int]]:
    return [
        (bpf.LOAD_HALF, 0, 0, _PROTOCOL),
        (bpf.JUMP_IF_EQUAL, 0, 6, 0x0800),
        (bpf.LOAD_BYTE, 0, 0, _NETWORK + 9),
        (bpf.JUMP_IF_EQUAL, 3, 0, 89),
        (bpf.JUMP_IF_EQUAL, 0, 3, socket.IPPROTO_UDP),
        (bpf.LOAD_HALF, 0, 0, _NETWORK + 22),
        (bpf.JUMP_IF_EQUAL, 0, 1, port),
        bpf.KEEP,
        bpf.DROP,
    ]


def _our_layer(packet: Any) -> Any:
    return next((packet[each] for each in (DTP, Order) if each in packet), None)


def describe(packet: Any, verbose: bool) -> str:
    clock = time.strftime("%H:%M:%S", time.localtime(packet.time))
    head = f"{clock}.{int(packet.time % 1 * 1000):03} {packet[IP].src} > {packet[IP].dst}"
    if (layer := _our_layer(packet)) is not None:
        summary = layer.mysummary()
    elif ospf.OSPF_Hdr in packet:
        layer = packet[ospf.OSPF_Hdr].payload  # the header may hold a password
        summary = f"OSPF from {packet[ospf.OSPF_Hdr].src}: {_ospf_summary(layer)}"
    else:
        return f"{head} a fragment, or not decodable"
    details = [f"    {line}" for line in layer.show(dump=True).splitlines()] if verbose else []
    return "\n".join(map(printable, [f"{head} {summary}", *details]))


def _ospf_summary(body: Any) -> str:
    def lsas(headers: Any) -> str:
        named = [each for each in headers if hasattr(each, "adrouter")]
        shown = [f"type {each.type} {each.id} of {each.adrouter}" for each in named[:3]]
        return ", ".join(shown + [f"and {len(named) - 3} more"] * (len(named) > 3)) or "no LSAs"

    if isinstance(body, ospf.OSPF_Hello):
        return f"hello, DR {body.router}, neighbours: {' '.join(body.neighbors) or 'none'}"
    if isinstance(body, ospf.OSPF_DBDesc):
        return f"description {body.ddseq} [{body.dbdescr}], MTU {body.mtu}: {lsas(body.lsaheaders)}"
    if isinstance(body, ospf.OSPF_LSReq):
        return f"request: {lsas(body.requests)}"
    if isinstance(body, ospf.OSPF_LSUpd):
        return f"update: {lsas(body.lsalist)}"
    return f"ack: {lsas(body.lsaheaders)}" if isinstance(body, ospf.OSPF_LSAck) else "not decodable"
