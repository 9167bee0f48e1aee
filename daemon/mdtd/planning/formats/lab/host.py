"""What a node's kernel would hold: its devices, their addresses and its static routes."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise

from mdtd.importing.frr.syntax import Command
from mdtd.net.devices import Address, Device, Gateway
from mdtd.net.family import IPV4, IPV6, Family, family_in, format_address, parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import PROTOCOLS, ForeignRoute

_ROUTE_TYPES = ("blackhole", "unreachable", "prohibit", "unicast")


@dataclass
class HostDevice:
    mtu: int = 1500
    type: str = ""  # of one that a command has made
    up: bool = True
    master: str = ""
    vlan: tuple[str, str] | None = None  # its parent and its ID
    addresses: list[Address] = field(default_factory=list)


class Host:
    def __init__(self, wired: dict[str, int]) -> None:
        """With the MTU of each device that has a wire."""
        self.devices = {"lo": HostDevice()} | {name: HostDevice(mtu) for name, mtu in wired.items()}
        self.routes: dict[Prefix, ForeignRoute] = {}
        self.filters_vlans = False

    def device(self, name: str) -> Device:
        own = self.devices[name]
        in_vrf = own.master in self.devices and self.devices[own.master].type == "vrf"
        addresses, vrf = tuple(dict.fromkeys(own.addresses)), own.master if in_vrf else None
        return Device(0, name, own.mtu, own.up, name == "lo", addresses, vrf=vrf)

    def run(self, argv: list[str]) -> None:
        match [each for each in argv if not each.startswith("-")]:
            case ["ip", what, verb, *rest] if rest:
                adds = "add".startswith(verb) or "replace".startswith(verb)
                if "address".startswith(what) and adds:
                    options = dict(pairwise(rest))
                    own = options.get("local") or rest[2 if rest[0] == "dev" and rest[2:] else 0]
                    self._add_address(options.get("dev", ""), own, options.get("peer"))
                elif "address".startswith(what) and (verb == "flush" or "delete".startswith(verb)):
                    named = [e for flag, e in (("-4", IPV4), ("-6", IPV6)) if flag in argv]
                    self._remove_addresses(rest, verb == "flush", named or [IPV4, IPV6])
                elif "route".startswith(what) and adds and "table" not in rest:
                    gateway = dict(pairwise(rest)).get("via", "")
                    family = IPV6 if "-6" in argv else family_in(gateway)
                    prefix = rest[-1 if len(rest) == 1 else rest[0] in _ROUTE_TYPES]
                    self._add_route("boot", prefix, gateway, family)
                elif "link".startswith(what) and (adds or "set".startswith(verb)):
                    self._link(rest, adds)
            case ["ifconfig", name, own, "netmask", mask, *_]:
                with suppress(OSError):
                    self._add_address(name, f"{own}/{parse_address(mask).bit_count()}")
            case ["ifconfig", name, "up" | "down" as state]:
                self._link([name, state], adds=False)
            case ["ifconfig", name, own, *_]:
                self._add_address(name, own)
            case ["brctl", "addbr", name] | ["ovs-vsctl", "add-br", name]:
                self._link([name, "type", "bridge"], adds=True)
            case ["brctl", "addif", bridge, *ports] | ["ovs-vsctl", "add-port", bridge, *ports]:
                for each in ports:
                    self._link([each, "master", bridge], adds=False)
            case ["bridge", "vlan", *_]:
                self.filters_vlans = True

    def follow_zebra(self, commands: Iterable[Command]) -> None:
        """FRR configures the devices that there are, and makes none."""
        for command in commands:
            match command.words:
                case ["ip" | "ipv6", "route", prefix, gateway, *_] if "/" in prefix:
                    self._add_route("frr-static", prefix, gateway, IPV4)
                case ["interface", name, *_] if name in self.devices:
                    for line in command.body:
                        self._zebra_line(name, line.words)

    def _zebra_line(self, name: str, words: list[str]) -> None:
        match words:
            case ["ip" | "ipv6", "address", own, *rest]:
                self._add_address(name, own, dict(pairwise(rest)).get("peer"))
            case ["shutdown"] | ["no", "shutdown"]:
                self.devices[name].up = words[0] == "no"

    def _link(self, words: list[str], adds: bool) -> None:
        options = dict(pairwise(words))
        first = words[2 if words[0] == "link" and words[2:] else 0]
        name = options.get("dev") or (adds and options.get("name")) or first
        if adds:
            self.devices[name] = HostDevice(type=options.get("type", ""))
        if not (device := self.devices.get(name)):
            return
        if device.type == "vlan" and {"link", "id"} <= options.keys():
            device.vlan = options["link"], options["id"]
            device.mtu = self.devices.get(options["link"], device).mtu
        device.master = options.get("master") or options.get("vrf") or device.master
        device.up = "up" in words or (device.up and "down" not in words)
        with suppress(KeyError, ValueError):
            device.mtu = int(options["mtu"])

    def _add_address(self, name: str, own: str, peer: str | None = None) -> None:
        with suppress(OSError, ValueError):  # it may be a variable of the shell
            address = Address(parse_address(own.partition("/")[0]), Prefix.parse(peer or own))
            if name:
                self.devices.setdefault(name, HostDevice()).addresses.append(address)

    def _remove_addresses(self, words: list[str], every: bool, families: list[Family]) -> None:
        if device := self.devices.get(dict(pairwise(words)).get("dev", words[0])):
            named = {word.partition("/")[0].lower() for word in words}
            device.addresses = [
                each
                for each in device.addresses
                if each.subnet.family not in families
                or not (every or format_address(each.local) in named)
            ]

    def _add_route(self, protocol: str, prefix: str, gateway: str, family: Family) -> None:
        gateways: tuple[Gateway, ...] = ()
        with suppress(OSError, ValueError):  # it may be a device, or a word such as blackhole
            gateways = (Gateway(0, parse_address(gateway)),)
        text = str(Prefix.default(family)) if prefix == "default" else prefix
        with suppress(ValueError):
            self.routes[Prefix.from_user(text, strict=False)] = ForeignRoute(
                0, False, protocol == "boot", gateways=gateways, protocol=PROTOCOLS[protocol]
            )
