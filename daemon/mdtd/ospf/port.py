"""The configured devices. A port outlives its OSPF interfaces, and keeps their journal."""

from collections.abc import Iterator

from mdtd.config import InterfaceSettings
from mdtd.net.devices import Address, Device
from mdtd.net.family import format_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.channel import Channel
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.drops import DropError, Reason
from mdtd.ospf.interface import Interface
from mdtd.ospf.journal import Journal, Problem
from mdtd.ospf.neighbor import Neighbor
from mdtd.ospf.states import Role, State
from mdtd.ospf.v2.auth import Authenticator


class Port:
    def __init__(
        self,
        context: Context,
        scope: Scope,
        device: Device,
        settings: InterfaceSettings,
        auth_sequence: int,
    ) -> None:
        self.device = device
        self.settings = settings
        self.auth = Authenticator(settings.key, context.clock, auth_sequence)
        self.journal = Journal(context.clock, device.name)
        self.interfaces: list[Interface] = []
        self._context, self._scope = context, scope

    @property
    def speaks(self) -> bool:
        return any(interface.role != Role.PASSIVE for interface in self.interfaces)

    def current_problems(self) -> dict[int, Problem]:
        return self.journal.current_problems(self.settings.dead_after)

    def update(self, device: Device, settings: InterfaceSettings) -> None:
        """Follow the device and its settings. Interfaces that stay keep their neighbours."""
        changed = settings != self.settings
        self.device, self.settings, self.auth.keys = device, settings, settings.key
        self.journal.device_name = device.name
        plan = self._plan() if device.up else {}
        for interface in list(self.interfaces):
            interface.channel.device, interface.channel.settings = device, settings
            if plan.get(interface.address) == interface.network:
                del plan[interface.address]
                if changed:
                    interface.settings_changed()
            else:
                interface.stop(farewell=device.up)
                self.interfaces.remove(interface)
        shared = self._context, self._scope, self.journal, self.auth
        for address, network in plan.items():
            self.interfaces.append(Interface(Channel(*shared, device, settings, address, network)))
        self._context.links_changed = True

    def _plan(self) -> dict[Address, str]:
        """One interface for each subnet, with its network type or 'passive'."""
        subnets: dict[Prefix, Address] = {}
        for address in self.device.addresses:
            if self.device.loopback:
                address = Address(address.local, Prefix.host(address.local))
            if address.subnet.routable:
                subnets.setdefault(address.subnet, address)
        plan = dict.fromkeys(subnets.values(), "passive")
        if self.settings.passive or self.device.loopback or not plan:
            return plan
        if self.settings.network == "point-to-point":
            # The peer knows us by router ID, so hellos from two addresses would confuse it.
            return plan | {min(plan, key=lambda each: each.unnumbered): "point-to-point"}
        for address in plan:
            if not address.unnumbered:
                plan[address] = "point-to-point" if address.has_peer else "broadcast"
        return plan

    def interface_for(self, source: int) -> Interface:
        speaking = [each for each in self.interfaces if each.role != Role.PASSIVE]
        for interface in speaking:
            if interface.address.subnet.covers(source):
                return interface
        if not speaking[0].broadcast:
            return speaking[0]
        ours = ", ".join(str(each.address.subnet) for each in speaking)
        raise DropError(
            Reason.SUBNET, f"subnet differs: ours is {ours}, theirs has {format_address(source)}"
        )


class Ports(dict[int, Port]):
    """Those of one area, by ifindex."""

    def interfaces(self) -> Iterator[Interface]:
        for port in self.values():
            yield from port.interfaces

    def neighbors(self) -> Iterator[Neighbor]:
        for interface in self.interfaces():
            yield from interface.neighbors.values()

    def synchronizing(self) -> bool:
        return any(each.state in (State.EXCHANGE, State.LOADING) for each in self.neighbors())

    def has_address(self, address: int) -> bool:
        devices = (port.device for port in self.values())
        return any(each.local == address for device in devices for each in device.addresses)
