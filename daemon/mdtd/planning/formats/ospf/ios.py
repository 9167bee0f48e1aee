"""OSPFv2 in the style of Cisco's IOS, which its other systems, Arista, Quagga and FRR follow."""

import re
from collections.abc import Callable
from functools import partial

from mdtd.ospf.v2.codec import CODEC
from mdtd.ospf.v2.lsa import LsaType
from mdtd.ospf.wire.lsa import (
    FLAG_ABR,
    FLAG_ASBR,
    FLAG_TRANSLATES,
    FLAG_VIRTUAL,
    MAX_LINK_METRIC,
    UNREACHABLE,
    LinkType,
)
from mdtd.planning.formats.ospf import values, vendors
from mdtd.planning.formats.ospf.draft import Draft
from mdtd.planning.formats.ospf.listing import MAX_LISTINGS, Heading, Listing, Process, TooManyError
from mdtd.planning.formats.ospf.values import QUAD
from mdtd.planning.formats.terminal import Line, Output

_ROUTER = re.compile(
    rf"OSPF Router (?:process (?P<early>\S+) )?with ID ?\((?P<id>{QUAD})\)"
    r"(?: ?\((?P<word>Process|Instance) ID (?P<process>[^\s,)]+))?"
    r"(?:(?P<comma>,)?\)? \(?VRF (?P<vrf>[^\s)]+))?"
)
_TITLE = re.compile(r"(?P<type>[\w -]{3,40}) Link States(?: \(Area (?P<area>[\d.]+)[^)]*\))?")
_FRR_PROCESS = re.compile(r"OSPF Instance: (?P<name>\d+)|VRF Name: (?P<vrf>\S+)")
_ROW = re.compile(rf"({QUAD}) ({QUAD}) (\d+)(?: \(DNA\))? 0x[0-9a-fA-F]{{8}} 0x")
_ASKED = re.compile(r"\bda\w* ([a-z-]+)(?: det\w*)?(?: vrf \S+)?['\"]?$")
_SUMMARY_METRIC = re.compile(r"(?:tos|mtid):? ?0 metric ?: ?(.*)")
_LINK_FIELD = re.compile(r"\(link (id|data)\)(?:[^:]*:)? ?(.*)")

OPENS = re.compile(rf"{_ROUTER.pattern}|{_TITLE.pattern}$|LS [aA]ge: |OSPF Instance: \d")

# The first whose words a title or an LS type has.
_TYPES = {
    "opaque": LsaType.OPAQUE_AREA,
    "nssa|type-7": LsaType.NSSA,
    "external": LsaType.EXTERNAL,
    "asb|boundary": LsaType.ASBR_SUMMARY,
    "summary": LsaType.SUMMARY,
    "router": LsaType.ROUTER,
    "net": LsaType.NETWORK,
}
_LINKS = {
    "virtual": LinkType.VIRTUAL,
    "point-to-point": LinkType.POINT_TO_POINT,
    "transit": LinkType.TRANSIT,
    "stub": LinkType.STUB,
}
_FLAGS = {
    "area border router": FLAG_ABR,
    "as boundary router": FLAG_ASBR,
    "as border router": FLAG_ASBR,  # NX-OS
    "virtual link endpoint": FLAG_VIRTUAL,
    "unconditional nssa translator": FLAG_TRANSLATES,
}
_HEADER: dict[str, tuple[str, Callable[[str], int]]] = {
    "link state id": ("id", values.quad),
    "advertising router": ("router", values.quad),
    "ls seq number": ("sequence", partial(values.number, base=16)),
}
_BODY: dict[str, tuple[str, Callable[[str], int]]] = {
    "length": ("length", values.number),
    "number of links": ("links", values.number),
    "network mask": ("mask", values.mask),
    "mask": ("mask", values.mask),
    "metric type": ("metric_type", lambda text: {"1": 1, "2": 2}[values.first_word(text)]),
    "metric": ("metric", partial(values.number, highest=UNREACHABLE)),
    "forward address": ("forward", values.quad),
    "forwarding address": ("forward", values.quad),
}
# Only the title tells these from the type that their own lines name.
_NAMED_ALIKE = {LsaType.NSSA: LsaType.EXTERNAL, LsaType.ASBR_SUMMARY: LsaType.SUMMARY}


def read(output: Output) -> list[Listing]:
    reader = _Reader(output)
    for line in output.lines:
        with values.in_line(line.number):
            reader.read(line)
    reader.finish_lsa()
    return reader.listings


