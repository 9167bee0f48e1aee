"""Prefix lists and access lists, as sets of prefixes."""

from collections import defaultdict

from mdtd.importing.frr.daemons import IP
from mdtd.importing.frr.syntax import Command
from mdtd.importing.prefixes import ALL_OF, NOTHING, PrefixSet
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.values import address, number, subnet
from mdtd.net.family import IPV4, Family


class Lists:
    """Those of one family. Each is only worked out when it is asked for, as most are BGP's."""

    def __init__(self, commands: list[Command], family: Family, reading: Reading) -> None:
        self._family, self._reading = family, reading
        self._entries: dict[tuple[str, str], list[tuple[Command, list[str]]]] = defaultdict(list)
        self._known: dict[tuple[str, str], PrefixSet] = {}
        for command in commands:
            # IPv4's access lists alone are written without their family.
            words = ["ip"] * (command.words[0] == "access-list") + command.words
            match words:
                case [_, "prefix-list", _, "description", *_] | [_, "access-list", _, "remark", *_]:
                    pass
                case [ip, "prefix-list" | "access-list" as kind, name, *rest] if ip == IP[family]:
                    self._entries[kind, name].append((command, rest))

    def permitted(self, kind: str, name: str) -> PrefixSet | None:
        """None if there is no such list."""
        if (kind, name) in self._entries and (kind, name) not in self._known:
            self._known[kind, name] = self._work_out(kind, name)
        return self._known.get((kind, name))

    def _work_out(self, kind: str, name: str) -> PrefixSet:
        entries: dict[int, tuple[bool, PrefixSet]] = {}
        highest = 0
        for command, words in self._entries[kind, name]:
            with self._reading.attempt(command.place, command.subject):
                sequence = highest // 5 * 5 + 5
                if len(words) > 2 and words[0] == "seq":
                    sequence, words = number(words[1]), words[2:]
                if words[:1] not in (["permit"], ["deny"]):
                    raise UnsupportedError("it needs 'permit' or 'deny'")
                read = _prefix_entry if kind == "prefix-list" else _access_entry
                entries[sequence] = words[0] == "permit", read(words[1:], self._family)
                highest = max(highest, sequence)
        result = NOTHING
        for _, (permit, prefixes) in sorted(entries.items(), reverse=True):
            self._reading.check_time(command.place)
            result = result | prefixes if permit else result - prefixes
        return result


def _prefix_entry(words: list[str], family: Family) -> PrefixSet:
    match words:
        case ["any"]:
            return ALL_OF[family]
        case [prefix]:
            return PrefixSet.of([subnet(prefix, family)])
        case [prefix, *bounds] if len(bounds) % 2 == 0 and set(bounds[::2]) <= {"ge", "le"}:
            given = dict(zip(bounds[::2], bounds[1::2], strict=True))
            lengths = given.get("ge", 0), given.get("le", family.width)
            shortest, longest = (number(each, 0, family.width) for each in lengths)
            return PrefixSet.within(subnet(prefix, family), shortest, longest)
    raise UnsupportedError("it is not understood")


def _access_entry(words: list[str], family: Family) -> PrefixSet:
    match words:
        case ["any"] | ["ip", "any", "any"]:
            return ALL_OF[family]
        case [prefix, "exact-match"]:
            return PrefixSet.of([subnet(prefix, family)])
        case [prefix] if "/" in prefix:
            return PrefixSet.within(subnet(prefix, family))
        case [host] | ["host", host] | ["ip", "host", host, "any"] if family is IPV4:
            return _wildcard(host, "0.0.0.0")
        case [first, wildcard] | ["ip", first, wildcard, "any"] if family is IPV4:
            return _wildcard(first, wildcard)
    raise UnsupportedError("mdtd's filters cannot match on a mask")


def _wildcard(first: str, wildcard: str) -> PrefixSet:
    """Cisco's form looks at the address alone, and not at the length."""
    free = int(address(wildcard))
    if free & free + 1:
        raise UnsupportedError("mdtd's filters cannot match a wildcard with gaps")
    block = subnet(f"{address(first)}/{IPV4.width - free.bit_length()}")
    return PrefixSet.starting_in(block)
