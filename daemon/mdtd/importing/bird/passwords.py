"""An interface's `password` options."""

from datetime import datetime

from mdtd.importing.bird.protocols import Config
from mdtd.importing.bird.syntax import Statement
from mdtd.importing.reading import UnsupportedError
from mdtd.importing.router import Key

_USES = {"generate": ("send",), "accept": ("accept",), "": ("send", "accept")}
_TIME_FORMATS = ("%Y-%m-%d %H:%M:%S", "%Y-%m-%d", "%d-%m-%Y %H:%M:%S", "%d-%m-%Y")


def read_password(statement: Statement, position: int, version_3: bool, config: Config) -> Key:
    """`position` counts from 1, and is the ID unless one is given."""
    value = statement.head[1:]
    if len(value) == 1 and value[0].kind == "bytes":
        secret = bytes.fromhex(value[0].text.replace(":", ""))
    else:
        secret = config.text(value).encode()
    key = Key(statement.place, "hmac-sha256" if version_3 else "md5", secret, position)
    for option in statement.body:
        match option.words:
            case ["id", *_]:
                key.id = config.number(option.tokens[1:], 0, 255)
            case ["algorithm", form, "md5"] if form == ("hmac" if version_3 else "keyed"):
                key.algorithm = "md5"
            case ["algorithm", *name]:
                key.algorithm = "-".join(name)[:20]
            case [*use, "from" | "to" as end, _] if " ".join(use) in _USES:
                time = _time(config.text(option.tokens[-1:]))
                for each in _USES[" ".join(use)]:
                    key.times[f"{each}_{'from' if end == 'from' else 'until'}"] = time
            case _:
                raise UnsupportedError("one of its options is not understood")
    return key


def _time(text: str) -> datetime:
    for form in _TIME_FORMATS:
        try:
            time = datetime.strptime(text.partition(".")[0], form)
        except ValueError:
            continue
        if 1970 <= time.year < 9999:
            return time
    raise UnsupportedError('it needs times such as "2030-01-31 12:00:00"')
