"""Any topology input, recognised by its content."""

import re
import unicodedata
from pathlib import Path

from mdtd.base.errors import InputError
from mdtd.base.text import decode_text, read_bytes
from mdtd.control.client import ask
from mdtd.net.identifiers import parse_dotted
from mdtd.planning.formats import capture, dumps, graphs, printouts
from mdtd.planning.formats.areas.notes import listed
from mdtd.planning.formats.choice import Choice
from mdtd.planning.formats.documents import document_at
from mdtd.planning.formats.edge_lists import read_edge_list
from mdtd.planning.formats.edges import Loaded
from mdtd.planning.formats.lsdb import Collection
from mdtd.planning.formats.repetita import read_repetita
from mdtd.planning.overload import overloaded, without_tolls
from mdtd.topology import Topology

MAX_MEBIBYTES = 64

_COMMENTS = re.compile(r"(?:\s*#[^\n]*\n)*+\s*")


def read_topology(path: Path) -> Topology:
    return load(path).topology


def load(path: Path, cost: str | None = None, choice: Choice | None = None) -> Loaded:
    """`cost` names a column or attribute."""
    choice = choice or Choice()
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
    data = read_bytes(path, MAX_MEBIBYTES)
    if data.startswith(capture.MAGIC):
        return capture.read_capture(name, data)
    text = unicodedata.normalize("NFC", decode_text(path, data))
    head = _COMMENTS.sub("", text[:10_000], count=1)
    if printouts.is_printout(text):
        return printouts.read_printout(name, text)
    if re.match(r'\{\s*["}]', head):
        return _read_json(name, text, cost)
    if re.match(r"<(\?xml|graphml|!--)", head) or re.search(r"^\s*graph\s*\[", head, re.MULTILINE):
        return graphs.read_markup(name, text, cost)
    if re.match(r"NODES\s+\S+\s*\n", head):
        return read_repetita(name, text, cost)
    if re.search(r"^topology:\s*(#.*|\{.*)?$", text, re.MULTILINE):
        from mdtd.planning.formats.labs import read_containerlab

        return read_containerlab(path, choice)
    return read_edge_list(name, text, cost)


def _read_json(name: str, text: str, cost: str | None) -> Loaded | Collection:
    """There may be several documents: of several commands of FRR, or of several routers."""
    documents, blank, at = [], re.compile(r"\s*"), 0
    while (gap := blank.match(text, at)) and gap.end() < len(text):
        document, at = document_at(name, text, gap.end())
        documents.append(document)
    if "nodes" in documents[0]:
        return graphs.read_node_link(name, documents[0], cost)
    return dumps.read_dumps(name, documents)
