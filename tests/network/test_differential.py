"""The short form of `make differential`."""

import pytest

from mdtd.ospf.preference import Preference
from tests.differential import live, memory
from tests.differential.__main__ import show_smallest
from tests.differential.generate import generate
from tests.support.labs import need_program


@pytest.mark.parametrize("first", range(0, 300, 100))
def test_in_memory_nothing_is_lost_that_frr_delivers(first):
    results = {seed: memory.run(generate(seed)) for seed in range(first, first + 100)}
    assert {seed: each.faults for seed, each in results.items() if each.faults} == {}
    assert sum(each.pairs for each in results.values()) > 5000


@pytest.mark.parametrize("seed", [1, 5, 14])
def test_real_routers_lose_nothing_and_do_as_the_model_says(namespaces, seed):
    need_program("zebra")
    result = live.run(generate(seed))
    assert (result.faults, result.surprises) == ([], ()) and result.pairs > 30


def test_a_daemon_that_trusts_the_graph_is_caught_and_its_network_shrunk(monkeypatch, capsys):
    monkeypatch.setattr(Preference, "_caveats", lambda *_: None)
    seed = next(each for each in range(20) if memory.run(generate(each)).faults)
    show_smallest(seed, [memory.run])
    report = capsys.readouterr().out
    assert "shrinks to" in report and ", traffic " in report
    assert report.count("FRR;") + report.count("mdtd at depth") <= 5 < len(generate(seed).routers)
