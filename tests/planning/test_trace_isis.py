"""What `mdtd trace` makes of IS-IS."""

import random

import pytest
from scapy.contrib import isis
from scapy.layers.inet import IP, UDP

from mdtd.base.defaults import DTP_PORT
from mdtd.cli.trace import Ports, describe
from mdtd.cli.trace_isis import describe_pdu
from mdtd.isis.wire import pdus
from mdtd.isis.wire.ids import node_of, short_id
from mdtd.planning.dissector import Order
from mdtd.planning.formats import ip
from mdtd.planning.formats.isis import narrator as narration
from mdtd.planning.formats.isis.narrator import Narrator
from tests.planning.isis_inputs import lsps_of
from tests.support.isis import Network, make_lsp, router_content
from tests.support.labs import DUAL, eventually, layout_of

KEY = {"algorithm": "simple", "secret": "sesame"}


@pytest.fixture(scope="module")
def traffic():
    network = Network()
    nodes = network.add(3, '[isis]\nkey = [{algorithm = "simple", secret = "sesame"}]')
    network.join(*nodes[:2], key=[KEY])
    network.join(*nodes, key=[KEY])
    network.start()
    return [*dict.fromkeys(frame.payload for _, _, frame in network.sent)]


def told(*packets, verbose=False):
    narrator = Narrator()
    return "\n".join(describe_pdu(b"", each, narrator, verbose) for each in packets)


def test_each_kind_of_pdu_has_a_summary_and_names_are_learned(traffic):
    text = told(*traffic, *traffic)
    for words in (
        "IS-IS level 2 from 0000.0000.0001: hello, area 49.0001, Down, neighbour: none",
        "from r1: hello, area 49.0001, Up, neighbour: r2",
        "from r1: hello, area 49.0001, LAN r",
        "IS-IS level 2 LSP r2.00-00, sequence 0x",
        ": CSNP: r1.00-00, r2.00-00, ",
        ", and 1 more",
        "from r2: PSNP: r1.00-00",
    ):
        assert words in text
    assert told(pdus.encode_lsp(1, 1 << 16, 5, 1, b"")).endswith(
        "level 1 purge of 0000.0000.0001.00-00, sequence 0x5"
    )


def test_a_hello_that_scapy_has_built():
    hello = isis.ISIS_CommonHdr() / isis.ISIS_P2P_Hello(circuittype=3, sourceid="0000.0000.0009")
    assert describe_pdu(bytes(range(6)), bytes(hello), Narrator(), False) == (
        "00:01:02:03:04:05 IS-IS levels 1 and 2 from 0000.0000.0009: hello, area none"
    )


def test_every_field_is_shown_but_the_password(traffic):
    assert all(b"sesame" in each for each in traffic)
    text = told(*traffic, verbose=True)
    assert text.count("(hidden)") == len(traffic) and "10.255.0.2/32" in text
    assert "sesame" not in text and "Padding" not in text and "not decodable" not in text


def test_damaged_pdus_give_printable_text_without_the_password(traffic):
    rng = random.Random(0)
    for _ in range(400):
        damaged = bytearray(pdu := rng.choice(traffic))
        damaged[at := rng.randrange(min(len(pdu), 80))] = rng.randrange(256)
        text = told(bytes(damaged[: rng.choice([None, None, rng.randrange(90)])]), verbose=True)
        assert text.replace("\n", "").isprintable()
        retyped = at == pdu.index(b"\x01sesame") - 2  # then it is some other TLV
        assert "sesame" not in text or retyped


def test_a_host_name_cannot_drive_the_terminal():
    lsp = make_lsp(node_of(1), router_content("a\x1b[2J\nb", {}))
    assert "LSP a\\x1b[2J\\nb.00-00" in told(lsp.data)
    assert "\x1b" not in told(lsp.data, verbose=True)


def test_the_oldest_name_is_forgotten(monkeypatch):
    monkeypatch.setattr(narration, "MAX_SYSTEMS", 2)
    narrator = Narrator()
    for each in lsps_of("1 2 1, 2 3 1"):
        narrator.tell(each.data)
    assert [narrator.sender(short_id(each)) for each in (2, 3)] == ["r2", "r3"]
    assert narrator.sender(short_id(1)) != "r1"


def test_ordered_change_has_a_level_and_a_name():
    narrator = Narrator()
    narrator.tell(lsps_of("1 2 1")[0].data)
    order = Order(protocol=2, area=1, node_id=short_id(1))
    packet = bytes(IP(src="10.0.0.1", dst="10.0.0.2") / UDP(sport=9, dport=DTP_PORT + 2) / order)
    assert IP(packet)[Order].area == 1
    ports = Ports(DTP_PORT, DTP_PORT + 1, DTP_PORT + 2)
    assert "order from r1 at level 1" in describe(
        ip.Reassembly().add(packet), ports, False, narrator
    )


def test_live_traffic_of_both_families(start):
    layout = layout_of("a b 10", families=DUAL, igp="isis")
    for plan in layout.routers.values():
        plan.depth = 1
        plan.interfaces[0].extra = 'key = [{algorithm = "simple", secret = "sesame"}]'
    net = start(layout)
    net.wait_until_all_reachable()

    @eventually
    def _():
        text = net.run("a", "mdtd", "trace", "eth1", "--count", "14", "--verbose")
        assert "sesame" not in text and "(hidden)" in text and " at level 2 view" in text
        for view in net.views:
            assert f"> {view.address('b', 'a')} DT(1) from" in text
