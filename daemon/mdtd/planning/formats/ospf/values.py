"""The values in a line of text. What a function cannot read, `in_line` turns into one error."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mdtd.net.family import IPV4
from mdtd.net.identifiers import MAX_ID, dotted, parse_dotted
from mdtd.ospf.wire.lsa import MAX_AGE
from mdtd.planning.formats.ospf.listing import DamagedLineError

QUAD = r"\d{1,3}\.\d{1,3}\.\d{1,3}\.\d{1,3}"

_DO_NOT_AGE = 0x8000  # RFC 1793


@contextmanager
def in_line(number: int) -> Iterator[None]:
    try:
        yield
    except (ValueError, LookupError, OSError):
        raise DamagedLineError(number) from None


def first_word(text: str) -> str:
    """Routers, and people, put remarks after a value."""
    return text.partition(" ")[0]


def number(text: str, highest: int = MAX_ID, base: int = 10) -> int:
    if not 0 <= (value := int(first_word(text), base)) <= highest:
        raise ValueError
    return value


def quad(text: str) -> int:
    return parse_dotted(first_word(text))


def identifier(text: str) -> str:
    return dotted(quad(text))


def area(text: str) -> int:
    return quad(text) if "." in text else number(text)


def mask(text: str) -> int:
    return IPV4.mask(number(text[1:], IPV4.width)) if text.startswith("/") else quad(text)


def age(text: str) -> int:
    if "maxage" in text.lower():
        return MAX_AGE
    if not (digits := re.match(r"\d{1,5}\b", text)):
        raise ValueError
    return int(digits[0]) & ~_DO_NOT_AGE
