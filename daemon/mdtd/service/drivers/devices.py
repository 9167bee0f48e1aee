"""Following the machine's network devices, and keeping it set up as a router."""

import asyncio

from mdtd.config import Config
from mdtd.kernel import sysctl
from mdtd.kernel.devices import follow_devices
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.service.bus import Bus
from mdtd.service.events import DeviceChanged, DevicesRead, Reconfigured


class DeviceDriver:
    def __init__(self, bus: Bus, config: Config, family: Family, router_id: int) -> None:
        self.devices: dict[int, Device] = {}
        self.ready = asyncio.Event()  # all of them are known
        self._bus, self._family, self._router_id = bus, family, router_id
        self._set_sysctls = config.kernel.set_sysctls
        bus.subscribe(Reconfigured, self._reconfigured)

    async def run(self) -> None:
        self._prepare_all()
        await follow_devices(self._family, self._changed, self._all_read)

    def _changed(self, ifindex: int, device: Device | None) -> None:
        if device is None:
            del self.devices[ifindex]
        else:
            self.devices[ifindex] = device
            if self._set_sysctls:
                sysctl.pass_over_when_down(self._family, device.name)
        self._bus.publish(DeviceChanged(ifindex, device))

    def _all_read(self) -> None:
        self.ready.set()
        self._bus.publish(DevicesRead())

    def _reconfigured(self, event: Reconfigured) -> None:
        self._set_sysctls = event.config.kernel.set_sysctls
        self._prepare_all()

    def _prepare_all(self) -> None:
        if self._set_sysctls:
            sysctl.prepare_router(self._family, self._router_id)
            for device in self.devices.values():
                sysctl.pass_over_when_down(self._family, device.name)
