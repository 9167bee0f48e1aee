"""What FRR's commands add up to: an instance for each family, and what zebra does around them."""

from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.importing.frr.bfd import BfdProfiles
from mdtd.importing.frr.daemons import DAEMONS, IP, Daemon
from mdtd.importing.frr.devices import DeviceReader
from mdtd.importing.frr.instance import InstanceReader
from mdtd.importing.frr.keys import KeyChains
from mdtd.importing.frr.lists import Lists
from mdtd.importing.frr.redistribution import Redistribution
from mdtd.importing.frr.route_maps import Facts, RouteMaps, permitted
from mdtd.importing.frr.statics import read_statics
from mdtd.importing.frr.staying import note_the_rest
from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Place, Reading
from mdtd.importing.router import Kernel, Ospf, Router
from mdtd.importing.sharing import fitting_together
from mdtd.importing.values import address

OSPF_DISTANCE = 110


def describe(path: Path, commands: list[Command], reading: Reading) -> Router:
    sections = _own_sections(path, commands)
    bfd = BfdProfiles(commands, reading)
    readers = {
        daemon: _read_instance(daemon, own, commands, bfd, reading)
        for daemon, own in sections.items()
    }
    router = Router("FRR", fitting_together([each.ospf for each in readers.values()], reading))
    kept = {daemon: each for daemon, each in readers.items() if each.ospf in router.instances}
    # An instance without an interface is no reason to keep zebra.
    idle = [daemon for daemon, each in readers.items() if not each.ospf.interfaces]
    gone = {line.place for daemon in (*kept, *idle) for line in sections[daemon]}
    zebra_stays = note_the_rest(router, commands, gone, reading)
    bfd.note_peers()

    for daemon, instance in kept.items():
        ospf, distance = instance.ospf, instance.distance
        local = _in_vrf(commands, ospf.kernel.vrf)
        ospf.router_id = ospf.router_id or _zebras_router_id(local, reading)
        if zebra_stays:
            ospf.kernel.zebra_distance = distance[1] if distance else OSPF_DISTANCE
        elif distance:
            reading.leave_out(distance[0], "'distance'", "the kernel goes by kernel.metric")
        _read_installing(daemon, ospf, local, commands, reading)
        maps = RouteMaps(_beside(ospf.place, commands), ospf.family, reading)
        statics = read_statics(local, ospf.family, ospf.kernel.vrf, reading)
        Redistribution(ospf, maps, statics, reading).read(instance.redistribution)
    return router


def _own_sections(path: Path, commands: list[Command]) -> dict[Daemon, list[Command]]:
    """Those of each daemon's first instance outside a VRF, or else of its first instance.

    ospf6d's is the one in the VRF of ospfd's, if there is such a one.
    """
    found, vrf = {}, None
    for daemon in DAEMONS:
        if sections := [each for each in commands if each.words[:2] == ["router", daemon.word]]:
            first = next((each for each in sections if each.vrf == vrf), sections[0])
            found[daemon] = [each for each in sections if _identity(each) == _identity(first)]
            vrf = first.vrf
    if not found:
        others = [f"{c.subject} in line {c.place.line}" for c in commands if c.words[0] == "router"]
        only = f", only {', '.join(others[:5])}" if others else ""
        raise InputError(f"{path}: has no 'router ospf' or 'router ospf6'{only}")
    return found


def _read_instance(
    daemon: Daemon,
    sections: list[Command],
    commands: list[Command],
    bfd: BfdProfiles,
    reading: Reading,
) -> InstanceReader:
    place, (instance_id, vrf) = sections[0].place, _identity(sections[0])
    chains = KeyChains(_beside(place, commands), reading)
    devices = DeviceReader(daemon, instance_id, bfd, chains, reading)
    _read_devices(devices, commands, vrf, reading)
    lists = Lists(_beside(place, commands), daemon.family, reading)
    instance = InstanceReader(Kernel(place, vrf=vrf), devices, lists, reading)
    instance.read([line for each in sections for line in each.body])
    return instance


def _beside(place: Place, commands: list[Command]) -> list[Command]:
    """A daemon with a file of its own sees only the route maps, lists and key chains in it."""
    return [each for each in commands if each.place.file == place.file]


def _identity(section: Command) -> tuple[str | None, str | None]:
    return next((each for each in section.words[2:3] if each.isdigit()), None), section.vrf


def _in_vrf(commands: list[Command], vrf: str | None) -> list[Command]:
    found = []
    for command in commands:
        if command.vrf == vrf:
            found += command.body if command.words[0] == "vrf" else [command]
    return found


def _read_devices(
    devices: DeviceReader, commands: list[Command], vrf: str | None, reading: Reading
) -> None:
    vrfs = {each.vrf for each in commands if each.words[:2] == ["router", devices.daemon.word]}
    for section in (each for each in commands if each.words[0] == "interface" and each.body):
        runs_ospf = any(line.words[:2] == devices.daemon.on_interface for line in section.body)
        labelled = "vrf" in section.words[2:]
        if not labelled or section.vrf == vrf:
            devices.read(section)
        elif runs_ospf:
            reading.leave_out(section.place, section.subject, "it is in another VRF")
        if runs_ospf and not labelled and len(vrfs) > 1:
            text = "the file does not say which VRF this device is in; remove it if it is another's"
            reading.note(section.place, text)


def _zebras_router_id(commands: list[Command], reading: Reading) -> int | None:
    router_id = None
    for command in commands:
        match command.words:
            case ["router-id", text, *_] | ["ip", "router-id", text, *_]:
                with reading.attempt(command.place, command.subject):
                    router_id = int(address(text))
    return router_id


def _read_installing(
    daemon: Daemon, ospf: Ospf, local: list[Command], commands: list[Command], reading: Reading
) -> None:
    """`ip protocol ospf route-map` or its like for IPv6, for which `any` stands in."""
    kernel = ospf.kernel
    lines = {
        each.words[2]: each
        for each in local
        if each.words[:2] == [IP[ospf.family], "protocol"] and each.words[3:4] == ["route-map"]
    }
    if line := lines.get(daemon.word) or lines.get("any"):
        maps = RouteMaps(_beside(line.place, commands), ospf.family, reading)
        outcomes = maps.apply(line.words[-1], line.place, Facts(daemon.word), in_doubt=True)
        kernel.place, kernel.prefixes = line.place, permitted(outcomes)
        sources = {each.source for each in outcomes}
        if len(sources) > 1:
            reason = "it differs between routes, and mdtd has one for all"
            reading.leave_out(line.place, "the route map's 'set src'", reason)
        elif sources:
            kernel.source = sources.pop()
