"""The order in which the drivers hear of events."""

import pytest

from mdtd.service.bus import Bus


def test_what_a_handler_publishes_waits_until_all_have_seen_its_cause():
    bus, seen = Bus(), []
    bus.subscribe(int, lambda event: bus.publish(str(event)))
    bus.subscribe(str, seen.append)
    bus.subscribe(int, seen.append)
    bus.publish(1)
    bus.publish(2.0)  # nobody listens
    assert seen == [1, "1"]


def test_a_handler_that_fails_is_heard_of_and_does_not_block_the_bus():
    bus, seen = Bus(), []
    bus.subscribe(int, lambda event: seen.append(1 / event))
    with pytest.raises(ZeroDivisionError):
        bus.publish(0)
    bus.publish(2)
    assert seen == [0.5]
