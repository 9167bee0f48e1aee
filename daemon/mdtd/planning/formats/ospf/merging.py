"""Putting the listings of a file into one database for each network that they tell of."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from mdtd.base.errors import InputError
from mdtd.net.identifiers import dotted
from mdtd.ospf.wire.lsa import Header, Kind
from mdtd.planning.formats.lsdb import Collection, Database, Instance
from mdtd.planning.formats.notes import listed
from mdtd.planning.formats.ospf.flags import implied_flags, with_flags
from mdtd.planning.formats.ospf.listing import Listing
from mdtd.planning.formats.ospf.processes import Network, networks_in, numbers_of
from mdtd.planning.formats.printed import DAMAGE, Printed

MOST_NOTES = 10  # of the listings' own
MOST_FAULTS = 3  # that a note spells out


def add_listings(found: Collection, listings: Sequence[Listing]) -> None:
    for protocol in dict.fromkeys(each.protocol for each in listings):
        own = (each for each in listings if each.protocol == protocol)
        networks = [each for each in networks_in(found.name, own) if each.routers]
        several = len(networks) > 1
        for network, number in zip(networks, numbers_of(networks), strict=True):
            database = found.of(Instance(protocol, number if several else None))
            database.title = network.title if several else ""
            _fill(found.name, database, network)


def _fill(name: str, database: Database, network: Network) -> None:
    listings = network.listings
    database.vendor = next(filter(None, (each.vendor for each in listings if each.lsas)), None)
    if len({each for each in network.processes if each.name}) > 1:
        database.notes.append(f"{network.title} have routers in common, and count as one network")
    flags = implied_flags(lsa for each in listings for lsa in each.lsas)
    for listing in _without_repeats(database, listings):
        flagless = listing.vendor and not listing.vendor.prints_flags
        for each in listing.lsas:
            try:
                database.add(each.area, (with_flags(each, flags) if flagless else each).decoded())
            except DAMAGE as error:
                place = f"{name}:{each.line}" if each.line else name
                fault = f"{place}: an LSA of this database is damaged: {error!r}"
                raise InputError(fault) from None
        for area, kind, lsa_id, router, age in listing.headings:
            database.add_description(area, Header(age, 0, kind, lsa_id, router, 0, 0, 0))
        database.bare |= _areas(database, listing) if listing.bare else set()
    _mark_shown(database, listings)
    database.notes += _notes(listings)


def _notes(listings: list[Listing]) -> Iterator[str]:
    yield from [*dict.fromkeys(e for each in listings for e in each.notes)][:MOST_NOTES]
    if lost := sorted(set[str]().union(*(each.unreachable for each in listings))):
        yield (
            f"the text marks {listed(lost)} as not reachable; if those LSAs are stale, leave them "
            "out with --fail-router"
        )
    if faulty := [each for each in listings if each.faults and each.vendor]:
        faults = [fault for each in faulty for fault in each.faults]
        if len(faults) > MOST_FAULTS:
            faults[MOST_FAULTS:] = [f"so it is with {len(faults) - MOST_FAULTS} more"]
        assert faulty[0].vendor
        advice = faulty[0].vendor.advice()
        yield f"the text is incomplete: {'; '.join(faults)}; {advice}"


def _area_of(database: Database, lsa: Printed) -> int | None:
    return None if database.codec.kind(lsa.type, 0) is Kind.EXTERNAL else lsa.area


def _areas(database: Database, listing: Listing) -> set[int]:
    return {area for each in listing.lsas if (area := _area_of(database, each)) is not None}


def _without_repeats(database: Database, listings: list[Listing]) -> Iterator[Listing]:
    """A retold area has no sequence numbers to tell what is newest, so it counts whole or not."""
    yield from (each for each in listings if not each.retold)
    taken, repeated = set(database.areas), set()
    retold = (each for each in listings if each.retold)
    for listing in sorted(retold, key=lambda each: (each.bare, -each.line)):
        areas = _areas(database, listing)
        repeated |= areas & taken
        if areas - taken:
            new = [each for each in listing.lsas if _area_of(database, each) not in taken]
            yield replace(listing, lsas=new)
        taken |= areas
    if repeated:
        database.notes.append(
            f"the file lists area {listed(map(dotted, sorted(repeated)))} more than once. Whole "
            "LSAs count before BIRD's state, and a later state before an earlier one"
        )


def _mark_shown(database: Database, listings: list[Listing]) -> None:
    """What a router has printed, it has printed for all of its areas."""
    views: dict[frozenset[str], tuple[set[int], set[Kind]]] = {}
    for each in listings:
        areas, kinds = views.setdefault(frozenset(each.printer), (set(), set()))
        areas |= _areas(database, each)
        kinds |= each.shown
    for areas, kinds in views.values():
        for area in areas:
            database.shown[area] |= kinds
