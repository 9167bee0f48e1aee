"""OSPF traffic in a pcap or pcapng file."""

import io
import struct
from collections import Counter, defaultdict
from collections.abc import Iterator

from mdtd.base.errors import InputError
from mdtd.ospf.drops import DropError
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.wire import packets
from mdtd.planning.extras import require
from mdtd.planning.formats.lsdb import Collection

MAGIC = tuple(map(bytes.fromhex, ["d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a"]))

_IPV4 = (b"\x08\x00", b"\x03\xcc")  # the EtherType, and Frame Relay's NLPID
_VLAN = (b"\x81\x00", b"\x88\xa8", b"\x91\x00")
# By link type: where the protocol is named, and where the payload starts.
_LAYOUTS = {1: (12, 14), 104: (2, 4), 107: (2, 4), 113: (14, 16), 276: (0, 20)}
_RAW = (101, 228)


def read_capture(name: str, data: bytes) -> Collection:
    require("reading captures", "scapy")
    found = Collection(name)
    troubles: Counter[str] = Counter()
    for payload in _ospf_payloads(_ip_packets(name, data, troubles)):
        try:
            envelope = CODEC.decode_envelope(payload)
            packet = CODEC.open(envelope, payload)
        except DropError:
            troubles["OSPF packet(s) were malformed or cut short"] += 1
            continue
        for header in packet.headers if isinstance(packet, packets.Description) else ():
            found.add_description(envelope.area, header)
        for raw in packet.lsas if isinstance(packet, packets.Update) else ():
            try:
                found.add(envelope.area, CODEC.decode_lsa(raw))
            except DropError:
                troubles["LSA(s) were damaged or of an unknown type"] += 1
    found.notes += [f"{count} {what}" for what, count in troubles.items()]
    return found


def _ip_packets(name: str, data: bytes, troubles: Counter[str]) -> Iterator[bytes]:
    """scapy reads the container. Its dissectors are slow, and lack two of these link types."""
    from scapy.utils import RawPcapReader

    try:
        reader = RawPcapReader(io.BytesIO(data))  # type: ignore[arg-type]
        frames = [(getattr(about, "linktype", None) or reader.linktype, f) for f, about in reader]
    except Exception as error:  # scapy lets all kinds escape from a damaged file
        raise InputError(f"{name}: cannot be read as a capture: {error}") from None
    for link_type, frame in frames:
        if link_type in _RAW:
            yield frame
        elif link_type in _LAYOUTS:
            at, start = _LAYOUTS[link_type]
            while frame[at : at + 2] in _VLAN:
                at, start = start + 2, start + 4
            if frame[at : at + 2] in _IPV4:
                yield frame[start:]
        else:
            troubles[f"frame(s) had the unknown link type {link_type}"] += 1


def _ospf_payloads(ip_packets: Iterator[bytes]) -> Iterator[bytes]:
    fragments: dict[bytes, dict[int, tuple[bytes, bool]]] = defaultdict(dict)
    for packet in ip_packets:
        if len(packet) < 20 or packet[0] >> 4 != 4 or packet[9] != packets.IP_PROTOCOL:
            continue
        length, place = struct.unpack_from("!H2xH", packet, 2)
        key = packet[4:6] + packet[12:20]
        pieces = fragments[key]
        pieces[(place & 0x1FFF) * 8] = packet[(packet[0] & 15) * 4 : length], bool(place & 0x2000)
        whole, more = b"", True
        while more and len(whole) in pieces and pieces[len(whole)][0]:
            piece, more = pieces[len(whole)]
            whole += piece
        if not more:
            del fragments[key]
            yield whole
