"""What the `interface` sections say to isisd, which calls a device a circuit."""

import glob
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mdtd.importing.frr.bfd import BfdProfiles
from mdtd.importing.frr.daemons import IP
from mdtd.importing.frr.devices import OtherLines
from mdtd.importing.frr.isis.words import BOTH, LEVELS, Levels, password, refusal, split_levels
from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Interface, Match
from mdtd.importing.values import number
from mdtd.net.family import Family

_FAMILIES = {word: family for family, word in IP.items()}
# The settings that each level has for itself: the default, the lowest value and the highest.
_NUMBERS = {
    "metric": (10, 0, 0xFFFFFF),
    "hello-interval": (3, 1, 600),
    "hello-multiplier": (10, 2, 100),
    "priority": (64, 0, 127),
}


@dataclass
class Circuit:
    settings: Interface
    families: set[Family] = field(default_factory=set)
    levels: Levels = BOTH
    numbers: dict[tuple[str, int], int] = field(default_factory=dict)  # by setting and level
    bfd: Place | None = None
    bfd_profile: str | None = None

    def number(self, setting: str, level: int) -> int:
        return self.numbers.get((setting, level), _NUMBERS[setting][0])


def tag_in(line: Command) -> str | None:
    """That of the instance which this line adds its device to."""
    match line.words:
        case ["ip" | "ipv6", "router", "isis", tag, *_]:
            return tag
    return None


class CircuitReader:
    """Reads those of the instance that has this tag and VRF."""

    def __init__(self, tag: str, vrf: str | None, bfd: BfdProfiles, reading: Reading) -> None:
        self.circuits: list[Circuit] = []
        self._tag, self._vrf, self._bfd, self._reading = tag, vrf, bfd, reading

    def read(self, commands: list[Command]) -> None:
        sections = list(self._in_our_vrf(commands))
        by_name: dict[str, list[Command]] = defaultdict(list)
        for section in sections:
            by_name[section.words[1]].append(section)
        circuits = {name: self._circuit(name, own) for name, own in by_name.items()}
        families = {family for each in self.circuits for family in each.families}
        others = OtherLines(families, self._reading)
        for section in sections:
            for line in (each for each in section.body if not _is_for_isisd(each.words)):
                with self._reading.attempt(line.place, line.subject):
                    others.read(circuits[section.words[1]].settings, line)

    def _in_our_vrf(self, commands: list[Command]) -> Iterator[Command]:
        vrfs = {each.vrf for each in commands if each.words[:3] == ["router", "isis", self._tag]}
        for section in (each for each in commands if each.words[0] == "interface" and each.body):
            joining = [line for line in section.body if tag_in(line)]
            named = [each.vrf for each in (section, *joining) if "vrf" in each.words[2:-1]]
            if not named or named[0] == self._vrf:
                yield section
            elif joining:
                self._reading.leave_out(section.place, section.subject, "it is in another VRF")
            if not named and len(vrfs) > 1 and self._tag in map(tag_in, joining):
                self._reading.note(section.place, OtherLines.UNKNOWN_VRF)

    def interface(self, circuit: Circuit, level: int) -> Interface:
        hello = circuit.number("hello-interval", level)
        return replace(
            circuit.settings,
            families=frozenset(circuit.families),
            cost=circuit.number("metric", level),
            priority=circuit.number("priority", level),
            hello_interval=hello,
            dead_interval=hello * circuit.number("hello-multiplier", level),
            bfd=self._bfd.timers(circuit.bfd, circuit.bfd_profile) if circuit.bfd else None,
        )

    def _circuit(self, name: str, sections: list[Command]) -> Circuit:
        lines = [line for each in sections for line in each.body if _is_for_isisd(line.words)]
        place = next((e for e in sections if any(map(tag_in, e.body))), sections[0]).place
        circuit = Circuit(Interface(place, [Match(place, glob.escape(name))]))
        first = next(filter(tag_in, lines), None)
        if first and tag_in(first) != self._tag:
            reason = "it belongs to another IS-IS instance"
            self._reading.leave_out(first.place, "IS-IS on this device", reason)
            return circuit
        for line in lines:
            with self._reading.attempt(line.place, line.subject):
                self._line(circuit, line)
        # To isisd, the device of a VRF is that VRF's loopback.
        circuit.settings.passive |= name in ("lo", self._vrf)
        if circuit.families:
            self.circuits.append(circuit)
        elif lines:
            reason = "FRR runs none without 'ip router isis' or 'ipv6 router isis'"
            self._reading.leave_out(lines[0].place, "IS-IS on this device", reason)
        return circuit

    def _line(self, circuit: Circuit, line: Command) -> None:
        match line.words:
            case ["no", ip, "router", "isis", *_] if ip in _FAMILIES:
                circuit.families.discard(_FAMILIES[ip])
            case [ip, "router", "isis", *tag] if ip in _FAMILIES:
                if tag[:1] != [self._tag]:
                    raise UnsupportedError("it needs the tag of the device's IS-IS instance")
                circuit.families.add(_FAMILIES[ip])
            case ["no", "isis", *words]:
                self._switch(circuit, line.place, words, on=False)
            case [_, *words]:
                self._setting(circuit, line.place, words)

    def _setting(self, circuit: Circuit, place: Place, words: list[str]) -> None:
        match words:
            case ["circuit-type", kind] if kind in LEVELS:
                circuit.levels = LEVELS[kind]
            case ["password" | "authentication" as kind, *rest]:
                circuit.settings.authenticated = True
                if kind != "password":
                    raise UnsupportedError("isisd has only 'isis password'")
                circuit.settings.keys = [password(place, rest)]
            case ["bfd", "profile", profile]:
                circuit.bfd_profile = profile  # unlike OSPF's, it does not turn BFD on
            case [setting, *rest] if setting in _NUMBERS:
                levels, values = split_levels(rest)
                value = number(" ".join(values), *_NUMBERS[setting][1:])
                circuit.numbers |= {(setting, level): value for level in levels}
            case _:
                self._switch(circuit, place, words, on=True)

    def _switch(self, circuit: Circuit, place: Place, words: list[str], *, on: bool) -> None:
        settings = circuit.settings
        match words:
            case ["passive"]:
                settings.passive = on
            case ["network", "point-to-point"]:
                settings.network = "point-to-point" if on else None
            case ["bfd"]:
                circuit.bfd = place if on else None
            case ["hello", "padding", *_]:
                settings.mtu_ignore = not on
            case ["three-way-handshake"] | ["topology", _] if on:
                pass
            case ["three-way-handshake"]:
                raise UnsupportedError("mdtd always offers it; check that the neighbour comes up")
            case ["topology", _]:
                raise UnsupportedError(
                    "mdtd puts a link in each topology that its neighbour has there, so turn the "
                    "topology off at the other end"
                )
            case _:
                raise refusal(words if on else ["no"])


def _is_for_isisd(words: list[str]) -> bool:
    rest = words[words[0] == "no" :]
    return rest[:1] == ["isis"] or (rest[1:3] == ["router", "isis"] and rest[0] in _FAMILIES)
