"""What routers have printed on a terminal: any mix of their databases, as text or as JSON."""

import re
from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

from mdtd.base.errors import InputError
from mdtd.planning.formats import dumps, terminal
from mdtd.planning.formats.documents import document_at
from mdtd.planning.formats.isis import isisd
from mdtd.planning.formats.lsdb import Collection
from mdtd.planning.formats.ospf import bird, ios, junos, ospf6d_text
from mdtd.planning.formats.ospf.listing import MAX_LISTINGS, DamagedLineError, Listing, TooManyError
from mdtd.planning.formats.terminal import Line, Output

MAX_LINES = 3_000_000
MAX_DOCUMENTS = 10_000

Reader = Callable[[Output], list[Listing]]

_READERS: dict[Reader, re.Pattern[str]] = {
    each.read: each.OPENS for each in (ios, junos, ospf6d_text, bird)
}
_UNREAD = {
    "OSPFv3 Router with ID": "OSPFv3 as Cisco prints it",
    "OSPF3 database": "OSPFv3 as Junos prints it",
    "OSPF3 AS SCOPE": "OSPFv3 as Junos prints it",
    "OSPF Process ": "OSPF as Huawei and H3C print it",
    "IS-IS Level-1 Link State Database": "IS-IS as Cisco prints it",
    "IS-IS Level-2 Link State Database": "IS-IS as Cisco prints it",
    "IS-IS level ": "IS-IS as Junos prints it",
}
_UNREAD_STARTS = tuple(_UNREAD)
_NARROWED = re.compile(r" (?:self|adv|lsa-id)|(?<!area) [\d.]{7,15}$|\| ?(?:[ie]|ma|grep)")

# Each starts with a fixed word, which makes the search fast, and has to start a line.
_MARKS = [
    re.compile(each)
    for each in (
        r"OSPF(?:v?3)?\s+(?:Router\s+(?:with\s+ID|process)|(?:link state )?database,\s|AS\s+SCOPE"
        r"|Process\s+\d+\s+with\s+Router\s+ID)",
        r"LS(?:\s+[aA]ge:\s|P\s+ID\s+PduLen|\s+Sequence\s+Number:)",
        r"Area\s+Scoped\s+Link\s+State",
        r"IS-IS\s+[lL]evel[- ][12]\s+[lL]ink.[sS]tate",
        r"BIRD\s+\S{1,40}\s+ready\.",
        r"router\s+[\d.]{7,15}\s+(?:distance\s+\d+|unreachable)[^\S\n]*\n",
        r"bits\s+0x\w+,\s+link\s+count",
    )
]
_MOST_QUOTES = 100  # of one mark, in the comments or labels of another format
_JSON_START = re.compile(r'^[^\S\n]*+(\{)(?=\s*+["}])', re.MULTILINE)
_JSON_KEYS = ('"lsaType"', 'LinkStates"', 'ScopedLinkStateDb"', '"advertising_router"')
_AROUND_JSON = re.compile(r"\}[^\S\n]*+\n\s*+[^\s{}\],]")


def is_printout(text: str) -> bool:
    marked = any(
        _starts_line(text, found.start())
        for mark in _MARKS
        for found in islice(mark.finditer(text), _MOST_QUOTES)
    )
    return (marked or _has_json_among_prompts(text)) and "\ntopology:" not in text


def _starts_line(text: str, at: int) -> bool:
    before = text[max(0, at - terminal.LONGEST_LINE) : at].rpartition("\n")[2]
    return not terminal.cleaned(before).strip()


def _has_json_among_prompts(text: str) -> bool:
    if not any(key in text for key in _JSON_KEYS):
        return False
    if any(mark in text for mark in ("\x1b", "--More--")):
        return True
    start = _JSON_START.search(text)
    return bool(start and (text[: start.start()].strip() or _AROUND_JSON.search(text)))


