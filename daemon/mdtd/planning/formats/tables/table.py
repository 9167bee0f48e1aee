"""Tables as people save them: on each line a source, a target and a number, or named columns."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from mdtd.base.errors import InputError
from mdtd.planning.formats.files import Line, lines_of
from mdtd.planning.formats.notes import first_of, listed
from mdtd.planning.formats.tables.fields import (
    SEPARATORS,
    SPREADSHEET_ERROR,
    Row,
    fields_of,
    is_comment,
    split,
    without_comment,
)
from mdtd.planning.formats.tables.headings import Heading, Role, Side, heading
from mdtd.planning.formats.tables.numbers import RATE, Cell, has_decimal_point, is_number

MOST_TITLE_LINES = 10
MOST_COLUMNS = 500  # that a header may have
SAMPLE = 50  # lines that decide the separator

_NUMBERS = (Role.COST, Role.CAPACITY, Role.DELAY, Role.DEMAND)


class Header(NamedTuple):
    place: str
    headings: list[Heading]
    source: int
    target: int


class Table:
    def __init__(self, name: str, text: str) -> None:
        lines = lines_of(name, text)
        sample = [*islice((line for line in lines if not is_comment(line)), SAMPLE)]
        # The first wins a tie, and white space is the last resort.
        separator = max(SEPARATORS, key=lambda each: _fitness(sample, each))
        if not _fitness(sample, separator):  # then it only decides what the refusal says
            everywhere = (e for e in SEPARATORS if e and all(e in line.text for line in sample))
            separator = next(everywhere, None)
        self._separator = separator
        rows = list(split(lines, separator))
        indent = min((_indent(row.fields) for row in rows if len(row.fields) > 2), default=0)
        if indent:  # the table does not start in the sheet's first column
            rows = [Row(at, fields[min(indent, _indent(fields)) :]) for at, fields in rows]
        self.header, self.titles, rows = _find_header(rows, separator)
        self.header = self.header or _commented_header(lines, rows, separator)
        self.ends = (self.header.source, self.header.target) if self.header else (0, 1)
        self.headings = self.header.headings if self.header else []
        self.columns = [e for at, e in enumerate(self.headings) if at not in self.ends]
        """Besides those of the source and the target."""
        self.notes: list[str] = []
        self.rows = [row for row in map(self._without_comment, rows) if row.fields]
        if not self.header:
            first = next((at for at, row in enumerate(self.rows) if _is_entry(row.fields)), 0)
            if first <= MOST_TITLE_LINES and self._are_titles(self.rows[:first], self.rows[first:]):
                self.titles, self.rows = self.rows[:first], self.rows[first:]
        self.notes = first_of(self.notes) + self._notes_on_top() + self._notes_on_comments(lines)

    def check(self, form: str) -> None:
        """That the rows have the header's columns, or else the words of `form`."""
        top = [*self.titles, *self.rows][0]
        if len(top.fields) > 2 and top.fields[1:] == [
            e.fields[0] for e in self.rows if e is not top
        ]:
            raise InputError(f"{top.place}: starts a matrix; write {form!r} on each line instead")
        for row in self.titles if self.header else ():
            if _is_entry(row.fields) and self._routers(self.rows).intersection(row.fields):
                raise InputError(f"{row.place}: stands above the header; move it below")
        for place, fields in self.rows:
            found, wanted = len(fields), len(self.headings)
            if self.header and found > wanted:
                raise InputError(f"{place}: has {found} fields, and the header has {wanted}")
            if not self.header and found != len(form.split()):
                fix = "; a header can name further columns" * (found > 3 and _is_entry(fields))
                raise InputError(f"{place}: expected {form!r}, found {found} field(s){fix}")

    def pairs(self) -> list[tuple[str, str]]:
        """The source and the target of each row."""
        pairs = [(_at(e.fields, self.ends[0]), _at(e.fields, self.ends[1])) for e in self.rows]
        for row, pair in zip(self.rows, pairs, strict=True):
            if not all(pair):
                fix = "fill it in, or remove the line if it has units or a total"
                raise InputError(f"{row.place}: a router's name is empty; {fix}")
            for name in filter(SPREADSHEET_ERROR.fullmatch, pair):
                raise InputError(f"{row.place}: {name} is a spreadsheet's error, and no router")
        return pairs

    def cells(self, column: Heading | None, units: Heading | None = None) -> list[Cell]:
        """Empty ones for no column. Without a header, `third` has the numbers."""
        if column is None:
            return [Cell(row.place, "") for row in self.rows]
        at = self.headings.index(column)
        cells = [Cell(place, _at(fields, at), column.unit) for place, fields in self.rows]
        if units:
            both = zip(cells, self.cells(units), strict=True)
            return [e._replace(text=e.text and f"{e.text} {unit.text}".strip()) for e, unit in both]
        return cells

    def third(self) -> list[Cell]:
        return [Cell(place, fields[2]) for place, fields in self.rows]

    def having(self, *roles: Role) -> list[Heading]:
        return [each for each in self.columns if each.role in roles]

    def has_numbers(self, column: Heading) -> bool:
        """Also mistyped ones."""
        return any(re.match(r"[+-]?[.,]?[0-9]", cell.text) for cell in self.cells(column))

    def has_decimal_commas(self, cells: Iterable[Cell]) -> bool:
        """Spreadsheets write semicolons where the comma is the decimal mark."""
        texts = [cell.text for cell in cells]
        if self._separator != "," and any("," in each for each in texts):
            return True
        return self._separator == ";" and not any(map(has_decimal_point, texts))

    def notes_on_ignored(self, used: Iterable[Heading | None]) -> list[str]:
        left = list(self.columns)
        for each in set(left).intersection(used):
            left.remove(each)
        names = [repr(each.text[:40]) for each in left if each.text]
        what = "the columns {} are ignored" if len(names) > 1 else "the column {} is ignored"
        return [what.format(listed(names))] if names else []

    def _without_comment(self, row: Row) -> Row:
        if "#" not in "".join(row.fields):
            return row
        width = len(self.headings) or 3
        names = {
            *self.ends,
            *(at for at, e in enumerate(self.headings) if e.role is Role.INTERFACE),
        }
        fields = without_comment(row.fields, names, width)
        if width - 1 in self.ends and re.search(r"\s#", last := _at(fields, width - 1)):
            self.notes.append(f"{row.place}: {last[:60]!r} is taken as a name, with no comment")
        return Row(row.place, fields)

    def _routers(self, rows: list[Row]) -> set[str]:
        return {_at(row.fields, at) for row in rows for at in self.ends} - {""}

    def _are_titles(self, above: list[Row], entries: list[Row]) -> bool:
        """Or else some are broken entries, whose faults are reported."""
        if self._separator and any(
            re.fullmatch(r"\w+ \w+", " ".join(e.fields)) for e in above if len(e.fields) == 2
        ):
            return False  # two names and no number
        routers = self._routers(entries) if above else set()
        if any(routers.intersection(row.fields[:2]) for row in above):
            return False
        set_apart = above and _number(entries[0]) > _number(above[-1]) + 1  # as by a blank line
        return not any(_is_mistyped(e.fields) for e in above if len(e.fields) > 2 or not set_apart)

    def _notes_on_top(self) -> list[str]:
        if not self.header:
            return [f"{at} is taken as a title: {' '.join(e)[:60]!r}" for at, e in self.titles]
        ends = [self.headings[at] for at in self.ends]
        if all(each.is_usual for each in ends):
            return []
        return [f"the columns {ends[0].text!r} and {ends[1].text!r} name the source and the target"]

    def _notes_on_comments(self, lines: list[Line]) -> list[str]:
        """A router's name may start with #."""
        notes = []
        for place, text in filter(is_comment, lines):
            fields = fields_of(Line(place, text.replace("#", "_")), self._separator)
            numbers = [field for at, field in enumerate(fields) if at not in self.ends]
            fits = max(self.ends) < len(fields) <= (len(self.headings) or 3) and fields[0] != "_"
            if fits and any(is_number(RATE.split(each)[0]) for each in numbers):
                notes.append(
                    f'{place} is taken as a comment; put a name that starts with # in "quotes"'
                )
        return first_of(notes)


