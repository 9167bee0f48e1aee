"""An `interface` of an OSPF area."""

from dataclasses import replace
from fnmatch import fnmatchcase
from itertools import groupby

from mdtd.base.defaults import ProtocolName
from mdtd.config.interface import Network
from mdtd.config.protocols import IPV4_INSTANCES, TRANSPORT
from mdtd.importing.bird.bfd import BfdTimers
from mdtd.importing.bird.passwords import read_password
from mdtd.importing.bird.patterns import matches
from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import Statement, Tokens
from mdtd.importing.prefixes import Address
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Interface, Match
from mdtd.importing.values import address

_TYPES: dict[str, Network] = {
    "broadcast": "broadcast", "bcast": "broadcast",
    "pointopoint": "point-to-point", "ptp": "point-to-point",
    "nonbroadcast": "non-broadcast", "nbma": "non-broadcast",
    "pointomultipoint": "point-to-multipoint", "ptmp": "point-to-multipoint",
}  # fmt: skip


def instance_id(tokens: Tokens, protocol: ProtocolName, config: Config) -> int:
    if protocol == "ospfv2":
        raise UnsupportedError("mdtd has no instance IDs in OSPFv2")
    allowed = IPV4_INSTANCES if protocol == "ospfv3-ipv4" else range(256)
    return config.number(tokens, allowed[0], allowed[-1])


class InterfaceReader:
    def __init__(
        self,
        statement: Statement,
        area: int,
        protocol: ProtocolName,
        config: Config,
        reading: Reading,
    ) -> None:
        self._protocol, self._config, self._reading = protocol, config, reading
        end = next((n for n, word in enumerate(statement.words) if word == "instance"), None)
        self._interface = Interface(statement.place, matches(statement.head[1:end], config), area)
        if end is not None:
            self._interface.instance_id = instance_id(statement.head[end + 1 :], protocol, config)
        if protocol != "ospfv2" and any(each.by_address for each in self._interface.matches):
            raise UnsupportedError("in OSPFv3, BIRD selects interfaces only by their names")
        self._dead_count = 4
        self._authentication = "none"
        self._passwords = 0
        self._bfd: Place | None = None
        self._read(statement.body)

    def interfaces(self, bfd: BfdTimers) -> list[Interface]:
        """More than one if its devices differ in a way that BIRD does not spell out."""
        interface = self._interface
        if interface.dead_interval is None and self._dead_count != 4:
            interface.dead_interval = self._dead_count * interface.hello_interval
        self._finish_keys()
        self._finish_type()
        found = [interface]
        if self._bfd and not interface.passive:
            found = self._with_bfd(bfd, self._bfd)
        # BIRD advertises the loopback's host addresses at cost 0, whatever the cost says.
        on_lo = [m._replace(name="lo") for m in interface.matches if fnmatchcase("lo", m.name)]
        if self._protocol != "ospfv2" and on_lo and not on_lo[0].negated:
            self._reading.note(
                interface.place,
                "mdtd advertises the addresses of lo, which BIRD's OSPFv3 skips unless lo has a "
                "link-local address",
            )
        if not interface.cost or all(each.negated for each in on_lo):
            return found
        loopback = Interface(interface.place, on_lo, interface.area, passive=True)
        return [loopback] if on_lo == interface.matches else [loopback, *found]

    def _read(self, options: list[Statement]) -> None:
        for option in options:
            with self._reading.attempt(option.place, option.subject):
                self._option(option)

    def _option(self, option: Statement) -> None:
        interface, config, value = self._interface, self._config, option.head[1:]
        match option.words:
            case ["cost", *_]:
                interface.cost = config.number(value, 1, 0xFFFF)
            case ["priority", *_]:
                interface.priority = config.number(value, 0, 255)
            case ["hello", *_]:
                interface.hello_interval = config.number(value, 1, 0xFFFF)
            case ["dead", "count", *_]:
                self._dead_count = config.number(value[1:], 2, 0xFFFF)
            case ["dead", *_]:
                interface.dead_interval = config.number(value, 2, 0xFFFFFFFF)
            case ["retransmit", *_]:
                interface.retransmit_interval = config.number(value, 1, 3600)
            case ["type", kind] if kind in _TYPES:
                interface.network = _TYPES[kind]
            case ["stub", *_]:
                interface.passive = config.switch(value)
            case ["bfd", *_]:
                self._bfd = option.place if config.switch(value) else None
            case ["neighbors"]:
                for each in option.body:
                    interface.neighbors.append(self._neighbor(each))
            case ["authentication", "simple"] if self._protocol != "ospfv2":
                self._authentication = "refused"
                raise UnsupportedError("OSPFv3 has no simple passwords")
            case ["authentication", "none" | "simple" | "cryptographic" as kind]:
                self._authentication = kind
            case ["passwords"]:
                self._read(option.body)
            case ["password" | "key", *_]:
                self._passwords += 1
                version_3 = self._protocol != "ospfv2"
                interface.keys.append(read_password(option, self._passwords, version_3, config))
            case ["check", "link", *_]:
                if not config.switch(value[1:]):
                    raise UnsupportedError("mdtd always follows the carrier")
            case ["transmit", "delay", "1"] | ["rx", "buffer", *_] | ["ecmp", "weight", "1"]:
                pass
            case ["wait", *_]:
                raise UnsupportedError("mdtd waits for the dead interval before an election")
            case _:
                raise UnsupportedError("mdtd has no such setting")

    def _neighbor(self, statement: Statement) -> Address:
        value = self._config.interpreter.constant(statement.head[:1])
        neighbor = address(value, TRANSPORT[self._protocol])
        if self._protocol != "ospfv2" and not neighbor.is_link_local:
            raise UnsupportedError("OSPFv3 needs link-local addresses")
        return neighbor

    def _finish_keys(self) -> None:
        interface = self._interface
        interface.authenticated = self._authentication != "none"
        unused = {"none": interface.keys, "simple": interface.keys[1:]}
        for key in unused.get(self._authentication, []):
            reason = f"with 'authentication {self._authentication}', BIRD does not use it"
            self._reading.leave_out(key.place, "this password", reason)
        if self._authentication == "refused":
            interface.keys = []
        if self._authentication == "simple":
            interface.keys = [replace(each, algorithm="simple") for each in interface.keys[:1]]
        interface.keys.reverse()  # of equals, BIRD sends the first

    def _finish_type(self) -> None:
        interface = self._interface
        if interface.neighbors and interface.network in (None, "broadcast", "point-to-point"):
            interface.neighbors = []
            reason = "BIRD uses it only with the types 'ptmp' and 'nbma'"
            self._reading.leave_out(interface.place, "the list of 'neighbors'", reason)
        interface.network = interface.network or "auto"

    def _with_bfd(self, bfd: BfdTimers, place: Place) -> list[Interface]:
        """One for each run of patterns that have the same timers."""
        interface, found = self._interface, []
        patterns: list[Match] = []
        for match in interface.matches:
            self._reading.check_time(place)
            narrower = [] if match.negated else bfd.narrower(match)
            patterns += [*(match._replace(name=each) for each in narrower), match]
        holes: list[Match] = []
        for timers, run in groupby(patterns, lambda each: bfd.timers(each.name, place)):
            own = list(run)
            if not all(each.negated for each in own):
                found.append(replace(interface, matches=holes + own, bfd=timers))
            holes = holes + [each for each in own if each.negated]
        return found
