"""The LSPs in the text of FRR's `show isis database detail`.

The JSON of that command is of no use: in FRR 8.4, each LSP overwrites the one before it.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

from mdtd.base.errors import InputError
from mdtd.isis.wire import layouts
from mdtd.isis.wire.content import (
    IPV6_TOPOLOGY,
    STANDARD,
    UNUSABLE_LINK,
    Content,
    Membership,
    Offer,
    Reach,
)
from mdtd.isis.wire.pdus import ROUTER_TYPE, Lsp
from mdtd.net.prefix import Prefix
from mdtd.planning.formats.choice import FAMILIES
from mdtd.planning.formats.isis.lsdb import Levels
from mdtd.planning.formats.isis.rows import NODE, flags_of, parse_area, parse_id
from mdtd.planning.formats.isis.system_ids import SYSTEM_ID, System, identify

ADVICE = "save the text of FRR's 'show isis hostname' and 'show isis database detail' into one file"

_TITLE = re.compile(r"IS-IS Level-([12]) link-state database:")
_HEADER = re.compile(
    r"(?P<label>.{1,60})\.(?P<node>[0-9a-f]{2})-(?P<fragment>[0-9a-f]{2}) ?(?P<own>\*)? \d+ "
    r"0x(?P<sequence>[0-9a-f]{8}) 0x(?P<checksum>[0-9a-f]{4}) (?:(?P<lifetime>\d{1,5})|\(\d+\)) "
    r"(?:(?P<attached>[01])/[01]/(?P<overloaded>[01])|none)"
)
_LIKE_A_HEADER = re.compile(r"\.[0-9a-f]{2}-[0-9a-f]{2}\W+\d+\s+0x[0-9a-f]{8}\s")
_MARK = re.compile(r"^[^\S\n]*(IS-IS\s+Level-[12]\s+link-state|LSP\s+ID\s+PduLen)", re.MULTILINE)
_INSTANCE = re.compile(r"Area (\S+):")
_COUNT = re.compile(r"(\d{1,9}) LSPs")
_HOSTNAME_ROW = re.compile(rf"[12*] ({SYSTEM_ID}) (.+)")
_METRIC = r" \(Metric: (?P<metric>\d{1,10})\)"
_LINK = re.compile(
    rf"(?P<style>IS|Extended|MT) Reachability: (?P<node>{NODE}){_METRIC}(?: (?P<topology>\S+))?"
)
_PREFIX = re.compile(
    rf"(?P<style>(?:Extended |MT )?IP(?:v6)?) Reachability: (?P<prefix>\S+/\d+){_METRIC}"
    r"(?P<down> Down)?(?P<external> External)?(?: (?P<topology>\S+))?"
)
_TOPOLOGIES = {None: STANDARD, "ipv4-unicast": STANDARD, "standard": STANDARD}
_TOPOLOGIES |= {"ipv6-unicast": IPV6_TOPOLOGY}
_OTHER_TOPOLOGY = layouts.TOPOLOGY_ID


def is_text(text: str) -> bool:
    """A comment or a label of another format may quote FRR, so only a line's start counts."""
    return bool(_MARK.search(text))


def is_json(document: Any) -> bool:
    areas = document.get("areas") if isinstance(document, dict) else None
    return isinstance(areas, list) and any(isinstance(e, dict) and "levels" in e for e in areas)


@dataclass
class _Listing:
    """One level of one router's database."""

    place: str
    level: int
    instance: str
    systems: list[System] = field(default_factory=list)
    own: str | None = None  # the name of the router that has printed it
    detailed: bool = False
    count: int | None = None  # of its LSPs, by its last line

    def add(self, header: re.Match[str]) -> Content:
        """Return where the LSP's lines go."""
        number, lifetime = (
            int(header["node"] + header["fragment"], 16),
            int(header["lifetime"] or 0),
        )
        last = self.systems[-1] if self.systems else None
        # They come in the order of their IDs, and long names may be cut to the same label.
        if not last or last.label != header["label"] or last.lsps[-1].id >= number:
            self.systems.append(last := System(header["label"], []))
        # The text does not tell who runs level 2, but an attached router does.
        attached = header["attached"] == "1"
        flags = flags_of(header["overloaded"] == "1", attached, attached or self.level == 2)
        version = int(header["sequence"], 16), lifetime, int(header["checksum"], 16)
        last.lsps.append(lsp := Lsp(number, *version, flags, Content(), b""))
        return lsp.content if lifetime else Content()


