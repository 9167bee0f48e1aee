"""An area's database and a router's own links, in either version of OSPF."""

from mdtd.config.filters import parse_rule
from mdtd.net.devices import Address
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from mdtd.ospf.facts import Attachment
from mdtd.ospf.v2 import lsa as v2
from mdtd.ospf.v2.codec import INFORMATION_ID
from mdtd.ospf.v2.filters import filter_links
from mdtd.ospf.v3 import lsa as v3
from mdtd.ospf.v3.filters import encode_filter
from mdtd.ospf.v3.interpreter import neutral_link
from mdtd.ospf.wire.abilities import encode_abilities, encode_exceptions
from mdtd.ospf.wire.lsa import FLAG_ABR, FLAG_ASBR, LinkType, OpaqueBody, RouterLink
from tests.differential import configs
from tests.differential.network import reached_over
from tests.differential.numbering import link_local, real


def database(model, area, externals, exceptions):
    """The bodies by type, ID and router. `exceptions` are those of mdtd, by router and area."""
    network = model.network
    version = _version(network)
    bodies = []
    for router in (e for e in network.routers if area in network.areas_of[e.number]):
        number = router.number
        flags = FLAG_ABR * (number in model.borders) | FLAG_ASBR * (number in model.boundary)
        links, rules = [link for link, _, _ in version.links(number, area)], []
        if router.depth is not None:
            rules = [*map(parse_rule, configs.filter_rules(router, [network.family]))]
            abilities = encode_abilities(configs.config_of(network, router).multipath)
            abilities += encode_exceptions(exceptions.get(number, {}).get(area))
            bodies.append(version.information(router.id, abilities, rules))
        bodies += version.router(router.id, flags, links, rules)
    for each in network.subnets:
        if each.elects and each.area == area and len(each.working) > 1:
            bodies += version.lan(each, tuple(map(version.id, each.working)))
    for (router, subject), cost in model.summaries[area].items():
        write = version.boundary_summary if isinstance(subject, int) else version.summary
        bodies.append(write(version.id(router), subject, cost))
    for each in externals:
        if each.nssa == area or (each.nssa is None and network.kind(area) == "normal"):
            bodies.append(version.external(version.id(each.router), each))
    return dict(bodies)


def heard_by(network, router, area, bodies):
    """Those that reach it. By default, FRR's ospfd passes no opaque LSA on."""
    ours = {each.number for each in network.routers if each.depth is not None}
    adjacent = []
    for subnet in (e for e in network.subnets if e.area == area and not e.passive):
        members = sorted(dict(subnet.costs))  # an LSA that came before a failure stays
        hubs = members[-2:] if subnet.elects else members  # the DR and its backup
        if ours.intersection(hubs):
            adjacent.append(ours.intersection(members))
    senders = {network.router[each].id for each in reached_over(adjacent, router.number)}
    return {
        (kind, lsa_id, sender): body
        for (kind, lsa_id, sender), body in bodies.items()
        if kind != v2.LsaType.OPAQUE_AREA or sender in senders
    }


def attachments(network, router, area):
    version = _version(network)
    return [version.attachment(router, *each) for each in version.links(router.number, area)]


def _version(network):
    return (_Version2 if network.family is IPV4 else _Version3)(network)


class _Version:
    """The highest router of a LAN is its DR."""

    def __init__(self, network):
        self.network, self.family = network, network.family

    def id(self, router):
        return self.network.router[router].id

    def links(self, router, area):
        """Each with its subnet and the router at its far end."""
        if self.network.router[router].area == area:
            yield self._stub(Prefix(self.id(router), 32), 0), None, None
        for subnet in self.network.ports[router]:
            if subnet.area != area or router not in subnet.working:
                continue
            others = subnet.working.keys() - {router}
            if subnet.elects and others:
                yield self.link(LinkType.TRANSIT, subnet, router, max(subnet.working)), subnet, None
                continue
            for other in others if subnet.kind.startswith("point-to-") else ():
                yield self.link(LinkType.POINT_TO_POINT, subnet, router, other), subnet, other
            yield self._stub(*subnet.stub(router)), subnet, None

    def attachment(self, router, link, subnet, other):
        if subnet is None:
            return Attachment(link, "lo", 0, (Address(link.id, Prefix.host(link.id)),), "lo")
        address = Address(
            *(real(e, self.family) for e in (subnet.address(router.number), subnet.prefix))
        )
        peer = self.gateway(subnet, other) if other else 0
        return Attachment(link, subnet.device, subnet.number, (address,), subnet.device, peer)

    def _stub(self, prefix, cost):
        prefix = real(prefix, self.family)
        return RouterLink(LinkType.STUB, prefix.network, prefix.mask, cost)


