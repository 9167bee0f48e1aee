"""A configured device. It outlives its OSPF interfaces, and keeps their counters and history."""

from collections import Counter, deque
from typing import NamedTuple

import structlog

from mdtd import config
from mdtd.net.devices import Address, Device
from mdtd.net.identifiers import dotted
from mdtd.net.prefix import Prefix
from mdtd.ospf.area import Area
from mdtd.ospf.drops import HARMLESS, DropError, Reason
from mdtd.ospf.interface import Interface
from mdtd.ospf.states import Role
from mdtd.ospf.v2.auth import Authenticator

log = structlog.get_logger()

MAX_HISTORY = 64
MAX_PROBLEMS = 64  # senders that are remembered; anyone on the link can invent more


class Change(NamedTuple):
    time: float
    neighbor: int | None  # None for the interface itself
    old: str
    new: str
    cause: str


class Problem(NamedTuple):
    time: float
    router_id: int | None
    packet_type: int | None
    reason: Reason
    detail: str


class Port:
    def __init__(
        self, area: Area, device: Device, settings: config.InterfaceSettings, sequence: int
    ) -> None:
        self.area = area
        self.device = device
        self.settings = settings
        self.auth = Authenticator(settings.key, area.clock, sequence)
        self.interfaces: list[Interface] = []
        self.drops: Counter[Reason] = Counter()
        self.history: deque[Change] = deque(maxlen=MAX_HISTORY)
        self.problems: dict[int, Problem] = {}  # by the sender's address

    @property
    def speaks(self) -> bool:
        return any(interface.role != Role.PASSIVE for interface in self.interfaces)

    def update(self, device: Device, settings: config.InterfaceSettings) -> None:
        """Follow the device and its settings. Interfaces that stay keep their neighbours."""
        changed = settings != self.settings
        self.device, self.settings, self.auth.keys = device, settings, settings.key
        plan = self._plan() if device.up else {}
        for interface in list(self.interfaces):
            if plan.get(interface.address) == interface.network:
                del plan[interface.address]
                if changed:
                    interface.settings_changed()
            else:
                interface.stop(farewell=device.up)
                self.interfaces.remove(interface)
        self.interfaces += [Interface(self, address, network) for address, network in plan.items()]
        self.area.links_changed = True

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
            Reason.SUBNET, f"subnet differs: ours is {ours}, theirs has {dotted(source)}"
        )

    def record(self, neighbor: int | None, old: object, new: object, cause: str) -> None:
        self.history.append(Change(self.area.clock.now, neighbor, str(old), str(new), cause))

    def reject(
        self, error: DropError, source: int, router_id: int | None, packet_type: int | None
    ) -> None:
        self.drops[error.reason] += 1
        if error.reason in HARMLESS:
            return
        old = self.problems.pop(source, None)
        if len(self.problems) >= MAX_PROBLEMS:
            del self.problems[next(iter(self.problems))]
        now = self.area.clock.now
        self.problems[source] = Problem(now, router_id, packet_type, error.reason, error.detail)
        if old is None or old.reason != error.reason:
            log.warning(
                "dropped",
                interface=self.device.name,
                source=dotted(source),
                reason=str(error.reason),
                detail=error.detail,
            )

    def accept(self, source: int, packet_type: int) -> None:
        """A good packet of the kind that was last rejected shows that the problem is gone."""
        if source in self.problems and self.problems[source].packet_type in (packet_type, None):
            del self.problems[source]

    def current_problems(self) -> dict[int, Problem]:
        # Long enough to span the hellos of a peer whose interval is not ours.
        since = self.area.clock.now - max(60, self.settings.dead_after)
        return {source: each for source, each in self.problems.items() if each.time >= since}
