from mdtd.balance.meter import Meter
from mdtd.net.devices import Counters, Device

DEVICE = Device(2, "eth1", 1500, True)


def readings(*samples, speed=0):
    meter = Meter(lambda _: speed)
    return [
        meter.read(2 * at, {2: each}, [(DEVICE, None)])["eth1"] for at, each in enumerate(samples)
    ]


def test_offered_load_is_what_was_sent_dropped_and_queued():
    *_, last = readings(
        Counters(5, 5000, 1, 2, 100), Counters(15, 15_000, 2, 6, 1100), speed=128_000
    )
    assert (last.load.offered, last.dropped, last.load.utilization) == (64_000, 20_000, 0.5)


def test_a_reset_repeats_the_last_reading():
    samples = [
        Counters(0, 0, 0),
        Counters(1, 1000, 0, 1),
        Counters(9, 9000, 0),
        Counters(10, 9500, 0),
    ]
    assert [each.load.offered for each in readings(*samples)] == [0, 8000, 8000, 2000]


def test_an_unknown_capacity_gives_no_utilization():
    (only,) = readings(Counters(1, 1, 0))
    assert only.load.utilization is None and only.capacity_from is None
