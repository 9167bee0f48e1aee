"""What FRR's commands add up to: OSPF and IS-IS, and what zebra does around them."""

from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.config.protocols import igp_of
from mdtd.importing.frr.bfd import BfdProfiles
from mdtd.importing.frr.daemons import DAEMONS, IP, WORDS, Daemon
from mdtd.importing.frr.devices import DeviceReader, OtherLines
from mdtd.importing.frr.distances import note_floating_between, rank
from mdtd.importing.frr.instance import InstanceReader
from mdtd.importing.frr.isis import (
    IsisReader,
    IsisRedistribution,
    keep_to_narrow_metrics,
    own_sections,
)
from mdtd.importing.frr.keys import KeyChains
from mdtd.importing.frr.lists import Lists
from mdtd.importing.frr.redistribution import Redistribution
from mdtd.importing.frr.route_maps import Facts, RouteMaps, permitted
from mdtd.importing.frr.statics import read_statics
from mdtd.importing.frr.staying import note_the_rest, replaced_words
from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Place, Reading
from mdtd.importing.router import Kernel, Router, Routing
from mdtd.importing.sharing import fitting_together
from mdtd.importing.values import address


def describe(path: Path, commands: list[Command], reading: Reading) -> Router:
    sections = _own_sections(commands)
    bfd = BfdProfiles(commands, reading)
    readers = {
        daemon: _read_instance(daemon, own, commands, bfd, reading)
        for daemon, own in sections.items()
    }
    instances = [each.ospf for each in readers.values()]
    router = Router("FRR", fitting_together(instances, reading) if instances else [])
    isis, gone = _read_isis(router, commands, bfd, reading)
    if not router.routings:
        others = [f"{c.subject} in line {c.place.line}" for c in commands if c.words[0] == "router"]
        only = f", only {', '.join(others[:5])}" if others else ""
        raise InputError(f"{path}: has no 'router ospf', 'router ospf6' or 'router isis'{only}")
    kept = {daemon: each for daemon, each in readers.items() if each.ospf in router.instances}
    # An instance without an interface is no reason to keep zebra.
    idle = [daemon for daemon, each in readers.items() if not each.ospf.interfaces]
    gone |= {line.place for daemon in (*kept, *idle) for line in sections[daemon]}
    zebra_stays = note_the_rest(router, commands, gone, reading)
    bfd.note_peers(" and ".join(["OSPF"] * bool(kept) + ["IS-IS"] * bool(isis)))

    local = _in_vrf(commands, router.routings[0].kernel.vrf)
    rank(router, list(kept.values()), zebra_stays, reading)
    for instance in kept.values():
        ospf = instance.ospf
        ospf.router_id = ospf.router_id or _zebras_router_id(local, reading)
        _read_routes(router, ospf, instance.redistribution, local, commands, reading)
    if isis:
        for family in isis.isis.families:
            _read_routes(router, family, isis.redistribution, local, commands, reading)
        keep_to_narrow_metrics(isis.isis)
    return router


def _read_isis(
    router: Router, commands: list[Command], bfd: BfdProfiles, reading: Reading
) -> tuple[IsisReader | None, set[Place]]:
    """Add it to the router if it fits there. Also return the sections that FRR needs no longer."""
    running = next((each for each in router.instances if each.interfaces), None)
    sections = own_sections(commands, running.kernel.vrf if running else None)
    if not sections:
        return None, set()
    place, places = sections[0].place, {each.place for each in sections}
    if running and sections[0].vrf != running.kernel.vrf:
        reason = "it is in another VRF than OSPF, and one mdtd serves one; import it on its own"
        reading.leave_out(place, "IS-IS", reason)
        return None, set()
    # The details of an instance that does nothing would only bury the note that says so.
    trial = Reading() if router.instances else reading
    reader = IsisReader(sections, bfd, trial)
    reader.read(commands)
    if router.instances and not (reader.isis.nets and reader.isis.interfaces):
        lack = "interface" if reader.isis.nets else "valid 'net'"
        reading.leave_out(place, "IS-IS", f"it has no {lack}")
        return None, places
    if not reader.isis.nets:
        raise InputError(f"{place}: needs a valid line such as 'net 49.0001.0000.0000.0001.00'")
    for note in trial.notes:
        reading.note(*note)
    if router.instances and not running:
        idle = router.instances.pop()
        reading.leave_out(idle.place, f"OSPF for {idle.family}", "it has no interface")
    router.isis = reader.isis
    return reader, places


def _read_routes(
    router: Router,
    routing: Routing,
    lines: list[Command],
    local: list[Command],
    commands: list[Command],
    reading: Reading,
) -> None:
    """Which it installs, and which of the others' it advertises."""
    _read_installing(routing, local, commands, reading)
    igp, family = igp_of(routing.protocol), routing.family
    maps = RouteMaps(_beside(routing.place, commands), family, igp, reading)
    statics = read_statics(local, family, routing.kernel.vrf, reading)
    note_floating_between(router, routing, statics, reading)
    kind = IsisRedistribution if igp == "isis" else Redistribution
    kind(routing, replaced_words(router), maps, statics, reading).read(lines)


def _own_sections(commands: list[Command]) -> dict[Daemon, list[Command]]:
    """Those of each daemon's first instance outside a VRF, or else of its first instance.

    ospf6d's is the one in the VRF of ospfd's, if there is such a one.
    """
    found, vrf = {}, None
    for daemon in DAEMONS:
        if sections := [each for each in commands if each.words[:2] == ["router", daemon.word]]:
            first = next((each for each in sections if each.vrf == vrf), sections[0])
            found[daemon] = [each for each in sections if _identity(each) == _identity(first)]
            vrf = first.vrf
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
            reading.note(section.place, OtherLines.UNKNOWN_VRF)


def _zebras_router_id(commands: list[Command], reading: Reading) -> int | None:
    router_id = None
    for command in commands:
        match command.words:
            case ["router-id", text, *_] | ["ip", "router-id", text, *_]:
                with reading.attempt(command.place, command.subject):
                    router_id = int(address(text))
    return router_id


def _read_installing(
    routing: Routing, local: list[Command], commands: list[Command], reading: Reading
) -> None:
    """`ip protocol ospf route-map` or its like, for which `any` stands in."""
    kernel, word = routing.kernel, WORDS[routing.protocol]
    lines = {
        each.words[2]: each
        for each in local
        if each.words[:2] == [IP[routing.family], "protocol"] and each.words[3:4] == ["route-map"]
    }
    if line := lines.get(word) or lines.get("any"):
        maps = RouteMaps(_beside(line.place, commands), routing.family, "zebra", reading)
        outcomes = maps.apply(line.words[-1], line.place, Facts(word), in_doubt=True)
        kernel.place, kernel.prefixes = line.place, permitted(outcomes)
        sources = {each.source for each in outcomes}
        if len(sources) > 1:
            reason = "it differs between routes, and mdtd has one for all"
            reading.leave_out(line.place, "the route map's 'set src'", reason)
        elif sources:
            kernel.source = sources.pop()