def read_printout(name: str, text: str) -> Collection:
    if text.count("\n") > MAX_LINES:
        raise InputError(f"{name}: is longer than the limit of {MAX_LINES:,} lines")
    documents, text = _without_json(name, terminal.cleaned(text))
    try:
        listings, unread = _listings(name, text)
    except TooManyError:
        raise InputError(f"{name}: has more than the limit of {MAX_LISTINGS:,} listings") from None
    isis = text if isisd.is_text(text) else ""
    for what, number in unread.items():
        if not (documents or isis or any(each.lsas for each in listings)):
            raise InputError(f"{name}:{number}: {what} is not read; capture an adjacency forming")
    found = dumps.read_dumps(name, documents, text=isis, listings=listings)
    found.notes += [f"{what} is left out, from line {number} on" for what, number in unread.items()]
    return found


def _listings(name: str, text: str) -> tuple[list[Listing], dict[str, int]]:
    """Also what is not read, each with its first line."""
    last_line = text.count("\n") + 1  # which has no end, and so may be cut anywhere
    listings, unread = list[Listing](), dict[str, int]()
    parts = (part for output in terminal.outputs(text) for part in _dialects(output))
    for count, (reader, part) in enumerate(parts):
        if reader:
            listings += _read(name, reader, part, last_line)
        else:
            number, title = part.lines[0]
            what = next(what for start, what in _UNREAD.items() if title.startswith(start))
            unread.setdefault(what, number)
        if max(count, len(listings)) > MAX_LISTINGS:
            raise TooManyError
    return listings, unread


def _without_json(name: str, text: str) -> tuple[list[Any], str]:
    documents, rest, at = [], [], 0
    while start := _JSON_START.search(text, at):
        rest.append(text[at : start.start()])
        document, at = document_at(name, text, start.start(1))
        documents.append(document)
        rest.append("\n" * text.count("\n", start.start(), at))  # so that lines keep their numbers
        if len(documents) > MAX_DOCUMENTS:
            raise InputError(f"{name}: has more than the limit of {MAX_DOCUMENTS:,} JSON documents")
    return documents, "".join(rest) + text[at:]


def _dialects(output: Output) -> Iterator[tuple[Reader | None, Output]]:
    """A script saves several commands with no prompt between them. None is for what is not read."""
    lines, start = output.lines, 0
    current: Reader | None = None
    begun = False
    for at, line in enumerate(lines):
        unread = line.text.startswith(_UNREAD_STARTS)
        reader = None if unread else _opened_by(line, begun and current is None)
        if unread or (reader and reader is not current):
            # A line that names the VRF or the instance stands above the title.
            first = at - (not unread and at > start and _names_a_process(lines[at - 1]))
            if begun:
                yield current, output._replace(lines=lines[start:first])
            current, start, begun = reader, first if begun or unread else 0, True
    if begun:
        yield current, output._replace(lines=lines[start:])


def _opened_by(line: Line, in_unread: bool) -> Reader | None:
    """Cisco's OSPFv3 has the titles and the first lines of its OSPFv2."""
    if in_unread and not line.text.startswith(("OSPF ", "BIRD ", "Area Scoped")):
        return None
    return next((reader for reader, opens in _READERS.items() if opens.match(line.text)), None)


def _names_a_process(line: Line) -> bool:
    return line.text.startswith(("VRF Name: ", "Instance: "))


def _read(name: str, reader: Reader, output: Output, last_line: int) -> list[Listing]:
    try:
        listings = reader(output)
    except DamagedLineError as error:
        if error.number != last_line or len(output.lines) < 2:
            raise InputError(
                f"{name}:{error.number}: this line of an LSA is damaged, or lines before it are "
                "lost; save the database again, with the pager off"
            ) from None
        listings = _read(name, reader, output._replace(lines=output.lines[:-1]), 0)
        for each in listings[-1:]:
            each.faults.append(f"the file ends in the middle of line {last_line}")
        return listings
    for each in listings[:1] if _NARROWED.search(output.command) else ():
        each.notes.append(f"the command before line {each.line} may have left some LSAs out")
    number, text = output.lines[-1]
    if number == last_line and re.search(r"[mM]etric.{0,3} \d+$", text):
        for each in listings[-1:]:
            each.notes.append(f"line {number} has no end, so check that its metric is whole")
    return listings
