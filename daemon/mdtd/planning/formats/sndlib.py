"""The network files of SNDlib, native or XML. One has nodes, links and demands.

It poses a problem of network design. What its numbers mean is left to a separate model file, so the
notes say what is assumed.
"""

import re
from collections import Counter
from typing import NamedTuple
from xml.etree.ElementTree import Element

from mdtd.base.errors import InputError
from mdtd.base.text import suggest
from mdtd.planning.formats.edges import HOPS, Loaded, build, parse_edge
from mdtd.planning.formats.files import words_of
from mdtd.planning.formats.positions import positions_of
from mdtd.planning.formats.tables.numbers import NUMBER, RATE, Cell, with_point

XML_ROOT = "network"

_COSTS = ("routing_cost", "setup_cost")
_FORMS = {
    "NODES": ("ID ( X Y )", r"([^\s()]+)(?: \( (?:(\S+) (\S+) )?\))?(?: \( \))*"),
    "LINKS": (
        "ID ( SOURCE TARGET ) CAPACITY CAPACITY_COST ROUTING_COST SETUP_COST ( MODULES )",
        r"(\S+) \( (\S+) (\S+) \) (\S+) \S+ (\S+) (\S+) \( ((?:[^\s()]+ [^\s()]+ )*)\)",
    ),
    "DEMANDS": (
        "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH",
        r"\S+ \( (\S+) (\S+) \) (\S+) (\S+) \S+",
    ),
}


class Node(NamedTuple):
    place: str
    name: str
    x: str
    y: str


class Link(NamedTuple):
    place: str
    name: str
    source: str
    target: str
    installed: str  # the capacity that it has already
    routing_cost: str
    setup_cost: str
    modules: list[str]  # the capacities that could be added


class Demand(NamedTuple):
    place: str
    source: str
    target: str
    routing_unit: str
    value: str


class Network(NamedTuple):
    nodes: list[Node]
    links: list[Link]
    demands: list[Demand]
    unit: str  # that a file of measured demands names


def is_native(head: str) -> bool:
    return bool(re.match(r"\?SNDlib|(META|NODES|DEMANDS)\s*\(\s*\n", head))


def from_native(name: str, text: str) -> Network:
    if kind := re.match(r"\s*\?SNDlib[^\n]*type:\s*(model|solution)", text):
        raise InputError(f"{name}: is an SNDlib {kind[1]}; give the network file")
    nodes, links, demands, unit = [], [], [], ""
    section, opened, depth = "", "", 0
    for place, words in words_of(name, text):
        words = re.findall(r"[()]|[^\s()]+", " ".join(words))
        line, outer = " ".join(words), depth
        depth += words.count("(") - words.count(")")
        if outer == 0 and not line.startswith("?"):
            if not re.fullmatch(r"(META|NODES|LINKS|DEMANDS|ADMISSIBLE_PATHS) \(( \))?", line):
                raise InputError(f"{place}: expected the start of a section, such as 'LINKS ('")
            section, opened = words[0], place
        elif section == "META" and line.startswith("unit = "):
            unit = words[2]
        elif section in _FORMS and line != ")":
            form, pattern = _FORMS[section]
            if not (match := re.fullmatch(pattern, line)):
                raise InputError(f"{place}: expected {form!r}")
            fields = match.groups("")
            if section == "NODES":
                nodes.append(Node(place, *fields))
            elif section == "LINKS":
                links.append(Link._make([place, *fields[:-1], fields[-1].split()[::2]]))
            else:
                demands.append(Demand(place, *fields))
    if depth:
        raise InputError(f"{opened}: the section {section} is not closed; is the file cut short?")
    return Network(nodes, links, demands, unit)


def from_xml(name: str, root: Element) -> Network:
    def find(element: Element, path: str) -> list[Element]:
        return element.findall("/".join("{*}" + tag for tag in path.split("/")))

    def text(element: Element, path: str, default: str = "") -> str:
        return next(((each.text or "").strip() for each in find(element, path)), default)

    def listed(kind: str, path: str) -> list[tuple[str, Element]]:
        return [(f"{name}: {kind} {e.get('id', '')[:60]}", e) for e in find(root, path)]

    nodes = [
        Node(at, e.get("id", ""), text(e, "coordinates/x"), text(e, "coordinates/y"))
        for at, e in listed("node", "networkStructure/nodes/node")
    ]
    links = [
        Link(
            at,
            e.get("id", ""),
            text(e, "source"),
            text(e, "target"),
            text(e, "preInstalledModule/capacity", "0"),
            text(e, "routingCost", "0"),
            text(e, "setupCost", "0"),
            [text(each, "capacity") for each in find(e, "additionalModules/addModule")],
        )
        for at, e in listed("link", "networkStructure/links/link")
    ]
    demands = [
        Demand(
            at,
            text(e, "source"),
            text(e, "target"),
            text(e, "routingUnit", "1"),
            text(e, "demandValue"),
        )
        for at, e in listed("demand", "demands/demand")
    ]
    if not nodes and not demands:
        raise InputError(f"{name}: is XML of the kind <network>, but not SNDlib's")
    return Network(nodes, links, demands, text(root, "meta/unit"))


