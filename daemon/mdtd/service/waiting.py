"""Waiting for what the daemon cannot start without. At boot, it may come a moment after us."""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

import structlog

from mdtd.base.errors import InputError
from mdtd.base.text import printable
from mdtd.config import Config
from mdtd.control import commands, replies
from mdtd.control.server import StatusServer
from mdtd.kernel.devices import follow_devices
from mdtd.net.devices import Device
from mdtd.net.identifiers import MAX_ID
from mdtd.service import systemd
from mdtd.service.identity import RouterIdFile
from mdtd.service.vrf import Vrf, find_vrf, vrf_name

log = structlog.get_logger()


class Identity(NamedTuple):
    router_id: int
    vrf: Vrf | None


class Waiting:
    def __init__(self, config: Config, load: Callable[[], Config], server: StatusServer) -> None:
        self.config, self._load, self._server = config, load, server
        self._devices: dict[int, Device] = {}
        self._news, self._all_read = asyncio.Event(), asyncio.Event()

    async def identity(self, resuming: bool, stopping: asyncio.Event) -> Identity | None:
        """None if we are to stop first. With all at hand we start anyway, to take our leave."""
        following = asyncio.create_task(follow_devices(self._changed, self._all_read.set))
        stop = asyncio.create_task(stopping.wait())
        stop.add_done_callback(lambda _: self._news.set())
        missing = None
        try:
            await self._all_read.wait()
            while isinstance(found := self._find(resuming), str):
                if stopping.is_set():
                    return None
                if found != missing:
                    self._report(missing := found)
                await self._news.wait()
                self._news.clear()
        finally:
            following.cancel()
            stop.cancel()
        if missing:
            systemd.notify("STATUS=")
        return found

    def _report(self, missing: str) -> None:
        log.warning(f"waiting for {missing}")
        # The unit comes before the network, which may be just what we wait for.
        systemd.notify(f"READY=1\nSTATUS=waiting for {printable(missing)}")
        self._server.offer(*commands.before_the_start(missing, self.reload))

    async def reload(self) -> replies.Done:
        try:
            new = await asyncio.to_thread(self._load)
        except InputError as error:
            log.error("reload refused; the old config stays", cause="; ".join(error.args))
            raise
        if (new.socket, new.kernel.protocol) != (self.config.socket, self.config.kernel.protocol):
            raise InputError("socket and kernel.protocol cannot change; stop mdtd and start it")
        self.config = new
        self._news.set()
        return replies.Done(result="reloaded")

    def _changed(self, ifindex: int, device: Device | None) -> None:
        self._devices.pop(ifindex, None)
        if device:
            self._devices[ifindex] = device
        self._news.set()

    def _find(self, resuming: bool) -> Identity | str:
        """Or else what is missing."""
        config, devices = self.config, self._devices.values()
        name = vrf_name(config, devices)
        vrf = find_vrf(name, devices) if name else None
        if name and not vrf:
            return f"the VRF {name} to be created"
        ours = [each for each in devices if each.vrf == name]
        router_id = config.router_id or RouterIdFile(config.socket).choose(ours, resuming)
        if router_id is None and config.isis and config.protocols == ["isis"]:
            router_id = config.isis.system_id & MAX_ID or 1  # it only seeds the hash
        if router_id is None:
            return (
                f"an address on {name or 'lo'} outside 127.0.0.0/8, since router_id is not set; "
                'or add a line such as router_id = "10.255.0.1" at the top of the config'
            )
        return Identity(router_id, vrf)
