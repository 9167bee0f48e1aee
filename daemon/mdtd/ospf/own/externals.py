"""Our LSAs for redistributed routes (section 12.4.4 and RFC 3101)."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

from mdtd.config.externals import External
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import ExternalRoute
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire.lsa import Content, Lsa, LsaKey

DRAINED_METRIC = 0xFF0000  # leaves room to add a path cost below LSInfinity
RETIRED = 10_000  # link state IDs that are remembered after their last use


class Externals:
    """Apart from the instance, so that a large table can be prepared on another thread."""

    def __init__(self, version: Version, us: int, nssa: bool, own_lsas: Iterable[Lsa]) -> None:
        """The LSAs that we have from before a restart keep their IDs."""
        self._version, self._router_id, self._nssa = version, us, nssa
        self._ids: dict[Prefix, int] = {}
        self._retired: dict[int, Prefix] = {}
        for header, body, _ in own_lsas:
            if prefix := version.external_prefix(header.id, body):
                self._ids[prefix] = header.id

    def lsas(
        self,
        routes: Mapping[Prefix, External],
        forward_to: int,
        drained: bool = False,
        gateways: Mapping[Prefix, int] = MappingProxyType({}),
    ) -> Lsas:
        if len(self._retired) > RETIRED:
            self._retired = {}
        self._retired |= {self._ids[prefix]: prefix for prefix in self._ids.keys() - routes.keys()}
        self._ids = self._version.external_ids(set(routes), self._ids, self._retired)
        propagate = self._nssa and bool(forward_to)  # which needs a forwarding address
        shared: dict[Content, Content] = {}  # one object for all that are alike
        lsas = {}
        for prefix, lsa_id in self._ids.items():
            rule, address = routes[prefix], gateways.get(prefix, forward_to)
            metric = max(rule.metric, DRAINED_METRIC * drained)
            route = ExternalRoute(
                rule.metric_type, metric, address, rule.tag, self._nssa, propagate
            )
            lsa_type, content = self._version.external_lsa(prefix, route)
            lsas[LsaKey(lsa_type, lsa_id, self._router_id)] = shared.setdefault(content, content)
        return lsas


def nssa_forwarding_address(us: int, family: Family, interfaces: Sequence[InterfaceState]) -> int:
    """One of our advertised addresses (RFC 3101, section 2.3).

    Other routers must not hold it too, so a passive address that may be anycast comes last. But
    the router ID is ours alone, and so, as a rule, is the only IPv6 address of the loopback.
    """
    usable = [
        each
        for each in interfaces
        if each.address.subnet.family is family and not each.address.has_peer
        if each.role == Role.PASSIVE or not (each.address.unnumbered or family is IPV6)
    ]
    loopbacks = [each.address.local for each in usable if each.device.loopback]
    own = loopbacks[0] if family is IPV6 and len(loopbacks) == 1 else us
    speaking = {each.device.ifindex for each in interfaces if each.role != Role.PASSIVE}

    def rank(interface: InterfaceState) -> tuple[int, ...]:
        device, local = interface.device, interface.address.local
        speaks = interface.role != Role.PASSIVE, device.ifindex in speaking
        return local not in device.fading, local == own, *speaks, local

    return max(usable, key=rank).address.local if usable else 0