class _Reader:
    def __init__(self, output: Output) -> None:
        self.listings: list[Listing] = []
        self._output = output
        self._announced = Process()  # by FRR, above the router's line
        self._area: int | None = None
        self._titled: LsaType | None = None
        self._draft: Draft | None = None
        self._next_is_stale = False

    def read(self, line: Line) -> None:
        text = line.text
        if "Link States" in text and (found := _TITLE.fullmatch(text)):
            self._title(line, found)
        elif found := _ROUTER.match(text):
            self._router(line, found)
        elif found := _FRR_PROCESS.fullmatch(text):
            name, vrf = found["name"] or self._announced.name, found["vrf"] or self._announced.vrf
            self._announced = Process.of(name, vrf or None)
        elif text.startswith("Link ID ADV Router") and self._titled:
            self._listing(line).shown.discard(CODEC.kind(self._titled, 0))
        elif self._titled and (found := _ROW.match(text)):
            ids = values.quad(found[1]), values.quad(found[2])
            heading = Heading(self._area or 0, self._titled, *ids, values.age(found[3]))
            self._listing(line).headings.append(heading)
        else:
            self._field(line, text.lower())

    def _listing(self, line: Line) -> Listing:
        """A paste may lack the line that names the router."""
        return self.listings[-1] if self.listings else self._begin(line, vendors.IOS, Process())

    def _begin(self, line: Line, vendor: vendors.Vendor, process: Process) -> Listing:
        host = self._output.host
        if len(self.listings) > MAX_LISTINGS:
            raise TooManyError
        listing = Listing("ospfv2", vendor, line.number, process, {host} - {""})
        if asked := _ASKED.search(self._output.command):  # Cisco has no title over an empty list
            words = vendors.WORDS.items()
            everything = "detail".startswith(asked[1])
            listing.shown = {
                kind for kind, word in words if everything or word.startswith(asked[1])
            }
        self.listings.append(listing)
        return listing

    def _router(self, line: Line, found: re.Match[str]) -> None:
        self.finish_lsa()
        name = found["process"] or found["early"]
        process = Process.of(name, found["vrf"]) if name else self._announced
        self._begin(line, self._vendor(found), process).printer.add(found["id"])
        self._announced, self._area, self._titled = Process(), None, None

    def _vendor(self, found: re.Match[str]) -> vendors.Vendor:
        if not found["word"]:
            return vendors.FRR
        if found["word"] == "Instance":
            return vendors.ARISTA
        if found["vrf"] and not found["comma"]:
            return vendors.NX_OS
        xr = "/CPU" in self._output.host or not found["process"].isdigit()
        return vendors.IOS_XR if xr else vendors.IOS

    def _title(self, line: Line, found: re.Match[str]) -> None:
        self.finish_lsa()
        self._titled = _type_in(found["type"].lower())
        self._area = values.area(found["area"]) if found["area"] else None
        if self._titled:
            self._listing(line).shown.add(CODEC.kind(self._titled, 0))

    def _field(self, line: Line, text: str) -> None:
        key, _, value = text.removeprefix("nssa: ").partition(":")
        key, value = key.rstrip(), value.lstrip()
        if text.startswith("adv router is not-reachable"):  # it stands above the LSA
            self._next_is_stale = True
        elif key == "ls age":
            self.finish_lsa()
            self._listing(line)
            self._draft = Draft(line.number, fields={"age": values.age(value)})
            self._draft.stale, self._next_is_stale = self._next_is_stale, False
        elif self._draft is None:
            if key in ("ls type", "advertising router", "link connected to", "attached router"):
                self._listing(line)
                self._draft = Draft(line.number)  # whose first lines are lost
        elif self._draft.type is not LsaType.OPAQUE_AREA:
            self._lsa_field(self._draft, text, key, value)

    def _lsa_field(self, draft: Draft, text: str, key: str, value: str) -> None:
        if key == "ls type":
            if draft.type:  # the lines between two LSAs are lost
                raise ValueError
            draft.type = _type_in(value) or LsaType.OPAQUE_AREA
            if self._titled and _NAMED_ALIKE.get(self._titled) is draft.type:
                draft.type = self._titled
        elif key in _HEADER:
            name, parse = _HEADER[key]
            if name in draft.fields:
                raise ValueError
            draft.fields[name] = parse(value)
            if draft.type is LsaType.SUMMARY and "boundary" in value:
                draft.type = LsaType.ASBR_SUMMARY
        elif key in _BODY:
            name, parse = _BODY[key]
            if name not in draft.fields:
                draft.fields[name] = parse(value)
        elif key in ("link connected to", "links connected to"):
            kinds = [kind for word, kind in _LINKS.items() if word in value]
            draft.links.append({"type": kinds[0]})
        elif found := _LINK_FIELD.match(text):
            draft.set_in_link(**{found[1]: values.mask(found[2])})
        elif key in ("tos 0 metric", "tos 0 metrics") and draft.type is LsaType.ROUTER:
            draft.set_in_link(metric=values.number(value, MAX_LINK_METRIC))
        elif found := _SUMMARY_METRIC.match(text):
            draft.set(metric=values.number(found[1], UNREACHABLE))
        elif key == "attached router":
            draft.routers.append(values.quad(value))
        elif key == "flags" and value.startswith("0x"):
            draft.flags = values.number(value, 0xFF, base=16)
        else:
            draft.flags |= _FLAGS.get(text, 0)

    def finish_lsa(self) -> None:
        draft, self._draft = self._draft, None
        if draft is None or draft.type is LsaType.OPAQUE_AREA:
            return
        listing = self.listings[-1]
        if self._area is None and draft.type not in (None, LsaType.EXTERNAL):
            self._area = listing.assume_backbone(draft.line)
        draft.area = self._area or 0
        draft.add_to(listing)


def _type_in(text: str) -> LsaType | None:
    return next((each for words, each in _TYPES.items() if re.search(words, text)), None)
