"""Graphs in JSON: node-link, networkx's adjacency form, Cytoscape's, and a bare list of links."""

from collections import Counter
from collections.abc import Hashable
from typing import Any

from mdtd.base.errors import InputError
from mdtd.planning.formats.graphs import Attributes, Graph, Links

_LINK_KEYS = ("edges", "links", "adjacency")


def is_graph(document: Any) -> bool:
    if isinstance(document, list):
        return bool(document) and all(
            isinstance(each, dict) and not each.keys().isdisjoint(("source", "from", "data"))
            for each in document
        )
    inner = document.get("graph")
    keys = {*document, *(inner if isinstance(inner, dict) else ())}
    return not keys.isdisjoint(("nodes", "elements", *_LINK_KEYS))


def read_graph(name: str, document: Any) -> Graph:
    try:
        data = _as_node_link(document)
        directed = data.get("directed") or False
        if directed not in (True, False):
            raise InputError(f"{name}: 'directed' must be true or false, without quotes")
        links = _links(name, data, directed)
        listed = data.get("nodes", [{"id": e} for e in dict.fromkeys(_ends(links))])
        if isinstance(listed, dict):
            listed = [{"id": key, **node} for key, node in listed.items()]
        nodes: dict[Hashable, Attributes] = {str(node["id"]): node for node in listed}
    except (KeyError, TypeError, AttributeError, ValueError):
        fix = "each node needs an 'id', and each link a 'source' and a 'target'"
        raise InputError(f"{name}: is not node-link JSON: {fix}") from None
    if len(nodes) < len(listed):
        raise InputError(f"{name}: two nodes have the same id")
    for at, end in enumerate(_ends(links)):
        if end not in nodes:
            raise InputError(f"{name}: link {at // 2 + 1}: there is no node {str(end)[:60]!r}")
    if data.get("directed") is None and "multigraph" not in data and (both := _both_ways(links)):
        note = "it does not say if it is 'directed', so opposite entries are taken as one link"
        return Graph(nodes, both, directed=True, notes=[note])
    return Graph(nodes, links, directed, ordered="adjacency" not in data)


def _both_ways(links: Links) -> Links:
    """With each missing way back added. Empty if no link has its way back listed."""
    spare = Counter(link[:2] for link in links if link[0] != link[1])
    implied = []
    for source, target, attributes in links:
        if spare[target, source]:
            spare[target, source] -= 1
        else:
            implied.append((target, source, attributes))
    return links + implied if len(implied) < len(links) else []


def _ends(links: Links) -> list[Hashable]:
    return [end for link in links for end in link[:2]]


def _as_node_link(document: Any) -> Any:
    if isinstance(document, list):
        document = {"elements" if "data" in document[0] else "links": document}
    if "elements" not in document:
        return document if document.keys() & {"nodes", *_LINK_KEYS} else document["graph"]
    elements = document["elements"]
    if isinstance(elements, dict):
        elements = [*elements.get("nodes", []), *elements.get("edges", [])]
    found: dict[str, list[Any]] = {"nodes": [], "edges": []}
    for each in elements:
        found["edges" if {"source", "target"} <= each["data"].keys() else "nodes"].append(
            each["data"]
        )
    return found | {"directed": document.get("directed")}


def _links(name: str, data: Any, directed: bool) -> Links:
    filled = [key for key in _LINK_KEYS if data.get(key)]
    if len(filled) > 1 and data[filled[0]] != data[filled[1]]:
        raise InputError(f"{name}: has both {filled[0]!r} and {filled[1]!r}; keep one")
    if filled == ["adjacency"]:
        return _adjacent(data, directed)
    if data.keys().isdisjoint(_LINK_KEYS) and len(data["nodes"]):
        raise InputError(f"{name}: has nodes, but no list called 'links', 'edges' or 'adjacency'")
    links: Links = []
    for link in data[filled[0]] if filled else []:
        keys = ("source", "target") if "source" in link else ("from", "to")
        own = {key: value for key, value in link.items() if key not in keys}
        links.append((str(link[keys[0]]), str(link[keys[1]]), own))
    return links


def _adjacent(data: Any, directed: bool) -> Links:
    """An undirected link is listed at both of its ends."""
    links: Links = []
    unmatched: Counter[tuple[str, str]] = Counter()
    for node, neighbours in zip(data["nodes"], data["adjacency"], strict=True):
        for link in neighbours:
            source, target = str(node["id"]), str(link["id"])
            if not directed and unmatched[target, source] and source != target:
                unmatched[target, source] -= 1
            else:
                unmatched[source, target] += 1
                links.append((source, target, link))
    return links
