"""The section `router isis`."""

from collections.abc import Iterator

from mdtd.config.isis import MAX_AREAS, parse_net
from mdtd.importing.frr.bfd import BfdProfiles
from mdtd.importing.frr.isis.circuits import CircuitReader, tag_in
from mdtd.importing.frr.isis.levels import choose_level
from mdtd.importing.frr.isis.words import BOTH, LEVELS, password, refusal, split_levels
from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Backoff, Isis, IsisFamily, Kernel
from mdtd.importing.values import number
from mdtd.net.family import IPV4, IPV6

_PASSWORDS = {"area-password": 1, "domain-password": 2}  # with their levels
_SENDS_ONLY = ["authenticate", "snp", "send-only"]
_BACKOFF = ["init-delay", "short-delay", "long-delay", "holddown", "time-to-learn"]
_BLOCKS = (["flex-algo"], ["segment-routing", "srv6"])  # have indented lines of their own
# These change nothing for a router of one level, or ask for what mdtd always does.
_HARMLESS = (
    "log-adjacency-changes", "no log-adjacency-changes", "log-pdu-drops", "purge-originator",
    "attached-bit send", "no attached-bit send", "topology ipv4-unicast", "topology standard",
)  # fmt: skip


def own_sections(commands: list[Command], vrf: str | None) -> list[Command]:
    """Those of the first instance, by preference one in `vrf` that has an interface."""
    sections = [e for e in commands if e.words[:2] == ["router", "isis"] and len(e.words) > 2]
    used = {tag_in(line) for each in commands if each.words[0] == "interface" for line in each.body}
    first = min(sections, key=lambda e: (e.vrf != vrf, e.words[2] not in used), default=None)
    return [e for e in sections if first and (e.words[2], e.vrf) == (first.words[2], first.vrf)]


