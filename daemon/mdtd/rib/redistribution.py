"""Which of the main table's other routes the config would have us advertise."""

from collections import ChainMap, defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set
from types import MappingProxyType
from typing import NamedTuple

from mdtd.config import Config
from mdtd.config.externals import External, Redistribute
from mdtd.config.filters import permits
from mdtd.net.devices import Device, Gateway
from mdtd.net.family import Family
from mdtd.net.prefix import Prefix, is_scoped
from mdtd.net.routes import MAIN_TABLE, ForeignRoute

_LOCAL = ForeignRoute(0, connected=True)  # stands for an address that only the local table has


class MainTable(NamedTuple):
    """The other programs' routes in the table that holds ours, which is usually the main one."""

    foreign: Mapping[Prefix, ForeignRoute]
    offers: Mapping[Prefix, External]  # what the config would advertise, if it wins
    offers_via: Mapping[Gateway, list[Prefix]]
    without_carrier: Sequence[Prefix] = ()  # the kernel still uses these
    partial: bool = False  # `foreign` leaves out routes that have nothing to do with ours
    crowded: Set[Prefix] = frozenset()  # ours, with too many routes inside them to list
    around_selective: Set[Prefix] = frozenset()  # all that cover a route for only some packets
    offers_by_distance: Mapping[int, Mapping[Prefix, External]] = MappingProxyType({})
    """For each source, if there are several. `offers` then has those of all."""

    @property
    def without_rows(self) -> Set[Prefix]:
        """A row for one of these would hide routes that `foreign` does not list."""
        return self.crowded | self.around_selective


def survey(
    config: Config,
    family: Family,
    devices: Sequence[Device],
    foreign: Mapping[Prefix, ForeignRoute],
) -> MainTable:
    if config.kernel.table != MAIN_TABLE and not config.kernel.vrf:
        for view in config.sources:
            foreign = {**_advertised_subnets(view, family, devices), **foreign}
    default = Prefix.default(family)
    own = {view.distance: _offers(view, devices, foreign, default) for view in config.sources}
    offers = dict(ChainMap(*own.values())) if len(own) > 1 else own[config.distance]
    via = defaultdict(list)
    for prefix, route in foreign.items() if offers else ():
        for gateway in route.gateways if prefix in offers else ():
            via[gateway].append(prefix)
    down = [prefix for prefix, each in foreign.items() if not each.usable]
    return MainTable(
        foreign, offers, dict(via), down, offers_by_distance=own if len(own) > 1 else {}
    )


def _advertised_subnets(
    config: Config, family: Family, devices: Iterable[Device]
) -> dict[Prefix, ForeignRoute]:
    """We attract their traffic, and a table without them would send it away again.

    IPv6's link-local subnet is on every device. Without it, our default route would take what we
    send to one neighbour on a LAN to another.
    """
    found: dict[Prefix, ForeignRoute] = {}
    for device in (each for each in devices if each.up and not (each.loopback or each.vrf)):
        settings, inside = config.interface_for(device), config.addresses_in_areas(device)
        rules = [e for e in config.redistribute if e.source == "connected"]
        rules = [each for each in rules if each.takes_from(device.name)]
        for address in (e for e in device.addresses if e.subnet.family is family):
            redistributed = any(selects(each, address.subnet, _LOCAL) for each in rules)
            if settings and is_scoped(address.local):
                others = found.get(address.subnet, _LOCAL).copy_to
                everywhere = tuple(sorted({*others, device.ifindex}))
                found[address.subnet] = _LOCAL._replace(copy_to=everywhere)
            elif (redistributed or address in inside) and not address.unnumbered:
                found.setdefault(address.subnet, _LOCAL._replace(copy_to=(device.ifindex,)))
    return found


def _offers(
    config: Config,
    devices: Iterable[Device],
    foreign: Mapping[Prefix, ForeignRoute],
    default: Prefix,
) -> dict[Prefix, External]:
    if not config.originates_externals:
        return {}
    subnets = {
        (address.subnet, device.name)
        for device in devices
        if device.up and device.vrf == config.kernel.vrf
        for address in set(device.addresses) - config.addresses_in_areas(device)
        if address.subnet.family is default.family
        if address.subnet in foreign or address.unnumbered or device.loopback
    }
    offers: dict[Prefix, External] = {}
    for rule in config.redistribute:
        connected = (subnet for subnet, device in subnets if rule.takes_from(device))
        for prefix in connected if rule.source == "connected" else foreign:
            if selects(rule, prefix, foreign.get(prefix, _LOCAL)):
                offers.setdefault(prefix, rule)
    originate = config.default_route.originate
    if originate == "always" or (
        originate == "if-present" and _learned(foreign.get(default, _LOCAL))
    ):
        offers[default] = config.default_route
    return offers


def selects(rule: Redistribute, prefix: Prefix, route: ForeignRoute) -> bool:
    """It leaves to the caller which subnets are connected."""
    special = not prefix.routable or not prefix.length or prefix.link_local
    return takes_route(rule, route) and not special and permits(rule.filter, prefix)


def takes_route(rule: Redistribute, route: ForeignRoute) -> bool:
    """Whatever its prefix."""
    return (
        (rule.source == "connected" or _learned(route))
        and (rule.source != "static" or route.static)
        and (not rule.protocols or route.protocol in rule.protocols)
        and rule.min_kernel_metric <= route.metric <= rule.max_kernel_metric
    )


def _learned(route: ForeignRoute) -> bool:
    return route.usable and route.exportable and not route.connected
