"""The text of FRR's `show ipv6 ospf6 database detail`, by way of the rows that its JSON has."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any

from mdtd.net.family import IPV6
from mdtd.net.prefix import Prefix
from mdtd.ospf.wire.lsa import MAX_LINK_METRIC, ROUTING, UNREACHABLE
from mdtd.planning.formats.ospf import ospf6d_json, values
from mdtd.planning.formats.ospf.listing import Listing, Process
from mdtd.planning.formats.ospf.vendors import FRR_V3
from mdtd.planning.formats.terminal import Output

Row = dict[str, Any]

_TITLE = re.compile(r"(Area|I/F|AS) Scoped Link State Database(?: \(Area (\S+)\))?")
_START = re.compile(r"Age: ?(\d+) Type: (\S+)")
OPENS = re.compile(f"{_TITLE.pattern}|{_START.pattern}")

_EMPTY, _PER_LINK, _PER_ROUTER = 24, 16, 4  # bytes of a router's or a network's LSA


def _prefix(text: str) -> str:
    if "/" not in text:
        raise ValueError
    return str(Prefix.from_user(text, IPV6, strict=False))


# Each with the key that it has in the JSON.
_FIELDS: dict[str, tuple[str, Callable[[str], object]]] = {
    "Link State ID": ("linkStateId", values.identifier),
    "Advertising Router": ("advertisingRouter", values.identifier),
    "LS Sequence Number": ("lsSequenceNumber", partial(values.number, base=16)),
    "Length": ("length", values.number),
    "Bits": ("bits", str),
    "Options": ("options", str),
    "Metric": ("metric", partial(values.number, highest=UNREACHABLE)),
    "Interface ID": ("interfaceId", values.identifier),
    "Neighbor Interface ID": ("neighborInterfaceId", values.identifier),
    "Neighbor Router ID": ("neighborRouterId", values.identifier),
    "Destination Router ID": ("destinationRouterId", values.identifier),
    "Number of Prefix": ("numberOfPrefix", values.number),
    "Reference": ("reference", str),
    "Id": ("referenceId", values.identifier),
    "Adv": ("referenceAdv", values.identifier),
    "Prefix Options": ("prefixOptions", str),
    "Prefix": ("prefix", _prefix),
    "Forwarding-Address": ("forwardingAddress", str),
}
_PAIR = re.compile(r"(?<!\S)([A-Z][A-Za-z -]{0,30}+): ?(\S+)")


def read(output: Output) -> list[Listing]:
    listings: list[Listing] = []
    named = re.search(r"\bvrf (?!all\b)([^\s'\"]+)", output.command)
    vrf, area, ended = named and named[1], None, True
    rows: list[tuple[Listing, int, Row]] = []
    row: Row | None = None
    for number, text in output.lines:
        if text.startswith("VRF Name: "):
            vrf, ended = text.removeprefix("VRF Name: "), True
            continue
        title, start = _TITLE.match(text), _START.match(text)
        if (title or start) and (not listings or (ended and title and title[1] == "Area")):
            printer = {output.host} - {""}
            listings.append(Listing("ospfv3", FRR_V3, number, Process.of("", vrf), printer))
        with values.in_line(number):
            if title:
                area, row, ended = title[2] and values.area(title[2]), None, title[1] == "AS"
                listings[-1].shown.update(ROUTING if ended else ())
            elif start:
                row = {"line": number, "age": values.age(start[1]), "type": start[2], "items": []}
                if row["type"] not in ospf6d_json.TYPES:
                    row = None
                    continue
                if area is None and row["type"] != "AS-External":
                    area = listings[-1].assume_backbone(number)
                rows.append((listings[-1], int(area or 0), row))
            elif row:
                _read_line(row, text)
    for listing, own_area, each in rows:
        try:
            _complete(each, listing)
            listing.lsas.append(ospf6d_json.printed(own_area, each)._replace(line=each["line"]))
        except (KeyError, OSError):
            listing.cut_short(each["line"])
    return listings


def _read_line(row: Row, text: str) -> None:
    """The lines after the start of a link, or of one of several prefixes, belong to that item."""
    for key, value in _PAIR.findall(text):
        if key == "Type":
            row["items"].append({"type": value})
        elif key == "Attached Router":
            row["items"].append({"router": values.identifier(value)})
        elif key == "Prefix Options" and row["type"] == "Intra-Prefix":
            row["items"].append({"prefixOption": value})
        elif key in _FIELDS:
            name, parse = _FIELDS[key]
            holder = row["items"][-1] if row["items"] else row
            if name in holder:  # the lines between two of them are lost
                raise ValueError
            holder[name] = parse(value)
            if holder is not row and holder.get("metric", 0) > MAX_LINK_METRIC:
                raise ValueError


def _complete(row: Row, listing: Listing) -> None:
    items, line = row["items"], row["line"]
    if row["type"] == "Router":
        links = row["lsaDescription"] = [each for each in items if len(each) == 5]
        listing.count(line, "links", len(links), (row["length"] - _EMPTY) // _PER_LINK)
    elif row["type"] == "Network":
        if not (routers := [each["router"] for each in items]):
            raise KeyError
        row["attachedRouter"] = routers
        listing.count(line, "routers", len(routers), (row["length"] - _EMPTY) // _PER_ROUTER)
    elif row["type"] == "Intra-Prefix":
        prefixes = [each for each in items if "prefix" in each]
        if any("metric" not in each for each in prefixes):
            listing.notes.append("some prefixes have no metric, as in older releases, and get 0")
        row["prefix"] = [{"metric": 0} | each for each in prefixes]
        listing.count(line, "prefixes", len(prefixes), row["numberOfPrefix"])
    elif "F" in row.get("bits", "") and "forwardingAddress" not in row:
        raise KeyError
