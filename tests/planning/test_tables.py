"""Tables of links: each line is read as it was meant, or a message says what was done with it."""

import json

import pytest

from mdtd.base.errors import InputError
from mdtd.planning.readers import load
from tests.support.cli import mdtd


@pytest.fixture
def read(tmp_path):
    def read(text, cost=None, field="cost"):
        """The links as 'source>target value', and the notes as one text."""
        (tmp_path / "net").write_text(text)
        topology, notes = load(tmp_path / "net", cost)
        links = [f"{e.source}>{e.target} {getattr(e, field):g}" for e in topology.links]
        return sorted(links), "\n".join(notes).replace(f"{tmp_path}/net", "")

    return read


def both(*links):
    return sorted(f"{a}>{b} {n}" for x, y, n in links for a, b in ((x, y), (y, x)))


@pytest.mark.parametrize(
    "header",
    [
        "node_a,node_b,bandwidth",
        "Source,Target,Bandwidth (Mbps)",
        "A End,Z End,Speed [Gbps]",
        "Router 1,Router 2,link-capacity",
        "srcNode,dstNode,BW_kbps",
        "device,neighbor,Mbit/s",
        "a,b,speed",
        "from,to,Link Size (Gbps)",
        "left,right,Capacity",
        "Von,Nach,Kapazität",
        "# from,to,bandwidth",
    ],
)
def test_a_bandwidth_is_the_capacity_and_never_the_cost(read, header):
    text = f"{header}\np,q,400\n"
    assert read(text)[0] == both(("p", "q", 1)) and "each link costs 1" in read(text)[1]
    assert read(text, field="capacity")[0] == both(("p", "q", 400))


@pytest.mark.parametrize(
    "text",
    [
        "source target Bandwidth (Mbps) OSPF-cost\np q 100 7",
        "Link ID,Site B,Site A,IGP Metric,MTU\n1,q,p,7,9000",
        "| from | to | cost |\n|---|---|---|\n| p | q | 7 |",
        ",,\n,p,q,7",
        "\tfrom\tto\tcost\n\tp\tq\t7",
        "#,from,to,cost\n1,p,q,7",
        "Links from east to west\nfrom to cost\np q 7",
        'from,to,note,cost\np,q,"two\n# lines",7',
        "from,to,cost\nfrom,to,cost\np,q,7",
        "from,to,cost # of 2026\np,q,7 # was 8, once",
        "from,to,note,cost\np,q,#12 in the rack,7",
        "p,q,7,# fibre",
        "u,v,w\np,q,7",
        "Table 1\n\np q 7",
        "Backbone link speed\np q 7",
        "```csv\np,\u00a0q,7\n```",
        "p q 7# fibre",
        "p\u200b q\ufeff 7\x1a",
    ],
)
def test_one_link_in_many_forms(read, text):
    assert read(text)[0] == both(("p", "q", 7))


@pytest.mark.parametrize(
    "columns",
    [
        "cost,reverse_cost",
        "metric,Return Metric",
        "cost_ab,cost_ba",
        "Cost A->B,Cost B->A",
        "src_cost,dst_cost",
        "weight,rev",
        "metric,revCost",
        "delay,delay_back",
    ],
)
def test_a_column_gives_the_way_back(read, columns):
    links, notes = read(f"from,to,{columns}\np,q,3,8\nq,r,4,")
    assert links == ["p>q 3", "q>p 8", "q>r 4", "r>q 4"] and "for the way back" in notes


def test_the_way_back_may_have_its_own_capacity(read):
    text = "from,to,bandwidth,reverse bandwidth\np,q,50,10"
    assert read(text, field="capacity")[0] == ["p>q 50", "q>p 10"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("p q 3\np q 3", both(("p", "q", 3), ("p", "q", 3))),
        ("p q 3\np q 4", both(("p", "q", 3), ("p", "q", 4))),
        ("p q 3\np q 4\nq p 4\nq p 3", both(("p", "q", 3), ("p", "q", 4))),
        ("p q 3\np q 4\nq p 4", both(("p", "q", 3), ("p", "q", 4))),
        ("p q 3\nq p 5\np q 4\nq p 6", ["p>q 3", "p>q 4", "q>p 5", "q>p 6"]),
        ("src,src_if,dst,dst_if,cost\np,e1,q,e1,3\nq,e2,p,e2,3", both(*[("p", "q", 3)] * 2)),
        (
            "device,port,peer,peer port,cost\np,1,q,7,3\np,2,q,8,4\nq,8,p,2,5",
            ["p>q 3", "p>q 4", "q>p 3", "q>p 5"],
        ),
    ],
)
def test_parallel_links(read, text, expected):
    links, notes = read(text)
    assert links == expected and "2 parallel links" in notes


