"""No PDU crashes the instance, and each fault is counted under its reason."""

import random

import pytest

from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import Frame
from tests.support import hostile_isis
from tests.support.isis import line, make_lsp, router_content
from tests.support.lengths import first

FAR = node_of(0x99)
GOOD = make_lsp(FAR, router_content("far", {0x100: 1}, ["192.0.2.0/24"])).data


def patched(at, *values):
    return GOOD[:at] + bytes(values) + GOOD[at + len(values) :]


@pytest.mark.parametrize(
    ("payload", "reason"),
    [
        (b"", "malformed"),
        (GOOD[:7], "malformed"),
        (GOOD[:-1], "malformed"),
        (patched(0, 0x45), "malformed"),
        (patched(1, 26), "malformed"),
        (patched(2, 2), "version"),
        (patched(3, 8), "id-length"),
        (patched(4, 19), "malformed"),
        (patched(5, 0), "version"),
        (patched(7, 9), "area"),
        (patched(8, 0, 26), "malformed"),
        (patched(24, 0, 0), "checksum"),
        (patched(28, 255), "malformed"),
        (patched(len(GOOD) - 1, 9), "checksum"),
    ],
)
def test_a_faulty_pdu_is_dropped_and_counted(payload, reason):
    network, a, b = line(2)
    network.start(2)
    network.inject(a, payload)
    assert b.interface().drops == {reason: 1} and b.lsp(FAR) is None
    assert b.vias(a.loopback) == {"r1"}


@pytest.mark.parametrize(
    "tlv",
    [
        "87 09 00000001 21 0a000000",  # a prefix of 33 bits
        "87 06 00000001 18 0a",
        "87 06 00000001 40 09",
        "ec 06 00000001 00 81",
        "16 0b 00000000000100 000001 05",
        "02 05 00 01808080",
        "80 04 01808080",
        "de 01 00",
        "01 02 05 49",
        "fa 08 6d64746402 000108",
    ],
)
def test_a_faulty_tlv_is_counted_and_the_rest_of_its_lsp_holds(tlv):
    network, a, b, c = line(3)
    network.start(2)
    lsp = make_lsp(FAR, router_content("far", {}, ["192.0.2.0/24"]), tlvs=bytes.fromhex(tlv))
    network.inject(a, lsp)
    assert b.interface().drops == {"tlv-malformed": 1}
    assert c.lsp(FAR).data[12:] == lsp.data[12:]
    assert c.lsp(FAR).content == router_content("far", {}, ["192.0.2.0/24"])


def test_only_an_adjacent_router_is_believed():
    network, _, b = line(2, network="broadcast")
    network.start(2)
    b.receive(Frame(2, 0x0BAD, GOOD))
    assert b.interface().drops == {"unknown-neighbor": 1} and b.lsp(FAR) is None


def test_the_other_protocols_of_osi_are_no_fault():
    network, a, b = line(2)
    network.start(2)
    network.inject(a, b"\x82\x17\x01\x00\x04")
    assert b.interface().drops == {}


@pytest.mark.parametrize("seed", first(2, range(20)))
def test_random_pdus_raise_nothing(seed):
    rng = random.Random(seed)
    likely = [0, 0, 0, 0, 0, 0, 1, 1, 2, 3, 10, 24, 0x8E, 0xCC, 0xFD, 0xFF]

    def piece():
        body = (
            rng.choice(likely) if rng.random() < 0.85 else rng.randrange(256) for _ in range(80)
        )
        return rng.randbytes(7) + bytes(body)[: rng.randrange(80)]

    for _ in range(1500):
        hostile_isis.decode_isis(piece())
    stored = 0
    for _ in range(40):
        rows, *_ = hostile_isis.speak_isis(
            rng.randbytes(1) + b"\xfe\xfe".join(piece() for _ in range(8))
        )
        stored += len(rows)
    assert stored > 40