class IsisReader:
    def __init__(self, sections: list[Command], bfd: BfdProfiles, reading: Reading) -> None:
        self.isis = Isis(sections[0].place, sections[0].vrf)
        self.redistribution: list[Command] = []
        self._lines = list(_outside_blocks([line for each in sections for line in each.body]))
        self._circuits = CircuitReader(sections[0].words[2], self.isis.vrf, bfd, reading)
        self._reading = reading

    def read(self, commands: list[Command]) -> None:
        isis, circuits = self.isis, self._circuits.circuits
        self._circuits.read(commands)
        isis.level = self._level()
        isis.interfaces = [self._circuits.interface(each, isis.level) for each in circuits]
        used = [e for e in (IPV4, IPV6) if any(e in each.families for each in circuits)]
        isis.families = [
            IsisFamily(isis.place, each, Kernel(isis.place, vrf=isis.vrf))
            for each in used or [IPV4, IPV6]
        ]
        for command in commands:
            if command.words[0] == "hostname" and command.place.file == isis.place.file:
                with self._reading.attempt(command.place, "the host name"):
                    isis.hostname = _hostname(command.words[1:])
        named = isis.hostname
        for line in self._lines:
            with self._reading.attempt(line.place, line.subject):
                if line.words[0] in ("redistribute", "default-information"):
                    self._add_redistribution(line)
                elif line.words[-2:] == ["hostname", "dynamic"]:
                    isis.hostname = "" if line.words[0] == "no" else named
                elif " ".join(line.words) not in _HARMLESS:
                    self._line(line.place, line.words)

    def _level(self) -> int:
        """It comes first, as it decides which of the other lines count."""
        place, levels = self.isis.place, BOTH
        for line in self._lines:
            match line.words:
                case ["is-type", kind] if kind in LEVELS:
                    place, levels = line.place, LEVELS[kind]
        return choose_level(place, levels, self._circuits.circuits, self._reading)

    def _add_redistribution(self, line: Command) -> None:
        levels, words = split_levels(line.words)
        if levels == BOTH:
            raise UnsupportedError("it needs 'level-1' or 'level-2'")
        self._check_level(levels[0])
        ip = next((each for each in words[1:3] if each in ("ipv4", "ipv6")), None)
        if ip is None:
            raise UnsupportedError("it needs 'ipv4' or 'ipv6'")
        if all(each.family.name.lower() != ip for each in self.isis.families):
            raise UnsupportedError("no interface runs IS-IS for that family")
        self.redistribution.append(line)

    def _check_level(self, level: int) -> None:
        if level != self.isis.level:
            raise UnsupportedError(
                f"it is for level {level}, and mdtd runs level {self.isis.level}"
            )

    def _line(self, place: Place, words: list[str]) -> None:
        isis = self.isis
        match words:
            case ["net", text]:
                self._add_net(text)
            case ["is-type", kind] if kind in LEVELS:
                pass
            case [kind, *rest] if kind in _PASSWORDS:
                self._check_level(_PASSWORDS[kind])
                isis.keys = [password(place, rest[:2])]
                isis.checks_snps = rest[2:] == ["authenticate", "snp", "validate"]
                if not isis.checks_snps and rest[2:] not in ([], _SENDS_ONLY):
                    raise UnsupportedError("the password is kept, but not the options after it")
            case ["metric-style", "wide" | "transition" | "narrow" as style]:
                isis.narrow = style != "wide"
                if style == "narrow":
                    text = "mdtd sends wide metrics beside the narrow ones, and reads both"
                    self._reading.note(place, f'{text}: metric_style is "transition"')
            case ["topology", "ipv6-unicast", *options]:
                isis.multi_topology = True
                if options:
                    raise UnsupportedError(
                        "the topology is kept, but mdtd overloads all topologies or none; "
                        "see start_drained"
                    )
            case ["topology", *_]:
                raise UnsupportedError("mdtd has only the standard topology and 'ipv6-unicast'")
            case ["set-overload-bit"] | ["no", "set-overload-bit"]:
                isis.drained = words[0] != "no"
            case ["set-overload-bit", "on-startup", seconds]:
                isis.drained = isis.drained is True or number(seconds, 0, 86_400)
            case [*no, "attached-bit", "receive", "ignore"] if no in ([], ["no"]):
                isis.follow_attached = bool(no)
            case ["lsp-mtu", size]:
                isis.lsp_mtu = number(size, 128, 4352)
            case ["spf-delay-ietf", *rest] if rest[::2] == _BACKOFF and len(rest) % 2 == 0:
                isis.backoff = Backoff(place, *(number(each, 0, 60_000) for each in rest[1::2]))
            case _:
                self._lsp_timers(words)

    def _lsp_timers(self, words: list[str]) -> None:
        levels, rest = split_levels(words)
        match rest:
            case ["max-lsp-lifetime", lifetime] | ["lsp-timers", *_, "max-lifetime", lifetime]:
                if self.isis.level in levels:
                    self.isis.lsp_lifetime = number(lifetime, 350, 0xFFFF)
                if rest[0] == "lsp-timers":
                    raise UnsupportedError("the lifetime is kept, but mdtd chooses the intervals")
            case ["lsp-refresh-interval", _]:
                raise UnsupportedError("mdtd renews its LSPs within 3/4 of isis.lsp_lifetime")
            case _:
                raise refusal(words)

    def _add_net(self, text: str) -> None:
        try:
            net = parse_net(text)
        except ValueError as error:
            raise UnsupportedError(str(error).replace("must be", "it needs")) from None
        nets = self.isis.nets
        if nets and net.system_id != nets[0].system_id:
            raise UnsupportedError("FRR refuses a second system ID")
        if net not in nets and len(nets) == MAX_AREAS:
            raise UnsupportedError(f"mdtd takes {MAX_AREAS}, so drop one that no neighbour needs")
        nets += [] if net in nets else [net]


def _hostname(words: list[str]) -> str:
    if len(words) != 1 or len(words[0].encode()) > 255:
        raise UnsupportedError("it needs one word of at most 255 bytes")
    return words[0]


def _outside_blocks(lines: list[Command]) -> Iterator[Command]:
    """A block gets one note, on its first line."""
    opener = None
    for line in lines:
        if opener is None or line.indent <= opener.indent:
            opener = line if any(line.words[: len(e)] == e for e in _BLOCKS) else None
            yield line
