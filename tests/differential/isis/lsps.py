"""A level's database as it comes off the wire, and a router's own links."""

from mdtd.config.filters import PERMIT_ALL, parse_rule
from mdtd.isis.routes.snapshot import Attachment, Surroundings, domain_of
from mdtd.isis.wire.content import IPV6_TOPOLOGY, STANDARD, Content, Membership, Offer, Reach
from mdtd.isis.wire.ids import node_of
from mdtd.isis.wire.pdus import ATTACHED, OVERLOADED
from mdtd.linkstate.abilities import abilities_of
from mdtd.net.devices import Gateway
from mdtd.net.family import IPV4, IPV6
from tests.differential.isis.configs import config_of, level_of
from tests.differential.isis.plain import DISTANCE
from tests.differential.numbering import link_local, real
from tests.support.isis import make_lsp

LEVEL_2_ROUTER = 3
EXTERNALS_FRAGMENT = 8  # where mdtd's begin


def topology_of(network):
    return IPV6_TOPOLOGY if network.family is IPV6 and network.isis.multi_topology else STANDARD


def database(model, area, adverts, externals):
    """By ID. `adverts` are those of the plain routers, and `externals` the content of each mdtd."""
    network, level, lsps = model.network, level_of(area), []
    for router in (each for each in network.routers if area in network.areas_of[each.number]):
        number, node = router.number, node_of(router.number)
        own = model.subnets(number) | {each for each in adverts if each.router == number}
        content = _content(network, router, area, sorted(e for e in own if e.area == area))
        flags = OVERLOADED * router.overloaded | LEVEL_2_ROUTER * network.is_border(number)
        flags |= ATTACHED * (level == 1 and model.is_attached(number))
        lsps.append(make_lsp(node, content, level=level, flags=flags))
        if number in externals:
            lsps.append(make_lsp(node, externals[number], level=level, fragment=EXTERNALS_FRAGMENT))
    for lan in network.subnets:
        if lan.elects and lan.area == area and len(lan.working) > 1:
            members = tuple(Reach(node_of(each), 0) for each in lan.working)
            lsps.append(make_lsp(_far_node(lan, None), Content(reaches=members), level=level))
    return {each.id: each for each in lsps}


def _content(network, router, area, adverts):
    family, topology = network.family, topology_of(network)
    content = Content(families=(family,), hostname=router.name)
    content.memberships = (Membership(topology, router.overloaded),) if topology else ()
    content.reaches = tuple(Reach(e.node, e.cost, topology) for e in _links(network, router, area))
    content.offers = tuple(
        Offer(real(each.prefix, family), each.metric, topology, leaked=each.leaked)
        for each in adverts
    )
    if router.depth is not None:
        config = config_of(network, router).sources[-1]
        content.abilities = abilities_of(config.multipath)
        if (rules := config.kernel.filter) != PERMIT_ALL:
            announced = rules or [parse_rule("deny any")]
            content.rules = tuple(enumerate(each.spelled_out(family) for each in announced))
    return content


def _far_node(subnet, others):
    """The highest router of a LAN is its DIS."""
    return node_of(max(subnet.working), subnet.number) if subnet.elects else node_of(*others)


def _links(network, router, area):
    for subnet in network.ports[router.number]:
        others = subnet.working.keys() - {router.number}
        if (
            subnet.area == area
            and router.number in subnet.working
            and others
            and not subnet.passive
        ):
            gateways = {node_of(each): _gateway(network, subnet, each) for each in others}
            cost = subnet.working[router.number]
            yield Attachment(subnet.device, _far_node(subnet, others), cost, gateways)


def _gateway(network, subnet, router):
    address = subnet.address(router)
    return Gateway(subnet.number, address if network.family is IPV4 else link_local(address))


def surroundings(model, router):
    network, family = model.network, model.network.family
    ports = [each for each in network.ports[router.number] if router.number in each.working]
    return Surroundings(
        domain_of(level_of(router.area), family, DISTANCE),
        [*_links(network, router, router.area)],
        {real(each.prefix, family): each.metric for each in model.subnets(router.number)},
        [each.device for each in ports if not each.passive],
        ["lo", *(each.device for each in ports if each.passive)],
    )
