"""Key chains."""

from collections import defaultdict
from datetime import datetime, timedelta

from mdtd.importing.frr.syntax import Command
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Key
from mdtd.importing.values import number

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ALGORITHMS = ("md5", "hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512")


class KeyChains:
    """A chain is only read when OSPF uses it, as others belong to RIP or EIGRP."""

    def __init__(self, commands: list[Command], reading: Reading) -> None:
        self._reading = reading
        self._lines: dict[str, list[Command]] = defaultdict(list)
        for command in commands:
            if command.words[:2] == ["key", "chain"]:
                self._lines[command.words[-1]] += command.body

    def keys(self, name: str) -> list[Key]:
        if name not in self._lines:
            raise UnsupportedError("the key chain is not in this file")
        keys: dict[int, Key] = {}
        key = None
        for line in self._lines[name]:
            with self._reading.attempt(line.place, line.subject):
                if line.words[0] == "key":
                    key = None
                    key_id = number(line.words[-1])
                    key = keys.setdefault(key_id, Key(line.place, "", b"", key_id))
                else:
                    _set(key, line.words)
        # FRR sends with the lowest ID that is valid.
        return [keys[each] for each in sorted(keys, reverse=True)]


def algorithm_named(word: str) -> str:
    if word not in _ALGORITHMS:
        raise UnsupportedError("it is not understood")
    return word.replace("sha-", "sha")


def _set(key: Key | None, words: list[str]) -> None:
    match words:
        case ["key-string", secret] if key:
            key.secret = secret.encode()
        case ["cryptographic-algorithm", algorithm] if key:
            key.algorithm = algorithm_named(algorithm)
        case ["send-lifetime" | "accept-lifetime" as which, *times] if key:
            use, start = which.removesuffix("-lifetime"), _time(times[:4])
            key.times[f"{use}_from"] = start
            match times[4:]:
                case ["duration", seconds]:
                    key.times[f"{use}_until"] = start + timedelta(seconds=number(seconds))
                case end if end != ["infinite"]:
                    key.times[f"{use}_until"] = _time(end)
        case _:
            raise UnsupportedError("it is not understood")


def _time(words: list[str]) -> datetime:
    try:
        clock, day, month, year = words
        if month.isdigit():
            day, month = month, day
        date = f"{number(year, 1993, 2100)} {_MONTHS.index(month[:3].lower()) + 1} {day}"
        return datetime.strptime(f"{date} {clock}", "%Y %m %d %H:%M:%S")
    except ValueError:
        raise UnsupportedError("it needs a time such as 12:00:00 31 Jan 2030") from None
