"""SNDlib's networks and demands, native and as XML."""

import json

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.flows.traffic import with_capacities
from mdtd.planning.formats.demands import read_demands
from mdtd.planning.readers import load
from tests.support.cli import mdtd
from tests.support.shared import data_file

NATIVE = """?SNDlib native format; type: network; version: 1.0
NODES (
  Köln ( 6.96 50.94 )  # on the Rhine
  Ulm ( 9.99 48.40 ) () ()
  Hof
)
LINKS (
  L1 ( Köln Ulm ) 40.00 0.00 3.00 7.00 ( 100.00 5.00 )
  L2 ( Ulm Hof ) 0.00 0.00 2.00 9.00 ( 10.00 1.00 80.00 4.00 )
)
DEMANDS (
  D1 ( Köln Hof ) 1 12.50 UNLIMITED
  D2 ( Hof Ulm ) 2 4.00 3
)
ADMISSIBLE_PATHS (
  D1 (
    P_0 ( L1 L2 )
  )
)
"""
XML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<network xmlns="http://sndlib.zib.de/network" version="1.0"><networkStructure><nodes>
<node id="Köln"><coordinates><x>6.96</x><y>50.94</y></coordinates></node>
<node id="Ulm"><coordinates><x>9.99</x><y>48.4</y></coordinates></node><node id="Hof"/>
</nodes><links>
<link id="L1"><source>Köln</source><target>Ulm</target><routingCost>3.0</routingCost>
<preInstalledModule><capacity>40.0</capacity><cost>0.0</cost></preInstalledModule>
<additionalModules><addModule><capacity>100.0</capacity></addModule></additionalModules></link>
<link id="L2"><source>Ulm</source><target>Hof</target><routingCost>2.0</routingCost>
<additionalModules><addModule><capacity>10.0</capacity></addModule>
<addModule><capacity>80.0</capacity></addModule></additionalModules></link>
</links></networkStructure><demands>
<demand id="D1"><source>Köln</source><target>Hof</target><demandValue> 12.5 </demandValue></demand>
<demand id="D2"><source>Hof</source><target>Ulm</target><routingUnit>2</routingUnit>
<demandValue>4.0</demandValue></demand>
</demands></network>
"""
MATRICES = {
    "native": """?SNDlib native format; type: network; version: 1.0
META (
  granularity = 15min
  unit = MBITPERSEC
)
NODES (
  Ulm ( 9.99 48.40 )
)
LINKS (
)
DEMANDS (
  Ulm_Hof ( Ulm Hof ) 1 0.125 UNLIMITED
)
""",
    "xml": """<?xml version="1.0"?><network xmlns="http://sndlib.zib.de/network">
<meta><unit>MBITPERSEC</unit></meta><networkStructure><nodes/><links/></networkStructure><demands>
<demand id="Ulm_Hof"><source>Ulm</source><target>Hof</target><demandValue>0.125</demandValue>
</demand></demands></network>""",
}


@pytest.fixture
def file(tmp_path):
    return tmp_path / "network"


@pytest.mark.parametrize(
    "data",
    [NATIVE.encode(), XML.encode("latin-1"), XML.encode(), XML.encode("utf-16")],
    ids=["native", "xml", "xml saved as utf-8", "xml saved as utf-16"],
)
def test_one_file_has_the_network_and_its_demands(file, data):
    file.write_bytes(data)
    topology, notes = load(file)
    assert {(*e[:3], e.capacity) for e in topology.links} == {
        ("Köln", "Ulm", 3, 40),
        ("Ulm", "Köln", 3, 40),
        ("Ulm", "Hof", 2, 80),
        ("Hof", "Ulm", 2, 80),
    }
    assert topology.positions == {"Köln": (6.96, 50.94), "Ulm": (9.99, 48.4)}
    assert "1 of 2 links have no pre-installed capacity" in notes[2]
    matrix, notes = read_demands(file, topology)
    assert matrix == {("Köln", "Hof"): 12.5, ("Hof", "Ulm"): 8}
    assert "from its source to its target only" in notes[0]


def test_a_given_capacity_replaces_only_the_assumed_ones(file):
    file.write_text(NATIVE)
    assumed = load(file).topology
    given, _ = with_capacities(assumed, 7, ratios_suffice=False)
    assert {each.capacity for each in assumed.links} == {40, 80}
    assert {each.capacity for each in given.links} == {40, 7}


def test_without_routing_costs_hops_count(file):
    file.write_text(NATIVE.replace("0.00 2.00", "0.00 0.00"))
    topology, notes = load(file)
    assert {link.cost for link in topology.links} == {1} and "routing cost 0" in notes[0]
    assert {link.cost for link in load(file, "setup_cost").topology.links} == {7, 9}


def test_a_link_that_is_listed_both_ways_is_one_link(file):
    file.write_text(NATIVE.replace("L2 ( Ulm Hof )", "L2 ( Ulm Köln )"))
    assert [e[:3] for e in load(file).topology.links] == [("Köln", "Ulm", 3), ("Ulm", "Köln", 2)]


@pytest.mark.parametrize("form", MATRICES)
def test_a_measured_matrix_is_a_file_of_its_own(file, tmp_path, form):
    file.write_text(NATIVE)
    (tmp_path / "matrix").write_text(MATRICES[form])
    matrix, notes = read_demands(tmp_path / "matrix", load(file).topology)
    assert matrix == {("Ulm", "Hof"): 0.125} and "the demands are in Mbit/s" in notes[-1]
    with pytest.raises(InputError, match="but no links; give it to --demands"):
        load(tmp_path / "matrix")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NATIVE.replace("( Ulm Hof )", "( Ulm Aue )"), ":9: there is no node 'Aue'"),
        (NATIVE.replace("40.00 0.00", "40.00"), ":8: expected 'ID ( SOURCE TARGET ) CAPACITY"),
        (NATIVE.replace("40.00", "4O"), ":8: the capacity '4O' is not a number"),
        (NATIVE.partition("  L2")[0], ":7: the section LINKS is not closed"),
        (NATIVE.replace("type: network", "type: model"), ": is an SNDlib model"),
        (XML.replace("<target>Ulm", "<target>Aue"), ": link L1: there is no node 'Aue'"),
    ],
    ids=lambda value: value[:30],
)
def test_a_fault_is_named(file, text, message):
    file.write_text(text)
    with pytest.raises(InputError) as caught:
        load(file)
    assert str(caught.value).startswith(f"{file}{message}")


@pytest.mark.slow
def test_both_forms_of_a_published_network_give_the_same():
    native, xml = (
        json.loads(mdtd("simulate", each, "--demands", each, "--intervals", 5, "--json").stdout)
        for each in map(data_file, ["sndlib/polska.txt", "sndlib/polska.xml"])
    )
    assert native == xml and len(native["policies"][0]["links"]) == 36
