"""Text from outside: reading it as people save it, and showing it safely."""

import codecs
import difflib
from collections.abc import Iterable
from pathlib import Path

from mdtd.base.errors import InputError

MEBIBYTE = 1 << 20
GZIP = b"\x1f\x8b"  # how such a file begins

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path, max_mebibytes: int) -> str:
    return decode_text(path, read_bytes(path, max_mebibytes))


def read_bytes(path: Path, max_mebibytes: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(max_mebibytes * MEBIBYTE + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if len(data) > max_mebibytes * MEBIBYTE:
        raise InputError(f"{path}: is larger than the limit of {max_mebibytes} MiB")
    return data


def decode_text(path: Path, data: bytes) -> str:
    """By the byte-order mark, else as UTF-8. Lines end in a bare newline."""
    if data.startswith(GZIP):
        raise InputError(f"{path}: is gzipped; unpack it")
    unmarked = "utf-8-sig"
    if 0 in data[:2] and data.count(0) > len(data) / 3:  # UTF-16 shows by its zero bytes
        unmarked = "utf-16-be" if data[0] == 0 else "utf-16-le"
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}:{line}: is not valid Unicode; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: holds NUL bytes, so it is not text; save it as UTF-8")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def printable(text: str) -> str:
    """Escape control characters, so that they cannot drive a terminal or forge a log line."""
    if text.isprintable():
        return text
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def suggest(word: str, known: Iterable[str]) -> str:
    """The end of an error message: the closest known word, or else some of them."""
    choices = sorted(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return f"did you mean {close[0]!r}?"
    return f"choose from {', '.join(choices[:15])}{', ...' if len(choices) > 15 else ''}"
