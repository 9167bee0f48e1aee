"""A row captures the longer prefixes inside it, unless they have a route in its table."""

from mdtd.kernel.exchange import Routes
from mdtd.kernel.record import Record
from mdtd.kernel.tables import Tables
from mdtd.kernel.wanted import Entries
from mdtd.net.nesting import Nesting
from mdtd.net.prefix import Prefix


def entangled(
    dirty: set[Prefix],
    wanted: dict[Prefix, Entries],
    record: Record,
    nesting: Nesting,
    tables: Tables,
) -> tuple[set[Prefix], set[int]]:
    """The prefixes that must therefore be written together, and the tables that have such rows."""

    def held(routes: Routes) -> set[int]:
        return {each.table for each in routes} - {tables.settings.table}

    def needed(entries: Entries) -> set[int]:
        return {tables.numbers.get(each.table, 0) for each in entries if each.table}

    found, capturing = set(), set()
    for (entries, present), batch in record.batches(nesting.covering, wanted).items():
        capturing |= held(present)
        for prefix in batch if held(present) != needed(entries) else ():
            found.update(dirty.intersection([prefix, *nesting.inner(prefix)]))
    inside = nesting.outer.keys() & dirty if capturing else ()
    for (entries, present), batch in record.batches(inside, wanted).items():
        if capturing & (needed(entries) - held(present)):
            found.update(batch)
    return found, capturing
