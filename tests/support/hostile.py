"""Arbitrary bytes for the decoders and the protocols. The fuzzer and the tests share this."""

import struct
from contextlib import suppress
from math import inf

from mdtd.base.clock import Clock
from mdtd.config import Key
from mdtd.dtp import wire
from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.statements import destination_id
from mdtd.ospf.drops import DropError
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.wire.abilities import announced_abilities
from mdtd.ospf.wire.bandwidth import spare_bandwidths
from mdtd.ospf.wire.grace import Grace
from mdtd.ospf.wire.lsa import Lsa, OpaqueBody
from mdtd.ospf.wire.packets import Datagram
from tests.detours.daemons import Network
from tests.detours.world import world_of
from tests.support.graphs import from_edges
from tests.support.simulation import line

_TRIANGLE = from_edges("a b 1, b c 1, a c 1")
_RING = world_of("a b 1, b c 1, c d 9, a d 1")
_KEYED = Authenticator2([Key(algorithm="hmac-sha1", secret="s")], Clock(0), 0)


def frame(kind, body):
    """With a valid header and checksum, so that the body is really read."""
    head = struct.pack("!BBHII", 2, kind, 24 + len(body), 0x0AFF0001, 0)
    padded = head + bytes(12) + body + bytes(len(body) % 2)
    return head + struct.pack("!H10x", 0xFFFF - int.from_bytes(padded) % 0xFFFF) + body


def as_lsa(data):
    """With a valid length and checksum, and IDs that are likely to mean something."""
    kind, owner, lsa_id, sequence, age = data[:5].ljust(5, b"\0")
    router = 0x0AFF0000 | owner % 4
    ids = [router, 0x0A000101, 0x0A000102, 3 << 24, 0, 0xC0000200]
    sequence = 0x7FFFFFFF if sequence == 255 else sequence - 128
    built = Lsa.build(kind % 13, ids[lsa_id % 6], router, sequence, 2, OpaqueBody(data[5:]))
    return built.encode(age * 16)


def decode(data):
    """The decoders alone. They may only raise DropError, and what they accept must round-trip."""
    Grace.decode(data)
    announced_abilities(OpaqueBody(data))
    assert all(0 <= spare < inf for _, spare in spare_bandwidths(OpaqueBody(data)))
    with suppress(wire.RejectedError):
        for record in wire.decode_records(data, 1 << 31):
            assert wire.decode_records(wire.encode_record(record), 1 << 31) == [record]
        wire.decode_header(data)
    with suppress(DropError):
        CODEC.decode_lsa(as_lsa(data))
    for payload in (data, frame(data[0] % 8, data[1:]) if data else b""):
        with suppress(DropError):
            envelope = CODEC.decode_envelope(payload)
            packet = CODEC.open(envelope, payload)
            again = payload[:24] + CODEC.encode(packet)
            assert CODEC.open(envelope._replace(length=len(again)), again) == packet
            _KEYED.check(envelope, Datagram(0, 0, 0, payload), 0)


def validate(data):
    """DT(p) datagrams from a neighbour, at first raw and then as the records of a good session."""
    network = MemoryNetwork(_TRIANGLE, dict.fromkeys("abc", 3))
    network.settle()
    victim = network.validators["b"]
    session = victim.peers["link0"].session
    genuine = session.heard
    for number, piece in enumerate(data.split(b"\xfe\xfe")[:8], 1):
        header = genuine._replace(
            counter=genuine.counter + number, sequence=session.stream.received + 1
        )
        for datagram in (piece, wire.HEADER.pack(*header) + piece):
            victim.receive("link0", datagram)
        network.run(0.01)
    return [list(network.rows["b"].beyond_main(link)) for link in (None, *victim.peers)], session


def order(data):
    """The same for version 2. A `\\xff` in a record stands for the ID of a destination."""
    network = Network(_RING).settle()
    victim = network.daemons["b"]
    session = victim.bulletin.sessions["ab a"]
    genuine, known = session.heard, destination_id((("a", 0),)).to_bytes(8)
    for number, piece in enumerate(data.split(b"\xfe\xfe")[:8], 1):
        header = genuine._replace(
            counter=genuine.counter + number, sequence=session.stream.received + 1
        )
        records = piece.replace(b"\xff", known)
        for datagram in (piece, victim.bulletin.dialect.encode_header(header) + records):
            victim.bulletin.receive("ab a", datagram)
        victim.poll()
        network.run(0.01)
    return session


def speak(data):
    """The first byte picks the setting; the rest are packets. Nothing may raise."""
    mode = data[0] if data else 0
    network, a, b = line(2, network="broadcast" if mode & 1 else "point-to-point", dead_interval=2)
    network.start(2.2 if mode & 2 else 0.0025)
    template = next(datagram for _, sender, datagram in network.sent if sender is a)
    for piece in data[1:].split(b"\xfe\xfe")[:8]:
        kind, body = (piece[0] % 8, piece[1:]) if piece else (0, b"")
        if kind > 5:
            kind, body = 4, (1).to_bytes(4) + as_lsa(body)
        b.receive(template._replace(payload=frame(kind, body) if kind else body))
        b.routes()
        network.run(0.01)
    network.run(1.2)
    return b.routes(), b.lsas(), b.neighbors(), b.interface()
