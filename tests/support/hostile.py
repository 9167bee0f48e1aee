"""Arbitrary bytes for the decoders and the protocols. The fuzzer and the tests share this."""

import struct
from contextlib import suppress
from math import inf

from mdtd.base.clock import Clock
from mdtd.config import Key
from mdtd.dtp import wire
from mdtd.dtp.memory import MemoryNetwork
from mdtd.dtp.statements import destination_id
from mdtd.net.family import IPV6
from mdtd.ospf.drops import DropError
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v3.auth import Authenticator3
from mdtd.ospf.v3.filters import announced_rules
from mdtd.ospf.v3.lsa import LsaType
from mdtd.ospf.versions import VERSIONS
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
_KEYED_V3 = Authenticator3(_KEYED.keys, Clock(0), 0)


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


def frame_v3(like, kind, body):
    """From the same sender and to the same address as the datagram `like`."""
    head = struct.pack("!BBH", 3, kind, 16 + len(body)) + like.payload[4:12]
    rest = like.payload[14:16] + body
    pseudo = IPV6.pack(like.source) + IPV6.pack(like.destination) + (16 + len(body)).to_bytes(4)
    summed = pseudo + (89).to_bytes(4) + head + rest + bytes(len(body) % 2)
    return head + (0xFFFF - int.from_bytes(summed) % 0xFFFF).to_bytes(2) + rest


def as_lsa_v3(data):
    """A `\\xfd` in the body stands for the ID of the router that sends it."""
    kind, owner, lsa_id, sequence, age = data[:5].ljust(5, b"\0")
    types = [*LsaType, 0x2020, 0x8020, 0xA020, 0xC020, 0xE020]
    router = 0x0AFF0000 | owner % 4
    sequence = 0x7FFFFFFF if sequence == 255 else sequence - 128
    body = OpaqueBody(data[5:].replace(b"\xfd", router.to_bytes(4)))
    return Lsa.build(types[kind % len(types)], lsa_id % 4, router, sequence, 0, body).encode(
        age * 16
    )


def decode_v3(data):
    like = Datagram(0, IPV6.parse("fe80::1"), IPV6.parse("ff02::5"), bytes(range(16)))
    for version in (VERSIONS["ospfv3"], VERSIONS["ospfv3-ipv4"]):
        codec = version.codec
        announced_rules(OpaqueBody(data), version.family)
        with suppress(DropError):
            lsa = codec.decode_lsa(as_lsa_v3(data))
            assert codec.decode_lsa(Lsa.build(*lsa.header[2:6], 0, lsa.body).data).body == lsa.body
            version.interpreter(1).read([lsa])
    for payload in (data, frame_v3(like, data[0] % 8, data[1:]) if data else b""):
        with suppress(DropError):
            envelope = codec.decode_envelope(payload)
            with suppress(DropError):
                _KEYED_V3.check(envelope, like._replace(payload=payload), 0)
            packet = codec.open(envelope, payload)
            again = payload[:16] + codec.encode(packet)
            assert codec.open(envelope._replace(length=len(again)), again) == packet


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
    return _speak(data, "ospfv2", lambda _, *packet: frame(*packet), as_lsa)


def speak_v3(data):
    return _speak(data, "ospfv3-ipv4" if data and data[0] & 4 else "ospfv3", frame_v3, as_lsa_v3)


def _speak(data, protocol, framed, lsa_of):
    mode = data[0] if data else 0
    kind = "broadcast" if mode & 1 else "point-to-point"
    network, a, b = line(2, protocol=protocol, network=kind, dead_interval=2)
    network.start(2.2 if mode & 2 else 0.0025)
    template = next(datagram for _, sender, datagram in network.sent if sender is a)
    for piece in data[1:].split(b"\xfe\xfe")[:8]:
        kind, body = (piece[0] % 8, piece[1:]) if piece else (0, b"")
        if kind > 5:
            kind, body = 4, (1).to_bytes(4) + lsa_of(body)
        b.receive(template._replace(payload=framed(template, kind, body) if kind else body))
        b.routes()
        network.run(0.01)
    network.run(1.2)
    return b.routes(), b.lsas(), b.neighbors(), b.interface()


def random_conversation(rng, likely_bytes):
    """For `speak` or `speak_v3`. Bodies of a few likely bytes often get past the decoders."""
    pieces = (
        rng.randbytes(6) + bytes(rng.choices(likely_bytes, k=4 * rng.randint(0, 7)))
        for _ in range(8)
    )
    return rng.randbytes(1) + b"\xfe\xfe".join(pieces)