def topology_of(name: str, network: Network, cost: str | None) -> Loaded:
    links = network.links
    if network.demands and not links:
        raise InputError(f"{name}: has SNDlib's demands, but no links; give it to --demands")
    nodes: dict[str, dict[str, str]] = {}
    for node in network.nodes:
        if node.name in nodes:
            raise InputError(f"{node.place}: two nodes have the id {node.name[:60]!r}")
        nodes[node.name] = node._asdict()
    chosen, note = _cost_field(name, links, cost)
    capacities, notes = _capacities(links)
    # Some networks list each direction as a link of its own.
    counts = Counter((link.source, link.target) for link in links)
    directed = all(counts[target, source] == count for (source, target), count in counts.items())
    edges = []
    for link, capacity in zip(links, capacities, strict=True):
        for end in sorted({link.source, link.target} - nodes.keys()):
            raise InputError(f"{link.place}: there is no node {end[:60]!r}")
        value = (
            "1" if chosen == HOPS else with_point(link.place, "cost", getattr(link, chosen), False)
        )
        edge = parse_edge(link.place, link.source, link.target, value, link.name, capacity)
        edges += [edge] if directed else [edge, edge.reversed()]
    ways = (
        "each link is listed in both directions, and the two are taken as one link"
        if directed
        else "each link is taken to have its whole capacity in each direction"
    )
    assumed = (link.name for link in links if not _number(link.place, "capacity", link.installed))
    return build(name, nodes, edges, [note, *notes, ways], None, positions_of(nodes), assumed)


def demands_of(network: Network) -> tuple[list[tuple[str, str]], list[Cell], list[str]]:
    """The source and the target of each, its amount, and notes."""
    pairs, cells = [], []
    for place, source, target, routing_unit, value in network.demands:
        amount = _number(place, "routing unit", routing_unit) * _number(place, "demand", value)
        pairs.append((source, target))
        cells.append(Cell(place, f"{amount:.15e}", RATE.unit(network.unit)))
    notes = ["each demand is taken to flow from its source to its target"]
    if set(pairs).isdisjoint(pair[::-1] for pair in pairs):
        notes[0] += " only, although none is listed for a way back"
    if any(_number(e.place, "routing unit", e.routing_unit) != 1 for e in network.demands):
        notes.append("each demand is multiplied by its routing unit")
    return pairs, cells, notes


def _cost_field(name: str, links: list[Link], cost: str | None) -> tuple[str, str]:
    if cost not in (None, HOPS, *_COSTS):
        raise InputError(f"{name}: no link has {cost!r}; {suggest(cost or '', [*_COSTS, HOPS])}")
    if not cost and (free := sum(not _number(e.place, "cost", e.routing_cost) for e in links)):
        return HOPS, f"each link costs 1, as {free} of {len(links)} have the routing cost 0"
    chosen = cost or _COSTS[0]
    return chosen, "each link costs 1" if chosen == HOPS else f"the cost is each link's {chosen!r}"


def _capacities(links: list[Link]) -> tuple[list[float], list[str]]:
    installed = [_number(link.place, "capacity", link.installed) for link in links]
    largest = [max((_number(e.place, "capacity", m) for m in e.modules), default=0) for e in links]
    both = list(zip(installed, largest, strict=True))
    notes = ["the capacity is the pre-installed one, without further modules"] * any(installed)
    if count := sum(bool(module) for own, module in both if not own):
        notes.append(
            f"{count} of {len(links)} links have no pre-installed capacity, and are taken to have "
            "one of their largest module, unless you give --capacity"
        )
    return [own or module for own, module in both], notes


def _number(place: str, what: str, text: str) -> float:
    number = with_point(place, what, text, False)
    if not NUMBER.fullmatch(number) or float(number) < 0:
        raise InputError(f"{place}: the {what} {text[:40]!r} is not a number such as 10 or 2.5")
    return float(number)