def test_parallel_links_share_the_load(tmp_path):
    (tmp_path / "net").write_text("from,to,metric,capacity\np,q,5,40\np,q,5,40\n")
    (tmp_path / "load").write_text("p q 60\n")
    options = "--demands", tmp_path / "load", "--balance", "ecmp", "--json"
    result = json.loads(mdtd("simulate", tmp_path / "net", *options).stdout)
    assert result["max_utilization"] == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("text", "one", "other"),
    [
        ("metric,from,to\n7,edge#1,edge#2", "edge#1", "edge#2"),
        ("Hall #1;#2 Quay;7", "Hall #1", "#2 Quay"),
        ('"#2 Quay",p,7', "#2 Quay", "p"),
        ('p#1 "New Town" 7 # fibre', "p#1", "New Town"),
    ],
)
def test_a_hash_in_a_name_is_text(read, text, one, other):
    assert read(text)[0] == both((one, other, 7))


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("from,to,cost\np,q,7\n#9 Quay,q,7", ":3 is taken as a comment"),
        ("p q 7\n#r q 7", ":2 is taken as a comment"),
        ("cost,from,to\n7,p,q # fibre", ":2: 'q # fibre' is taken as a name"),
        ("from,to,cost,state,owner\np,q,7,down,us", "the columns 'state', 'owner' are ignored"),
        ("Rome,q,1\nq,ROME,1", ":2: 'ROME' and 'Rome' look alike"),
        ("New Town,q,1\nq,New  Town,1", ":2: 'New  Town' and 'New Town' look alike"),
        ("r 1,q,1\nq,r1,1", "look alike"),
        ("p\u200dq r 1\npq r 1", "look alike"),
        ("p q 1\nq q 0", ":2: the self-loop at 'q' is left out"),
        ("My own network\np q 1", ":1 is taken as a title: 'My own network'"),
        ("Core March 2026\np q 1\nq r 1", ":1: 'Core' and 'March' have no other link"),
        ("from,port,to,cost\np,1,q,7\np,1,q,7", ":3 repeats :2, and is left out"),
    ],
)
def test_what_may_be_a_mistake_gets_a_note(read, text, note):
    assert note in read(text)[1]


def test_a_clean_list_gets_no_note(read):
    assert read("# The core, with costs of 10\n# A B COST\np q 10\nq r 10\nr p 10\n")[1] == ""


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x y 2O\np q 1", ":1: the cost '2O' is not a number"),
        ("Rome Pisa l0\np q 1", ":1: the cost 'l0' is not a number"),
        ("r1 r2 ten\np q 1", ":1: the cost 'ten' is not a number"),
        ("node1 node2 2O\np q 1", ":1: the cost '2O' is not a number"),
        ("Rome,Pisa,\np,q,1", ":1: expected 'A B COST'"),
        ("RomePisa 10\np q 1", ":1: expected 'A B COST'"),
        ("x y\np q 1", ":1: expected 'A B COST'"),
        ("Rome,Pisa,5\np;q;1\nq;r;1", ":1: expected 'A B COST'"),
        ("p,q,1\nfrom,to,cost\nq,r,1", ":1: stands above the header"),
        ("from,to,cost,cost\np,q,1,2", ":1: two columns have the same name"),
        ("from,to,te metric,isis metric\np,q,1,2", ":1: which column is the cost?"),
        ("from,to,Traffic (Mbps)\np,q,1", ":1: has the column 'Traffic (Mbps)' and no cost"),
        ("p q 1\np q 2\nq p 3", ":3: 'q' to 'p' is on 1 line(s), and the way back on 2"),
        ("from,to,cost,rev\np,q,1,2\nq,p,3,1", ":3: 'q' to 'p' costs 3 here but 2"),
        ("from,port,to,cost\np,1,q,7\np,1,q,8", ":3: has the same interfaces as"),
        ('from,to,cost,note\np,q,1,"open\nq,r,1,x', ":2: a quotation mark is not closed"),
        ("p,#N/A,1", ":1: #N/A is a spreadsheet's error"),
        (",p,q\np,0,1\nq,1,0", ":1: starts a matrix"),
    ],
)
def test_what_could_mean_two_things_is_refused(read, tmp_path, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert str(caught.value).startswith(f"{tmp_path}/net{message}")


@pytest.mark.parametrize("text", ["p q", "p,q", "node_a;node_b\np;q", "from to cost\np q 9"])
def test_hops_need_no_number(read, text):
    assert read(text, "hops")[0] == both(("p", "q", 1))


def test_between_semicolons_a_point_may_mark_thousands(read):
    with pytest.raises(InputError, match=r":2: the cost 1\.000 may have a decimal mark or a thou"):
        read("Von;Nach;Kosten\np;q;1.000\nq;r;100")
    assert read("p;q;1.125\nq;r;2.5")[0] == both(("p", "q", 1125), ("q", "r", 2500))


def test_a_refusal_counts_the_fields_that_a_person_sees(read):
    with pytest.raises(InputError, match=r":1: expected 'A B COST', found 4 field"):
        read("1,p,q,10\n2,q,r,10")


def test_demands_in_bytes_are_converted(tmp_path):
    (net := tmp_path / "net").write_text("from,to,Speed (Gbps)\np,q,10")
    (demands := tmp_path / "demands").write_text("source,target,MB/s\np,q,500")
    result = json.loads(mdtd("simulate", net, "--demands", demands, "--json").stdout)
    assert result["max_utilization"] == pytest.approx(0.4)
    assert "each demand in Mbyte/s is converted to Gbit/s" in result["notes"]
