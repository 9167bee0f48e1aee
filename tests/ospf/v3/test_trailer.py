"""The authentication trailer (RFC 7166)."""

import hashlib
import hmac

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


@pytest.mark.parametrize("dialect", trailers.DIALECTS[1::2], ids=["BIRD", "FRR 8.4"])
def test_a_neighbors_dialect_is_spoken_for_as_long_as_it_is_there(dialect):
    network = Network(protocol="ospfv3")
    a, b, odd = network.add(3)
    network.join(a, b, odd, key=[KEY])

    def in_dialect(datagram):
        pad = IPV6.pack(datagram.source) + bytes.fromhex("878FE1F3") * 4
        key = dialect.padded(Key(**KEY))
        return datagram.payload[-32:] == hmac.digest(key, datagram.payload[:-32] + pad, "sha256")

    network.filter = lambda _, receiver, datagram: receiver is not odd or in_dialect(datagram)
    network.start(0)
    stubborn = odd.ospf.area.ports[2].auth
    stubborn._speakers, stubborn._note = {0: (trailers.DIALECTS.index(dialect), 1e9)}, lambda *_: 0
    network.run(20)
    assert set(odd.states().values()) == {"Full"} and network.in_sync()
    assert not any(reason.startswith("auth") for reason in a.interface().drops)
    odd.running = False
    network.run(20)
    network.sent.clear()
    network.run(5)
    assert len(network.sent) == 10 and not any(in_dialect(each) for *_, each in network.sent)
    assert a.states() == {b.router_id: "Full"} and a.neighbors()[0].seconds_in_state > 35
