"""Router and area IDs. They look like IPv4 addresses, but have 32 bits in every family."""

import socket

MAX_ID = 0xFFFFFFFF


def dotted(identifier: int) -> str:
    return socket.inet_ntoa(identifier.to_bytes(4))


def parse_dotted(text: str) -> int:
    return int.from_bytes(socket.inet_pton(socket.AF_INET, text))
