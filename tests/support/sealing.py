"""One packet in and out of an authenticator, with no instance around it."""

from mdtd.net.family import parse_address
from mdtd.ospf.wire.auth import Sender
from mdtd.ospf.wire.packets import Datagram

SOURCE, DESTINATION = parse_address("fe80::1"), parse_address("ff02::5")  # OSPFv2 ignores them


def seal(auth, packet, router_id=1, area=0, instance=0):
    ((_, payload),) = auth.seal(packet, Sender(router_id, area, SOURCE, instance), [DESTINATION])
    return payload


def check(auth, codec, data, last_sequence=0, source=SOURCE, destination=DESTINATION):
    datagram = Datagram(0, source, destination, data)
    return auth.check(codec.decode_envelope(data), datagram, last_sequence)
