"""The timers that `protocol bfd` gives an interface."""

from mdtd.importing.bird.patterns import fits, matches
from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import Statement, Tokens
from mdtd.importing.reading import Place, Reading, UnsupportedError
from mdtd.importing.router import Bfd, Match

_MICROSECONDS = {"s": 1_000_000, "ms": 1000, "us": 1}


class BfdTimers:
    def __init__(self, config: Config, reading: Reading) -> None:
        self._config, self._reading = config, reading
        protocols = [each for each in config.protocols if each.kind == "bfd"]
        self._runs = bool(protocols)
        self._interfaces: list[tuple[list[Match], Statement]] = []
        for option in (option for each in protocols for option in each.options):
            with reading.attempt(option.place, f"BFD's {option.subject}"):
                if option.words[:1] == ["interface"]:
                    self._interfaces.append((matches(option.head[1:], config), option))
                elif option.words[:1] == ["neighbor"]:
                    raise UnsupportedError("mdtd runs BFD only with OSPF neighbours")

    def narrower(self, match: Match) -> list[str]:
        """The names in BFD's patterns that stand for only a part of those of `match`."""
        names = (each.name for patterns, _ in self._interfaces for each in patterns)
        return [each for each in names if each != match.name and fits(each, [match])]

    def timers(self, name: str, place: Place) -> Bfd | None:
        self._reading.check_time(place)
        if not self._runs:
            self._reading.leave_out(place, "'bfd'", "without a 'protocol bfd', BIRD ran none")
            return None
        for patterns, statement in self._interfaces:
            if any(each.by_address for each in patterns):
                reason = "its timers are not applied by address"
                self._reading.leave_out(statement.place, "this pattern of BFD", reason)
            elif fits(name, patterns):
                return self._read(statement)
        return Bfd(place, 10, 100, 5)

    def _read(self, statement: Statement) -> Bfd:
        bfd = Bfd(statement.place, 10, 100, 5)
        for option in statement.body:
            with self._reading.attempt(option.place, f"BFD's {option.subject}"):
                match option.words:
                    case ["interval", *_]:
                        interval = self._milliseconds(option.tokens[1:])
                        bfd = bfd._replace(receive_ms=interval, transmit_ms=interval)
                    case ["min", "rx", "interval", *_]:
                        bfd = bfd._replace(receive_ms=self._milliseconds(option.tokens[3:]))
                    case ["min", "tx", "interval", *_]:
                        bfd = bfd._replace(transmit_ms=self._milliseconds(option.tokens[3:]))
                    case ["multiplier", *_]:
                        bfd = bfd._replace(
                            multiplier=self._config.number(option.tokens[1:], 1, 255)
                        )
                    case ["authentication", "none"] | ["passive", "no" | "off"]:
                        pass
                    case ["authentication" | "password" | "passwords", *_]:
                        raise UnsupportedError(
                            "mdtd's BFD has no authentication, so turn it off on the neighbours too"
                        )
                    case _:
                        raise UnsupportedError("mdtd's BFD has no such setting")
        return bfd

    def _milliseconds(self, tokens: Tokens) -> int:
        if not tokens or tokens[-1].word not in _MICROSECONDS:
            raise UnsupportedError("it needs a time such as 100 ms")
        return self._config.number(tokens[:-1], 1, 10**9) * _MICROSECONDS[tokens[-1].word] // 1000
