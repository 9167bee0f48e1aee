"""Router and area IDs. They look like IPv4 addresses, but have 32 bits in every family."""

import socket
from contextlib import suppress

from mdtd.base.errors import InputError

MAX_ID = 0xFFFFFFFF


def dotted(identifier: int) -> str:
    return socket.inet_ntoa(identifier.to_bytes(4))


def parse_dotted(text: str) -> int:
    return int.from_bytes(socket.inet_pton(socket.AF_INET, text))


def parse_area(text: str) -> int:
    """As users write it."""
    with suppress(OSError, ValueError):
        number = int(text) if text.isascii() and text.isdigit() else parse_dotted(text)
        if number <= MAX_ID:
            return number
    raise InputError(f"--area {text:.60}: write a number or a dotted quad")
