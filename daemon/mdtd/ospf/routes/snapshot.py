"""What an area hands to the route computation, which runs on another thread."""

from typing import NamedTuple

from mdtd.config.area import AreaSettings
from mdtd.ospf.facts import Attachment
from mdtd.ospf.wire.lsa import Lsa

NOBODY = 0
"""In place of a router ID: the whole area, as seen from outside."""


class AreaSnapshot(NamedTuple):
    router_id: int
    area: AreaSettings
    lsas: list[Lsa]  # those that changed since the last snapshot; one at MaxAge is gone
    attachments: list[Attachment]
    passive_devices: tuple[str, ...] = ()
