"""The log of a terminal, as the commands that were typed and the lines that each has printed."""

import re
from collections.abc import Iterator
from typing import NamedTuple

LONGEST_LINE = 500  # no database has a longer one

_ESCAPE = re.compile(r"\x1b(?:\[[0-9;?]{0,40}[ -/]?[@-~]|\][^\a\x1b\n]{0,200}\a?|[()].|[=>78])")
_PAGER = re.compile(
    r"(?:<--- More --->|--(?:-?\(more(?: \d{1,3}%)?\)---| ?More ?--(?:\(\d{1,3}%\))?))"
    r"(?:[ \b]|\^H)*+"
)
_BACKSPACED = re.compile(r"^[^\n\b]*+[\b].*", re.MULTILINE)
_CONTROL = dict.fromkeys([*range(8), *range(14, 32), 127])
_DATE = r"(?:[A-Z][a-z]{2} {1,2}){0,2}\d[\d/.-]{0,9}[ T_]"
_TIME = r"\d\d:\d\d:\d\d(?:[.,]\d{1,6})?(?:Z| [AP]M)?"
_CLOCK = re.compile(rf"^\[?(?:{_DATE})?{_TIME}(?: \d{{4}}\]|\])?:?(?=\s)", re.MULTILINE)
_PROMPT = re.compile(
    r"(?P<host>\[[^\]]++\]|[^\s#>$]++)[#>$] ?(?P<command>.*)|(?:[#>$] ?)?(?P<bare>sh(?:ow?)? .*)"
)


class Line(NamedTuple):
    number: int
    text: str  # with single spaces, as editors and terminals change the others


class Output(NamedTuple):
    host: str  # the prompt, or empty if the log has none
    command: str
    lines: list[Line]


def cleaned(text: str) -> str:
    """Without what the terminal, its pager and its logger have added. Lines keep their numbers."""
    text = _PAGER.sub("", _ESCAPE.sub("", text))
    if "\b" in text:
        text = _BACKSPACED.sub(lambda line: _erased(line[0][: 4 * LONGEST_LINE]), text)
    return _CLOCK.sub("", text.translate(_CONTROL))


def _erased(line: str) -> str:
    kept: list[str] = []
    for char in line:
        if char != "\b":
            kept.append(char)
        elif kept:
            kept.pop()
    return "".join(kept)


def outputs(text: str) -> Iterator[Output]:
    """Of a cleaned text."""
    output = Output("", "", [])
    for number, raw in enumerate(text.split("\n"), 1):
        if not (line := " ".join(raw[: 4 * LONGEST_LINE].split())[:LONGEST_LINE]):
            continue
        if prompt := _PROMPT.fullmatch(line):
            yield output
            output = Output(prompt["host"] or "", prompt["command"] or prompt["bare"] or "", [])
        else:
            output.lines.append(Line(number, line))
    yield output
