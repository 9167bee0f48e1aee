from types import SimpleNamespace

import pytest

from mdtd.base.clock import Clock
from mdtd.config.model import BackoffSettings
from mdtd.linkstate.backoff import Backoff, Newcomers
from mdtd.linkstate.change import Domain
from mdtd.net.family import IPV4


def computations(changes):
    clock, times = Clock(0), []
    backoff = Backoff(BackoffSettings(), clock, lambda: times.append(clock.now))
    for at in [*changes, 1000]:
        while clock.deadline() <= at:
            clock.now = clock.deadline()
            clock.run()
        clock.now = at
        backoff.changed()
    return times


def test_the_first_change_is_computed_at_once_and_its_echoes_together():
    assert computations([5, 5.001, 5.002]) == pytest.approx([5, 5.003])


def test_a_storm_is_computed_at_the_long_delay_and_calm_resets_it():
    times = computations([n / 100 for n in range(1000)] + [13.5])
    late = [at for at in times if 2 < at < 10]
    assert 72 <= len(late) <= 80
    assert times[-2] >= 9.99 and times[-1] == 13.5


@pytest.mark.parametrize(("earlier", "computed"), [([], 1), ([0.9], 1.002), ([0, 0.4, 0.8], 1.003)])
def test_a_new_neighbours_database_waits_for_no_long_delay(earlier, computed):
    clock, times = Clock(0), []
    backoff = Backoff(BackoffSettings(), clock, lambda: times.append(clock.now))

    def run_until(at):
        while clock.deadline() <= at:
            clock.now = clock.deadline()
            clock.run()
        clock.now = at

    for at in earlier:
        run_until(at)
        backoff.changed()
    run_until(1)
    times.clear()
    backoff.changed()
    run_until(1.001)
    backoff.neighbor_joined()
    run_until(2)
    assert times == pytest.approx([computed])


def test_news_of_another_protocol_does_not_hide_that_a_neighbor_has_joined():
    def adjacency(protocol, established):
        domain = Domain(protocol, "0", IPV4, 110, 0xFFFF)
        return [SimpleNamespace(domain=domain, ends=(2, 1, 2), established=established)]

    newcomers = Newcomers()
    news = [("ospfv2", False), ("isis", True), ("ospfv2", True), ("ospfv2", True)]
    assert [newcomers.any_joined(adjacency(*e)) for e in news] == [False, False, True, False]
