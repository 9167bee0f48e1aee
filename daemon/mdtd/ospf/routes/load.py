"""Our links' load as LSAs, and the spare bandwidth that the other routers' LSAs announce."""

from collections.abc import Iterable, Mapping

from mdtd.linkstate.source import Bandwidths
from mdtd.net.identifiers import dotted
from mdtd.ospf.facts import Attachment, LinkLoad, router_name
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire import bandwidth
from mdtd.ospf.wire.lsa import LinkType, Lsa, LsaKey, OpaqueBody


class LoadWriter:
    def __init__(self, version: Version, router_id: int, area_type: str) -> None:
        self._version, self._router_id, self._area_type = version, router_id, area_type
        self._numbers: dict[tuple[int, ...], int] = {}

    def lsas(
        self, attachments: Iterable[Attachment], loads: Mapping[str, tuple[float, float]]
    ) -> Lsas:
        """`loads` is by link name: the bits a second in use, and the capacity."""
        links = [e for e in attachments if e.name in loads and e.link.type != LinkType.STUB]
        self._numbers = bandwidth.number_links([each.link[:3] for each in links], self._numbers)
        loaded = {self._numbers[e.link[:3]]: LinkLoad(e, *loads[e.name]) for e in links}
        return self._version.traffic_lsas(self._router_id, self._area_type, loaded) if links else {}


class LoadReader:
    """It decodes again only when the LSAs have changed."""

    def __init__(self, router_id: int) -> None:
        self._router_id = router_id
        self._lsas: Mapping[LsaKey, Lsa] = {}
        self._bandwidths = Bandwidths({}, set())

    def read(self, lsas: Mapping[LsaKey, Lsa]) -> Bandwidths:
        if lsas != self._lsas:
            bodies = [
                (router_name(key.router), lsa.body)
                for key, lsa in lsas.items()
                if isinstance(lsa.body, OpaqueBody) and key.router != self._router_id
            ]
            spare = {
                (router, dotted(data)): rate
                for router, body in bodies
                for data, rate in bandwidth.spare_bandwidths(body)
            }
            plain = {router for router, _ in bodies}
            plain -= {router for router, body in bodies if bandwidth.tells_load(body)}
            self._lsas, self._bandwidths = lsas, Bandwidths(spare, plain)
        return self._bandwidths
