"""The `[[interface.key]]` tables."""

from datetime import UTC

from pydantic import ValidationError

from mdtd import config
from mdtd.base.defaults import ProtocolName
from mdtd.importing.reading import Reading, UnsupportedError
from mdtd.importing.router import Key
from mdtd.importing.writing.toml import Table

_BYTES_USED = {"simple": 8, "md5": 16}  # OSPFv2 daemons ignore the rest of a longer secret


def key_tables(keys: list[Key], protocol: ProtocolName, reading: Reading) -> list[Table]:
    tables: dict[int, Table] = {}
    for key in keys:
        with reading.attempt(key.place, "this key"):
            short_id = key.id & 0xFF
            if protocol == "ospfv2" and short_id != key.id:
                raise UnsupportedError("its ID should be less than or equal to 255")
            if short_id in tables:
                same = tables[short_id].get("id", key.id) == key.id
                raise UnsupportedError(
                    f"another key has {'' if same else 'the low byte of '}its ID"
                )
            tables[short_id] = _table(key, _BYTES_USED if protocol == "ospfv2" else {})
            if key.times:
                reading.note(key.place, "this key's times are read in this machine's time zone")
    return list(tables.values())


def _table(key: Key, bytes_used: dict[str, int]) -> Table:
    if not key.algorithm:
        raise UnsupportedError("it names no algorithm")
    try:
        secret = key.secret[: bytes_used.get(key.algorithm)].decode()
    except UnicodeDecodeError:
        raise UnsupportedError("mdtd's secrets are text, and this one is not") from None
    table: Table = {"algorithm": key.algorithm}
    if key.algorithm != "simple":
        table["id"] = key.id
    table["secret"] = secret
    table |= {name: time.astimezone(UTC) for name, time in key.times.items()}
    try:
        config.Key.model_validate(table)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["loc"] == ("algorithm",):
            raise UnsupportedError(f"mdtd lacks the algorithm {key.algorithm}") from None
        reason = fault["msg"].removeprefix("Value error, ").replace("Input", "its ID")
        raise UnsupportedError(reason) from None
    return table
