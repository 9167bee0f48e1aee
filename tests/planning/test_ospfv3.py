"""Topologies from OSPFv3, alone and beside OSPFv2: captures, databases and labs."""

import json
import random

import pytest
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import Ether

from mdtd.base.errors import InputError
from mdtd.config.externals import External
from mdtd.lab.generate import write_lab
from mdtd.net.family import IPV4, IPV6, format_address
from mdtd.net.prefix import Prefix
from mdtd.planning.formats.choice import Choice
from mdtd.planning.readers import load
from mdtd.planning.routes import predict_routes
from tests.support.captures import WRAPPINGS, check_routes, write
from tests.support.cli import mdtd
from tests.support.labs import DUAL, eventually, layout_of
from tests.support.shared import data_file
from tests.support.simulation import ASBR, Network

MACS = {"src": "02:00:00:00:00:01", "dst": "33:33:00:00:00:05"}


def simulate(protocol, cost=10, settings="", **link):
    network = Network(protocol=protocol)
    (s, a, b), (d,) = network.add(3, settings), network.add(1, ASBR)
    for ends, each in (((s, a, b), 10), ((s, a), 20), ((a, d), cost), ((b, d), 15)):
        network.join(*ends, cost=each, **link)
    network.start(6)
    d.redistribute(
        {Prefix.parse("2001:db8::/120" if network.ipv6 else "172.16.0.0/24"): External()}
    )
    network.run(6)
    return network


def packets(network, wrapping="plain"):
    for number, (_, _, each) in enumerate(network.sent):
        ends = {"src": format_address(each.source), "dst": format_address(each.destination)}
        if each.payload[1] not in (2, 4):
            continue
        if network.protocol == "ospfv2":
            yield IP(**ends, proto=89, id=number) / each.payload
        else:
            yield from WRAPPINGS[wrapping](IPv6(**ends), each.payload)


def capture(folder, *networks):
    return write(folder / "x", [bytes(p) for each in networks for p in packets(each)], 101)


def saved(*networks):
    rows = [(e.protocol, row) for e in networks for row in e.nodes[0].reports().database()]
    return {"database": [row.model_dump() | {"protocol": name} for name, row in rows]}


@pytest.fixture(scope="module")
def networks():
    costs = {"ospfv2": 10, "ospfv3": 30, "ospfv3-ipv4": 15}
    return {protocol: simulate(protocol, cost) for protocol, cost in costs.items()}


@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_a_capture_gives_the_routes_of_the_routers_in_it(networks, wrapping, tmp_path):
    frames = [bytes(Ether(**MACS) / each) for each in packets(networks["ospfv3"], wrapping)]
    check_routes(write(tmp_path / "x", frames), networks["ospfv3"])


@pytest.mark.parametrize("source", ["capture", "database"])
def test_of_several_protocols_one_is_chosen(networks, source, tmp_path):
    path = capture(tmp_path, *networks.values())
    if source == "database":
        path.write_text(json.dumps(saved(*networks.values())))
    check_routes(path, networks["ospfv2"])
    assert "this is ospfv2; --protocol chooses ospfv3-ipv4 or ospfv3" in load(path).notes
    for protocol, network in networks.items():
        check_routes(path, network, Choice(protocol=protocol))


def test_an_instance_id_does_not_always_stand_for_a_family(networks, tmp_path):
    other = simulate("ospfv3", 5, instance_id=70)
    path = capture(tmp_path, other, networks["ospfv3"])
    check_routes(path, networks["ospfv3"])
    assert "this is instance 0; --instance chooses 70" in load(path).notes
    check_routes(path, other, Choice(instance=70))
    assert "no instance 9, only 0, 70" in mdtd("routes", path, "--instance", 9, status=2).stderr
    refusal = mdtd("analyze", path, "--protocol", "ospfv2", status=2).stderr
    assert "has no ospfv2, only ospfv3" in refusal


def test_a_saved_filter_keeps_longer_hops_away(tmp_path):
    def hops(settings):
        network = simulate("ospfv3", settings=settings)
        (tmp_path / "x").write_text(json.dumps(saved(network)))
        topology = load(tmp_path / "x").topology
        (row,) = predict_routes(topology, ["10.255.0.1"], ["fd00:255::4/128"])
        return len(row.next_hops)

    assert hops("") > hops('[kernel]\nfilter = ["deny fd00:255::4/128", "permit any"]')


def test_the_commands_take_an_ipv6_prefix_in_any_spelling(networks, tmp_path):
    path, target = capture(tmp_path, *networks.values()), "FD00:255:0::4"
    result = mdtd("routes", path, "--from", "10.255.0.1", "--to", target, "--json")
    (row,) = json.loads(result.stdout)["routes"]
    assert (row["destination"], row["cost"]) == ("fd00:255::4/128", 25)
    assert "this is ospfv3" in result.stderr
    failed = "--fail-link", "10.255.0.3,10.255.0.4"
    assert "10.255.0.3" not in mdtd("paths", path, "10.255.0.2", f"{target}/128", *failed).stdout
    mdtd("draw", path, target, "-o", tmp_path / "x.svg")
    assert "fd00:255::4/128" in (tmp_path / "x.svg").read_text()
    (tmp_path / "demands").write_text(f"10.255.0.1 {target} 5\n10.255.0.2 2001:db8::/120 2\n")
    options = "--protocol", "ospfv3", "--capacity", 10, "--balance", "ecmp", "--json"
    result = json.loads(mdtd("simulate", path, "--demands", tmp_path / "demands", *options).stdout)
    assert max(each["load"] for each in result["policies"][0]["links"]) == 7


