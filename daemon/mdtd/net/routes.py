"""What we need to know of another program's route."""

from typing import NamedTuple


class ForeignRoute(NamedTuple):
    """Of the routes that others have for one prefix, the one that the kernel prefers."""

    metric: int
    connected: bool
    static: bool = False
    usable: bool = True  # else it has no carrier
    discards: bool = False
    exportable: bool = True  # by its type
    gateways: tuple[int, ...] = ()
