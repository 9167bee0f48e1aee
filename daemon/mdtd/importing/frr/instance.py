"""The section `router ospf` or `router ospf6`."""

from dataclasses import replace

from mdtd.base.errors import InputError
from mdtd.config.model import UNKNOWN_SPEED_MBPS
from mdtd.importing.area import Area
from mdtd.importing.frr.areas import AreaReader
from mdtd.importing.frr.daemons import OSPF6D
from mdtd.importing.frr.devices import Device, DeviceReader
from mdtd.importing.frr.lists import Lists
from mdtd.importing.frr.syntax import UNDOES, Command
from mdtd.importing.prefixes import Address
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Interface, Kernel, Match, Ospf
from mdtd.importing.values import address, identifier, number, subnet

_REDISTRIBUTION = ("redistribute", "default-information", "default-metric", "distribute-list")
# These change nothing that another router can tell, or ask for what mdtd always does.
_HARMLESS = (
    "log-adjacency-changes", "capability opaque", "ospf opaque-lsa", "write-multiplier",
    "ospf write-multiplier", "proactive-arp", "no proactive-arp", "ospf send-extra-data",
    "no log-adjacency-changes", "no capability opaque", "ospf6 send-extra-data",
    "no ospf6 send-extra-data", "ospf abr-type cisco",
)  # fmt: skip
_OSPF6D_DEAD_INTERVAL = 40  # whatever the hello interval is