def read_text(name: str, text: str, levels: Levels) -> None:
    listings, hostnames = _parse(name, text)
    for each in listings:
        _check(each, levels)
    _refuse_instances(name, listings)
    found = [(e.level, lsp) for e in listings for lsp in identify(e.place, e.systems, hostnames)]
    in_level_2 = {lsp.id for level, lsp in found if level == 2 and lsp.lifetime}
    for level, lsp in found:
        levels.add(level, lsp._replace(flags=lsp.flags | ROUTER_TYPE * (lsp.id in in_level_2)))
    levels.heard = True


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Editors and terminals change the spaces, so they mean nothing."""
    for number, line in enumerate(text.split("\n"), 1):
        if words := line.split():
            yield number, " ".join(words)


def _parse(name: str, text: str) -> tuple[list[_Listing], dict[int, str]]:
    """Also return the host names, by system ID. Prompts and the like are passed over."""
    listings: list[_Listing] = []
    hostnames, instance, content = {}, "", None
    for number, line in _lines(text):
        listing = listings[-1] if listings and listings[-1].count is None else None
        if found := _TITLE.fullmatch(line):
            listings.append(_Listing(f"{name}:{number}", int(found[1]), instance))
            content = None
        elif found := _INSTANCE.fullmatch(line):
            instance = found[1]
        elif found := _HOSTNAME_ROW.fullmatch(line):
            hostnames[parse_id(found[1])] = found[2]
        elif listing and (found := _COUNT.fullmatch(line)):
            listing.count, content = int(found[1]), None
        elif listing and (found := _HEADER.fullmatch(line)):
            content = listing.add(found)
            listing.own = listing.own or (found["own"] and found["label"])
        elif _LIKE_A_HEADER.search(line):
            fault = "cannot be read" if listing else "has no title above it that names its level"
            raise InputError(f"{name}:{number}: this LSP {fault}; {ADVICE}")
        elif listing and content is not None:
            listing.detailed |= ": " in line
            try:
                _read_line(content, line)
            except ValueError:  # it is not quoted, as a password may have slipped into it
                raise InputError(f"{name}:{number}: this line of an LSP is damaged") from None
    return listings, hostnames


def _read_line(content: Content, line: str) -> None:
    key, _, value = line.partition(": ")
    if found := _LINK.fullmatch(line):
        if (metric := int(found["metric"])) > UNUSABLE_LINK:
            raise ValueError
        reach = Reach(parse_id(found["node"]), metric, _topology(found), found["style"] == "IS")
        content.reaches += (reach,)
    elif found := _PREFIX.fullmatch(line):
        content.offers += (_offer(found),)
    elif key == "Hostname":
        content.hostname = value
    elif key == "Area Address":
        content.areas += (parse_area(value),)
    elif key == "Protocols Supported":
        content.families += tuple(e for e in FAMILIES.values() if e.name in value.split(", "))
    elif key == "MT Router Info" and value != "None":
        name, *bits = value.split()
        topology = _TOPOLOGIES.get(name, _OTHER_TOPOLOGY)
        content.memberships += (Membership(topology, "Overload" in bits, "Attached" in bits),)
    elif key != "SRv6 Locator" and re.search(
        r"Reachability|\(Metric:|Protocols Supported|Area Address", line
    ):
        raise ValueError


def _topology(found: re.Match[str]) -> int:
    if found["style"].startswith("MT") != bool(found["topology"]):
        raise ValueError
    return _TOPOLOGIES.get(found["topology"], _OTHER_TOPOLOGY)


def _offer(found: re.Match[str]) -> Offer:
    prefix, metric = Prefix.from_user(found["prefix"], strict=False), int(found["metric"])
    if found["style"] == "IP":  # FRR prints the bit for an external metric as a part of the number
        external = bool(metric & layouts.EXTERNAL_METRIC)
        narrow = metric & layouts.NARROW_METRIC
        return Offer(prefix, narrow, narrow=True, external=external, external_metric=external)
    leaked, external = bool(found["down"]), bool(found["external"])
    return Offer(prefix, metric, _topology(found), leaked=leaked, external=external)


def _check(listing: _Listing, levels: Levels) -> None:
    count = sum(len(each.lsps) for each in listing.systems)
    if not listing.detailed:
        raise InputError(f"{listing.place}: lists LSPs without their content; {ADVICE}")
    if listing.count is None:
        levels.troubles["list(s) of LSPs lack their last line, and may be cut short"] += 1
    elif listing.count != count:
        raise InputError(f"{listing.place}: has {count} of its {listing.count} LSPs; {ADVICE}")


def _refuse_instances(name: str, listings: list[_Listing]) -> None:
    """Routers may differ in their names for one instance, but two on one router are two."""
    instances: dict[tuple[str, int], set[str]] = defaultdict(set)
    for each in listings:
        if each.own:
            instances[each.own, each.level].add(each.instance)
    for (router, _), names in instances.items():
        if len(names) > 1:
            raise InputError(
                f"{name}: {router} runs the IS-IS instances {' and '.join(sorted(names))}; keep "
                "only the lines under one 'Area' in the file"
            )
