"""The spare bandwidth that the other routers announce (RFC 5305 and RFC 8570)."""

from collections import Counter
from collections.abc import Iterable

from mdtd.isis.routes.names import Names
from mdtd.isis.routes.nodes import link_name
from mdtd.isis.wire.pdus import Lsp
from mdtd.linkstate.source import Bandwidths


def read_bandwidths(lsps: Iterable[Lsp], names: Names, topology: int) -> Bandwidths:
    spare, telling = {}, set()
    parallel: Counter[tuple[int, int]] = Counter()
    for lsp in sorted(lsps, key=lambda each: each.id):
        node, bandwidths = lsp.id >> 8, dict(lsp.content.bandwidths)
        for index, reach in enumerate(lsp.content.reaches):
            if reach.narrow or reach.topology != topology:
                continue
            if bandwidth := bandwidths.get(index):
                name = names.of(node)
                spare[name, link_name(reach.node, parallel[node, reach.node])] = bandwidth.spare
                telling |= {name} if bandwidth.follows_load else set()
            parallel[node, reach.node] += 1
    return Bandwidths(spare, {name for name, _ in spare} - telling)
