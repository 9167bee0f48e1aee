"""What must hold before the daemon touches anything."""

import asyncio
import errno
import os
import socket
from collections.abc import Iterable
from contextlib import ExitStack, closing

import structlog

from mdtd.base.errors import MdtdError
from mdtd.config.kernel import KernelSettings
from mdtd.kernel.fib import Fib
from mdtd.kernel.installer import Installer
from mdtd.kernel.netlink import Netlink
from mdtd.kernel.objects.nexthops import delete_nexthop
from mdtd.kernel.sockets import peer_uid
from mdtd.net.family import BY_AF, Family

log = structlog.get_logger()

RETRY_DELAY = 0.5


def check_privileges() -> None:
    """Try each thing, since a capability that is listed may belong to another namespace."""
    missing = []
    with closing(Netlink()) as kernel:
        (refusal,) = kernel.write([delete_nexthop(0)])  # no nexthop can have this ID
    if refusal and refusal.code == errno.EOPNOTSUPP:
        raise MdtdError("this kernel has no nexthop objects; mdtd needs Linux 5.3 or later")
    if refusal and refusal.code == errno.EPERM:
        missing.append("CAP_NET_ADMIN (to change routes)")
    if not _may_open_raw_sockets():
        missing.append("CAP_NET_RAW (to speak OSPF or IS-IS)")
    if missing:
        raise MdtdError(
            f"missing privilege: {' and '.join(missing)}; run as root or grant the capabilities. "
            "'mdtd lab demo' needs neither"
        )


def _may_open_raw_sockets() -> bool:
    try:
        socket.socket(socket.AF_INET, socket.SOCK_RAW, socket.IPPROTO_RAW).close()
    except PermissionError:
        return False
    return True


async def read_kernel(settings: KernelSettings, cleanup: ExitStack) -> dict[Family, Fib]:
    """Every family, since the last daemon may have routed others than we will."""
    fibs = {}
    for family in BY_AF.values():
        kernel = cleanup.enter_context(closing(Netlink()))
        fibs[family] = Fib(kernel, family, settings.for_family(family))
        await _read(fibs[family])
    return fibs


def remove_leftovers(fibs: Iterable[Fib]) -> None:
    for fib in fibs:
        if fib.route_count or fib.tables.rules or len(fib.groups):
            Installer(fib).remove_all()


async def _read(fib: Fib) -> None:
    """It tries until it works: a kernel that is busy with changes may refuse a dump."""
    while True:
        try:
            fib.reread_all()
            return
        except OSError as error:
            log.warning("cannot read our routes from the kernel; will retry", cause=str(error))
            await asyncio.sleep(RETRY_DELAY)


def claim_protocol(protocol: int) -> socket.socket:
    """Two daemons with one protocol number would delete each other's routes.

    An abstract socket belongs to the network namespace, as routes do, and dies with its process.
    """
    name = f"\0mdtd/protocol/{protocol}"
    lock = socket.socket(socket.AF_UNIX)
    try:
        lock.bind(name)
        lock.listen()
    except OSError:
        # Any user can take such a name, and must not be able to keep the router down by it.
        lock.setblocking(False)
        if lock.connect_ex(name) == 0 and peer_uid(lock) in (0, os.geteuid()):
            lock.close()
            raise MdtdError(
                f"another mdtd already manages the routes of protocol {protocol} here; "
                "stop it, or set another kernel.protocol"
            ) from None
    return lock
