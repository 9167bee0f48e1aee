"""Graphs with attributes: networkx objects, GraphML, GML and node-link JSON."""

import re
import unicodedata
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.extras import require
from mdtd.planning.formats import edges
from mdtd.planning.formats.edges import (
    CAPACITY_NAMES,
    COST_NAMES,
    DELAY_NAMES,
    HOPS,
    NUMBER,
    Loaded,
)
from mdtd.planning.formats.positions import positions_of

Attributes = Mapping[str, Any]
Links = list[tuple[Hashable, Hashable, Attributes]]


def from_networkx(name: str, graph: Any, cost: str | None, use_labels: bool = False) -> Loaded:
    nodes: dict[Hashable, Attributes] = {
        node: data if use_labels else {**data, "label": None, "name": None}
        for node, data in graph.nodes(data=True)
    }
    return _convert(name, nodes, list(graph.edges(data=True)), graph.is_directed(), cost)


def read_markup(name: str, text: str, cost: str | None) -> Loaded:
    """GraphML or GML."""
    require("reading GraphML and GML", "networkx")
    import networkx as nx

    if "<!ENTITY" in text:
        raise InputError(f"{name}: defines XML entities, which GraphML does not need; remove them")
    try:
        if text.lstrip().startswith("<"):
            graph = nx.parse_graphml(text.lstrip(), force_multigraph=True)
            defaults = graph.graph.get("edge_default", {})
            for *_, data in graph.edges(data=True):
                data.update(defaults | data)
        else:
            # The Topology Zoo has parallel links without saying so.
            text = re.sub(r"^\s*multigraph\s+\d+", "", text, flags=re.MULTILINE)
            text = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", text, count=1)
            graph = nx.parse_gml(text, label="id")
    except Exception as error:  # networkx lets all kinds escape from a damaged file
        raise InputError(f"{name}: cannot be read as a graph: {error}") from None
    return from_networkx(name, graph, cost, use_labels=True)


def read_node_link(name: str, data: Attributes, cost: str | None) -> Loaded:
    try:
        nodes: dict[Hashable, Attributes] = {str(node["id"]): node for node in data["nodes"]}
        links: Links = [
            (str(link["source"]), str(link["target"]), link)
            for link in data.get("edges", data.get("links", []))
        ]
    except (KeyError, TypeError):
        fix = "each node needs an 'id', and each link a 'source' and a 'target'"
        raise InputError(f"{name}: is not node-link JSON: {fix}") from None
    if len(nodes) < len(data["nodes"]):
        raise InputError(f"{name}: two nodes have the same id")
    for number, (source, target, _) in enumerate(links, 1):
        for end in {source, target} - nodes.keys():
            raise InputError(f"{name}: link {number}: there is no node {end!r}")
    return _convert(name, nodes, links, bool(data.get("directed")), cost)


def _convert(
    name: str, nodes: Mapping[Hashable, Attributes], links: Links, directed: bool, cost: str | None
) -> Loaded:
    labels = {
        node: unicodedata.normalize("NFC", str(data.get("label") or data.get("name") or node))
        for node, data in nodes.items()
    }
    names = edges.distinct_names(labels)
    if len(set(names.values())) < len(names):
        raise InputError(f"{name}: two nodes have the same name when written as text")
    kept = [link for link in links if link[0] != link[1]]
    chosen, note = _cost_attribute(name, [data for *_, data in kept], cost)
    notes = [note] + [f"{len(links) - len(kept)} self-loop(s) left out"] * (len(kept) < len(links))
    result = []
    for number, (source, target, data) in enumerate(kept, 1):
        place = f"{name}: link {names[source]} - {names[target]}"
        if chosen != HOPS and chosen not in data:
            raise InputError(
                f"{place}: has no {chosen!r}, though others do; add it, or give --cost"
            )
        value = "1" if chosen == HOPS else data[chosen]
        text = f"{value:.{edges.MAX_DECIMALS}f}" if isinstance(value, float) else str(value).strip()
        capacity = next((data[key] for key in data if str(key).lower() in CAPACITY_NAMES), "")
        delay = next((data[key] for key in data if str(key).lower() in DELAY_NAMES), "")
        ends = names[source], names[target]
        edge = edges.parse_edge(place, *ends, text, f"link {number}", capacity, delay)
        result += [edge] if directed else [edge, edge.reversed()]
    positions = positions_of({names[node]: data for node, data in nodes.items()})
    return Loaded(edges.build(name, names.values(), result, positions), notes)


def _cost_attribute(name: str, links: Iterable[Attributes], cost: str | None) -> tuple[str, str]:
    found = {key: value for data in links for key, value in data.items()}
    numeric = [str(key) for key, value in found.items() if NUMBER.fullmatch(str(value))]
    numeric = sorted(set(numeric) - {"source", "target", "key", "id"})
    usual = [key for each in COST_NAMES for key in found if str(key).lower() == each]
    chosen = cost or (usual[0] if usual else HOPS)
    if chosen != HOPS and chosen not in found:
        raise InputError(f"{name}: no link has {chosen!r}; {suggest(chosen, [*numeric, HOPS])}")
    note = "each link costs 1" if chosen == HOPS else f"the cost is the attribute {chosen!r}"
    if cost is None and (others := [each for each in numeric if each != chosen]):
        note += f"; --cost could choose {', '.join(others[:8])}"
    return chosen, note
