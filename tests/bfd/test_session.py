"""Two BFD sessions in memory, and the packet format against scapy's."""

import random
from itertools import pairwise

import pytest
from scapy.contrib.bfd import BFD

from mdtd.base.clock import Clock, Timer
from mdtd.bfd.packet import FINAL, POLL, Control, State
from mdtd.bfd.session import Session


class Pair:
    def __init__(self, *intervals_ms, seed=0):
        self.clock, self.rng = Clock(0), random.Random(seed)
        self.sent, self.failures, self.loss = ([], []), ([], []), [0, 0]
        self.ends = [self._end(side, each) for side, each in enumerate(intervals_ms)]
        self.run(3)

    def _end(self, side, interval_ms):
        def send(packet):
            self.sent[side].append((self.clock.now, packet))
            if self.rng.random() >= self.loss[side]:
                arrival = Control.decode(packet.encode())
                Timer(self.clock, lambda: self.ends[1 - side].receive(arrival)).start(0.001)

        def handle(event):
            if isinstance(event, Control):
                send(event)
            elif event.failed:
                self.failures[side].append(self.clock.now)

        session = Session(self.clock, self.rng, handle)
        session.configure(interval_ms * 1000, 3)
        return session

    def run(self, seconds):
        end = self.clock.now + seconds
        while self.clock.now < end:
            self.clock.now = min(end, self.clock.deadline())
            self.clock.run()


def test_the_slower_side_sets_the_pace_and_packets_are_jittered():
    pair = Pair(50, 200)
    pair.run(20)
    assert [(each.state, each.detection_time) for each in pair.ends] == [(State.UP, 0.6)] * 2
    gaps = [later - at for (at, _), (later, _) in pairwise(pair.sent[0][-50:])]
    assert 0.15 <= min(gaps) < max(gaps) <= 0.18
    assert not any(p.flags & POLL and p.flags & FINAL for sent in pair.sent for _, p in sent)


@pytest.mark.parametrize("seed", range(10))
def test_a_one_way_failure_is_seen_by_both_within_the_detection_time(seed):
    pair = Pair(50, 50, seed=seed)
    pair.loss[0] = 1
    pair.run(5)
    assert all(len(each) == 1 and 3.1 < each[0] < 3.153 for each in pair.failures)
    assert pair.sent[1][-1][0] - pair.sent[1][-2][0] >= 0.75  # slowly, while down
    pair.loss[0] = 0
    pair.run(3)
    assert [each.state for each in pair.ends] == [State.UP] * 2


def test_changing_the_interval_causes_no_alarm():
    pair = Pair(50, 50)
    for side, interval in ((0, 1000), (1, 10), (0, 10), (1, 400)):
        pair.ends[side].configure(interval * 1000, 3)
        pair.run(5)
    assert pair.failures == ([], []) and pair.ends[0].detection_time == pytest.approx(1.2)


def test_turning_bfd_off_is_no_failure():
    pair = Pair(50, 50)
    pair.ends[0].close()
    pair.loss[1] = 1
    pair.run(5)
    assert pair.ends[1].state == State.DOWN and pair.failures[1] == []


GOOD = Control(State.UP, 3, POLL, 5, 11, 12, 50_000, 60_000)


def test_the_format_agrees_with_scapy():
    fields = {"my_discriminator": 11, "your_discriminator": 12, "min_tx_interval": 50_000}
    fields |= {"min_rx_interval": 60_000, "echo_rx_interval": 0, "detect_mult": 5}
    theirs = bytes(BFD(sta=3, diag=3, flags="P", **fields))
    assert GOOD.encode() == theirs and Control.decode(theirs) == GOOD


@pytest.mark.parametrize(
    "data",
    [
        GOOD.encode()[:23],
        b"\x40" + GOOD.encode()[1:],
        GOOD.encode()[:3] + b"\x30" + GOOD.encode()[4:],
        *(GOOD._replace(**{field: 0}).encode() for field in ("multiplier", "mine", "yours")),
        *(GOOD._replace(flags=flags).encode() for flags in (0x01, 0x04)),
    ],
)
def test_bad_packets_are_refused(data):
    with pytest.raises(ValueError, match=r"malformed|version|auth-type"):
        Control.decode(data)
