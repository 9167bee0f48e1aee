"""The convergence benchmark's own verdict on when the kernel was safe."""

import pytest

from benchmarks.convergence.mirror import Ways
from benchmarks.convergence.oracle import Hops, safe_from

EXPECTED = {"p": Hops(shortest={"a"}, downstream={"a", "b"}), "own": None}


def ways(main, rows=""):
    return Ways(frozenset(main), frozenset(rows))


@pytest.mark.parametrize(
    ("before", "history", "safe"),
    [
        (ways("ab"), [ways("a"), ways("ab", "a")], 0),
        (None, [ways("a"), ways("ab")], 1),
        (ways("b"), [ways("ac"), ways("a")], 2),
        (ways("c", "c"), [ways("a", "c"), ways("a", "b"), ways("a", "a")], 2),
        (ways("a"), [None, ways("a"), ways("ab")], 2),
    ],
)
def test_a_prefix_is_safe_from_when_it_stays_so(before, history, safe):
    steps = [(moment, "p", each) for moment, each in enumerate(history, 1)]
    assert safe_from({"p": before}, steps, EXPECTED) == safe


def test_a_withdrawn_prefix_must_go():
    assert safe_from({"p": ways("a"), "old": ways("a")}, [(7, "old", None)], EXPECTED) == 7
    with pytest.raises(AssertionError, match="old ends with"):
        safe_from({"p": ways("a"), "old": ways("a")}, [], EXPECTED)