class InstanceReader:
    def __init__(
        self, kernel: Kernel, devices: DeviceReader, lists: Lists, reading: Reading
    ) -> None:
        protocol = devices.daemon.protocol
        self.ospf = Ospf(kernel.place, protocol, kernel, reference_bandwidth_mbps=100_000)
        self.ospf.rfc1583 = devices.daemon is OSPF6D  # which has no other way
        self.distance: tuple[Place, int] | None = None
        self.redistribution: list[Command] = []
        self._devices = devices
        self._areas = AreaReader(self.ospf, lists, reading)
        self._reading = reading
        self._networks: list[tuple[Match, int]] = []
        self._neighbors: dict[Address, Place] = {}
        self._authentication: dict[int, str] = {}  # by area
        self._passive = False

    def read(self, lines: list[Command]) -> None:
        read_line = self._ospf6_line if self._devices.daemon is OSPF6D else self._ospf_line
        for line in lines:
            with self._reading.attempt(line.place, line.subject):
                if line.words[0] in _REDISTRIBUTION:
                    self.redistribution.append(line)
                elif line.words[0] == "area" and line.words[2:3] not in ([], ["authentication"]):
                    self._areas.read(line)
                elif not " ".join(line.words).startswith(_HARMLESS):
                    read_line(line.place, line.words)
        self._keep_one_style()
        self._add_interfaces()
        self._areas.finish()

    def _ospf_line(self, place: Place, words: list[str]) -> None:
        ospf = self.ospf
        match words:
            case ["ospf", "router-id", _]:
                self._line(place, words[1:])
            case ["network", prefix, "area", area] if "/" in prefix:
                self._networks.append((Match(place, subnet=subnet(prefix)), identifier(area)))
            case ["network", _, _, "area", _]:
                raise InputError(f"{place}: has a wildcard mask, so it is not FRR's config")
            case ["area", area, "authentication", *kind] if kind in ([], ["message-digest"]):
                ospf.areas.setdefault(identifier(area), Area(place))
                self._authentication[identifier(area)] = kind[0] if kind else "simple"
            case ["ospf", "abr-type", _]:
                raise UnsupportedError(
                    "mdtd is of the type 'cisco', and so passes no routes between areas while it "
                    "has no interface up in the backbone"
                )
            case ["passive-interface", "default"]:
                self._passive = True
            case ["no", "passive-interface", "default"]:
                self._passive = False
            case ["passive-interface", name] | ["no", "passive-interface", name]:
                self._devices.device(name, place).passive = words[0] != "no"
            case ["neighbor", neighbor, *options]:
                self._neighbors[address(neighbor)] = place
                if options:
                    raise UnsupportedError("the address is kept, but not the options after it")
            case ["compatible", "rfc1583"] | ["ospf", "rfc1583compatibility"]:
                ospf.rfc1583 = True
            case ["no", "compatible", "rfc1583"] | ["no", "ospf", "rfc1583compatibility"]:
                ospf.rfc1583 = False
            case ["max-metric", "router-lsa", "administrative"]:
                ospf.drained = True
            case ["max-metric", "router-lsa", "on-startup", seconds]:
                ospf.drained = ospf.drained is True or number(seconds, 1, 86_400)
            case ["max-metric", "router-lsa", "on-shutdown", _]:
                raise UnsupportedError("run 'mdtd drain' before you stop mdtd")
            case ["passive-interface", _, _]:
                raise UnsupportedError("mdtd's settings apply to a whole device")
            case _:
                self._line(place, words)

    def _ospf6_line(self, place: Place, words: list[str]) -> None:
        match words:
            case ["ospf6", "router-id", _]:
                self._line(place, words[1:])
            case ["interface", name, "area", area]:
                self._devices.device(name, place).join(place, identifier(area))
            case ["stub-router", "administrative"]:
                self.ospf.drained = True
            case ["area", _, "authentication", *_]:
                raise UnsupportedError("ospf6d has no such setting")
            case _:
                self._line(place, words)

    def _line(self, place: Place, words: list[str]) -> None:
        """What both daemons write alike."""
        ospf = self.ospf
        match words:
            case ["router-id", router_id]:
                ospf.router_id = int(address(router_id))
            case ["auto-cost", "reference-bandwidth", mbps]:
                ospf.reference_bandwidth_mbps = number(mbps, 1)
            case ["maximum-paths", paths]:
                ospf.max_paths = number(paths, 1)
            case ["distance", distance]:
                self.distance = place, number(distance, 1, 254)
            case ["graceful-restart", *_] | ["no", "graceful-restart", *_]:
                self._restart(words)
            case ["timers", *_] | ["refresh", "timer", _]:
                raise UnsupportedError("mdtd paces itself; see [backoff]")
            case ["no", *_]:
                raise UnsupportedError(UNDOES)
            case _:
                raise UnsupportedError("mdtd has no such setting")

    def _restart(self, words: list[str]) -> None:
        restart = self.ospf.restart
        match [each for each in words if each != "graceful-restart"]:
            case []:
                restart.enabled = True
            case ["grace-period", seconds]:
                restart.enabled, restart.grace_period = True, number(seconds, 1, 1800)
            case ["helper", "enable"] | ["helper-only"]:
                restart.helper = True
            case ["helper", "strict-lsa-checking"] | ["no", "helper", "strict-lsa-checking"]:
                restart.strict_lsa_checking = words[0] != "no"
            case ["helper", "lsa-check-disable"] | ["no", "helper", "lsa-check-disable"]:
                restart.strict_lsa_checking = words[0] == "no"
            case _:
                raise UnsupportedError("mdtd helps either every restart or none")

    def _keep_one_style(self) -> None:
        """Of `network` and `ip ospf area`, FRR obeys only the kind that it meets first."""
        by_device = [each.areas for each in self._devices.devices.values() if each.areas]
        if not (by_device and self._networks):
            return
        if self._networks[0][0].place < min(each[0][0].place for each in by_device):
            refused, subject, first = by_device, "'ip ospf area'", "'network'"
        else:
            refused, subject, first = [self._networks], "'network'", "'ip ospf area'"
        for statements in refused:
            for match, _ in statements:
                self._reading.leave_out(match.place, subject, f"FRR refuses it after {first}")
            statements.clear()

    def _add_interfaces(self) -> None:
        """Devices with settings of their own come first, and then the rest of each `network`."""
        rest = Device.named("", self._networks[0][0].place if self._networks else self.ospf.place)
        for device in self._devices.devices.values():
            self._reading.check_time(device.place)
            if device.areas:
                self._add(device, device.areas)
            elif replace(device, name="") != Device.named("", device.place):
                named = [(device.match(each.place, each.subnet), n) for each, n in self._networks]
                self._add(device, named)
        self._add(rest, self._networks)
        if not any(each.neighbors for each in self.ospf.interfaces):
            for neighbor, place in self._neighbors.items():
                reason = "FRR uses it only on a non-broadcast interface, and there is none"
                self._reading.leave_out(place, f"'neighbor {neighbor}'", reason)

    def _add(self, device: Device, areas: list[tuple[Match, int]]) -> None:
        # The most specific statement decides an address's area.
        ranked = sorted(areas, key=lambda each: -each[0].subnet.prefixlen)
        for area in dict.fromkeys(area for _, area in areas):
            self._reading.check_time(device.place)
            matches = [match._replace(negated=each != area) for match, each in ranked]
            first = min(each.place for each in matches if not each.negated)
            self.ospf.areas.setdefault(area, Area(first))
            self.ospf.interfaces.append(self._interface(device, matches, area))

    def _interface(self, device: Device, matches: list[Match], area: int) -> Interface:
        authentication = device.authentication or self._authentication.get(area, "null")
        for kind, keys in device.keys.items():
            for key in keys if kind != authentication else ():
                reason = "that kind of authentication is not turned on, so FRR does not use it"
                self._reading.leave_out(key.place, "this key", reason)
        interface = replace(
            device.settings,
            matches=matches,
            area=area,
            passive=self._passive if device.passive is None else device.passive,
            authenticated=authentication != "null",
            keys=device.keys.get(authentication, []),
        )
        if self._devices.daemon is OSPF6D:
            self._as_in_ospf6d(device, interface)
        elif device.unicast:
            interface.neighbors = list(self._neighbors)
        return interface

    def _as_in_ospf6d(self, device: Device, interface: Interface) -> None:
        if interface.dead_interval is None and interface.hello_interval != 10:
            interface.dead_interval = _OSPF6D_DEAD_INTERVAL
        if device.name == "lo" and interface.cost is None:
            # Unlike ospfd and mdtd, it prices the loopback like any link of unknown speed.
            speed = interface.capacity_mbps or UNKNOWN_SPEED_MBPS
            ratio = (self.ospf.reference_bandwidth_mbps or 0) / speed
            interface.cost = max(1, min(int(ratio + 0.5), 0xFFFF))
        if interface.neighbors and interface.network in (None, "broadcast"):
            interface.neighbors = []
            reason = "FRR does not use them on a broadcast interface"
            self._reading.leave_out(device.place, "each 'ipv6 ospf6 neighbor'", reason)
