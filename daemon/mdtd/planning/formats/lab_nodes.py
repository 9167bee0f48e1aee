"""What a lab's file says of one node: its config, its addresses and its static routes."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from mdtd.lab.spec import Node
from mdtd.net.devices import Address, Device, Gateway
from mdtd.net.family import Family, family_of, parse_address
from mdtd.net.prefix import Prefix
from mdtd.net.routes import PROTOCOLS, ForeignRoute

FRR_INTERFACE = r"^interface {}\n((?:[ \t].*\n)*)"

_ADDRESS = r"(?P<own>[\da-fA-F.:]+)(?P<length>/\d+)?(?: peer (?P<peer>\S+))?"
_ADDED_ADDRESS = re.compile(rf"ip (?:-[46] )?a\w* a\w* {_ADDRESS}")
_FRR_ADDRESS = re.compile(rf"^[ \t]+ip(?:v6)? address {_ADDRESS}", re.MULTILINE)
_ADDED_ROUTE = re.compile(
    r"ip (?P<six>-6 )?(?:-4 )?r\w* (?:a|r)\w* (?:blackhole |unreachable |prohibit )?"
    r"(?P<prefix>\S+)(?:.*? via (?P<gateway>\S+))?"
)
_FRR_ROUTE = re.compile(r"^ip(?:v6)? route (?P<prefix>\S+/\d+) (?P<gateway>\S+)", re.MULTILINE)


def config_of(node: Node) -> Path | None:
    names = ("mdtd.toml", "frr.conf", "bird.conf")
    return next((Path(bind.source) for bind in node.binds if bind.target.endswith(names)), None)


def device_of(node: Node, interface: str, frr_config: str = "") -> Device:
    """With the addresses that the lab's `exec` lines give it, or FRR does."""
    matches = [_ADDED_ADDRESS.match(" ".join(argv)) for argv in node.exec if interface in argv]
    for block in re.findall(FRR_INTERFACE.format(re.escape(interface)), frr_config, re.MULTILINE):
        matches += _FRR_ADDRESS.finditer(block)
    addresses = []
    for found in filter(None, matches):
        with suppress(OSError, ValueError):
            subnet = Prefix.parse(found["peer"] or found["own"] + (found["length"] or ""))
            addresses.append(Address(parse_address(found["own"]), subnet))
    return Device(0, interface, 0, True, loopback=interface == "lo", addresses=tuple(addresses))


def addressed_devices(node: Node) -> Iterator[str]:
    for line in map(" ".join, node.exec):
        if _ADDED_ADDRESS.match(line):
            yield from re.findall(r" dev (\S+)", line)


def static_routes(node: Node, family: Family, frr_config: str = "") -> dict[Prefix, ForeignRoute]:
    added = (_ADDED_ROUTE.match(" ".join(argv)) for argv in node.exec if "table" not in argv)
    sources = ("boot", filter(None, added)), ("frr-static", _FRR_ROUTE.finditer(frr_config))
    routes = {}
    for protocol, found in ((protocol, e) for protocol, matches in sources for e in matches):
        gateways: tuple[Gateway, ...] = ()
        with suppress(OSError, ValueError):  # it may be a device, or a word such as blackhole
            gateways = (Gateway(0, parse_address(found["gateway"] or "")),)
        six = found.groupdict().get("six") or any(family_of(e.address).width > 32 for e in gateways)
        text = found["prefix"].replace("default", "::/0" if six else "0.0.0.0/0")
        with suppress(ValueError):
            routes[Prefix.from_user(text, family, strict=False)] = ForeignRoute(
                0, False, protocol == "boot", gateways=gateways, protocol=PROTOCOLS[protocol]
            )
    return routes
