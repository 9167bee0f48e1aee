"""What the validator has to say to its driver."""

from typing import NamedTuple


class Datagram(NamedTuple):
    link: str
    payload: bytes


class RowsChanged(NamedTuple):
    """Install a `snapshot`, and report back with `installed`. It comes once until then."""


Event = Datagram | RowsChanged
