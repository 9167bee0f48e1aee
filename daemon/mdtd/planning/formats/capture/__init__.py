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
from mdtd.planning.formats.capture import wrappings
from mdtd.planning.formats.capture.wrappings import Frame
from mdtd.planning.formats.isis.frames import add_pdu, pdu_in
from mdtd.planning.formats.lsdb import Collection, Instance
from mdtd.planning.formats.notes import listed

MAGIC = tuple(map(bytes.fromhex, ["d4c3b2a1", "a1b2c3d4", "4d3cb2a1", "a1b23c4d", "0a0d0d0a"]))

_MOST_TUNNELS = 4  # around one packet
_ENCRYPTED = "OSPFv3 packet(s) were encrypted by IPsec"
_CUT = "OSPF packet(s) were malformed or cut short"
_TO_GET_ALL = "capture an adjacency as it forms, or save a router's database"


def read_capture(name: str, data: bytes) -> Collection:
    require("reading captures", "scapy")
    found = Collection(name)
    troubles: Counter[str] = Counter()
    frames, reassembly = _frames(name, data), ip.Reassembly()
    datagrams, tunnels = [], set()
    for link_type, raw_frame in frames:
        if not (frame := wrappings.on_link(link_type, raw_frame)):
            troubles[f"frame(s) had the unknown link type {link_type}"] += 1
            continue
        tunnel, content = _content(frame, reassembly)
        if isinstance(content, ip.Datagram):
            datagrams.append(content)
            if content.protocol == ip.OSPF:
                tunnels.add((family_of(content.source), tunnel))
        elif content:
            add_pdu(found.isis, content)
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
    if len(tunnels) > len({family for family, _ in tunnels}):
        places = listed(sorted({f"in {each}" if each else "in no tunnel" for _, each in tunnels}))
        found.notes.append(
            f"its OSPF travels {places}, and all is taken as one network; if those are several, "
            "filter the capture first"
        )
    cause = _why_no_routers(len(frames), datagrams, [each for *_, each in packets], troubles)
    found.lack = f"has no router LSA: {cause}"
    if troubles[_ENCRYPTED] and not packets and not found.isis.has_routers:
        raise InputError(f"{name}: its OSPFv3 is encrypted by IPsec; save a router's database")
    return found


def _content(frame: Frame, reassembly: ip.Reassembly) -> tuple[str, ip.Datagram | bytes | None]:
    """A datagram or a PDU of IS-IS, after the name of the innermost tunnel around it."""
    tunnel = ""
    for _ in range(_MOST_TUNNELS + 1):
        if frame.protocol not in wrappings.IP:
            return tunnel, pdu_in(*frame)
        datagram = reassembly.add(frame.payload)
        if not (datagram and (inner := wrappings.in_tunnel(datagram))):
            return tunnel, datagram
        tunnel, frame = inner
    return tunnel, None


def _why_no_routers(
    frames: int, datagrams: list[ip.Datagram], packets: list[Packet], troubles: Counter[str]
) -> str:
    """Should it turn out to have none."""
    if troubles[_CUT]:
        return f"{troubles[_CUT]} {_CUT}; capture whole packets, as with 'tcpdump -s 0'"
    if known := [f"{count} {what}" for what, count in troubles.items() if count]:
        return known[0]
    if packets:
        only = "are all hellos" if all(isinstance(e, Hello) for e in packets) else "carry none"
        return f"its {len(packets)} OSPF packet(s) {only}; {_TO_GET_ALL}"
    if hidden := sum(each.protocol == ip.ESP for each in datagrams):
        return f"it shows no OSPF, but {hidden} packet(s) of IPsec; capture inside the tunnel"
    return f"none of its {frames} frame(s) is OSPF or IS-IS" if frames else "it has no frames"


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
            troubles[_CUT] += 1


def _frames(name: str, data: bytes) -> list[tuple[int, bytes]]:
    """Each with its link type.

    scapy reads the container. Its dissectors are slow, and lack some of the link types.
    """
    from scapy.utils import RawPcapReader

    try:
        reader = RawPcapReader(io.BytesIO(data))  # type: ignore[arg-type]
        of_all = getattr(reader, "linktype", 0) & 0xFFFF  # pcapng names one for each frame
        return [(getattr(about, "linktype", of_all), frame) for frame, about in reader]
    except Exception as error:  # scapy lets all kinds escape from a damaged file
        raise InputError(f"{name}: cannot be read as a capture: {error}") from None