class _Version2(_Version):
    def gateway(self, subnet, router):
        return subnet.address(router)

    def link(self, kind, subnet, router, other):
        far_end = subnet.address(other) if kind == LinkType.TRANSIT else self.id(other)
        return RouterLink(kind, far_end, subnet.address(router), subnet.working[router])

    def information(self, sender, abilities, _):
        return (v2.LsaType.OPAQUE_AREA, INFORMATION_ID, sender), OpaqueBody(abilities)

    def router(self, sender, flags, links, rules):
        links = (*links, *(filter_links(rules) if rules else ()))
        yield (v2.LsaType.ROUTER, sender, sender), v2.RouterBody(flags, links)

    def lan(self, subnet, members):
        designated = max(subnet.working)
        key = v2.LsaType.NETWORK, subnet.address(designated), self.id(designated)
        yield key, v2.NetworkBody(subnet.prefix.mask, members)

    def summary(self, sender, prefix, cost):
        return (v2.LsaType.SUMMARY, prefix.network, sender), v2.SummaryBody(prefix.mask, cost)

    def boundary_summary(self, sender, router, cost):
        return (v2.LsaType.ASBR_SUMMARY, self.id(router), sender), v2.SummaryBody(0, cost)

    def external(self, sender, route):
        kind, prefix = v2.LsaType.NSSA if route.nssa else v2.LsaType.EXTERNAL, route.prefix
        body = v2.ExternalBody(prefix.mask, route.metric_type, route.metric, route.forward_to)
        return (kind, prefix.network, sender), body


class _Version3(_Version):
    """All ports on a subnet have its number as their interface ID, as real ones may."""

    OPTIONS = v3.OPTION_V6 | v3.OPTION_ROUTER

    def gateway(self, subnet, router):
        return link_local(subnet.address(router))

    def link(self, kind, subnet, router, other):
        cost, number = subnet.working[router], subnet.number
        return v3.RouterLink(kind, cost, number, number, self.id(other))

    def attachment(self, router, link, subnet, other):
        found = super().attachment(router, link, subnet, other)
        if link.type == LinkType.STUB:
            return found
        others = [other] if other else subnet.working.keys() - {router.number}
        members = {self.id(each): self.gateway(subnet, each) for each in others}
        return found._replace(link=neutral_link(link), members=members)

    def information(self, sender, abilities, rules):
        body = OpaqueBody(abilities + encode_filter(rules, IPV6))
        return (v3.LsaType.INFORMATION, 0, sender), body

    def router(self, sender, flags, links, _):
        onward = tuple(each for each in links if each.type != LinkType.STUB)
        yield (v3.LsaType.ROUTER, 0, sender), v3.RouterBody(flags, self.OPTIONS, onward)
        stubs = (each for each in links if each.type == LinkType.STUB)
        listed = tuple(v3.Listed(Prefix.from_mask(e.id, e.data), 0, e.metric) for e in stubs)
        yield (v3.LsaType.PREFIX, 0, sender), v3.PrefixBody(v3.LsaType.ROUTER, 0, sender, listed)

    def lan(self, subnet, members):
        name = subnet.number, self.id(max(subnet.working))
        yield (v3.LsaType.NETWORK, *name), v3.NetworkBody(self.OPTIONS, members)
        listed = (v3.Listed(real(subnet.prefix, IPV6)),)
        yield (v3.LsaType.PREFIX, *name), v3.PrefixBody(v3.LsaType.NETWORK, *name, listed)

    def summary(self, sender, prefix, cost):
        body = v3.SummaryBody(cost, real(prefix, IPV6))
        return (v3.LsaType.SUMMARY, prefix.network, sender), body

    def boundary_summary(self, sender, router, cost):
        body = v3.AsbrSummaryBody(self.OPTIONS, cost, self.id(router))
        return (v3.LsaType.ASBR_SUMMARY, router, sender), body

    def external(self, sender, route):
        kind = v3.LsaType.NSSA if route.nssa else v3.LsaType.EXTERNAL
        terms = route.metric_type, route.metric, real(route.forward_to, IPV6)
        body = v3.ExternalBody(real(route.prefix, IPV6), *terms, 0, v3.PROPAGATE * bool(route.nssa))
        return (kind, route.prefix.network, sender), body
