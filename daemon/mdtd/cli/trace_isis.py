"""IS-IS for `mdtd trace`: a summary by the daemon's own decoder, and the fields by scapy."""

from scapy.contrib import isis

from mdtd.base.text import printable
from mdtd.planning.formats.isis.narrator import Narrator


def describe_pdu(sender: bytes, pdu: bytes, narrator: Narrator, verbose: bool) -> str:
    """`sender` is the address on the link, which a tunnel does not have."""
    summary, blanked = narrator.tell(pdu)
    head = f"{sender.hex(':')} {summary}" if sender else summary
    details = [f"    {line}" for line in _fields(blanked)] if verbose and blanked else []
    return "\n".join(map(printable, [head, *details]))


def _fields(pdu: bytes) -> list[str]:
    try:
        layer = isis.ISIS_CommonHdr(pdu)
        body = layer.payload
        body.tlvs = [each for each in body.tlvs if not isinstance(each, isis.ISIS_PaddingTlv)]
        for each in body.tlvs:
            if isinstance(each, isis.ISIS_AuthenticationTlv):  # its length would tell something too
                each.len, each.password = None, b"(hidden)"
        return str(layer.show(dump=True)).splitlines()
    except Exception:  # scapy lets all kinds escape from what it does not expect
        return ["its fields are not decodable"]