def _at(fields: list[str], index: int) -> str:
    return fields[index] if index < len(fields) else ""


def _number(row: Row) -> int:
    return int(row.place.rpartition(":")[2])


def _indent(fields: list[str]) -> int:
    return next(at for at, field in enumerate(fields) if field)


def _is_entry(fields: list[str]) -> bool:
    return len(fields) >= 3 and is_number(RATE.split(fields[2].partition("#")[0].strip())[0])


def _is_mistyped(fields: list[str]) -> bool:
    """Whether a line is more like an entry with a fault than like a title."""
    words = re.split(r"[\s,;]+", " ".join(fields).strip())
    if len(words) == 3 and not re.fullmatch(r"[^\W\d]{2,}\W*|.{9,}", words[2]):
        return True  # the third is neither a word nor as long as a date
    if len(fields) == 3 and re.fullmatch(r"\W?[0-9][0-9Ol.,]{0,6} ?\w{0,4}", fields[2]):
        return True
    if len(words) == 2 and re.fullmatch(r"[0-9.]{1,3}", words[1]):
        return True  # a separator is missing
    return len(words) in (2, 3) and all(re.fullmatch(r"\w|.*[0-9].*", e) for e in words[:2])


def _fitness(sample: list[Line], separator: str | None) -> int:
    rows = [Row(line.place, fields_of(line, separator)) for line in sample]
    rows = [Row(at, fields[_indent(fields) :]) for at, fields in rows if fields]
    header, _, below = _find_header(rows, separator)
    if header:
        return SAMPLE + sum(len(row.fields) == len(header.headings) for row in below)
    # Pairs count for less, since only --cost hops reads them.
    pairs = separator is not None and bool(rows) and all(len(row.fields) == 2 for row in rows)
    entries = sum(_is_entry(row.fields) for row in rows)
    return 2 * entries or pairs


