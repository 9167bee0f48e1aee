"""Following devices and their addresses through netlink events."""

import asyncio
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby

import structlog

from mdtd.kernel import bpf
from mdtd.kernel.netlink import Message, Netlink, split
from mdtd.kernel.objects import links
from mdtd.kernel.objects.links import AddressNews, LinkNews
from mdtd.kernel.sockets import enlarge_buffers
from mdtd.net.devices import Device
from mdtd.net.family import IPV6

log = structlog.get_logger()

_UP, _LOOPBACK, _POINT_TO_POINT, _RUNNING, _CARRIER = 0x1, 0x8, 0x10, 0x40, 0x10000
_OPERATIONAL = _UP | _RUNNING | _CARRIER
_TEMPORARY, _OPTIMISTIC, _DUPLICATE, _DEPRECATED, _TENTATIVE = 0x01, 0x04, 0x08, 0x20, 0x40
_GROUPS = 1, 5, 9  # links, and the addresses of either family
_ADDRESS_EVENTS = links.NEW_ADDRESS, links.DELETE_ADDRESS
RESYNC_PAUSE = 0.1
BUFFER_BYTES = 2 << 20
MOST_AT_ONCE = 100  # events


async def read_devices() -> dict[int, Device]:
    return await asyncio.to_thread(_read)


def _read() -> dict[int, Device]:
    """Dump first and decode afterwards, so that a change seldom has the time to interrupt."""
    with closing(Netlink()) as kernel:
        header = bytes(links.LINK_HEADER.size)
        payloads = kernel.dump(links.GET_LINK, header, lambda each: each[4:8])  # by the ifindex
        addresses = kernel.dump(links.GET_ADDRESS, bytes(links.ADDRESS_HEADER.size))
    devices: dict[int, Device] = {}
    # A VRF first, since its ports name it by its ifindex.
    for link in sorted(filter(None, map(links.decode_link, payloads)), key=lambda e: not e.table):
        devices[link.ifindex] = _with_link(devices, link)
    for each in addresses:
        _apply(devices, Message(links.NEW_ADDRESS, 0, each))
    return devices


async def follow_devices(
    changed: Callable[[int, Device | None], None], resynced: Callable[[], None]
) -> None:
    """Report every device, then each change, for ever. None stands for a device that is gone."""
    devices: dict[int, Device] = {}
    while True:
        try:
            # Subscribe first, so that nothing falls between the dump and the events.
            with bpf.listener(_GROUPS, [bpf.KEEP]) as events:
                enlarge_buffers(events, BUFFER_BYTES)
                before, devices = devices, await read_devices()
                for ifindex in sorted(before.keys() | devices.keys()):
                    if before.get(ifindex) != devices.get(ifindex):
                        changed(ifindex, devices.get(ifindex))
                resynced()
                while True:
                    for run in _runs(await _waiting(events)):
                        for ifindex in sorted({_apply(devices, each) for each in run} - {0}):
                            changed(ifindex, devices.get(ifindex))
                            await asyncio.sleep(0)  # a backlog must not hold up hellos
                        await asyncio.sleep(0)
        except OSError as error:
            log.warning("device events were lost; reading all devices again", cause=str(error))
            await asyncio.sleep(RESYNC_PAUSE)


async def _waiting(events: socket.socket) -> Iterable[Message]:
    """The next event, and those that have come behind it."""
    datagrams = [await asyncio.get_running_loop().sock_recv(events, 1 << 16)]
    with suppress(BlockingIOError):
        while len(datagrams) < MOST_AT_ONCE:
            datagrams.append(events.recv(1 << 16))
    return (each for data in datagrams for _, each in split(data))


def _runs(messages: Iterable[Message]) -> Iterator[Iterable[Message]]:
    """Those that may be told as one change, since each change costs a look at all addresses.

    None may undo another: what was gone for a moment has taken routes with it.
    """
    for event, alike in groupby(messages, lambda each: each.type):
        if event in _ADDRESS_EVENTS:
            yield alike
        else:
            yield from ([each] for each in alike)


def _apply(devices: dict[int, Device], message: Message) -> int:
    """Update the table from one message. Return the ifindex that has changed, or 0."""
    kind, _, payload = message
    if kind in _ADDRESS_EVENTS:
        news = links.decode_address(payload)
        if not news or news.ifindex not in devices:
            return 0
        new = _with_address(devices[news.ifindex], news, present=kind == links.NEW_ADDRESS)
    elif kind in (links.NEW_LINK, links.DELETE_LINK) and (link := links.decode_link(payload)):
        if kind == links.DELETE_LINK:
            return link.ifindex if devices.pop(link.ifindex, None) else 0
        new = _with_link(devices, link)
    else:
        return 0
    old, devices[new.ifindex] = devices.get(new.ifindex), new
    return new.ifindex if new != old else 0


def _with_link(devices: dict[int, Device], link: LinkNews) -> Device:
    device = devices.get(link.ifindex) or Device(link.ifindex, link.name, 0, False)
    master = devices.get(link.master)
    return device._replace(
        name=link.name,
        mtu=link.mtu,
        up=link.flags & _OPERATIONAL == _OPERATIONAL,
        loopback=bool(link.flags & _LOOPBACK or link.table),
        point_to_point=bool(link.flags & _POINT_TO_POINT),
        vrf=link.name if link.table else master.name if master and master.table else None,
        table=link.table,
        mac=link.mac,
    )


def _with_address(device: Device, news: AddressNews, present: bool) -> Device:
    address, local = news.address, news.address.local
    ipv6 = address.subnet.family is IPV6
    flags = news.flags if present and ipv6 else 0
    # An optimistic address may be used while it is still being checked (RFC 4429).
    unproved = flags & _TENTATIVE and not flags & _OPTIMISTIC
    usable = present and not (unproved or flags & _DUPLICATE)
    addresses = device.addresses
    if not (usable and address in addresses):
        # IPv6 has an address only once on a device, and can change its peer in place.
        others = (e for e in addresses if e != address and not (ipv6 and e.local == local))
        addresses = (*others, *[address] * usable)

    def marked(known: frozenset[int], holds: object) -> frozenset[int]:
        return known | {local} if holds else known - {local}

    return device._replace(
        addresses=addresses,
        fading=marked(device.fading, usable and flags & (_DEPRECATED | _TEMPORARY)),
        tentative=marked(device.tentative, unproved and not flags & _DUPLICATE),
        duplicate=marked(device.duplicate, flags & _DUPLICATE),
    )
