"""From the bytes of a topology or of demands to lines of text."""

import gzip
import io
import re
import unicodedata
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.base.text import GZIP, MEBIBYTE, decode_text, read_bytes
from mdtd.planning.formats import foreign

MAX_LINES = 500_000  # that are not blank
MAX_LINE_LENGTH = 100_000

# What text picks up when it is copied from a web page or joined to another file. The joiners,
# which some scripts need, are not among them.
_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u2060\ufeff]")
_DECLARED = re.compile(rb"""\s*<\?xml[^>]{1,80}encoding\s*=\s*["']([\w-]{1,30})""")
_FILLED = re.compile(r"\S[^\n]*")


class Line(NamedTuple):
    place: str  # file:line
    text: str


def content_of(path: Path, max_mebibytes: int) -> bytes:
    """A gzipped file is unpacked, and the limit holds for its content too."""
    data, most = read_bytes(path, max_mebibytes), max_mebibytes * MEBIBYTE
    if not data.startswith(GZIP):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(most + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{path}: is gzipped, but damaged or cut short: {error}") from None
    if len(data) > most:
        raise InputError(f"{path}: is larger than the limit of {max_mebibytes} MiB when unpacked")
    return data


def text_of(path: Path, data: bytes) -> str:
    foreign.refuse_binary(str(path), data)
    try:
        text = decode_text(path, _without_telnet(data))
    except InputError:  # only now, since an editor that saves as UTF-8 leaves the declaration
        if declared := _DECLARED.match(data):
            with suppress(LookupError, ValueError):
                return tidied(data.decode(declared[1].decode()))
        raise
    if re.match(r"\s*```", text):  # copied from Markdown
        text = re.sub(r"^```\w*", "", text, flags=re.MULTILINE)
    return tidied(text.removesuffix("\x1a"))  # with which DOS tools end a file


def _without_telnet(data: bytes) -> bytes:
    """Telnet sends a NUL after each bare carriage return. UTF-16 has NULs elsewhere too."""
    nuls = data.count(0)
    return data.replace(b"\r\0", b"\r") if nuls and nuls == data.count(b"\r\0") else data


def tidied(text: str) -> str:
    """So that what looks the same is the same."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text).replace("\u00a0", " "))


def head_of(text: str) -> str:
    """The start of a text, after blank lines and comments. It shows the format."""
    filled = islice(_FILLED.finditer(text), MAX_LINES)
    start = next((each.start() for each in filled if text[each.start()] != "#"), len(text))
    return text[start : start + 10_000]


def lines_of(name: str, text: str) -> list[Line]:
    """Those that are not blank."""
    spans = [each.span() for each in islice(_FILLED.finditer(text), MAX_LINES + 1)]
    if len(spans) > MAX_LINES:
        raise InputError(f"{name}: has more than the limit of {MAX_LINES:,} lines")
    lines, number, last = [], 1, 0
    for start, end in spans:
        number += text.count("\n", last, start)
        start, last = text.rfind("\n", 0, start) + 1, end  # a leading tab ends an empty field
        if end - start > MAX_LINE_LENGTH:
            limit = f"{MAX_LINE_LENGTH:,} characters"
            raise InputError(f"{name}:{number}: the line is longer than the limit of {limit}")
        lines.append(Line(f"{name}:{number}", text[start:end]))
    return lines


def words_of(name: str, text: str) -> list[tuple[str, list[str]]]:
    """The place and the words of each line. A word that starts with # starts a comment."""
    return [
        (place, words)
        for place, line in lines_of(name, text)
        if (words := re.split(r"(?<!\S)#", line, maxsplit=1)[0].split())
    ]


@contextmanager
def within_memory(path: Path) -> Iterator[None]:
    """A file within the limits can still need more than a small machine has."""
    try:
        yield
    except MemoryError:
        raise InputError(f"{path}: there is not enough memory to read it") from None
