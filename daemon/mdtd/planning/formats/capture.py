"""OSPF and IS-IS traffic in a pcap or pcapng file."""

import io
from collections import Counter
from collections.abc import Iterator

from mdtd.base.errors import InputError
from mdtd.config.protocols import IPV4_INSTANCES
from mdtd.net.family import IPV6, family_of
from mdtd.ospf.drops import DropError
from mdtd.ospf.v3.lsa import OPTION_FAMILIES
from mdtd.ospf.versions import VERSIONS
from mdtd.ospf.wire.packets import Description, Envelope, Hello, Packet, Update
from mdtd.planning.extras import require
from mdtd.planning.formats import ip
from mdtd.planning.formats.isis.frames import add_pdu, pdu_in
from mdtd.planning.formats.lsdb import Collection, Instance

MAGIC = tuple(map(bytes.fromhex, ["d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a"]))

_IP = (0x0800, 0x86DD, 0x03CC, 0x038E)  # EtherTypes, and Frame Relay's NLPIDs
_VLAN = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
# By link type: where the protocol is named, and where the payload starts.
_LAYOUTS = {1: (12, 14), 104: (2, 4), 107: (2, 4), 113: (14, 16), 276: (0, 20)}
_RAW = (101, 228, 229)
_ETHERNET, _BRIDGED = 1, 0x6558  # as a link type, and as GRE names it
_ENCRYPTED = "OSPFv3 packet(s) were encrypted by IPsec"


def read_capture(name: str, data: bytes) -> Collection:
    require("reading captures", "scapy")
    found = Collection(name)
    troubles: Counter[str] = Counter()
    reassembly, datagrams = ip.Reassembly(), []
    for protocol, payload in _payloads(name, data, troubles):
        if protocol in _IP and (datagram := reassembly.add(payload)):
            datagrams.append(datagram)
            pdu = pdu_in(*_inside_gre(datagram.payload)) if datagram.protocol == ip.GRE else None
        else:
            pdu = pdu_in(protocol, payload)
        if pdu:
            add_pdu(found.isis, pdu)
    packets = list(_ospf_packets(datagrams, troubles))
    # A router from before RFC 5838 may use any instance ID for IPv6.
    without_families = {
        instance
        for instance, _, packet in packets
        if isinstance(packet, Hello | Description) and not packet.options & OPTION_FAMILIES
    }
    for instance, envelope, packet in packets:
        for_ipv4 = instance.id in IPV4_INSTANCES and instance not in without_families
        database = found.of(Instance("ospfv3-ipv4", instance.id) if for_ipv4 else instance)
        for header in packet.headers if isinstance(packet, Description) else ():
            database.add_description(envelope.area, header)
        for raw in packet.lsas if isinstance(packet, Update) else ():
            try:
                database.add(envelope.area, database.codec.decode_lsa(raw))
            except DropError:
                troubles["LSA(s) were damaged or of an unknown type"] += 1
    found.notes += [f"{count} {what}" for what, count in troubles.items()]
    if troubles[_ENCRYPTED] and not packets and not found.isis.has_routers:
        raise InputError(f"{name}: its OSPFv3 is encrypted by IPsec; save a router's database")
    return found


def _ospf_packets(
    datagrams: list[ip.Datagram], troubles: Counter[str]
) -> Iterator[tuple[Instance, Envelope, Packet]]:
    for datagram in datagrams:
        if datagram.is_encrypted_ospf:
            troubles[_ENCRYPTED] += 1
        if datagram.protocol != ip.OSPF:
            continue
        version = VERSIONS["ospfv3" if family_of(datagram.source) is IPV6 else "ospfv2"]
        try:
            envelope = version.codec.decode_envelope(datagram.payload)
            instance = Instance(version.protocol, None if version.per_subnet else envelope.instance)
            yield instance, envelope, version.codec.open(envelope, datagram.payload)
        except DropError:
            troubles["OSPF packet(s) were malformed or cut short"] += 1


def _payloads(name: str, data: bytes, troubles: Counter[str]) -> Iterator[tuple[int, bytes]]:
    """Each with its protocol.

    scapy reads the container. Its dissectors are slow, and lack two of these link types.
    """
    from scapy.utils import RawPcapReader

    try:
        reader = RawPcapReader(io.BytesIO(data))  # type: ignore[arg-type]
        frames = [(getattr(about, "linktype", None) or reader.linktype, f) for f, about in reader]
    except Exception as error:  # scapy lets all kinds escape from a damaged file
        raise InputError(f"{name}: cannot be read as a capture: {error}") from None
    for link_type, frame in frames:
        if link_type in _RAW:
            yield _IP[0], frame
        elif link_type in _LAYOUTS:
            yield _past_link_header(link_type, frame)
        else:
            troubles[f"frame(s) had the unknown link type {link_type}"] += 1


def _past_link_header(link_type: int, frame: bytes) -> tuple[int, bytes]:
    at, start = _LAYOUTS[link_type]
    while frame[at : at + 2] in _VLAN:
        at, start = start + 2, start + 4
    return int.from_bytes(frame[at : at + 2]), frame[start:]


def _inside_gre(packet: bytes) -> tuple[int, bytes]:
    """A checksum, a key and a sequence number each have a flag, and take four bytes."""
    start = 4 + 4 * (int.from_bytes(packet[:1]) & 0xB0).bit_count()
    protocol, payload = int.from_bytes(packet[2:4]), packet[start:]
    return _past_link_header(_ETHERNET, payload) if protocol == _BRIDGED else (protocol, payload)
