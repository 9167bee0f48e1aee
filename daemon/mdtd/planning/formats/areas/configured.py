"""The model of a lab, from its wires and its routers' configs."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from itertools import count

from mdtd.base.defaults import ProtocolName
from mdtd.base.errors import InputError
from mdtd.config.area import BACKBONE
from mdtd.config.filters import PERMIT_ALL
from mdtd.config.protocols import ROUTED
from mdtd.net.identifiers import dotted
from mdtd.net.routes import ForeignRoute
from mdtd.ospf.facts import Advert, Lan, Router, lan_name, router_name
from mdtd.ospf.own.externals import nssa_forwarding_address
from mdtd.ospf.states import InterfaceState, Role
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR, FLAG_TRANSLATES, Kind, LinkType, RouterLink
from mdtd.planning.areas.network import Areas
from mdtd.planning.formats.areas.model import AreaFacts, Model
from mdtd.planning.formats.areas.rules import Ospf
from mdtd.planning.formats.lab.neighbors import Group
from mdtd.planning.formats.lab.routers import LabRouter, Port
from mdtd.rib.redistribution import survey


def from_lab(
    name: str, routers: Mapping[str, LabRouter], groups: Iterable[Group], protocol: ProtocolName
) -> Areas:
    builder = _Builder(name, routers, protocol)
    for group in groups:
        builder.join(group)
    for node in routers:
        builder.finish(node)
    return Ospf(builder.model).network()


class _Builder:
    def __init__(self, name: str, routers: Mapping[str, LabRouter], protocol: ProtocolName) -> None:
        self.model = Model(ROUTED[protocol])
        self._name, self._routers, self._per_subnet = name, routers, protocol == "ospfv2"
        self._links: dict[tuple[int, int], list[RouterLink]] = defaultdict(list)  # by port
        self._lan_ids = count(1)
        for node, router in routers.items():
            self._check_router(node, router)
            areas = {port.area.id: port.area for port in router.ports}
            for area in areas:
                self.model.areas.setdefault(area, AreaFacts())
            if areas:
                self.model.settings[router.id] = dict(sorted(areas.items()))

    def join(self, group: Group) -> None:
        lan, ports = group
        for port in ports:
            self._check_address(port)
        if lan:
            self._add_lan(ports, lan)
        for near, far in () if lan else (ports, ports[::-1]):
            self._add_link(near, LinkType.POINT_TO_POINT, far.router)
            subnets = {each.subnet for each in near.addresses}
            self.model.areas[near.area.id].subnets[near.key] = subnets

    def _check_router(self, node: str, router: LabRouter) -> None:
        file = next(iter(router.node.texts))
        if router.has_virtual_link:
            raise InputError(
                f"{file}: has a virtual link, which the planning commands cannot follow"
            )
        if not router.id:
            raise InputError(
                f"{file}: gives no router ID, and the node has no IPv4 address; set one"
            )
        if (other := self.model.names.setdefault(router_name(router.id), node)) != node:
            raise InputError(
                f"{self._name}: {other} and {node} have the same router ID, {dotted(router.id)}"
            )

    def _check_address(self, port: Port) -> None:
        if self._per_subnet and not port.addresses:
            raise InputError(
                f"{self._name}: {port.plug} runs OSPFv2 and gets no address from the lab. Routes "
                "between areas depend on the addresses, so add one"
            )

    def _add_lan(self, ports: Sequence[Port], name: str) -> None:
        lan_id, facts = next(self._lan_ids), self.model.areas[ports[0].area.id]
        self.model.names[lan_name(lan_id)] = name
        facts.lans[lan_id, ports[0].router] = Lan(tuple({port.router for port in ports}))
        for port in ports:
            self._add_link(port, LinkType.TRANSIT, lan_id)
            advert = Advert(Kind.PREFIX, lan_name(lan_id), 0)
            facts.offers.update((each.subnet, advert) for each in port.addresses)

    def _add_link(self, port: Port, kind: LinkType, far: int) -> None:
        device = port.device
        cost = self._routers[port.node].cost_of_link(port)
        self._links[port.key].append(RouterLink(kind, far, device.ifindex, cost))
        key = router_name(port.router), dotted(device.ifindex)
        self.model.ports[key] = device.name, port.capacity

    def _links_of(self, port: Port) -> list[RouterLink]:
        return self._links[port.key] if port.speaks else []

    def finish(self, node: str) -> None:
        """Once all wires are joined."""
        router = self._routers[node]
        ports = router.ports
        areas, owner = self.model.settings.get(router.id, {}), router_name(router.id)
        for port in ports:
            links = self._links_of(port)
            if not any(each.type == LinkType.TRANSIT for each in links):
                own = (e.subnet for e in port.addresses if not (e.unnumbered and port.speaks))
                advert = Advert(Kind.PREFIX, owner, port.cost)
                self.model.areas[port.area.id].offers.update((each, advert) for each in own)
        border = BACKBONE in areas and len(areas) > 1
        may_translate = border and any(each.type == "nssa" for each in areas.values())
        for area in areas.values():
            boundary = area.type != "stub" and (router.config.originates_externals or may_translate)
            insists = border and area.translate == "always"
            flags = FLAG_ABR * border | FLAG_ASBR * boundary | FLAG_TRANSLATES * insists
            links = [e for port in ports if port.area.id == area.id for e in self._links_of(port)]
            self.model.areas[area.id].routers[router.id] = Router(flags, tuple(links))
        if router.config.kernel.filter != PERMIT_ALL:
            self.model.filters[router.id] = tuple(router.config.kernel.filter)
        self._redistribute(router, ports, border)

    def _redistribute(self, router: LabRouter, ports: Sequence[Port], border: bool) -> None:
        model, devices = self.model, [*router.devices.values()]
        subnets = (each.subnet for device in devices for each in device.addresses)
        statics = {k: e for k, e in router.node.host.routes.items() if k.family is model.family}
        foreign = statics | dict.fromkeys(subnets, ForeignRoute(0, connected=True))
        offers = survey(router.config, model.family, devices, foreign).offers
        normal = [each for each in ports if each.area.type == "normal"]
        nssas = {each.area.id for each in ports if each.area.type == "nssa"}
        scopes = [(Kind.EXTERNAL, model.externals, normal)] if normal else []
        for area in nssas:
            own = [each for each in ports if each.area.id == area]
            scopes.append((Kind.NSSA, model.areas[area].offers, own))
        for kind, held, own in scopes:
            # RFC 3101, section 2.4: nobody translates what it brings to the other areas itself.
            propagates = kind is Kind.NSSA and not any(map(self._links_of, normal))
            states = _states(own, self._per_subnet)
            ours = nssa_forwarding_address(router.id, model.family, states) if propagates else 0
            shared = [e.subnet for port in own if self._links_of(port) for e in port.addresses]
            for prefix, rule in offers.items():
                gateways = (
                    (e.address for e in foreign[prefix].gateways) if prefix in foreign else ()
                )
                address = next((e for e in gateways if any(s.covers(e) for s in shared)), ours)
                owner, metric = router_name(router.id), (rule.metric, rule.metric_type)
                # Border routers must not follow each other's default route.
                passed_on = bool(ours) and not (border and prefix.length == 0)
                held.add((prefix, Advert(kind, owner, *metric, address, propagate=passed_on)))


def _states(ports: Sequence[Port], per_subnet: bool) -> list[InterfaceState]:
    """OSPFv3 speaks from its link-local address, so each of its subnets is passive."""
    return [
        InterfaceState(port.device, each, role, port.cost, 0, ())
        for port in ports
        for each in port.addresses
        for role in [Role.POINT_TO_POINT if port.speaks and per_subnet else Role.PASSIVE]
    ]
