"""`protocol ospf`, but for the routes that it imports and exports."""

import re
from collections import defaultdict
from dataclasses import replace

from mdtd.base.defaults import ProtocolName
from mdtd.config.protocols import IPV4_INSTANCES
from mdtd.importing.area import Area
from mdtd.importing.bird.areas import AreaReader
from mdtd.importing.bird.bfd import BfdTimers
from mdtd.importing.bird.interfaces import InterfaceReader, instance_id
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.bird.syntax import Statement
from mdtd.importing.globs import may_share_a_name
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Interface, Kernel, Match, Ospf
from mdtd.importing.values import identifier, subnet
from mdtd.net.family import IPV6

ECMP_LIMIT = 16

_LIKE_A_LOOPBACK = re.compile(r"dummy|anycast|loopback|^lo[\d*?_.-]")
_READ_ELSEWHERE = ("table", "vrf", "router", "disabled", "description", "debug", "mrtdump")


class OspfReader:
    def __init__(self, protocol: Protocol, config: Config, reading: Reading) -> None:
        self.ospf = Ospf(protocol.place, _name(protocol, config), Kernel(protocol.place))
        self.ospf.max_paths = ECMP_LIMIT if config.version == 2 else 1
        self.ospf.restart.helper = config.version == 2
        self._config, self._reading = config, reading
        self._bfd = BfdTimers(config, reading)
        self._stubnets: dict[tuple[int, int], Interface] = {}  # by area and cost
        self._instance_id: int | None = None
        for option in protocol.options:
            with reading.attempt(option.place, option.subject):
                self._option(option)
        for each in self.ospf.interfaces:
            if each.instance_id is None and not each.passive:
                each.instance_id = self._instance_id
        self._note_second_instances()
        self.ospf.interfaces += self._stubnets.values()

    def _note_second_instances(self) -> None:
        """BIRD gives a device the first pattern of each instance ID."""
        default = IPV4_INSTANCES[0] if self.ospf.protocol == "ospfv3-ipv4" else 0
        earlier: dict[int, list[str]] = defaultdict(list)
        for interface in (each for each in self.ospf.interfaces if not each.passive):
            self._reading.check_time(interface.place)
            own = default if interface.instance_id is None else interface.instance_id
            names = [each.name for each in interface.matches if not each.negated]
            others = (name for key, listed in earlier.items() if key != own for name in listed)
            if any(may_share_a_name(one, other) for other in others for one in names):
                text = "a device that an earlier line selects too runs only that line's instance ID"
                self._reading.note(interface.place, text)
            earlier[own] += names

    def _option(self, option: Statement) -> None:
        ospf, config, tokens = self.ospf, self._config, option.head
        match option.words:
            case ["area", *_]:
                self._area(identifier(config.interpreter.constant(tokens[1:])), option)
            case ["rfc1583compat", *_]:
                ospf.rfc1583 = config.switch(tokens[1:])
            case ["instance", "id", *_]:
                self._instance_id = instance_id(tokens[2:], ospf.protocol, config)
            case ["rfc5838", *_] if ospf.protocol != "ospfv2":
                pass  # it only lifts the limits on instance IDs, which mdtd does not have for IPv6
            case ["stub", "router", *_]:
                ospf.drained = config.switch(tokens[2:])
            case ["ecmp", *_, "limit", _]:
                limit = config.number(tokens[-1:], 1, 0xFFFF)
                ospf.max_paths = limit if config.switch(tokens[1:-2]) else 1
            case ["ecmp", *_]:
                ospf.max_paths = ECMP_LIMIT if config.switch(tokens[1:]) else 1
            case ["graceful", "restart", "time", *_]:
                ospf.restart.grace_period = config.number(tokens[3:], 1, 1800)
            case ["graceful", "restart", "aware"]:
                ospf.restart.enabled, ospf.restart.helper = False, True
            case ["graceful", "restart", *_]:
                ospf.restart.enabled = ospf.restart.helper = config.switch(tokens[2:])
            case ["merge", "external", *_]:
                if not config.switch(tokens[2:]):
                    raise UnsupportedError("mdtd always merges equal external routes")
            case ["tick", *_]:
                raise UnsupportedError("mdtd paces itself; see [backoff]")
            case ["import" | "export", "all" | "none" | "where" | "filter" | "keep", *_]:
                pass
            case [first, *_] if first in _READ_ELSEWHERE:
                pass
            case _:
                raise UnsupportedError("mdtd has no such setting")

    def _area(self, area: int, statement: Statement) -> None:
        settings = self.ospf.areas.setdefault(area, Area(statement.place))
        reader = AreaReader(settings, self._config, self._reading)
        for option in statement.body:
            with self._reading.attempt(option.place, option.subject):
                match option.words:
                    case ["interface", *_]:
                        self._interface(area, option)
                    case ["stubnet", *_]:
                        self._stubnet(area, option)
                    case _:
                        reader.read(option)
        reader.finish()

    def _interface(self, area: int, option: Statement) -> None:
        reader = InterfaceReader(option, area, self.ospf.protocol, self._config, self._reading)
        for each in reader.interfaces(self._bfd):
            self.ospf.interfaces += self._with_host_costs(each)

    def _with_host_costs(self, interface: Interface) -> list[Interface]:
        """BIRD advertises a host address at cost 0, but only the patterns hint at one."""
        hosts = [each for each in interface.matches if _suggests_hosts(each)]
        if not hosts:
            return [interface]
        cost, width = interface.cost or 10, self.ospf.family.width
        if not interface.passive:
            self._reading.note(
                interface.place,
                f"if this line selects a /{width}, BIRD advertised it at cost 0; for that, give it "
                "an entry with passive = true and cost = 0",
            )
            return [interface]
        self._reading.note(
            interface.place,
            f"this line seems to select /{width} addresses, which BIRD advertised at cost 0, so "
            f"their entry has cost = 0; if they have shorter prefixes, make that {cost}",
        )
        free = [each for each in interface.matches if each.negated or _suggests_hosts(each)]
        rest = [each for each in interface.matches if not _suggests_hosts(each)]
        return [replace(interface, matches=free, cost=0), replace(interface, matches=rest)]

    def _stubnet(self, area: int, statement: Statement) -> None:
        config = self._config
        prefix, cost = subnet(config.interpreter.constant(statement.head[1:]), config.family), 10
        for option in statement.body:
            if option.words[:1] == ["cost"]:
                cost = config.number(option.head[1:], 0, 0xFFFF)
            elif config.switch(option.head[1:]):
                raise UnsupportedError("mdtd can neither hide nor summarise an interface's subnet")
        self._reading.note(
            statement.place,
            f"mdtd has no 'stubnet', so a passive interface stands in for {prefix}; it advertises "
            "only the addresses in there that are on a device which no other entry takes",
        )
        empty = Interface(statement.place, [], area, passive=True, cost=cost)
        stand_in = self._stubnets.setdefault((area, cost), empty)
        stand_in.matches.append(Match(statement.place, subnet=prefix))


def _name(protocol: Protocol, config: Config) -> ProtocolName:
    if config.family is IPV6:
        return "ospfv3"
    return "ospfv3-ipv4" if protocol.version == "v3" else "ospfv2"


def _suggests_hosts(match: Match) -> bool:
    """On `lo` itself, mdtd needs no hint."""
    hinted = match.subnet.prefixlen == match.subnet.max_prefixlen or bool(
        _LIKE_A_LOOPBACK.search(match.name)
    )
    return hinted and not match.negated and match.name != "lo"
