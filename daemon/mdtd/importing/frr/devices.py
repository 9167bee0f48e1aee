"""The `interface` sections."""

import glob
from collections.abc import Collection
from dataclasses import dataclass, field
from typing import cast

from mdtd.config.interface import Network
from mdtd.importing.frr.bfd import BfdProfiles
from mdtd.importing.frr.daemons import IP, OSPF6D, OSPFD, Daemon
from mdtd.importing.frr.keys import KeyChains, algorithm_named
from mdtd.importing.frr.syntax import UNDOES, Command
from mdtd.importing.prefixes import ANY, Subnet
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Bfd, Interface, Key, Match
from mdtd.importing.values import address, identifier, number, subnet
from mdtd.net.family import IPV4, IPV6, Family

_NETWORKS = ("broadcast", "point-to-point", "point-to-multipoint", "non-broadcast")
_ADDRESSES = (
    "mdtd assigns no addresses; keep zebra for this and any later '{} address', "
    "or move them to the system's network configuration"
)
_OF_DAEMONS = frozenset(
    """babel description evpn igmp ipv6 isis link-detect mpls multicast nhrp openfabric pbr-policy
    pim ptm-enable rip router vrrp eigrp irdp mroute tunnel""".split()  # noqa: SIM905
)


@dataclass
class Device:
    """All that the file says of one device. None leaves the choice to `router ospf`."""

    name: str
    place: Place
    settings: Interface
    areas: list[tuple[Match, int]] = field(default_factory=list)
    passive: bool | None = None
    unicast: bool = False  # whether hellos go to the addresses of the `neighbor` lines
    authentication: str | None = None
    keys: dict[str, list[Key]] = field(default_factory=dict)  # by kind of authentication

    @classmethod
    def named(cls, name: str, place: Place) -> "Device":
        return cls(name, place, Interface(place, []))

    def match(self, place: Place, within: Subnet = ANY[IPV4]) -> Match:
        return Match(place, glob.escape(self.name), within)

    def join(self, place: Place, area: int) -> None:
        """ospf6d refuses a second area for a device."""
        if self.areas and self.areas[0][1] != area:
            raise UnsupportedError("the device is in another area already")
        self.areas = self.areas or [(self.match(place, ANY[IPV6]), area)]


