"""Following devices and their addresses through netlink events."""

import asyncio
import socket
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, suppress
from itertools import groupby
from typing import Any

import structlog
from pyroute2.netlink.rtnl.marshal import MarshalRtnl

from mdtd.kernel import bpf
from mdtd.kernel.netlink import Message, Netlink, frame
from mdtd.kernel.sockets import enlarge_buffers
from mdtd.net.devices import Address, Device
from mdtd.net.family import BY_AF, IPV6, parse_address
from mdtd.net.prefix import Prefix

log = structlog.get_logger()

_GET_LINK, _GET_ADDRESS = 18, 22
_UP, _LOOPBACK, _POINT_TO_POINT, _RUNNING, _CARRIER = 0x1, 0x8, 0x10, 0x40, 0x10000
_OPERATIONAL = _UP | _RUNNING | _CARRIER
_TEMPORARY, _OPTIMISTIC, _DUPLICATE, _DEPRECATED, _TENTATIVE = 0x01, 0x04, 0x08, 0x20, 0x40
_GROUPS = 1, 5, 9  # links, and the addresses of either family
_ADDRESS_EVENTS = "RTM_NEWADDR", "RTM_DELADDR"
RESYNC_PAUSE = 0.1
BUFFER_BYTES = 2 << 20
MOST_AT_ONCE = 100  # events


async def read_devices() -> dict[int, Device]:
    return await asyncio.to_thread(_read)


def _read() -> dict[int, Device]:
    """Dump first and decode afterwards, so that a change seldom has the time to interrupt."""
    with closing(Netlink()) as kernel:
        links = kernel.dump(_GET_LINK, bytes(16), lambda each: each[4:8])  # by the ifindex
        addresses = kernel.dump(_GET_ADDRESS, bytes(8))
    devices: dict[int, Device] = {}
    for kind, payloads in ((_GET_LINK, links), (_GET_ADDRESS, addresses)):
        frames = b"".join(frame(Message(kind - 2, 0, each), 0, 0) for each in payloads)  # as news
        # A VRF first, since its ports name it by its ifindex.
        for message in sorted(MarshalRtnl().parse(frames), key=lambda each: not _table(each)):
            _apply(devices, message)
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
                        for ifindex in sorted({e["index"] for e in run if _apply(devices, e)}):
                            changed(ifindex, devices.get(ifindex))
                            await asyncio.sleep(0)  # a backlog must not hold up hellos
                        await asyncio.sleep(0)
        except OSError as error:
            log.warning("device events were lost; reading all devices again", cause=str(error))
            await asyncio.sleep(RESYNC_PAUSE)


async def _waiting(events: socket.socket) -> Iterable[Any]:
    """The next event, and those that have come behind it."""
    datagrams = [await asyncio.get_running_loop().sock_recv(events, 1 << 16)]
    with suppress(BlockingIOError):
        while len(datagrams) < MOST_AT_ONCE:
            datagrams.append(events.recv(1 << 16))
    return (each for data in datagrams for each in MarshalRtnl().parse(data))


def _runs(messages: Iterable[Any]) -> Iterator[Iterable[Any]]:
    """Those that may be told as one change, since each change costs a look at all addresses.

    None may undo another: what was gone for a moment has taken routes with it.
    """
    for event, alike in groupby(messages, lambda each: each.get("event")):
        if event in _ADDRESS_EVENTS:
            yield alike
        else:
            yield from ([each] for each in alike)


def _apply(devices: dict[int, Device], message: Any) -> bool:
    """Update the table from one message. True if that changed it."""
    ifindex, event = message.get("index"), message.get("event")
    old = devices.get(ifindex)
    if event in ("RTM_NEWLINK", "RTM_DELLINK") and message["family"] != socket.AF_UNSPEC:
        return False  # news of a bridge port, not of the device
    if event == "RTM_DELLINK":
        devices.pop(ifindex, None)
    elif event == "RTM_NEWLINK":
        name, table = message.get("ifname"), _table(message)
        name = name if isinstance(name, str) else name.decode(errors="surrogateescape")
        master = devices.get(message.get_attr("IFLA_MASTER"))
        devices[ifindex] = (old or Device(ifindex, name, 0, False))._replace(
            name=name,
            mtu=message.get("mtu") or 0,
            up=message["flags"] & _OPERATIONAL == _OPERATIONAL,
            loopback=bool(message["flags"] & _LOOPBACK or table),
            point_to_point=bool(message["flags"] & _POINT_TO_POINT),
            vrf=name if table else master.name if master and master.table else None,
            table=table,
        )
    elif old and event in _ADDRESS_EVENTS and message["family"] in BY_AF:
        devices[ifindex] = _with_address(old, message, present=event == "RTM_NEWADDR")
    return devices.get(ifindex) != old


def _with_address(device: Device, message: Any, present: bool) -> Device:
    text = message.get_attr("IFA_LOCAL") or message.get_attr("IFA_ADDRESS")
    local, peer = parse_address(text), parse_address(message.get_attr("IFA_ADDRESS") or text)
    address = Address(local, Prefix.around(peer, message["prefixlen"]))
    ipv6 = address.subnet.family is IPV6
    flags = message["flags"] if present and ipv6 else 0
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


def _table(message: Any) -> int:
    """Of a VRF's own device; else 0."""
    info = message.get_attr("IFLA_LINKINFO")
    if not info or info.get_attr("IFLA_INFO_KIND") != "vrf":
        return 0
    return int(info.get_nested("IFLA_INFO_DATA", "IFLA_VRF_TABLE") or 0)
