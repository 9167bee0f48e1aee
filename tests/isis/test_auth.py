"""Keys on hellos, LSPs and sequence numbers PDUs."""

import hashlib
from datetime import UTC, datetime

import pytest

from mdtd.config import Key
from mdtd.isis.wire.content import Content
from mdtd.isis.wire.ids import node_of
from tests.support.isis import line, make_lsp
from tests.support.simulation import EPOCH

ALGORITHMS = ["simple", "md5", "hmac-sha1", "hmac-sha256", "hmac-sha384", "hmac-sha512"]
FAR = node_of(0x99)


def key(algorithm="hmac-sha256", secret="a long enough secret", **more):
    return {"algorithm": algorithm, "secret": secret, **more}


def keyed(*keys, count=2, **link):
    network, *nodes = line(count, key=[*keys], **link)
    for each in nodes:
        each.settings["isis"]["key"] = [*keys]
    return network, *nodes


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("kind", ["point-to-point", "broadcast"])
def test_equal_keys_route_and_purge(algorithm, kind):
    network, a, _, c = keyed(key(algorithm), count=3, network=kind)
    network.start(2)
    a.redistribute([f"172.16.{n >> 8}.{n & 255}/32" for n in range(600)])
    network.run(1)
    assert c.vias("172.16.2.0/32") == {"r2"}
    assert max(len(frame.payload) for *_, frame in network.sent) <= 1497
    a.redistribute([])
    network.run(1)
    assert c.vias("172.16.2.0/32") is None and c.warnings() == ""


@pytest.mark.parametrize(
    ("theirs", "reason", "text"),
    [
        ([], "auth-type", "the authentication of {} differs: ours is HMAC-SHA, theirs is none"),
        ([key("md5")], "auth-type", "ours is HMAC-SHA, theirs is HMAC-MD5"),
        ([key(id=300)], "auth-key", "the ID of the key for {} differs: ours is 1, theirs is 300"),
        ([key("hmac-sha1")], "auth-key", "ours is hmac-sha256, theirs is one with a digest of 20"),
        ([key(secret="other")], "auth-failed", "the secrets of the keys for {} differ"),
    ],
)
@pytest.mark.parametrize("what", ["hellos", "LSPs"])
def test_a_mismatch_is_named(theirs, reason, text, what, logs):
    network, a, b = keyed(key())
    a.settings["isis"]["check_snp_key"] = False
    (b.entry() if what == "hellos" else b.settings["isis"])["key"] = theirs
    network.start(3)
    b.do("set_drained", True)
    network.run(0.5)
    assert a.vias(b.loopback) is None and a.interface().drops[reason]
    assert text.format(what) in a.interface().problems[0]
    assert any(text.format(what) in each.get("detail", "") for each in logs)


@pytest.mark.parametrize("algorithm", ["md5", "hmac-sha256"])
def test_a_signed_lsp_cannot_be_turned_into_a_purge(algorithm):
    network, a, b = keyed(key(algorithm))
    network.start(2)
    network.inject(a, a.lsp(a.node).encode(0))
    assert b.lsp(a.node).lifetime and b.interface().drops["auth-failed"] == 1


def test_keys_roll_over_without_a_loss():
    turn, end = (datetime.fromtimestamp(EPOCH + each, UTC) for each in (20, 70))
    old, new = key(id=1, accept_until=end), key("hmac-sha512", "new", id=2, send_from=turn)
    network, a, b = keyed(old, new)
    a.settings["isis"]["lsp_lifetime"] = 40
    network.start(3)
    changes, drops = b.changes, b.interface().drops
    network.run(120)
    assert (b.changes, b.interface().drops, b.interface().key_id) == (changes, drops, 2)


@pytest.mark.parametrize("secret", ["short", "x" * 33, "y" * 200])
def test_the_digest_is_that_of_rfc_5310(secret):
    """Computed step by step as in section 3.3, where a key longer than the digest is hashed."""
    data = make_lsp(FAR, Content(hostname="far"), keys=[Key(**key(secret=secret, id=258))]).data
    assert data[27:32] == bytes([10, 35, 3, 1, 2])
    filled = data[:10] + bytes(2) + data[12:24] + bytes(2) + data[26:32]
    filled += bytes.fromhex("878FE1F3") * 8 + data[64:]
    ko = hashlib.sha256(secret.encode()).digest() if len(secret) > 32 else secret.encode()
    inner, outer = (bytes(e ^ pad for e in ko.ljust(64, b"\0")) for pad in (0x36, 0x5C))
    assert data[32:64] == hashlib.sha256(outer + hashlib.sha256(inner + filled).digest()).digest()


def test_no_report_shows_a_password():
    network, a, _ = keyed(key("simple", "opensesame"))
    network.start(2)
    a.do("announce_restart")
    reports = a.reports()
    rows = [*reports.database(), *reports.interfaces(), *reports.neighbors({}), a.isis.memory()]
    text = "".join(each.model_dump_json() for each in rows)
    assert "opensesame" not in text and b"opensesame".hex() not in text


def test_a_key_can_be_brought_in_one_router_at_a_time():
    network, a, b = line(2, "isis.lsp_lifetime = 40")
    network.start(2)
    for checking in (False, True):
        for each in (a, b):
            each.settings["isis"] |= dict.fromkeys(["check_lsp_key", "check_snp_key"], checking)
            each.settings["isis"]["key"] = [key()]
            each.reconfigure()
            network.run(50)
            assert a.vias(b.loopback) and b.vias(a.loopback) and not a.interface().drops
