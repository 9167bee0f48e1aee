"""Route maps: which prefixes they permit, and what they set for each."""

from collections import defaultdict
from typing import Literal, NamedTuple

from mdtd.config.values import MAX_METRIC
from mdtd.importing.frr.daemons import IP
from mdtd.importing.frr.lists import Lists
from mdtd.importing.frr.syntax import Command
from mdtd.importing.prefixes import ALL_OF, ANY, EVERYTHING, NOTHING, Address, PrefixSet, union
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.values import address, number
from mdtd.net.family import IPV4, IPV6, Family, family_in

MISSING = "is not in this file, so it permits nothing; import all of 'show running-config'"
_ON_ADDRESS = (["ip", "address"], ["ipv6", "address"])


class Facts(NamedTuple):
    """What a clause may ask of a route, beside its prefix. None is not known."""

    protocol: str
    device: str | None = None
    tag: int | None = None


class Changes(NamedTuple):
    metric: int | None = None
    metric_type: int | None = None
    tag: int | None = None
    source: Address | None = None


Outcomes = dict[Changes, PrefixSet]
User = Literal["zebra", "ospf", "isis"]
"""Who applies a map. Each daemon skips the lines that it does not know."""


class RouteMaps:
    """As they treat the routes of one family."""

    def __init__(
        self, commands: list[Command], family: Family, user: User, reading: Reading
    ) -> None:
        self.lists = Lists(commands, family, reading)
        self._family, self._user, self._reading = family, user, reading
        self._maps: dict[str, dict[int, Command]] = defaultdict(dict)
        for command in commands:
            if command.words[0] == "route-map":
                with reading.attempt(command.place, command.subject):
                    self._add(command)

    def devices(self, name: str | None) -> list[str]:
        """Those that a map asks about."""
        lines = (line for clause in self._maps.get(name or "", {}).values() for line in clause.body)
        asked = (each.words[-1] for each in lines if each.words[:2] == ["match", "interface"])
        return list(dict.fromkeys(asked))

    def comes_after(self, name: str | None, place: Place) -> bool:
        clauses = self._maps.get(name or "", {}).values()
        return bool(clauses) and all(each.place > place for each in clauses)

    def apply(self, name: str | None, place: Place, facts: Facts, *, in_doubt: bool) -> Outcomes:
        """Where a condition cannot be worked out, the routes pass if `in_doubt` is true."""
        if name is None:
            return {Changes(): ALL_OF[self._family]}
        if name not in self._maps:
            self._reading.note(place, f"the route map '{name:.40}' {MISSING}")
            return {}
        permitted: Outcomes = {}
        undecided = {Changes(): ALL_OF[self._family]}
        passed_on = NOTHING  # by `on-match next`; permitted if no clause follows
        for _, clause in sorted(self._maps[name].items()):
            permit = clause.words[2] == "permit"
            matched = self._matched(clause, facts, assume=permit == in_doubt)
            if permit and matched and (jump := next(filter(_jumps, clause.body), None)):
                permit = in_doubt
                fate = "installed" if in_doubt else "not advertised"
                reason = f"the import does not follow it, so this clause's routes are {fate}"
                self._reading.leave_out(jump.place, jump.subject, reason)
            goes_on = permit and any(map(_goes_on, clause.body))
            before, undecided, passed_on = undecided, {}, NOTHING
            for changes, prefixes in before.items():
                self._reading.check_time(clause.place)
                _add(undecided, changes, prefixes - matched)
                if permit and (taken := prefixes & matched):
                    _add(undecided if goes_on else permitted, self._set(clause, changes), taken)
                    passed_on |= taken
        for changes, prefixes in undecided.items():
            _add(permitted, changes, prefixes & passed_on)
        return permitted

    def _add(self, clause: Command) -> None:
        if len(clause.words) != 4 or clause.words[2] not in ("permit", "deny"):
            raise UnsupportedError("it needs 'permit' or 'deny', and a sequence number")
        sequence = number(clause.words[3])
        earlier = self._maps[clause.words[1]].get(sequence)
        if earlier and earlier.words == clause.words:
            earlier.body += clause.body
        else:
            self._maps[clause.words[1]][sequence] = clause

    def _matched(self, clause: Command, facts: Facts, assume: bool) -> PrefixSet:
        # A second condition of one kind replaces the first.
        conditions = {tuple(each.words[:-1]): each for each in clause.body}
        matched, doubtful = EVERYTHING, []
        for line in (each for each in conditions.values() if each.words[0] == "match"):
            self._reading.check_time(line.place)
            try:
                matched &= self._condition(line, facts)
            except UnsupportedError as error:
                doubtful.append((line, error))
        for line, reason in doubtful if matched else ():
            verdict = "every route" if assume else "no route"
            self._reading.leave_out(line.place, line.subject, f"{reason}; {verdict} meets it now")
        return matched if assume or not doubtful else NOTHING

    def _condition(self, line: Command, facts: Facts) -> PrefixSet:
        in_zebra = self._user == "zebra"
        match line.words[1:]:
            case words if daemon := self._ignoring(words):
                text = f"{daemon} ignores {line.subject}, so each {self._family} route meets it"
                self._reading.note(line.place, f"{text}, now as before")
                return EVERYTHING
            case ["ip" | "ipv6", "address", "prefix-len", text]:
                length = number(text, 0, (IPV6 if line.words[1] == "ipv6" else IPV4).width)
                return PrefixSet.within(ANY[self._family], length, length)
            case ["ip" | "ipv6" as ip, "address", _, *_] if ip != IP[self._family]:
                return NOTHING
            case ["ip" | "ipv6", "address", "prefix-list", name]:
                return self._list("prefix-list", name, line.place)
            case ["ip" | "ipv6", "address", name]:
                return self._list("access-list", name, line.place)
            case ["interface", device] if facts.device is not None:
                return EVERYTHING if device == facts.device else NOTHING
            case ["tag", tag] if facts.tag is not None:
                return EVERYTHING if number(tag) == facts.tag else NOTHING
            case ["source-protocol", protocol] if in_zebra:
                return EVERYTHING if protocol == facts.protocol else NOTHING
        raise UnsupportedError("mdtd's filters see only the prefix")

    def _ignoring(self, condition: list[str]) -> str | None:
        """The name of the daemon that applies the map, if it lacks this condition."""
        on_address = len(condition) > 2 and condition[:2] in _ON_ADDRESS
        if self._user == "isis":
            known = condition[:1] == ["tag"] or (on_address and condition[2] != "prefix-len")
            return None if known else "isisd"
        if self._user == "zebra" or not on_address:
            return None
        if self._family is IPV6:
            return None if condition[:3] == ["ipv6", "address", "prefix-list"] else "ospf6d"
        return None if condition[0] == "ip" else "ospfd"

    def _list(self, kind: str, name: str, place: Place) -> PrefixSet:
        prefixes = self.lists.permitted(kind, name)
        if prefixes is None:
            self._reading.note(place, f"the {kind} '{name:.40}' {MISSING}")
        return prefixes or NOTHING

    def _set(self, clause: Command, changes: Changes) -> Changes:
        for line in clause.body:
            with self._reading.attempt(line.place, line.subject):
                match line.words:
                    case ["set", "metric", metric]:
                        value = number(metric, 0, MAX_METRIC)
                        if value or self._user == "isis":  # OSPF ignores a metric of 0 here
                            changes = changes._replace(metric=value)
                    case ["set", "metric-type", "type-1" | "type-2" as kind]:
                        changes = changes._replace(metric_type=int(kind[-1]))
                    case ["set", "tag", tag]:
                        changes = changes._replace(tag=number(tag))
                    case ["set", "src", source]:
                        if family_in(source) is self._family:
                            changes = changes._replace(source=address(source, self._family))
                    case [first, *_] if first not in ("match", "description"):
                        if not (_goes_on(line) or _jumps(line)):
                            raise UnsupportedError("mdtd's filters cannot do that")
        return changes


def permitted(outcomes: Outcomes) -> PrefixSet:
    return union(outcomes.values())


def _goes_on(line: Command) -> bool:
    return line.words in (["on-match", "next"], ["continue"])


def _jumps(line: Command) -> bool:
    """To clauses that may yet deny the route."""
    return line.words[0] in ("call", "on-match", "continue") and not _goes_on(line)


def _add(outcomes: Outcomes, changes: Changes, prefixes: PrefixSet) -> None:
    if prefixes:
        outcomes[changes] = outcomes.get(changes, NOTHING) | prefixes