class OtherLines:
    """Reads the lines that are for no routing daemon, on a router of these families."""

    UNKNOWN_VRF = "the file does not say which VRF this device is in; remove it if it is another's"

    def __init__(self, families: Collection[Family], reading: Reading) -> None:
        self._families, self._reading = families, reading
        self._told: set[str] = set()

    def read(self, settings: Interface, line: Command) -> None:
        match line.words:
            case ["ip", "ospf", *_] | ["ospf", *_] | ["no", "ip", "ospf", *_] | ["no", "shutdown"]:
                pass
            case ["bandwidth", mbps]:
                settings.capacity_mbps = number(mbps, 1, 10**9)
            case ["ip" | "ipv6" as ip, "address", _, *_]:
                if any(IP[each] == ip for each in self._families):
                    self._note_once(line.place, _ADDRESSES.format(ip))
            case ["no", "ipv6", "nd", "suppress-ra"] if IPV6 in self._families:
                self._note_once(
                    line.place, "mdtd sends no router advertisements; keep zebra for them"
                )
            case ["shutdown"]:
                raise UnsupportedError("mdtd leaves devices as they are, so keep this one down")
            case words:
                if next((e for e in words if e not in ("no", "ip")), "") not in _OF_DAEMONS:
                    raise UnsupportedError(
                        UNDOES if words[0] == "no" else "mdtd has no such setting"
                    )

    def _note_once(self, place: Place, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._reading.note(place, text)


class DeviceReader:
    """Reads what they say to one daemon."""

    def __init__(
        self,
        daemon: Daemon,
        instance: str | None,
        bfd: BfdProfiles,
        chains: KeyChains,
        reading: Reading,
    ) -> None:
        self.daemon = daemon
        self.devices: dict[str, Device] = {}
        self._instance, self._bfd, self._chains, self._reading = instance, bfd, chains, reading
        self._others = OtherLines([daemon.family], reading)

    def device(self, name: str, place: Place) -> Device:
        return self.devices.setdefault(name, Device.named(name, place))

    def read(self, section: Command) -> None:
        device = self.device(section.words[1], section.place)
        for line in section.body:
            with self._reading.attempt(line.place, line.subject):
                self._line(device, line)

    def _line(self, device: Device, line: Command) -> None:
        match line.words:
            case ["ip", "ospf", *words] | ["ospf", *words]:
                if self.daemon is OSPFD:
                    self._ospf(device, line.place, words)
            case ["ipv6", "ospf6", *words] if self.daemon is OSPF6D:
                self._ospf6(device, line.place, words)
            case ["no", *words, "passive"] if words == self.daemon.on_interface:
                device.passive = False
            case ["no", "ipv6", "ospf6", *_] if self.daemon is OSPF6D:
                raise UnsupportedError(UNDOES)
            case ["no", "ip", "ospf", *_] if self.daemon is OSPFD:
                raise UnsupportedError(UNDOES)
            case _:
                self._others.read(device.settings, line)

    def _ospf(self, device: Device, place: Place, words: list[str]) -> None:
        match words:
            case ["area", area, *only]:
                within = subnet(address(only[0])) if only else ANY[IPV4]
                device.areas.append((device.match(place, within), identifier(area)))
            case [instance, "area", _, *_] if instance.isdigit():
                if instance != self._instance:
                    raise UnsupportedError("it belongs to another OSPF instance")
                self._ospf(device, place, words[1:])
            case ["authentication" | "authentication-key" | "message-digest-key", *_]:
                self._authentication(device, place, words)
            case _:
                self._either(device, place, words)

    def _ospf6(self, device: Device, place: Place, words: list[str]) -> None:
        match words:
            case ["area", area]:
                device.join(place, identifier(area))
            case ["instance-id", instance_id]:
                device.settings.instance_id = number(instance_id, 0, 255)
            case ["neighbor", text, *options]:
                if not (neighbor := address(text, IPV6)).is_link_local:
                    raise UnsupportedError("it needs a link-local address")
                device.settings.neighbors.append(neighbor)
                if options:
                    raise UnsupportedError("the address is kept, but not the options after it")
            case ["authentication", *rest]:
                device.authentication = "trailer"
                device.keys["trailer"] = self._trailer_keys(place, rest)
            case ["advertise", "prefix-list", _]:
                raise UnsupportedError("name the subnets to advertise in the entry's 'prefixes'")
            case _:
                self._either(device, place, words)

    def _trailer_keys(self, place: Place, words: list[str]) -> list[Key]:
        match words:
            case ["keychain", name]:
                return self._chains.keys(name)
            case ["key-id", key_id, "hash-algo", algorithm, "key", secret]:
                algorithm = algorithm_named(algorithm)
                return [Key(place, algorithm, secret.encode(), number(key_id, 1, 0xFFFF))]
        raise UnsupportedError("it is not understood")

    def _either(self, device: Device, place: Place, words: list[str]) -> None:
        """What both daemons write alike."""
        settings = device.settings
        match words:
            case ["cost", cost]:
                settings.cost = number(cost, 1, 0xFFFF)
            case ["priority", priority]:
                settings.priority = number(priority, 0, 255)
            case ["hello-interval", seconds]:
                settings.hello_interval = number(seconds, 1, 0xFFFF)
            case ["dead-interval", "minimal", *_]:
                raise UnsupportedError(
                    "mdtd has no sub-second hellos; use BFD, and change the neighbours' timers too"
                )
            case ["dead-interval", seconds]:
                settings.dead_interval = number(seconds, 1, 0xFFFF)
            case ["retransmit-interval", seconds]:
                settings.retransmit_interval = number(seconds, 1, 3600)
            case ["transmit-delay", "1"]:
                pass
            case ["network", kind, *options] if kind in _NETWORKS:
                settings.network = cast(Network, kind)
                device.unicast = "non-broadcast" in words
                if options not in ([], ["non-broadcast"]):
                    raise UnsupportedError("the type is kept, but not the option after it")
            case ["passive"]:
                device.passive = True
            case ["mtu-ignore"]:
                settings.mtu_ignore = True
            case ["bfd"]:
                settings.bfd = settings.bfd or self._bfd.timers(place, None)
            case ["bfd", "profile", profile]:
                settings.bfd = self._bfd.timers(place, profile)
            case ["bfd", multiplier, receive, transmit]:
                intervals = number(receive, 10, 60_000), number(transmit, 10, 60_000)
                settings.bfd = Bfd(place, *intervals, number(multiplier, 1, 255))
            case _:
                raise _unknown(words)

    def _authentication(self, device: Device, place: Place, words: list[str]) -> None:
        match words:
            case ["authentication"]:
                device.authentication = "simple"
            case ["authentication", "null" | "message-digest" as kind]:
                device.authentication = kind
            case ["authentication", "key-chain", name]:
                device.authentication = "key-chain"
                device.keys["key-chain"] = self._chains.keys(name)
            case ["authentication-key", secret]:
                device.keys["simple"] = [Key(place, "simple", secret.encode())]
            case ["message-digest-key", key_id, "md5", secret]:
                key = Key(place, "md5", secret.encode(), number(key_id, 0, 255))
                device.keys.setdefault("message-digest", []).append(key)
            case ["authentication", *rest] if "null" not in rest:
                asked = "message-digest" if "message-digest" in rest else "simple"
                device.authentication = device.authentication or asked
                raise UnsupportedError("mdtd now asks for authentication on the whole device")
            case _:
                raise _unknown(words)


def _unknown(words: list[str]) -> UnsupportedError:
    if len(words) > 1 and words[-1].count(".") == 3:
        return UnsupportedError("mdtd's settings apply to a whole device")
    return UnsupportedError("mdtd has no such setting")
