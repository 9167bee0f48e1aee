"""Our LSAs for external routes (section 12.4.4 and RFC 3101)."""

from collections.abc import Iterable, Mapping, Sequence
from types import MappingProxyType

from mdtd.config.externals import External
from mdtd.net.family import IPV6, Family
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import ExternalRoute
from mdtd.ospf.own.ids import LsaIds
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.version import Lsas, Version
from mdtd.ospf.wire.lsa import Content, Lsa, LsaKey

DRAINED_METRIC = 0xFF0000  # leaves room to add a path cost below LSInfinity


class Externals:
    """Of one database. Apart from the instance, so that they can be built on another thread."""

    def __init__(self, version: Version, us: int, nssa: bool, own_lsas: Iterable[Lsa]) -> None:
        self._version, self._router_id, self._nssa = version, us, nssa
        self._ids = LsaIds(version, own_lsas)
        self._prefixes: set[Prefix] = set()

    def lsas(
        self,
        routes: Mapping[Prefix, External],
        forward_to: int,
        drained: bool = False,
        gateways: Mapping[Prefix, int] = MappingProxyType({}),
        as_border: Mapping[Prefix, ExternalRoute] = MappingProxyType({}),
        border: bool = False,
    ) -> Lsas:
        """`as_border` has translated routes, or an NSSA's default. Our own `routes` come first."""
        old, self._prefixes = self._prefixes, routes.keys() | as_border.keys()
        self._ids.update(self._prefixes - old, old - self._prefixes)
        propagate = self._nssa and bool(forward_to)  # which needs a forwarding address
        shared: dict[Content, Content] = {}  # one object for all that are alike
        lsas = {}
        for prefix, lsa_id in self._ids.of.items():
            if rule := routes.get(prefix):
                address = gateways.get(prefix, forward_to)
                # Border routers must not follow each other's default (RFC 3101, section 2.4).
                passed_on = propagate and not (border and prefix.length == 0)
                route = ExternalRoute(
                    rule.metric_type, rule.metric, address, rule.tag, self._nssa, passed_on
                )
            else:
                route = as_border[prefix]
            # The traffic of a translated route goes to its forwarding address, and not to us.
            if drained and (rule or not route.forwarding_address):
                route = route._replace(metric=max(route.metric, DRAINED_METRIC))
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
