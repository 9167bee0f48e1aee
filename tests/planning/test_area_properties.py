"""The predictions for several areas, against whole routers that run OSPF in memory."""

import os

import pytest

from mdtd.net.prefix import Prefix
from mdtd.planning.areas.forwarding import Forwarding
from mdtd.planning.areas.routes import routes_across
from mdtd.planning.readers import read_topology
from mdtd.planning.study import analyze
from mdtd.planning.whatif import change
from tests.planning.random_areas import RandomAreas, save_databases

SEEDS = range(int(os.environ.get("AREA_SEEDS", "2")))  # more, for a change to the planning of areas


def facts(rows):
    return {
        row.destination: (
            row.type,
            row.area,
            row.cost,
            row.external_metric,
            sorted((hop.via, hop.cost, hop.weight) for hop in row.next_hops),
        )
        for row in rows
        if row.next_hops or row.discard
    }


def check(network, case):
    """Return the number of pairs whose traffic does not all arrive."""
    forwarding = Forwarding(network)
    tables = {node.router_id: node.routes() for node in case.network.nodes}
    for router, table in tables.items():
        assert facts(routes_across(forwarding, [router])) == facts(table.values()), router
    lost = 0
    for target in map(Prefix.parse, network.claims):
        for router in tables:
            ends = set(walk(tables, target, [router]))
            traces = forwarding.traces(router, target)
            assert {(e.routers[-1], e.fate) for e in traces if e.fate != "loop"} == ends - {"loop"}
            assert any(each.fate == "loop" for each in traces) == ("loop" in ends)
            lost += any(e == "loop" or e[1] in ("discarded", "no-route") for e in ends)
    return lost


def walk(tables, target, way):
    """Where the real routers' tables take a packet."""
    table = tables[way[-1]]
    row = next((table[str(each)] for each in target.enclosing() if str(each) in table), None)
    if row is None or row.discard:
        yield way[-1], "discarded" if row else "no-route"
    elif not row.next_hops:
        yield way[-1], "delivered" if row.type == "intra-area" else "leaves"
    for via in {hop.via for hop in row.next_hops} if row else ():
        yield from ["loop"] if via in way else walk(tables, target, [*way, via])


@pytest.mark.parametrize("seed", SEEDS)
def test_labs_and_databases_predict_the_routers_before_and_after_a_cut(seed, tmp_path):
    plain = seed % 4 in (0, 3)
    case = RandomAreas(seed, ("ospfv2", "ospfv3")[seed % 2], plain)
    lab = read_topology(case.save_lab(tmp_path))
    recorded = read_topology(save_databases(tmp_path / "all.json", case.network.nodes))
    lost = check(lab, case)
    assert analyze(lab)["network"]["unreachable_pairs"] == lost
    if not case.hides_a_range:  # it bars another router's summary, and no LSA tells of that
        check(recorded, case)
    link = case.cut_a_link()
    check(change(lab, [link]), case)
    if plain:
        check(change(recorded, [link]), case)
