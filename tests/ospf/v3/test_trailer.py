"""The authentication trailer (RFC 7166)."""

import hashlib
import hmac
from datetime import UTC, datetime

import pytest

from mdtd.base.clock import Clock
from mdtd.config import Key
from mdtd.net.family import IPV6
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.v3 import auth as trailers
from mdtd.ospf.v3.auth import Authenticator3
from mdtd.ospf.v3.codec import Codec3
from mdtd.ospf.wire import packets
from tests.support.sealing import SOURCE, check, seal
from tests.support.simulation import EPOCH, Network, line

CODEC = Codec3(IPV6)
HELLO = packets.Hello(2, 1, 0x13, 1, 4, 0, 0, ())
KEY = {"algorithm": "hmac-sha256", "secret": "longer than the digest, but not than a block"}


def sealer(algorithm="hmac-sha256", secret="sesame"):
    return Authenticator3([Key(algorithm=algorithm, secret=secret, id=300)], Clock(0, EPOCH), 0)


def reason_for(*arguments, **options):
    with pytest.raises(DropError) as caught:
        check(*arguments, **options)
    return caught.value.reason


@pytest.mark.parametrize("secret", ["sesame", "x" * 63, "y" * 200])
@pytest.mark.parametrize("name", ["sha1", "sha256", "sha384", "sha512"])
def test_the_digest_follows_the_steps_of_section_4_5(name, secret):
    data = seal(sealer(f"hmac-{name}", secret), HELLO)
    size, block = hashlib.new(name).digest_size, hashlib.new(name).block_size
    key = secret.encode() + b"\0\1"
    key = (hashlib.new(name, key).digest() if len(key) > size else key).ljust(block, b"\0")
    padded = data[:-size] + IPV6.pack(SOURCE) + bytes.fromhex("878FE1F3") * (size // 4 - 4)
    inner = hashlib.new(name, bytes(each ^ 0x36 for each in key) + padded).digest()
    assert data[-size:] == hashlib.new(name, bytes(each ^ 0x5C for each in key) + inner).digest()
    assert data[36:52].hex(" ", 4) == f"0001{16 + size:04x} 0000012c 00000000 {EPOCH:08x}"
    assert (data[12:14], data[21:24].hex()) == (bytes(2), "000413")  # no checksum, and the AT bit


def test_any_altered_byte_or_another_source_is_rejected():
    auth = sealer()
    data = seal(auth, HELLO)
    for position in range(len(data)):
        reason_for(
            auth, CODEC, data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]
        )
    for length in range(len(data)):
        reason_for(auth, CODEC, data[:length])
    assert reason_for(auth, CODEC, data, source=SOURCE + 1) == Reason.AUTH_FAILED
    assert reason_for(auth, CODEC, data, EPOCH) == Reason.AUTH_REPLAY
    assert check(auth, CODEC, data, EPOCH - 1) == EPOCH


def test_the_trailer_may_follow_link_local_signalling():
    data = seal(sealer(), HELLO._replace(options=0x213))
    signed = data[:36] + bytes.fromhex("00000003 00010004 00000001") + data[36:52]
    pad = IPV6.pack(SOURCE) + bytes.fromhex("878FE1F3") * 4
    assert check(sealer(), CODEC, signed + hmac.digest(b"sesame\0\1", signed + pad, "sha256"))


def test_one_type_of_packet_may_overtake_another():
    network, a, b = line(2, protocol="ospfv3", key=[KEY])
    network.start()
    held = []
    network.filter = lambda sender, _, datagram: sender is b or held.append(datagram)
    network.run(1)
    a.serve(1)
    assert [each.payload[1] for each in held] == [1, 4]
    for each in reversed(held):
        b.receive(each)
    assert b.interface().drops == {}


def in_dialect(datagram, dialect, key):
    pad = IPV6.pack(datagram.source) + bytes.fromhex("878FE1F3") * 4
    digest = hmac.digest(dialect.padded(Key(**key)), datagram.payload[:-32] + pad, "sha256")
    return datagram.payload[-32:] == digest


@pytest.mark.parametrize("dialect", trailers.DIALECTS[1::2], ids=["BIRD", "FRR 8.4"])
def test_a_neighbors_dialect_is_spoken_for_as_long_as_it_is_there(dialect):
    network = Network(protocol="ospfv3")
    a, b, odd = network.add(3)
    network.join(a, b, odd, key=[KEY])

    network.filter = lambda _, receiver, sent: receiver is not odd or in_dialect(sent, dialect, KEY)
    network.start(0)
    odd.area.ports[2].auth._dialects = lambda _: [dialect]
    network.run(20)
    assert set(odd.states().values()) == {"Full"} and network.in_sync()
    assert not any(reason.startswith("auth") for reason in a.interface().drops)
    odd.running = False
    network.run(20)
    network.sent.clear()
    network.run(5)
    assert [in_dialect(each, dialect, KEY) for *_, each in network.sent] == [False] * 10
    assert a.states() == {b.router_id: "Full"} and a.neighbors()[0].seconds_in_state > 35


@pytest.mark.parametrize("lag", [-10, 0, 10])
def test_a_rollover_to_a_secret_that_bird_treats_differently_keeps_the_adjacency(lag):
    network, a, bird = line(2, protocol="ospfv3")
    keys, dialect = [KEY | {"id": 1, "secret": "short"}, KEY | {"id": 2}], trailers.DIALECTS[1]
    for node, seconds in ((a, 20), (bird, 20 + lag)):
        switch = {"send_from": datetime.fromtimestamp(EPOCH + seconds, UTC)}
        node.settings["interface"][1]["key"] = [keys[0], keys[1] | switch]
    network.filter = lambda _, receiver, sent: (
        receiver is a or any(in_dialect(sent, dialect, each) for each in keys)
    )
    network.start(0)
    bird.area.ports[2].auth._dialects = lambda _: [dialect]
    network.run(50)
    assert [(e.state, e.seconds_in_state > 45) for e in bird.neighbors()] == [("Full", True)]
    network.sent.clear()
    network.run(5)
    assert [in_dialect(each, dialect, keys[1]) for *_, each in network.sent] == [True] * 10
