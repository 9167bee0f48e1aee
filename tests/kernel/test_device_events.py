"""A backlog of device events is told in few changes, but no loss goes untold."""

import asyncio
from itertools import groupby

from mdtd.kernel.devices import follow_devices
from mdtd.net.family import format_address
from tests.support.labs import same
from tests.support.own_kernel import in_own_kernel, ip

LAST = "192.0.2.1"


async def told_after(*commands):
    """Each state of a device, for commands that all ran before the first event was read."""
    told, ready, done = [], asyncio.Event(), asyncio.Event()

    def changed(_, device):
        addresses = {format_address(each.local) for each in device.addresses}
        told.append((device.name, device.up, addresses))
        if LAST in addresses:
            done.set()

    task = asyncio.create_task(follow_devices(changed, ready.set))
    await ready.wait()
    told.clear()
    ip(*commands, f"address add {LAST}/32 dev d2")
    await asyncio.wait_for(done.wait(), 30)
    task.cancel()
    return told


@in_own_kernel
def test_many_new_addresses_are_few_changes():
    hosts = [f"172.16.0.{n}" for n in range(150)]
    told = asyncio.run(told_after(*(f"address add {each}/32 dev lo" for each in hosts)))
    states = [addresses for name, _, addresses in told if name == "lo"]
    assert len(states) < 10 and states[-1] >= {*hosts}


@in_own_kernel
def test_what_was_gone_for_a_moment_is_told():
    flaps = [f"address {verb} 10.0.0.1/24 dev d0" for verb in ("del", "add")]
    told = asyncio.run(told_after(*flaps, "link set lo down", "link set lo up"))
    had = ("10.0.0.1" in addresses for name, _, addresses in told if name == "d0")
    same([each for each, _ in groupby(had)], [False, True])
    same([each for each, _ in groupby(up for name, up, _ in told if name == "lo")], [False, True])
