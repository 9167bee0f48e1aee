"""The options of an OSPF area, but for its interfaces."""

from mdtd.config.values import MAX_METRIC, MAX_WORD
from mdtd.importing.area import (
    ANY_TYPE,
    NO_DEFAULT,
    NO_VIRTUAL_LINKS,
    NSSA,
    STUBBY,
    Area,
    AreaDefault,
    AreaType,
    BorderLine,
    Range,
)
from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import Statement
from mdtd.importing.prefixes import Subnet
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Ospf
from mdtd.importing.values import subnet

_DEFAULT_COST = 1000
_STABILITY_INTERVAL = 40  # in BIRD and in mdtd


class AreaReader:
    def __init__(self, area: Area, config: Config, reading: Reading) -> None:
        self._area, self._config, self._reading = area, config, reading
        self._summary = self._default_nssa = False
        self._cost, self._metric_type = _DEFAULT_COST, 1

    def read(self, option: Statement) -> None:
        match option.words:
            case ["nssa"]:
                self._area.type = "nssa"
            case ["stub", *rest] if rest[:1] != ["cost"]:
                self._area.type = "stub" if self._config.switch(option.head[1:]) else "normal"
            case ["virtual", "link", *_]:
                raise UnsupportedError(NO_VIRTUAL_LINKS)
            case _:
                types = self._border_option(option)
                self._area.border_lines.append(BorderLine(option.place, option.subject, types))

    def finish(self) -> None:
        area = self._area
        area.summaries = self._summary or area.type == "normal"
        if area.type == "stub" or not self._summary:
            area.default = AreaDefault(cost=self._cost)
        elif self._default_nssa:
            area.default = AreaDefault("external", self._cost, self._metric_type)
        else:
            area.default = NO_DEFAULT

    def _border_option(self, option: Statement) -> tuple[AreaType, ...]:
        """Return the types of area in which it counts."""
        area, config, tokens = self._area, self._config, option.head
        match option.words:
            case ["networks"]:
                area.ranges |= self._ranges(option)
                return ANY_TYPE
            case ["summary", *_]:
                self._summary = config.switch(tokens[1:])
                return STUBBY
            case ["default" | "stub", "cost" | "cost2" as word, *_]:
                self._cost = config.number(tokens[2:], 1, MAX_METRIC)
                self._metric_type = 1 if word == "cost" else 2
                return STUBBY
            case ["default", "nssa", *_]:
                self._default_nssa = config.switch(tokens[2:])
            case ["external"]:
                area.external_ranges |= self._ranges(option)
            case ["translator", "stability", *_]:
                if config.number(tokens[2:], 0, MAX_WORD) != _STABILITY_INTERVAL:
                    raise UnsupportedError(f"mdtd's interval is always {_STABILITY_INTERVAL} s")
            case ["translator", *_]:
                area.translate = "always" if config.switch(tokens[1:]) else "candidate"
            case _:
                raise UnsupportedError("mdtd has no such setting")
        return NSSA

    def _ranges(self, option: Statement) -> dict[Subnet, Range]:
        config, found = self._config, {}
        for item in option.body:
            with self._reading.attempt(item.place, "this range"):
                tokens, words, settings = item.head, item.words, Range()
                if words[-1:] == ["hidden"]:
                    tokens, settings = tokens[:-1], Range(advertise=False)
                elif words[-2:-1] == ["tag"]:
                    tag = config.number(tokens[-1:], 0, MAX_WORD)
                    # BIRD takes one among `networks` too, where no LSA has room for it.
                    tokens, settings = tokens[:-2], Range(tag=tag * (option.words == ["external"]))
                found[subnet(config.interpreter.constant(tokens), config.family)] = settings
        return found


def note_border_differences(ospf: Ospf, reading: Reading) -> None:
    """What mdtd does as a border router, and BIRD did not. The exports must be known."""
    for area in ospf.used_areas.values() if ospf.has_several_areas else ():
        if any(each.advertise for each in (area.ranges | area.external_ranges).values()):
            reading.note(
                area.place,
                "unlike BIRD, mdtd installs a discard route for each active range, so it drops "
                "traffic into this area's ranges for which it has only a wider route",
            )
        if area.type == "nssa" and (ospf.exports or ospf.default_route):
            text = "unlike BIRD, mdtd also advertises the exported routes in this NSSA"
            reading.note(area.place, text)