def _find_header(
    rows: list[Row], separator: str | None
) -> tuple[Header | None, list[Row], list[Row]]:
    """With the rows above it and below it. A title may look like one, so the best counts."""
    found = [(at, _header(row, separator)) for at, row in enumerate(rows[: MOST_TITLE_LINES + 1])]
    first_entry = next((at for at, row in enumerate(rows) if _is_entry(row.fields)), len(rows))
    fitting = [(at, e) for at, e in found if e and _may_head(e, at < first_entry, rows[at + 1 :])]
    if not fitting:
        return None, [], rows
    at, header = max(fitting, key=lambda e: sum(h.role is not Role.UNKNOWN for h in e[1].headings))
    # Files that are joined repeat their header.
    return header, rows[:at], [row for row in rows[at + 1 :] if row.fields != rows[at].fields]


def _may_head(header: Header, is_on_top: bool, below: list[Row]) -> bool:
    """Routers can be called 'a' and 'b', so only the usual names are beyond doubt."""
    ends = [header.headings[at] for at in (header.source, header.target)]
    if all(each.is_usual for each in ends):
        return True
    if any(each.role in _NUMBERS for each in header.headings):
        is_sentence = all(each.role is Role.UNKNOWN for each in ends) and (
            ends[0].text.istitle() and ends[1].text.islower()
        )
        return is_on_top and not is_sentence
    names = {each.text for each in ends}
    plain = all(len(name) > 1 and name[-1].isalpha() for name in names) or len(header.headings) > 3
    return is_on_top and plain and not any(names.intersection(row.fields) for row in below)


def _header(row: Row, separator: str | None) -> Header | None:
    fields = row.fields
    if not 2 <= len(fields) <= MOST_COLUMNS or any(re.match(r"[+-]?\d|\{", e) for e in fields[:3]):
        return None
    if separator is None:  # a unit in brackets belongs to the word before it
        fields = re.sub(r"\n(?=[(\[])", " ", "\n".join(fields)).split("\n")
        if any(re.search("[,;|]", field) for field in fields):
            return None
    if cut := [at for at, field in enumerate(fields) if re.search(r"(^|\s)#\s", field)]:
        fields = [*fields[: cut[0]], fields[cut[0]].partition("#")[0].strip()]
    headings = [*map(heading, fields)]
    ends = _ends(headings)
    return Header(row.place, headings, *ends) if ends else None


def _ends(headings: list[Heading]) -> tuple[int, int] | None:
    ranked = sorted(range(len(headings)), key=lambda at: headings[at].rank)
    source, target, plain = (
        [at for at in ranked if headings[at].role is Role.ROUTER and headings[at].side is side]
        for side in (Side.SOURCE, Side.TARGET, None)
    )
    if len(ends := (source or plain)[:1] + (target or plain[not source :])[:1]) == 2:
        return ends[0], ends[1]
    # The name of a number shows a header too, if it has a column to itself.
    free = [at for at, each in enumerate(headings) if each.role in (Role.ROUTER, Role.UNKNOWN)]
    return (0, 1) if free[:2] == [0, 1] and any(e.role in _NUMBERS for e in headings[2:3]) else None


def _commented_header(lines: list[Line], rows: list[Row], separator: str | None) -> Header | None:
    """As in '# from to bandwidth', right above the first row."""
    first = next((at for at, e in enumerate(lines) if rows and e.place == rows[0].place), 0)
    if not first or not is_comment(above := lines[first - 1]):
        return None
    fields = fields_of(Line(above.place, above.text.lstrip().lstrip("#")), separator)
    header = _header(Row(above.place, fields), separator)
    if not header or len(header.headings) != len(rows[0].fields):
        return None
    roles = [each.role for each in header.headings]
    named = all(header.headings[at].side for at in (header.source, header.target))
    says_more = roles != [Role.ROUTER, Role.ROUTER, Role.COST]
    return header if named and says_more and any(role in _NUMBERS for role in roles) else None
