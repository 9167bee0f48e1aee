"""Any topology input, recognised by its content."""

import re
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.control.client import ask
from mdtd.net.identifiers import parse_dotted
from mdtd.planning.formats import (
    capture,
    documents,
    dumps,
    files,
    foreign,
    graphs,
    printouts,
    repetita,
    sndlib,
)
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.graphs import in_json, markup
from mdtd.planning.formats.lsdb import Collection
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.tables.edge_lists import read_edge_list
from mdtd.planning.overload import overloaded, without_tolls
from mdtd.topology import Topology

MAX_MEBIBYTES = 64

_OF_A_DATABASE = re.compile(
    r"database|ospf|is-?is|ls[ap]|area|router.?id|link.?state", re.IGNORECASE
)


def read_topology(path: Path) -> Topology:
    return load(path).topology


def load(path: Path, cost: str | None = None, choice: Choice | None = None) -> Loaded:
    """`cost` names a column or attribute."""
    choice = choice or Choice()
    with files.within_memory(path):
        found = _read(path, cost, choice)
    if cost and isinstance(found, Collection):
        protocol = "IS-IS" if found.isis.has_routers else "OSPF"
        raise InputError(f"{path}: has {protocol}'s own costs, so --cost does not apply")
    topology, notes = found if isinstance(found, Loaded) else found.load(choice)
    if closed := listed(sorted(overloaded(topology))):
        effect = "is not carried over" if choice.flat else "keeps all paths from crossing there"
        notes = [*notes, f"the overload bit of {closed} {effect}"]
    return Loaded(without_tolls(topology) if choice.flat and topology.toll else topology, notes)


def _read(path: Path, cost: str | None, choice: Choice) -> Loaded | Collection:
    name = str(path)
    if path.is_socket():
        named = ask(path, "status")["area"]
        area = 0 if named.startswith("level-") else parse_dotted(named)
        return dumps.read_dumps(name, [ask(path, "database")], area)
    data = files.content_of(path, MAX_MEBIBYTES)
    if data.startswith(capture.MAGIC):
        return capture.read_capture(name, data)
    text = files.text_of(path, data)
    del data  # it may be large
    if printouts.is_printout(text):
        return printouts.read_printout(name, text)
    head = files.head_of(text)
    if documents.is_json(head):
        return _read_json(name, text, cost)
    if documents.is_xml(head):
        root = documents.xml_root(name, text, "graphml", sndlib.XML_ROOT)
        if root.tag.endswith(sndlib.XML_ROOT):
            return sndlib.topology_of(name, sndlib.from_xml(name, root), cost)
        return graphs.convert(name, markup.read_graphml(name, root), cost)
    if markup.is_gml(head):
        return graphs.convert(name, markup.read_gml(name, text), cost)
    if sndlib.is_native(head):
        return sndlib.topology_of(name, sndlib.from_native(name, text), cost)
    if repetita.is_graph(head):
        return repetita.read_repetita(name, text, cost)
    if repetita.is_demands(head):
        raise InputError(f"{name}: has REPETITA's demands, but no links; give it to --demands")
    if "topology:" in text and re.search(r"^topology:\s*(#.*|\{.*)?$", text, re.MULTILINE):
        from mdtd.planning.formats.labs import read_containerlab

        return read_containerlab(path, choice)
    try:
        return read_edge_list(name, text, cost)
    except InputError:
        foreign.refuse_text(name, head)
        raise


def _read_json(name: str, text: str, cost: str | None) -> Loaded | Collection:
    first, *others = found = documents.documents_in(name, text)
    if in_json.is_graph(first):
        if others:
            raise InputError(f"{name}: has more JSON after its graph; give a file with one")
        return graphs.convert(name, in_json.read_graph(name, first), cost)
    if any(found) and not _OF_A_DATABASE.search(text):
        raise InputError(
            f"{name}: is JSON, but neither a graph of 'nodes' and 'links' nor a database"
        )
    return dumps.read_dumps(name, found)
