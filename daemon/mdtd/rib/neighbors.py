"""Telling whether another program's route leads to a router of the domain."""

from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from mdtd.linkstate.change import Wiring
from mdtd.net.devices import Gateway
from mdtd.net.prefix import is_scoped
from mdtd.topology import Topology


class Neighbors(NamedTuple):
    """A neighbour that we know by its link-local address may have any other on that link too."""

    gateways: frozenset[tuple[int, int]] = frozenset()  # with an ifindex if they need one
    devices: frozenset[int] = frozenset()  # that have such a neighbour
    point_to_point: frozenset[int] = frozenset()  # those of them that have nobody else

    @classmethod
    def at(cls, gateways: Iterable[Gateway]) -> "Neighbors":
        keys = frozenset(map(_key, gateways))
        return cls(keys, frozenset(ifindex for ifindex, _ in keys if ifindex))

    @classmethod
    def of(cls, wiring: Wiring, topology: Topology, root: str) -> "Neighbors":
        """Without the IPv4 routers outside our subnets."""
        routers = {
            hop: gateway
            for hop, gateway in wiring.gateways.items()
            if hop[1] not in topology.hosts and (is_scoped(gateway.address) or not gateway.onlink)
        }
        found = cls.at(routers.values())
        if not found.devices:
            return found
        counts = Counter(each.ifindex for each in routers.values())
        direct = {(e.name, e.target) for e in topology.links if e.source == root}
        alone = (
            e.ifindex for hop, e in routers.items() if hop in direct and counts[e.ifindex] == 1
        )
        return found._replace(point_to_point=found.devices.intersection(alone))

    @classmethod
    def together(cls, parts: Iterable["Neighbors"]) -> "Neighbors":
        return cls(*(frozenset().union(*each) for each in zip(*parts, strict=True)))

    def include(self, gateway: Gateway) -> bool:
        return self._among(gateway, self.point_to_point)

    def may_include(self, gateway: Gateway) -> bool:
        return self._among(gateway, self.devices)

    def _among(self, gateway: Gateway, devices: frozenset[int]) -> bool:
        unknown = gateway.ifindex in devices and not is_scoped(gateway.address)
        return unknown or _key(gateway) in self.gateways


def _key(gateway: Gateway) -> tuple[int, int]:
    return gateway.ifindex if is_scoped(gateway.address) else 0, gateway.address
