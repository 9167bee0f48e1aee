"""GraphML and GML, by way of networkx."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any
from xml.etree.ElementTree import Element, tostring

from mdtd.base.errors import InputError
from mdtd.planning.extras import require
from mdtd.planning.formats.documents import MAX_ELEMENTS, too_deep
from mdtd.planning.formats.graphs import Graph

_GML_START = re.compile(r"^[^\S\n]*+graph\s*+\[", re.MULTILINE)


def is_gml(head: str) -> bool:
    return bool(_GML_START.search(head))


def read_gml(name: str, text: str) -> Graph:
    require("reading GML", "networkx")
    import networkx as nx

    if next(islice(re.finditer(r"[\[\]]|[^\s\[\]]+", text), MAX_ELEMENTS, None), None):
        raise InputError(f"{name}: has more than the limit of {MAX_ELEMENTS:,} words of GML")
    text = re.sub(r"\n\s{1000,}", "\n", text)  # networkx takes long over each blank line
    # The Topology Zoo has parallel links without saying so.
    text = re.sub(r"^[^\S\n]*+multigraph\s+\d+", "", text, flags=re.MULTILINE)
    text = _GML_START.sub(r"\g<0> multigraph 1 ", text, count=1)
    with _faults(name):
        return Graph.of(nx.parse_gml(text, label="id"))


def read_graphml(name: str, root: Element) -> Graph:
    require("reading GraphML", "networkx")
    import networkx as nx

    if (count := len(root.findall("{*}graph"))) != 1:
        raise InputError(f"{name}: has {count} graphs; give a file with one")
    nodes = Counter(node.get("id") for node in root.iterfind(".//{*}node"))
    for node in (node for node, count in nodes.items() if count > 1):
        raise InputError(f"{name}: two nodes have the id {node!r}")
    links = root.findall(".//{*}edge")
    for number, link in enumerate(links):
        link.set("id", str(number))  # networkx would merge parallel links that share one
    with _faults(name):
        graph: Any = nx.parse_graphml(tostring(root, encoding="unicode"), force_multigraph=True)
    if graph.number_of_edges() != len(links):
        raise InputError(f"{name}: has links in nested graphs, which are not read; flatten it")
    for node in (node for node in graph if nodes and node not in nodes):
        raise InputError(f"{name}: a link ends at {node!r}, and there is no such node")
    defaults, ordered = graph.graph.get("edge_default", {}), []
    for one, other, number, data in graph.edges(keys=True, data=True):
        ends = (one, other) if links[number].get("source") == one else (other, one)
        ordered.append((*ends, defaults | data))
    return Graph(dict(graph.nodes(data=True)), ordered, graph.is_directed())


@contextmanager
def _faults(name: str) -> Iterator[None]:
    try:
        yield
    except RecursionError:
        raise too_deep(name) from None
    except MemoryError:
        raise
    except Exception as error:  # networkx lets all kinds escape from a damaged file
        cause = str(error).partition("\n")[0]
        cause = cause if len(cause) < 200 else f"{cause[:120]} ... {cause[-40:]}"
        raise InputError(f"{name}: cannot be read as a graph: {cause}") from None
