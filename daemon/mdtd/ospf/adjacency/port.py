"""The configured devices. A port outlives its OSPF interfaces, and keeps their journal."""

from collections.abc import Iterator
from itertools import islice

from mdtd.config import InterfaceSettings
from mdtd.linkstate.journal import Journal, Problem
from mdtd.net.devices import Address, Device
from mdtd.net.family import format_address
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.ospf.adjacency.channel import LANS, Channel
from mdtd.ospf.adjacency.interface import Interface
from mdtd.ospf.adjacency.neighbor import Neighbor
from mdtd.ospf.adjacency.turns import Turns
from mdtd.ospf.context import Context, Scope
from mdtd.ospf.drops import HARMLESS, DropError, Reason
from mdtd.ospf.states import Role, State

MAX_SPEAKING = 256  # subnets of one device. Each LSA is flooded on each, so the work is quadratic


class Port:
    def __init__(
        self, context: Context, scope: Scope, device: Device, settings: InterfaceSettings
    ) -> None:
        self.device = device
        self.settings = settings
        self.auth = context.version.authenticator(
            settings.key, context.clock, context.auth_sequence
        )
        self.journal = Journal(context.clock, device.name, format_address, HARMLESS)
        self.interfaces: list[Interface] = []
        self._context, self.scope, self.version = context, scope, context.version
        self.past_limit = 0  # subnets that are passive for that reason
        self._turns = Turns(context.clock)
        self._guess = "point-to-point"
        self._speaking: dict[Prefix, Interface] = {}
        self._lengths: list[int] = []  # of their subnets

    @property
    def speaks(self) -> bool:
        return bool(self._speaking and self.interfaces)

    @property
    def unnumbered(self) -> bool:
        """It has no subnet of the family that we route."""
        return all(e.address.unnumbered or is_scoped(e.address.local) for e in self.interfaces)

    @property
    def direct(self) -> bool:
        return all(each.network == "point-to-point" for each in self._speaking.values())

    @property
    def guesses_type(self) -> bool:
        """It starts as point-to-point, but not every neighbour takes such a link for that.

        A tunnel is broadcast to earlier releases of ours, and so is a /30 to FRR.
        """
        if self.settings.network != "auto":
            return self.device.point_to_point and "network" not in self.settings.model_fields_set
        small = (0 < each.subnet.last - each.subnet.network < 4 for each in self._addresses())
        return self.device.point_to_point or (self.version.per_subnet and all(small))

    def adopt_type(self, theirs: str | None) -> bool:
        """Take the network type that a neighbour shows. True if that is a change."""
        if theirs in (None, self._guess) or all(e.address.unnumbered for e in self.interfaces):
            return False
        self._guess = str(theirs)
        self.update(self.device, self.settings, farewell=False)
        return True

    def current_problems(self) -> dict[int, Problem]:
        return self.journal.current_problems(self.settings.dead_after)

    def update(self, device: Device, settings: InterfaceSettings, farewell: bool = True) -> None:
        """Follow the device and its settings. Interfaces that stay keep their neighbours."""
        changed = settings != self.settings
        self.device, self.settings, self.auth.keys = device, settings, settings.key
        self.journal.device_name = device.name
        self.past_limit = 0
        plan = self._plan() if device.up else {}
        link_local = next((each for each in plan if is_scoped(each.local)), None)
        for interface in list(self.interfaces):
            interface.channel.device, interface.channel.settings = device, settings
            if (
                link_local
                and is_scoped(interface.address.local)
                and interface.address != link_local
            ):
                interface.readdress(link_local)
            if plan.get(interface.address) == interface.network:
                del plan[interface.address]
                if changed:
                    interface.settings_changed()
            else:
                interface.stop(farewell and device.up and interface.address in device.addresses)
                self.interfaces.remove(interface)
        shared = self._context, self.scope, self.journal, self.auth, self._turns
        for address, network in plan.items():
            self.interfaces.append(Interface(Channel(*shared, device, settings, address, network)))
        self._speaking = {e.address.subnet: e for e in self.interfaces if e.role != Role.PASSIVE}
        self._lengths = sorted({subnet.length for subnet in self._speaking}, reverse=True)
        self._context.links_changed = True

    def close(self, device: Device | None) -> None:
        """Tell the neighbours if the device still can, since no LSA of ours may reach them now."""
        usable = device.addresses if device and device.up and device.vrf == self.device.vrf else ()
        while self.interfaces:
            interface = self.interfaces.pop()
            interface.stop(farewell=interface.address in usable)
        self._context.links_changed = True

    def _addresses(self) -> list[Address]:
        """Those to advertise, with the lasting ones first."""
        family, device = self.version.family, self.device
        ours = (e for e in device.addresses if e.subnet.family is family and not is_scoped(e.local))
        return sorted(filter(self.settings.takes, ours), key=lambda e: e.local in device.fading)

    def _plan(self) -> dict[Address, str]:
        """One interface for each subnet, and any for the link, with its type or 'passive'."""
        subnets: dict[Prefix, Address] = {}
        # There, OSPFv3 advertises each address in place of its subnet.
        by_address = self.settings.network == "point-to-multipoint" and not self.version.per_subnet
        for address in self._addresses():
            host = Prefix.host(address.local)
            if self.device.loopback:
                address = Address(address.local, host)
            if address.subnet.routable:
                subnets.setdefault(host if by_address else address.subnet, address)
        plan = dict.fromkeys(subnets.values(), "passive")
        if self.settings.passive or self.device.loopback:
            return plan
        if self.version.per_subnet:
            return plan and self._speak_on_subnets(plan)
        link_local = self._link_local()
        return {link_local: self._network(self.guesses_type)} | plan if link_local else plan

    def _network(self, guessed: bool) -> str:
        return self._guess if guessed else self.settings.network.replace("auto", "broadcast")

    def _speak_on_subnets(self, plan: dict[Address, str]) -> dict[Address, str]:
        guessed = self.guesses_type and not any(each.has_peer for each in plan)
        network = self._network(guessed)
        numbered = [each for each in plan if not each.unnumbered]
        if network == "point-to-point" or (not numbered and (guessed or network not in LANS)):
            # The peer knows us by router ID, so hellos from two addresses would confuse it.
            return plan | {(numbered or [*plan])[0]: "point-to-point" if guessed else network}
        chosen = sorted(numbered, key=lambda each: each.subnet)[:MAX_SPEAKING]  # as the peer would
        self.past_limit = len(numbered) - len(chosen)
        return plan | {each: "point-to-point" if each.has_peer else network for each in chosen}

    def _link_local(self) -> Address | None:
        """The one to speak from. A low one, such as fe80::1, may move between routers by VRRP."""
        in_use = {each.address for each in self.interfaces}

        def rank(each: Address) -> tuple[int, ...]:
            listed = each.local in self.settings.neighbors
            return listed, each.local not in self.device.fading, each in in_use, each.local

        return max((e for e in self.device.addresses if is_scoped(e.local)), key=rank, default=None)

    def interface_for(self, source: int) -> Interface:
        for length in self._lengths:
            if interface := self._speaking.get(Prefix.around(source, length)):
                return interface
        first = next(iter(self._speaking.values()))
        if not first.elects or is_scoped(first.address.local):
            return first
        ours = ", ".join(map(str, islice(self._speaking, 8)))
        raise DropError(
            Reason.SUBNET, f"subnet differs: ours is {ours}, theirs has {format_address(source)}"
        )


class Ports(dict[int, Port]):
    """By ifindex."""

    def interfaces(self) -> Iterator[Interface]:
        for port in self.values():
            yield from port.interfaces

    def neighbors(self) -> Iterator[Neighbor]:
        for interface in self.interfaces():
            yield from interface.neighbors.values()

    def speak(self) -> bool:
        return any(port.speaks for port in self.values())

    def synchronizing(self) -> bool:
        return any(each.state in (State.EXCHANGE, State.LOADING) for each in self.neighbors())

    def has_address(self, address: int) -> bool:
        devices = (port.device for port in self.values())
        return any(each.local == address for device in devices for each in device.addresses)
