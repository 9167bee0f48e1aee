"""IS-IS PDUs in the frames of a link, and what they add to a database."""

from mdtd.isis.drops import DropError
from mdtd.isis.wire import pdus
from mdtd.planning.formats.isis.lsdb import Levels

OSI, JUMBO_LLC = 0x00FE, 0x8870  # as GRE and Ethernet name them
_HDLC_OSI, _FRAME_RELAY_ISIS = 0xFEFE, 0x0383
_FIRST_ETHERTYPE = 0x0600  # below it, the field is a length, or one of Linux's own numbers
_LLC, _START = b"\xfe\xfe\x03", bytes([pdus.DISCRIMINATOR])
_INSTANCE_TLV = 7  # RFC 8202


def pdu_in(protocol: int, payload: bytes) -> bytes | None:
    """Of a frame whose header names this protocol. None if it is not IS-IS."""
    if (protocol < _FIRST_ETHERTYPE or protocol == JUMBO_LLC) and payload.startswith(_LLC):
        payload = payload[len(_LLC) :]
    elif protocol == _FRAME_RELAY_ISIS:  # the PDU's first byte is also the link's name for it
        payload = _START + payload
    elif protocol == _HDLC_OSI:  # a byte of any value may come first, and no header is 131 long
        payload = payload[payload[1:2] == _START :]
    elif protocol != OSI:
        return None
    return payload if payload.startswith(_START) else None


def add_pdu(levels: Levels, data: bytes) -> None:
    levels.heard = True
    try:
        envelope = pdus.unwrap(data)
        if envelope.kind in pdus.HELLOS:
            return
        pdu = pdus.read(envelope)
    except DropError:
        levels.troubles["IS-IS PDU(s) were malformed or cut short"] += 1
        return
    if any(kind == _INSTANCE_TLV and any(value[:2]) for kind, _, value in envelope.tlvs):
        levels.troubles["PDU(s) of further IS-IS instances are left out"] += 1
    elif isinstance(pdu, pdus.Lsp):
        levels.add(envelope.level, pdu)
    elif isinstance(pdu, pdus.Snp):
        levels.add_summaries(envelope.level, pdu.sender, pdu.summaries)
