"""What `mdtd analyze` says before its tables."""

from mdtd.planning.study import analyze
from mdtd.topology import Claim, Topology
from tests.support.cli import mdtd
from tests.support.graphs import from_edges, join

RING = "a b 1, b c 1, c d 1, d e 1, e a 1"


def said(edges, **options):
    return " ".join(analyze(from_edges(edges), **options)["verdict"])


def test_it_gives_the_gain_the_routers_on_one_link_and_the_first_upgrades():
    text = said("s a 10, a d 10, s b 20, b d 10, d leaf 1")
    # Of 20 pairs: s has two hops to d and to leaf, and b has two to a.
    assert "second next hop is 15% (0% with ECMP)" in text
    assert "is lost, is 75% (0% with ECMP)" in text
    assert "25% of the pairs stay unprotected because there is no second path" in text
    assert "This affects leaf and d." in text
    assert "Upgrade s, b and a first" in text


def test_each_cause_is_told_apart():
    assert "Nothing stays unprotected." in said(RING)
    assert "50% of the pairs stay unprotected because there is no loop-free" in said(
        RING, detours=False
    )
    text = said(RING, only=["a"])
    assert "With mdtd on 1 router," in text
    assert "80% of the pairs stay unprotected because the router does not run mdtd" in text
    assert "10% of the pairs stay unprotected because there is a second path, but no" in text
    assert "For more detours, upgrade their neighbours." in text
    assert "Upgrade b, c and d next" in text


def test_it_says_when_lans_keep_detours_from_a_ring():
    ring = Topology({*"abcde"}, claims={name: Claim.of({name: 0}) for name in "abcde"})
    for lan in ("ab", "bc", "cd", "de", "ea"):
        ring.lans.add(lan)
        for router in lan:
            join(ring, router, lan, 1, 0)
    assert "make each LAN of two routers a point-to-point" in " ".join(analyze(ring)["verdict"])


def test_a_network_that_gains_nothing_is_told_so():
    text = said("a b 1, b c 1, x y 1")
    assert "0% (as with ECMP)" in text and "Not counted: 12 pairs with no path" in text
    assert text.endswith("No router gains anything by itself.")
    assert "nothing to gain" in said("")


def test_it_comes_first_and_names_stay_text(tmp_path):
    (file := tmp_path / "net.csv").write_text("a,b,1\nb,c,1\nc,a,1\nc,x\x1b[2J,1")
    text = mdtd("analyze", file).stdout
    assert text.startswith("- With mdtd on every router") and "\x1b" not in text
    assert text.index("x\\x1b[2J") < text.index("Next hops for each pair")
