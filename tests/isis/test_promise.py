"""The smallest networks in which IS-IS once lost traffic that FRR delivers."""

import pytest

from mdtd.isis.routes.reader import LevelReader
from mdtd.isis.routes.snapshot import Snapshot, Surroundings, domain_of
from mdtd.isis.wire.content import STANDARD
from mdtd.isis.wire.ids import node_of
from mdtd.net.family import IPV4, IPV6
from mdtd.net.prefix import Prefix
from mdtd.topology import Abilities, caveats_of
from tests.differential import memory
from tests.differential.network import (
    DEFAULT_ROUTE,
    DISCARD,
    UPLINK,
    Isis,
    Network,
    Router,
    Static,
    Subnet,
    Terms,
)
from tests.support.isis import make_lsp, router_content

WHOLE, PART = Prefix.parse("172.16.0.0/16"), Prefix.parse("172.16.7.0/24")
FREE = Terms(1, 0)


@pytest.fixture(params=[IPV4, IPV6], ids=str)
def check(request):
    def run(routers, links, statics):
        """Each link as its two routers, its cost and its area."""
        subnets = tuple(
            Subnet(
                n,
                "point-to-point",
                area,
                Prefix.parse(f"10.{area}.{n}.0/24"),
                ((a, cost), (b, cost)),
            )
            for n, (a, b, cost, area) in enumerate(links, 1)
        )
        parts = ("level 2", "level 1"), tuple(routers), subnets, tuple(statics)
        result = memory.run(Network(*parts, family=request.param, isis=Isis()))
        assert result.faults == [] and result.pairs > 2 * len(routers)

    return run


def test_an_advertised_default_route_ranks_against_the_attached_bit_as_in_frr(check):
    routers = [Router(1, 0), Router(2, 0), Router(3, 1, 0), Router(4, 1, default=Terms(1, 100))]
    links = [(1, 2, 10, 0), (2, 3, 10, 1), (3, 4, 10, 1)]
    check(routers, links, [Static(4, DEFAULT_ROUTE, UPLINK)])


def test_no_longer_hop_or_backup_ends_at_a_discard_route_that_frr_left_unmarked(check):
    routers = [Router(1, 0, 0), Router(2, 0, None, FREE), Router(3, 0, None, FREE)]
    statics = [Static(2, WHOLE, UPLINK), Static(3, WHOLE, DISCARD)]
    check(routers, [(1, 2, 10, 0), (1, 3, 15, 0)], statics)


def test_a_border_router_may_have_a_part_of_a_prefix_that_frr_left_unmarked(check):
    routers = [Router(1, 1, 0), Router(2, 1, None, FREE), Router(3, 0), Router(4, 0, None, FREE)]
    links = [(1, 2, 10, 1), (1, 3, 10, 1), (3, 2, 5, 1), (3, 4, 10, 0)]
    check(routers, links, [Static(2, WHOLE, UPLINK), Static(4, PART, DISCARD)])


def test_frr_heads_for_the_nearest_exit_when_one_of_them_is_mdtd(check):
    """It would head for the farthest, if mdtd set the external bit of an IPv6 prefix."""
    routers = [Router(1, 0, 0, FREE), Router(2, 0), Router(3, 0), Router(4, 0, None, FREE)]
    links = [(1, 2, 10, 0), (2, 3, 10, 0), (3, 4, 10, 0)]
    check(routers, links, [Static(1, WHOLE, UPLINK), Static(4, WHOLE, UPLINK)])


def test_anycast_counts_as_inside_only_while_all_its_routers_run_mdtd():
    reader, anycast = LevelReader(None, 2, IPV4, STANDARD), Prefix.parse("192.0.2.1/32")
    ours = Abilities(port=1, detours=True, dtp=False)

    def caveats_after(number, abilities):
        links = {node_of(3 - number): 10}
        content = router_content(f"r{number}", links, [str(anycast)], abilities=abilities)
        lsp = make_lsp(node_of(number), content)
        reader.update(Snapshot([lsp], Surroundings(domain_of(2, IPV4, 115))))
        return caveats_of(reader.best[anycast].destination)

    assert caveats_after(1, ours) is None
    assert caveats_after(2, ours) is None
    assert caveats_after(2, None).outside
    assert caveats_after(2, ours) is None
