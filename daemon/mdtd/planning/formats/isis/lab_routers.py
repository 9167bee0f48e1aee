"""What the config of a lab's mdtd or FRR says about IS-IS."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.config.isis import MAX_NARROW_COST, parse_net
from mdtd.importing.frr.syntax import Command
from mdtd.isis.wire.content import UNUSABLE_LINK
from mdtd.net.family import IPV4, IPV6, Family
from mdtd.planning.formats.lab.nodes import LabNode

_FRR_LEVELS = {"level-1": {1}, "level-1-2": {1, 2}, "level-2": {2}, "level-2-only": {2}}
_FRR_FAMILIES = {"ip": IPV4, "ipv6": IPV6}
_FRR_METRIC = 10


class Port(NamedTuple):
    """An interface that forms adjacencies."""

    costs: dict[int, int]  # by level
    families: set[Family]
    capacity: float = 0


@dataclass
class LabRouter:
    areas: tuple[bytes, ...] = ()
    levels: set[int] = field(default_factory=lambda: {1, 2})
    families: set[Family] = field(default_factory=set)
    multi_topology: bool = False
    overloaded: set[Family] = field(default_factory=set)
    ports: dict[str, Port] = field(default_factory=dict)


def read_lab_router(node: LabNode) -> LabRouter:
    router = _mdtd(node) if node.software == "mdtd" else _frr(next(iter(node.texts)), node.frr)
    up = {name for name, each in node.host.devices.items() if each.up}
    router.ports = {name: each for name, each in router.ports.items() if name in up}
    return router


def _mdtd(node: LabNode) -> LabRouter:
    config = node.mdtd.for_protocol("isis")
    isis = config.isis
    assert isis
    router = LabRouter(isis.areas, {isis.level}, set(isis.routed), isis.multi_topology)
    if config.start_drained is True:  # a number of seconds runs out
        router.overloaded = router.families
    highest = MAX_NARROW_COST if isis.metric_style == "transition" else UNUSABLE_LINK
    for device in map(node.host.device, node.host.devices):
        if (settings := config.interface_for(device)) and not settings.passive:
            costs = {isis.level: min(config.cost_of(device, settings), highest)}
            router.ports[device.name] = Port(costs, router.families, settings.capacity_mbps or 0)
    return router


def _frr(file: Path, commands: list[Command]) -> LabRouter:
    instances = [each for each in commands if each.words[:2] == ["router", "isis"]]
    if len({(*each.words[2:3], each.vrf) for each in instances}) > 1:
        raise InputError(f"{file}: has several IS-IS instances, and only one can be studied")
    router = _frr_instance(line for each in instances for line in each.body)
    if not router.areas:
        raise InputError(f"{file}: 'router isis' has no 'net'; set one")
    devices: dict[str, list[Command]] = {}
    for each in commands:
        if each.words[0] == "interface" and each.body:
            devices.setdefault(each.words[1], []).extend(each.body)
    for name, lines in devices.items():
        port = _frr_port(lines, router.levels)
        router.families |= port.families
        if port.families:
            router.ports[name] = port
    return router


def _frr_instance(lines: Iterable[Command]) -> LabRouter:
    router, overloaded = LabRouter(), False
    for line in lines:
        match line.words:
            case ["net", text]:
                try:
                    router.areas += (parse_net(text).area,)
                except ValueError as error:
                    raise InputError(f"{line.place}: net: {error}") from None
            case ["is-type", text]:
                router.levels = _levels(line, text)
            case ["topology", "ipv6-unicast", *rest]:
                router.multi_topology = True
                router.overloaded = {IPV6} if rest == ["overload"] else set()
            case ["set-overload-bit"]:
                overloaded = True
    if overloaded:  # the bit in the header does not bear on a topology of IPv6's own
        router.overloaded |= {IPV4} if router.multi_topology else {IPV4, IPV6}
    return router


def _frr_port(lines: list[Command], levels: set[int]) -> Port:
    families, costs = set(), dict.fromkeys(levels, _FRR_METRIC)
    silent = False
    for line in lines:
        match line.words:
            case [("ip" | "ipv6") as word, "router", "isis", *_]:
                families.add(_FRR_FAMILIES[word])
            case ["isis", "passive"]:
                silent = True
            case ["isis", "circuit-type", text]:
                levels = levels & _levels(line, text)
            case ["isis", "metric", *which, text]:
                if not (text.isdecimal() and len(text) < 9 and int(text) <= UNUSABLE_LINK):
                    raise InputError(f"{line.place}: a metric is a number up to {UNUSABLE_LINK}")
                costs |= dict.fromkeys(_levels(line, which[0]) if which else costs, int(text) or 1)
    usable = (each for each in levels if not silent and costs[each] < UNUSABLE_LINK)
    return Port({each: costs[each] for each in usable}, families)


def _levels(line: Command, text: str) -> set[int]:
    if text not in _FRR_LEVELS:
        raise InputError(f"{line.place}: write level-1, level-1-2 or level-2-only")
    return _FRR_LEVELS[text]
