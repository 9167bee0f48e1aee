"""OSPFv2 as Junos prints it: a row for each LSA, and with `detail` or `extensive` its body."""

import re

from mdtd.ospf.v2.lsa import LsaType
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, ROUTING, UNREACHABLE
from mdtd.planning.formats.ospf import values
from mdtd.planning.formats.ospf.draft import Draft
from mdtd.planning.formats.ospf.listing import Heading, Listing, Process
from mdtd.planning.formats.ospf.values import QUAD
from mdtd.planning.formats.ospf.vendors import JUNOS
from mdtd.planning.formats.terminal import Line, Output

_TYPES = {
    "Router": LsaType.ROUTER,
    "Network": LsaType.NETWORK,
    "Summary": LsaType.SUMMARY,
    "ASBRSum": LsaType.ASBR_SUMMARY,
    "Extern": LsaType.EXTERNAL,
    "NSSA": LsaType.NSSA,
}
_AREA = re.compile(r"OSPF (?:link state )?database, [aA]rea (\S+)")
_BARE_AREA = re.compile(rf"Area ({QUAD})$")  # of some releases; too common to open a listing
_INSTANCE = re.compile(r"(?:OSPF )?[iI]nstance:? (\S+)")
_ONE_TYPE = re.compile(r"\b(?:rou|net|asb|exter|nss)")
_ROW_START = re.compile(rf"({'|'.join(_TYPES)}|Opaq\w+)(?: ?\* ?| )(?=\d)")
_ROW = re.compile(rf"{_ROW_START.pattern}({QUAD}) ({QUAD}) (0x\w{{8}}) (\S+) 0x\w+ 0x\w+ (\d+)")

OPENS = re.compile(rf"{_AREA.pattern}|OSPF AS SCOPE|{_ROW.pattern}")

# Each has the older wording too, from before Junos had several topologies.
_BITS = re.compile(r"bits (\w+), link count (.*)")
_LINK = re.compile(r"id (\S+), data (\S+), type [\w -]+\((\d)\)")
_LINK_METRIC = re.compile(r"(?:topology|tos) count:? \d+, (?:default|tos 0) metric:? (.*)")
_METRIC = re.compile(r"(?:topology default \(id 0\) -> |tos 0x0, )metric:? (.*)")
_EXTERNAL = re.compile(r"type:? ([12]), (?:tos 0x0, )?metric:? (\S+), fwd addr:? (\S+),")


def read(output: Output) -> list[Listing]:
    named = re.search(r"\binst\w* (?!all\b)(\S+)", output.command)
    listings = [_listing(output, output.lines[0], named and named[1])]
    area: int | None = None
    drafts: list[tuple[Listing, Draft]] = []
    draft, has_body = None, set[int]()
    for line in output.lines:
        with values.in_line(line.number):
            if found := _INSTANCE.fullmatch(line.text):
                listings.append(_listing(output, line, found[1]))
                area = draft = None
            elif found := _AREA.match(line.text) or _BARE_AREA.match(line.text):
                area, draft = values.area(found[1]), None
            elif line.text.startswith("OSPF AS SCOPE") and not _ONE_TYPE.search(output.command):
                listings[-1].shown = {*ROUTING}  # it follows the last area
            elif found := _ROW_START.match(line.text):
                if draft := _draft(line) if found[1] in _TYPES else None:
                    if area is None and draft.type is not LsaType.EXTERNAL:
                        area = listings[-1].assume_backbone(line.number)
                    draft.area = area or 0
                    drafts.append((listings[-1], draft))
            elif draft and _read_body(draft, line.text.lower()):
                has_body.add(draft.line)
    for listing, draft in drafts:
        if has_body:
            draft.add_to(listing)
        elif draft.type:
            ids = (draft.fields[each] for each in ("id", "router", "age"))
            listing.headings.append(Heading(draft.area, draft.type, *ids))
    return listings


def _listing(output: Output, line: Line, instance: str | None) -> Listing:
    return Listing("ospfv2", JUNOS, line.number, Process.of("", instance), {output.host} - {""})


def _draft(line: Line) -> Draft:
    if not (row := _ROW.match(line.text)):
        raise ValueError
    draft = Draft(line.number, type=_TYPES[row[1]])
    draft.set(id=values.quad(row[2]), router=values.quad(row[3]), age=values.age(row[5]))
    draft.set(sequence=values.number(row[4], base=16), length=values.number(row[6]))
    return draft


def _read_body(draft: Draft, text: str) -> bool:
    """Return whether the line belongs to one."""
    if found := _BITS.match(text):
        if "links" in draft.fields:  # the row of another router is lost
            raise ValueError
        draft.flags = values.number(found[1], 0xFF, base=16)
        draft.set(links=values.number(found[2]))
    elif found := _LINK.match(text):
        link = {"type": int(found[3]), "id": values.quad(found[1]), "data": values.quad(found[2])}
        draft.links.append(link)
    elif found := _LINK_METRIC.match(text):
        draft.set_in_link(metric=values.number(found[1], MAX_LINK_METRIC))
    elif text.startswith("mask "):
        if "mask" in draft.fields:
            raise ValueError
        draft.set(mask=values.mask(text.removeprefix("mask ")))
    elif text.startswith("attached router "):
        draft.routers.append(values.quad(text.removeprefix("attached router ")))
    elif found := _METRIC.match(text):
        draft.set(metric=values.number(found[1], UNREACHABLE))
    elif found := _EXTERNAL.match(text):
        metric = values.number(found[2], UNREACHABLE)
        draft.set(metric_type=int(found[1]), metric=metric, forward=values.quad(found[3]))
    return bool(found or draft.routers or "mask" in draft.fields)
