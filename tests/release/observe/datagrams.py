"""How the scapy layer and the daemon's decoder read the datagrams that the release sent."""

from ipaddress import IPv4Address

from scapy.layers.inet import UDP
from scapy.packet import Packet

from mdtd.planning.dissector import DTP
from tests.release.recordings import plain, recorded

try:  # the one internal module that these tests import
    from mdtd.dtp import wire
except ImportError:  # the recorder runs this under the release
    from mdtd.validation import wire

PORT = 61089
DESTINATIONS = 1000  # more than the lab had


def observe():
    return {name: reading(each) for name, each in recorded("sent").items()}


def reading(sent):
    data = bytes.fromhex(sent["payload"])
    layer = UDP(bytes(UDP(dport=PORT) / data))[DTP]
    fields = _fields(layer)
    flags = {name: getattr(layer.flags, name) for name in ("signed", "leaving", "pricing")}
    layer.clear_cache()  # else it gives back the bytes that it was made from
    body = data[: -wire.MAC_SIZE]
    records = wire.decode_records(body[wire.HEADER.size :], DESTINATIONS)
    mac = wire.mac(sent["secret"].encode(), int(IPv4Address(sent["receiver"])), body)
    return plain(
        {
            "scapy": {"fields": fields, "flags": flags, "built": bytes(layer)},
            "daemon": {
                "header": wire.decode_header(data),
                "records": records,
                "encoded": b"".join(map(wire.encode_record, records)),
                "mac": mac,
            },
        }
    )


def _fields(value):
    if isinstance(value, Packet):
        return {name: _fields(each) for name, each in value.fields.items()}
    if isinstance(value, list):
        return [_fields(each) for each in value]
    return value if isinstance(value, str | bytes | None) else getattr(value, "value", value)
