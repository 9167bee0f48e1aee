import hashlib
from datetime import UTC, datetime

import pytest

from mdtd.base.clock import Clock
from mdtd.config import Key
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.v2.auth import Authenticator2
from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.wire import packets
from mdtd.service.sequence import SequenceFile
from tests.support.protocols import every_protocol
from tests.support.sealing import check, seal
from tests.support.simulation import EPOCH, line

ALGORITHMS = ["simple", "md5", "hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512"]


def at(seconds):
    return datetime.fromtimestamp(EPOCH + seconds, UTC)


def sealer(algorithm):
    return Authenticator2([Key(algorithm=algorithm, secret="sesame")], Clock(0, EPOCH), 0)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_equal_keys_reach_full_and_never_show(algorithm, logs):
    network, a, b = line(2, key=[{"algorithm": algorithm, "secret": "sesame"}])
    network.start()
    assert a.states() == {b.router_id: "Full"} and a.interface().authentication == algorithm
    assert "sesame" not in repr([logs, a.interface(), a.neighbors(), a.config])


@pytest.mark.parametrize("name", ["sha1", "sha256", "sha384", "sha512"])
def test_the_digest_follows_the_steps_of_rfc_5709(name):
    data = seal(sealer(f"hmac-{name}"), packets.Ack(()), 1, 0)
    size, block = hashlib.new(name).digest_size, hashlib.new(name).block_size
    key = b"sesame".ljust(block, b"\0")
    padded = data[:24] + bytes.fromhex("878FE1F3") * (size // 4)
    inner = hashlib.new(name, bytes(each ^ 0x36 for each in key) + padded).digest()
    assert data[24:] == hashlib.new(name, bytes(each ^ 0x5C for each in key) + inner).digest()


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_any_altered_byte_is_rejected(algorithm):
    auth = sealer(algorithm)
    data = seal(auth, packets.Request(((1, 2, 3),)), 1, 0)
    for position in range(len(data)):
        altered = data[:position] + bytes([data[position] ^ 1]) + data[position + 1 :]
        with pytest.raises(DropError):
            check(auth, CODEC, altered, 0)


def test_a_repeated_number_is_valid_and_a_lower_one_is_a_replay():
    auth = sealer("md5")
    data = seal(auth, packets.Ack(()), 1, 0)
    assert check(auth, CODEC, data, EPOCH) == EPOCH
    with pytest.raises(DropError) as caught:
        check(auth, CODEC, data, EPOCH + 1)
    assert caught.value.reason == Reason.AUTH_REPLAY


@every_protocol
def test_a_replayed_hello_cannot_end_an_adjacency():
    network, a, b = line(2, key=[{"algorithm": "md5", "secret": "s"}])
    network.start()
    first_hello = next(datagram for _, sender, datagram in network.sent if sender is b)
    a.receive(first_hello)
    assert a.states() == {b.router_id: "Full"} and a.interface().drops == {"auth-replay": 1}


def test_a_hello_replayed_from_another_address_cannot_move_the_gateway():
    network, a, b = line(2, key=[{"algorithm": "md5", "secret": "s"}])
    network.start()
    hello = next(datagram for _, sender, datagram in reversed(network.sent[:-4]) if sender is b)
    a.receive(hello._replace(source=hello.source + 9))
    assert a.neighbors()[0].address == "10.0.1.2"


def test_numbers_rise_across_a_burst_and_a_restart(tmp_path):
    keys, numbers = [Key(algorithm="md5", secret="s")], []
    for _ in range(3):
        saved = SequenceFile(tmp_path / "sequence")
        auth = Authenticator2(keys, Clock(0, EPOCH), saved.reserved)
        for _ in range(5000):
            numbers.append(int.from_bytes(seal(auth, packets.Ack(()), 1, 0)[20:24]))
            saved.cover(auth.sequence)
    assert numbers == sorted(set(numbers))


@every_protocol
def test_keys_roll_over_without_a_dropped_packet():
    old = {
        "id": 1,
        "algorithm": "md5",
        "secret": "old",
        "send_until": at(20),
        "accept_until": at(30),
    }
    new = {"id": 2, "algorithm": "hmac-sha256", "secret": "new", "send_from": at(20)}
    network, a, b = line(2, key=[new, old])
    network.start()
    b.clock.wall_offset += 5  # clocks are never quite equal
    assert a.interface().key_id == 1
    stale = next(datagram for _, sender, datagram in reversed(network.sent) if sender is b)
    network.run(30)
    assert a.interface().key_id == 2 and a.interface().drops == b.interface().drops == {}
    assert a.neighbors()[0].seconds_in_state > 39
    a.receive(stale)
    assert a.interface().drops == {"auth-key": 1}


@every_protocol
def test_the_last_key_stays_in_use_after_it_expires():
    key = {"algorithm": "md5", "secret": "s", "send_until": at(5), "accept_until": at(5)}
    network, a, b = line(2, key=[key])
    network.start(4)
    assert not [*a.reports().warnings()]
    network.run(30)
    assert [*a.reports().warnings()] == [
        "eth2: no key is valid now, so key 1 stays in use; add one"
    ]
    assert a.states() == {b.router_id: "Full"}
    assert all(len(e.payload) > int.from_bytes(e.payload[2:4]) for *_, e in network.sent)  # signed
