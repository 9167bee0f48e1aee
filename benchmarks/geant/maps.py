"""GEANT's map and traffic matrix, as SNDlib publishes them and the package topohub ships them."""

import json
from importlib.resources import files

import networkx as nx


def from_topohub(name):
    """Routers go by their names, and a link's cost is its length in kilometres."""
    document = json.loads((files("topohub") / f"data/{name}.json").read_text())
    names = {node["id"]: node["name"].partition("1.")[0] for node in document["nodes"]}  # at1.at
    graph = nx.Graph()
    for link in document["edges"]:
        graph.add_edge(names[link["source"]], names[link["target"]], cost=round(link["dist"]))
    graph.graph["demands"] = {
        (names[int(source)], names[int(target)]): amount
        for source, row in document["graph"]["demands"].items()
        for target, amount in row.items()
    }
    return graph


def geant():
    return from_topohub("sndlib/geant")
