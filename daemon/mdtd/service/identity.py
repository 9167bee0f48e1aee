"""Keeping the router ID through a restart, where the config sets none.

A file holds it as a dotted quad and a newline, from the daemon's start until a clean stop.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from mdtd.kernel import sysctl
from mdtd.net.devices import Device
from mdtd.net.family import IPV4
from mdtd.net.identifiers import dotted, parse_dotted
from mdtd.net.prefix import Prefix
from mdtd.service.files import save

_LOOPBACK = Prefix.parse(IPV4.loopback)


class RouterIdFile:
    def __init__(self, socket: str) -> None:
        self._path = Path(f"{socket}.router-id")

    def choose(self, devices: Iterable[Device], resuming: bool) -> int | None:
        """`resuming` says that the neighbours may still route through us under the old ID."""
        addresses = [
            each.local
            for device in devices
            if device.loopback
            for each in device.addresses
            if each.subnet.family is IPV4 and not _LOOPBACK.covers(each.local)
        ]
        with suppress(OSError, ValueError):
            saved = parse_dotted(self._path.read_text().strip())
            if saved and (resuming or saved in addresses):
                return saved
        # Without the file, the hash seed that the last daemon set may still give its ID away.
        return max(
            addresses, key=lambda each: (resuming and sysctl.seeded_by(each), each), default=None
        )

    def keep(self, router_id: int) -> None:
        save(self._path, f"{dotted(router_id)}\n", "the router ID")

    def forget(self) -> None:
        with suppress(OSError):
            self._path.unlink()
