"""The balancing benchmark measures a router that has work to do."""

from benchmarks import balancing


def test_the_cost_of_a_step_is_taken_at_the_router_with_the_most_choices(tmp_path, capsys):
    """Routers 1 and 3 have two links, and are the only ones with two ways to a destination."""
    links = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    arcs = [*links, *(each[::-1] for each in links)]
    lines = ["NODES 4", "label x y", *(f"r{each} 0 0" for each in range(4)), ""]
    lines += [f"EDGES {len(arcs)}", "label src dest weight bw delay"]
    lines += [f"e{a}{b} {a} {b} 10 1000 1" for a, b in arcs]
    (tmp_path / "rf1239.graph").write_text("\n".join(lines))
    balancing.cost(tmp_path)
    assert "| 3 destinations, 2 links |" in capsys.readouterr().out
