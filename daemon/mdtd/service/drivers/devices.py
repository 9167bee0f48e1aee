"""Following the machine's network devices, and keeping it set up as a router."""

import asyncio

from mdtd.config import Config
from mdtd.kernel import sysctl
from mdtd.kernel.counters import link_speed
from mdtd.kernel.devices import follow_devices
from mdtd.net.devices import Device
from mdtd.net.family import Family
from mdtd.service.bus import Bus
from mdtd.service.events import DeviceChanged, DevicesRead, Reconfigured


class DeviceDriver:
    def __init__(self, bus: Bus, config: Config, router_id: int) -> None:
        self.devices: dict[int, Device] = {}
        self.ready = asyncio.Event()  # all of them are known
        self._bus, self._router_id = bus, router_id
        self._config = config
        bus.subscribe(Reconfigured, self._reconfigured)

    async def run(self) -> None:
        self._prepare_all()
        await follow_devices(self._changed, self._all_read)

    def _changed(self, ifindex: int, device: Device | None) -> None:
        if device is None:
            del self.devices[ifindex]
        else:
            device = self.devices[ifindex] = self._with_speed(device)
            for family in self._families():
                sysctl.pass_over_when_down(family, device.name)
        self._bus.publish(DeviceChanged(ifindex, device))

    def _with_speed(self, device: Device) -> Device:
        """Only where a cost depends on it, since some drivers are slow to answer."""
        config = self._config
        needed = config.reference_bandwidth_mbps and device.up and config.protocols_on(device)
        return device._replace(speed_mbps=link_speed(device.name) // 10**6 if needed else 0)

    def _all_read(self) -> None:
        self.ready.set()
        self._bus.publish(DevicesRead())

    def _reconfigured(self, event: Reconfigured) -> None:
        self._config = event.config
        self._prepare_all()
        for device in list(self.devices.values()):
            if self._with_speed(device) != device:
                self._changed(device.ifindex, device)

    def _prepare_all(self) -> None:
        for family in self._families():
            sysctl.prepare_router(family, self._router_id)
            for device in self.devices.values():
                sysctl.pass_over_when_down(family, device.name)

    def _families(self) -> list[Family]:
        """Those whose sysctls we set."""
        config = self._config
        return config.families if config.kernel.set_sysctls else []
