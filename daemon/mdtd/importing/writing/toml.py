"""TOML with comments, in printable ASCII, so that no text from a file can drive a terminal.

The libraries that write TOML either have no comments, or let control characters of Unicode through.
"""

from collections.abc import Iterator
from datetime import datetime
from typing import Any, NamedTuple

LINE_LENGTH = 100

Table = dict[str, Any]
"""None and empty lists and tables are left out."""


class Explained(NamedTuple):
    value: Any
    comment: str  # ours, never the file's


class Inline(NamedTuple):
    """A table on one line, which may stand in a list beside other values."""

    table: Table


def dumps(table: Table) -> str:
    return "".join(f"{line}\n" for line in _lines(table, ""))


def _lines(table: Table, path: str) -> Iterator[str]:
    inner: list[tuple[str, str, Table]] = []
    for key, value in table.items():
        match value:
            case None | []:
                pass
            case Explained():
                yield from (f"# {line}" for line in value.comment.splitlines())
                yield _assignment(key, value.value)
            case dict():
                inner.append((f"[{path}{key}]", key, value))
            case [dict(), *_]:
                inner += [(f"[[{path}{key}]]", key, each) for each in value]
            case _:
                yield _assignment(key, value)
    for header, key, each in inner:
        if lines := list(_lines(each, f"{path}{key}.")):
            # A table that holds only tables needs no header.
            yield from ("", header, *lines) if lines[0] else lines


def _assignment(key: str, value: Any) -> str:
    line = f"{key} = {_value(value)}"
    if isinstance(value, list) and len(line) > LINE_LENGTH:
        return "\n".join([f"{key} = [", *(f"  {_value(each)}," for each in value), "]"])
    return line


def _value(value: Any) -> str:
    match value:
        case int():
            return str(value).lower()
        case datetime():
            return value.isoformat()
        case Inline(table):
            return f"{{ {', '.join(f'{key} = {_value(each)}' for key, each in table.items())} }}"
        case list():
            return f"[{', '.join(map(_value, value))}]"
    return f'"{"".join(map(_escaped, str(value)))}"'


def _escaped(char: str) -> str:
    if " " <= char <= "~":
        return f"\\{char}" if char in '"\\' else char
    return f"\\u{ord(char):04x}" if ord(char) <= 0xFFFF else f"\\U{ord(char):08x}"


def without_defaults(table: Table, defaults: object) -> Table:
    return {key: value for key, value in table.items() if value != getattr(defaults, key)}
