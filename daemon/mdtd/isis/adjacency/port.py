"""A device that the config gives to IS-IS, whether or not we speak on it."""

from collections.abc import Iterator

from mdtd.config import InterfaceSettings
from mdtd.config.isis import MAX_NARROW_COST
from mdtd.isis.adjacency.circuit import Circuit
from mdtd.isis.adjacency.direct import DirectCircuit
from mdtd.isis.adjacency.lan import Lan
from mdtd.isis.context import Context
from mdtd.isis.drops import HARMLESS
from mdtd.isis.wire.ids import format_mac
from mdtd.linkstate.journal import Journal
from mdtd.net.devices import Address, Device
from mdtd.net.family import Family
from mdtd.net.prefix import is_scoped

MIN_MTU = 576


class Port:
    def __init__(self, context: Context, device: Device, settings: InterfaceSettings) -> None:
        self.device, self.settings = device, settings
        self.circuit: Circuit | None = None
        self.journal = Journal(context.clock, device.name, format_mac, HARMLESS)
        self._context = context

    @property
    def passive(self) -> bool:
        return self.settings.passive or self.device.loopback

    @property
    def network(self) -> str:
        """A LAN needs MAC addresses, which a tunnel may lack."""
        settings, device = self.settings, self.device
        chosen = settings.network if "network" in settings.model_fields_set else "auto"
        direct = chosen == "point-to-point" or (chosen == "auto" and device.point_to_point)
        return "point-to-point" if direct or not (device.mac or device.loopback) else "broadcast"

    @property
    def cost(self) -> int:
        cost = self._context.config.cost_of(self.device, self.settings)
        narrow = self._context.settings.metric_style == "transition"
        return min(cost, MAX_NARROW_COST) if narrow else cost

    def addresses(self, family: Family) -> Iterator[Address]:
        """Those whose subnets we advertise."""
        for each in self.device.addresses if self.device.up else ():
            advertised = each.subnet.routable and not is_scoped(each.local)
            if each.subnet.family is family and advertised and self.settings.takes(each):
                yield each

    def update(self, device: Device, settings: InterfaceSettings, free_lan: int) -> None:
        """`free_lan` is the number to give it, should it become a LAN."""
        old_mac, self.device, self.settings = self.device.mac, device, settings
        self.journal.device_name, self._context.links_changed = device.name, True
        speaks = device.up and not self.passive and device.mtu >= MIN_MTU
        if not device.up:
            self.close("the device is down")
        elif not speaks or (self.circuit and self.circuit.network, old_mac) != (
            self.network,
            device.mac,
        ):
            self.close("the interface has changed")
        known = self._context, device, settings, self.journal
        if self.circuit:
            self.circuit.update(device, settings)
        elif speaks:
            self.circuit = (
                Lan(*known, free_lan) if self.network == "broadcast" else DirectCircuit(*known)
            )

    def close(self, cause: str) -> None:
        if self.circuit:
            self.circuit.close(cause)
        self.circuit, self._context.links_changed = None, True


class Ports(dict[int, Port]):
    """By ifindex."""

    def circuits(self) -> Iterator[Circuit]:
        return (each.circuit for each in self.values() if each.circuit)

    def lans(self) -> Iterator[Lan]:
        return (each.circuit for each in self.values() if isinstance(each.circuit, Lan))
