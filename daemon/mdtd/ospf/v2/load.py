"""Our links' load as LSAs, and the spare bandwidth that the other routers' LSAs announce."""

from collections.abc import Iterable, Mapping

from mdtd.linkstate.source import Bandwidths
from mdtd.net.identifiers import dotted
from mdtd.ospf.v2 import bandwidth
from mdtd.ospf.v2.graph import router_name
from mdtd.ospf.v2.lsa import OPTION_EXTERNAL, Content, LinkType, Lsa, LsaKey, LsaType, OpaqueBody
from mdtd.ospf.v2.snapshot import Attachment


class LoadWriter:
    def __init__(self, router_id: int, options: int) -> None:
        self._router_id, self._options = router_id, options & OPTION_EXTERNAL
        self._numbers: dict[tuple[int, ...], int] = {}

    def lsas(
        self, attachments: Iterable[Attachment], loads: Mapping[str, tuple[float, float]]
    ) -> dict[LsaKey, Content]:
        """`loads` is by link name: the bits a second in use, and the capacity."""
        links = [e for e in attachments if e.name in loads and e.link.type != LinkType.STUB]
        self._numbers = bandwidth.number_links([each.link[:3] for each in links], self._numbers)
        bodies = {0: bandwidth.router_body(self._router_id)} if links else {}
        for each in links:
            body = bandwidth.link_body(each.link, each.peer, *loads[each.name])
            bodies[self._numbers[each.link[:3]]] = body
        first = bandwidth.OPAQUE_TYPE << 24
        return {
            LsaKey(LsaType.OPAQUE_AREA, first + n, self._router_id): Content(self._options, body)
            for n, body in bodies.items()
        }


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
