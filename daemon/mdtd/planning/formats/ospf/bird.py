"""BIRD's `show ospf state` and `show ospf topology`, which retell the LSAs router by router."""

import re

from mdtd.net.family import parse_address
from mdtd.net.prefix import Prefix
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, ROUTING, UNREACHABLE
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.ospf import values
from mdtd.planning.formats.ospf.bird_state import Entry, Node, State, lsas_of
from mdtd.planning.formats.ospf.listing import Listing, Process
from mdtd.planning.formats.ospf.values import QUAD
from mdtd.planning.formats.ospf.vendors import BIRD
from mdtd.planning.formats.terminal import Line, Output

_BANNER = re.compile(r"BIRD \S+ ready\.")
_AREA = re.compile(rf"area ({QUAD})")
OPENS = re.compile(rf"{_BANNER.pattern}|{_AREA.pattern}$|router {QUAD}$|Type LS ID Router Seq")

_PROTOCOL = re.compile(r"\bospf (?:st|t)\w*(?: all)?(?: (?!all\b)(\w+))?")
_LAN_V3 = re.compile(rf"\[({QUAD})-(\d{{1,10}})\]")
_ENTRY = re.compile(r"(\S+) (\S+) metric(2?) (\S+)(?: via (\S+))?(?: tag \w+)?")
_LINKS = ("router", "vlink", "network", "stubnet")
_ROUTES = ("xnetwork", "xrouter", "external", "nssa-ext")


def read(output: Output) -> list[Listing]:
    return [_listing(output, lines) for lines in _replies(output.lines)]


def _replies(lines: list[Line]) -> list[list[Line]]:
    """Each lists its areas in rising order."""
    replies: list[list[Line]] = [[]]
    last = -1
    for line in lines:
        if _BANNER.fullmatch(line.text):
            replies.append([])
            last = -1
        elif found := _AREA.fullmatch(line.text):
            with values.in_line(line.number):
                if (area := values.quad(found[1])) <= last:
                    replies.append([])
            last = area
        replies[-1].append(line)
    return [each for each in replies if each]


def _listing(output: Output, lines: list[Line]) -> Listing:
    named = _PROTOCOL.search(output.command)
    listing = Listing("ospfv2", BIRD, lines[0].number, Process.of(named and named[1]), retold=True)
    state = _parse(lines, listing)
    if lost := sorted({e.name for e in state.nodes if e.is_router and e.unreachable}):
        listing.notes.append(f"BIRD cannot reach {listed(lost)}, whose LSAs are left out as stale")
    listing.printer = {each.name for each in state.nodes if each.is_router and each.distance == 0}
    listing.protocol, listing.bare = state.protocol, state.is_bare
    listing.shown = set(ROUTING)
    listing.lsas = list(lsas_of(state))
    return listing


def _parse(lines: list[Line], listing: Listing) -> State:
    """Without its tabs, a LAN's member looks like a router's start, but no distance follows it."""
    state, node = State(), None
    area: int | None = None
    beyond = False  # whether the routers are those of other areas
    for at, (number, text) in enumerate(lines):
        following = lines[at + 1].text if at + 1 < len(lines) else ""
        with values.in_line(number):
            match text.split():
                case ["area", name]:
                    area, node, beyond = values.quad(name), None, False
                case ["other", "ASBRs"]:
                    node, beyond = None, True
                case ["router" | "network" as word, name] if not _is_member(word, node, following):
                    if area is None and not beyond:
                        area = listing.assume_backbone(number)
                    name = values.identifier(name) if word == "router" else _name(name)
                    node = Node(number, None if beyond else area, word == "router", name)
                    state.nodes.append(node)
                case [word, *rest] if node:
                    _read_line(node, word, rest, text)
    _check_ends(state, listing)
    return state


def _is_member(word: str, node: Node | None, following: str) -> bool:
    in_lan = node is not None and not node.is_router
    return word == "router" and in_lan and not following.startswith(("distance", "unreachable"))


def _check_ends(state: State, listing: Listing) -> None:
    """BIRD counts nothing, so only some losses show."""
    whole = []
    for each in state.nodes:
        if each.area is None or each.distance is not None or each.unreachable:
            whole.append(each)
        else:
            listing.cut_short(each.line)
    state.nodes = whole
    for lan in (each for each in whole[-1:] if not (each.is_router or each.unreachable)):
        routers = (each for each in whole if each.area == lan.area and not each.unreachable)
        naming = {e.name for e in routers if lan.name in {link.name for link in e.all("network")}}
        if lost := sorted(naming - {each.name for each in lan.entries}):
            listing.faults.append(f"the LAN in line {lan.line} does not list {listed(lost)}")


def _name(text: str) -> str:
    """Of a router, a prefix or a LAN."""
    if lan := _LAN_V3.fullmatch(text):
        return f"[{values.identifier(lan[1])}-{values.number(lan[2])}]"
    if text.startswith("["):  # the address of a DR whose LSA BIRD lacks
        return f"[{values.identifier(text.strip('[]'))}]"
    return str(Prefix.from_user(text, strict=False)) if "/" in text else values.identifier(text)


def _read_line(node: Node, word: str, rest: list[str], text: str) -> None:
    if word == "distance":
        if node.distance is not None:  # the start of another node is lost
            raise ValueError
        node.distance = values.number(rest[0])
    elif word == "unreachable" and not rest:
        node.unreachable = True
    elif word == "dr":
        node.dr = values.identifier(rest[0])
    elif word == "address":
        node.entries.append(Entry(word, _prefix(rest[0])))
    elif word == "router" and len(rest) == 1 and not node.is_router:
        node.entries.append(Entry(word, values.identifier(rest[0])))
    elif word in _LINKS + _ROUTES:
        if not (found := _ENTRY.fullmatch(text)) or not node.is_router:
            raise ValueError
        node.entries.append(_entry(*found.groups()))


def _prefix(text: str) -> str:
    if "/" not in text:
        raise ValueError
    return _name(text)


def _entry(word: str, name: str, second_type: str, metric: str, via: str | None) -> Entry:
    if word in ("router", "vlink", "xrouter"):
        name = values.identifier(name)
    else:
        name = _name(name) if word == "network" and name.startswith("[") else _prefix(name)
    cost = values.number(metric, MAX_LINK_METRIC if word in _LINKS else UNREACHABLE)
    return Entry(word, name, cost, 1 + bool(second_type), parse_address(via) if via else 0)
