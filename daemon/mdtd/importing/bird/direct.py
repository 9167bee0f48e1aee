"""The routes of a `protocol direct`, divided by the devices that its patterns and filters name."""

from collections.abc import Callable, Iterator

from mdtd.importing.bird.flows import Flow
from mdtd.importing.bird.operators import pattern_as_glob
from mdtd.importing.bird.patterns import matches
from mdtd.importing.bird.protocols import Config, Protocol
from mdtd.importing.globs import covers, may_share_a_name, specimen
from mdtd.importing.prefixes import ANY, PrefixSet, union
from mdtd.importing.reading import Reading
from mdtd.importing.router import Match

Devices = tuple[str, ...]
"""Globs of which the first that fits decides. One that begins with "!" excludes."""


class DirectRoutes:
    def __init__(
        self, route: Flow, carry: Callable[[Flow], list[Flow]], config: Config, reading: Reading
    ) -> None:
        """`route` has the attributes that they all share, and `carry` takes routes to OSPF."""
        self._route, self._carry, self._config, self._reading = route, carry, config, reading

    def exported(self, protocol: Protocol) -> Iterator[tuple[Devices, list[Flow]]]:
        patterns: list[Match] = []
        for option in (each for each in protocol.options if each.words[:1] == ["interface"]):
            with self._reading.attempt(option.place, option.subject):
                patterns += matches(option.head[1:], self._config)
        if not protocol.option("interface"):
            patterns = [Match(protocol.place, subnet=ANY[self._config.family])]
        holes: list[Match] = []
        for match in patterns:
            self._reading.check_time(match.place)
            if match.negated:
                holes.append(match)
            else:
                near = [each for each in holes if may_share_a_name(each.name, match.name)]
                yield from self._divide(match, near)

    def _divide(self, match: Match, holes: list[Match]) -> Iterator[tuple[Devices, list[Flow]]]:
        shut = [each.name for each in holes if not each.by_address]
        results = self._by_glob(match, [each for each in holes if each.by_address])
        fates = {name: _fate(flows) for name, flows in results.items()}
        for name, flows in results.items():
            self._reading.check_time(match.place)
            if not covers(match.name, name) or any(covers(each, name) for each in shut):
                continue
            near = [each for each in results if each != name and may_share_a_name(each, name)]
            inside = [each for each in near if covers(name, each)]
            around = [each for each in near if each not in inside and covers(each, name)]
            across = [each for each in near if each not in inside and each not in around]
            for other in across:
                one, another = sorted((name, other))
                self._reading.note(
                    match.place,
                    f"the subnets of a device that fits both '{one:.40}' and '{another:.40}' are "
                    "not advertised; if there is one, name it in redistribute.interfaces",
                )
            if around and not across and all(fates[each] == fates[name] for each in around):
                continue
            left_out = [each for each in shut if may_share_a_name(each, name)] + across
            left_out += [each for each in inside if fates[each] != fates[name]]
            yield (*(f"!{each}" for each in dict.fromkeys(left_out)), name), flows

    def _by_glob(self, match: Match, holes: list[Match]) -> dict[str, list[Flow]]:
        """What arrives from the pattern's devices, and from each part that is asked about."""
        asked = self._config.interpreter.compared["ifname"]
        results: dict[str, list[Flow]] = {}
        waiting = [match.name, *(each.name for each in holes)]
        for name in waiting:  # it grows, as some names are asked about only after others
            self._reading.check_time(match.place)
            wider = name != match.name and covers(name, match.name)
            if name in results or wider or not may_share_a_name(name, match.name):
                continue
            without = union(PrefixSet.within(e.subnet) for e in holes if covers(e.name, name))
            route = self._route.only(PrefixSet.within(match.subnet)).without(without)
            asked.clear()
            results[name] = self._carry(route.having(ifname=specimen(name)))
            waiting += [pattern_as_glob(each) for each in asked if each and isinstance(each, str)]
        return results


def _fate(flows: list[Flow]) -> set[object]:
    return {
        (each.prefixes, frozenset({**each.attributes, "ifname": None}.items())) for each in flows
    }