def test_what_is_missing_or_encrypted_is_named(networks, tmp_path):
    document = saved(networks["ospfv3"])
    lost = [("router", "10.255.0.4"), ("network", "10.255.0.3")]
    rows = [e for e in document["database"] if (e["kind"], e["advertising_router"]) not in lost]
    (tmp_path / "x").write_text(json.dumps({"database": rows}))
    assert load(tmp_path / "x").notes[-1] == (
        "the database is incomplete: 2 LSA(s) are missing: "
        "type 0x2001 0.0.0.0 of 10.255.0.4, type 0x2002 0.0.0.2 of 10.255.0.3"
    )
    encrypted = bytes(IPv6(src="fe80::1", dst="ff02::5", nh=50) / bytes(64))
    with pytest.raises(InputError, match="encrypted by IPsec"):
        load(write(tmp_path / "x", [encrypted], 229))


def test_a_damaged_database_is_read_or_refused_in_one_line(networks, tmp_path):
    rng, refused = random.Random(1), 0
    for _ in range(300):
        document = saved(networks["ospfv3"])
        node = rng.choice(document["database"])
        while True:
            key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
            if not (node[key] and isinstance(node[key], dict | list) and rng.random() < 0.9):
                break
            node = node[key]
        node[key] = rng.choice([None, -1, 1 << 70, 1.5, "", "x", "1.1.1.1/32", "::/0", [], {}])
        (tmp_path / "x").write_text(json.dumps(document))
        try:
            topology = load(tmp_path / "x").topology
            list(predict_routes(topology, [min(topology.routers)], list(topology.claims)))
        except InputError:
            refused += 1
    assert 50 < refused < 300


def test_a_capture_of_cisco_routers():
    path = data_file("captures/OSPFv3_broadcast_adjacency.cap")
    topology, notes = load(path)
    assert notes == ["area 0.0.0.1, 12 LSAs, with their OSPFv3 costs"]
    assert (topology.routers, topology.lans) == ({"1.1.1.1", "2.2.2.2"}, {"lan 1.1.1.1/5"})
    assert {name: (each.kind, each.offset) for name, each in topology.claims.items()} == {
        "2001:db8:0:12::/64": ("intra-area", 0),
        "2001:db8::/64": ("inter-area", 64),
        "2001:db8:0:3::/64": ("inter-area", 74),
        "2001:db8:0:34::/64": ("inter-area", 74),
        "2001:db8:0:4::/64": ("inter-area", 84),
    }


@pytest.mark.parametrize("software", ["mdtd", "frr", "bird"])
def test_a_lab_has_the_costs_of_each_protocol(software, tmp_path):
    layout = layout_of("a b 10, a c 20, b c 30, c d 5", families=DUAL, **{software: "a d"})
    to_b, to_c = layout.routers["a"].interfaces
    to_b.cost6, to_c.protocols, layout.routers["d"].protocols = 7, ("ospfv2",), ("ospfv2",)
    path = write_lab(layout, tmp_path, "dual")

    def costs(choice):
        topology = load(path, choice=choice).topology
        return topology.routers, {e.target: e.cost for e in topology.links if e.source == "a"}

    assert costs(Choice()) == (set("abcd"), {"b": 10, "c": 20})
    assert costs(Choice(protocol="ospfv3")) == (set("abc"), {"b": 7})


def test_saved_databases_predict_what_a_dual_stack_router_installs(start, tmp_path):
    layout = layout_of("m a 10, a abr 5, f abr 9, abr core 5", ["m f b"], DUAL, frr="f abr core")
    routers = layout.routers
    routers["m"].interfaces[0].cost6 = 3
    routers["core"].area = "0.0.0.1"
    routers["abr"].interfaces[1].extra = " no ip ospf area\n ip ospf area 1"
    routers["abr"].interfaces[1].extra6 = " no ipv6 ospf6 area\n ipv6 ospf6 area 1"
    for node, options in (("core", ""), ("f", " metric-type 1")):
        routers[node].extra = routers[node].extra6 = f" redistribute kernel{options}"
        for prefix in (f"198.18.{len(node)}.0/24", f"2001:db8:{len(node)}::/48"):
            routers[node].exec.append(f"ip route add blackhole {prefix}")
    assert routers["abr"].interfaces[1].peer == "core"
    net = start(layout)
    ours, frr = tmp_path / "mdtd.json", tmp_path / "frr.json"

    def table(rows):
        return {
            row["destination"]: (row["cost"], row["type"], [hop["via"] for hop in row["next_hops"]])
            for row in rows
            if row["next_hops"]
        }

    @eventually
    def _():
        ours.write_text(json.dumps({"database": net.show("m", "database")}))
        frr.write_text(net.vtysh("f", "show ipv6 ospf6 database detail json"))
        for family, sources in ((IPV4, [ours]), (IPV6, [ours, frr, net.lab.socket("m")])):
            view = net.of(family)
            live = table(view.show("m", "routes"))
            assert len({kind for _, kind, _ in live.values()}) == 4
            assert all(view.prefix(each) in live for each in routers.keys() - {"m"})
            for source in sources:
                topology = load(source, choice=Choice(protocol=view.protocol)).topology
                rows = predict_routes(topology, [net.router_id("m")], sorted(topology.claims))
                assert table(row.model_dump() for row in rows) == live

    frr.write_text(net.vtysh("f", "show ipv6 ospf6 database json"))
    assert "database detail json" in mdtd("routes", frr, status=2).stderr

    @eventually
    def _():
        text = net.run("m", "mdtd", "trace", net.link("m", "a").name, "--count", "12")
        assert "> ff02::5 OSPFv3 from" in text and "> 224.0.0.5 OSPF from" in text
        assert f"> {net.of(IPV6).address('a', 'm')} order from {net.router_id('m')}" in text
