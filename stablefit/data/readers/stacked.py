"""Choosing among tables that are stacked in one file or sheet, each under its own title or header."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby, islice
from operator import itemgetter
from typing import Any

from stablefit.data.table.cells import SUMMARY, Kind, Row, as_text, cell_kind, is_blank, is_comment
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.names import position_in
from stablefit.data.table.numbers import is_number
from stablefit.data.table.raw_table import SAMPLE_ROWS, counted
from stablefit.errors import InputError

_DIGITS = frozenset("0123456789")


@dataclass(frozen=True)
class ChosenTable:
    number: int
    """The table's position in the file, from 1."""
    lines_above: int
    head: list[Row]
    """The first rows, from which the header is judged."""
    tail: Iterator[Row]
    """The other rows, which have not been read yet."""
    later_tables: Iterator[Iterator[Row]]

    def rows_from(self, line: int) -> Iterator[Row]:
        return chain((row for row in self.head if row[0] >= line), self.tail)

    def remarks(self, advice: str) -> list[str]:
        """A remark that there are other tables, if there are. It reads the rest of the file, so call it last."""
        count = self.number + sum(1 for _ in self.later_tables)
        if count == self.number and self.lines_above <= MIN_POINTS:
            return []  # Short tables above this one are already reported, as lines skipped.
        return [f"only table {self.number} of {count} ({advice})"]


def choose_table(source: str, rows: Iterable[Row], request: str | None) -> ChosenTable:
    """The table with the number that --sheet gives; or else the first that is long enough to fit; or the longest."""
    tables = (map(itemgetter(1), group) for _, group in groupby(_numbered(rows), key=itemgetter(0)))
    wanted = None if request is None else position_in(request)
    longest: ChosenTable | None = None
    lines_above = 0
    number = 0
    for number, table in enumerate(tables, 1):
        head = list(islice(table, SAMPLE_ROWS))
        chosen = ChosenTable(number, lines_above, head, table, tables)
        is_long = len(list(islice((row for row in head if _is_data(row[1])), MIN_POINTS))) == MIN_POINTS
        if number - 1 == wanted or (wanted is None and is_long):
            return chosen
        lines_above += len(head) + sum(1 for _ in table)
        if longest is None or len(head) > len(longest.head):
            longest = chosen
    if wanted is not None:
        raise InputError(f"{source} has {counted(number, 'table')}, so --sheet cannot be {request}.")
    return longest or ChosenTable(1, 0, [], iter(()), iter(()))


def _numbered(rows: Iterable[Row]) -> Iterator[tuple[int, Row]]:
    """Each row with the number of its table.

    Rows of text may end one table or start the next, so they are held back until the next row of data.
    """
    table = 0
    words: list[Row] = []
    header: list[Any] | None = None
    last_line = 0
    # A blank line can end a table only if its rows are otherwise on adjacent lines.
    is_close_set = False
    for row in rows:
        line, cells = row
        if not _is_data(cells) and len(words) < SAMPLE_ROWS:
            words.append(row)
            continue
        if words:
            is_set_apart = line - last_line - 1 > len(words) and is_close_set
            if last_line and _starts_table(words, header, is_set_apart, cells):
                table += 1
                is_close_set = False
                header = None
            header = header or words[-1][1]
            yield from ((table, waiting) for waiting in words)
            words = []
        elif last_line and line == last_line + 1:
            is_close_set = True
        last_line = line
        yield table, row
    yield from ((table, waiting) for waiting in words)


def _is_data(cells: list[Any]) -> bool:
    """Whether a row has a number or a date, or nothing but gaps."""
    first = cells[0]
    if not isinstance(first, str):
        return True
    if first[:1] in _DIGITS and first[-1] in _DIGITS:
        return True
    if is_comment(first):
        return False
    if not isinstance(cells[-1], str) or is_number(cells[-1]):
        return True
    has_words = False
    for cell in reversed(cells):
        kind = cell_kind(cell) if isinstance(cell, str) else Kind.NUMBER
        if kind not in (Kind.TEXT, Kind.MISSING):
            return True
        has_words |= kind is Kind.TEXT
    return not has_words


def _starts_table(words: list[Row], header: list[Any] | None, is_set_apart: bool, next_cells: list[Any]) -> bool:
    """Whether these rows of text start a table: a repeated header does, as does a title after a blank line."""
    rows = [cells for _, cells in words if not is_comment(cells[0])]
    if SUMMARY.fullmatch(as_text(next_cells[0])):
        return False
    if header in rows and is_set_apart:
        return True
    texts = [as_text(cell) for cells in rows for cell in cells if cell_kind(as_text(cell)) is Kind.TEXT]
    has_title_and_header = header in rows and len(rows) > 1
    # Alone on its line in a wider table, even one word is a title and not a spoilt value.
    is_title = len(next_cells) > 1 and any(is_blank(cells[1:]) for cells in rows)
    return has_title_and_header or (is_set_apart and (is_title or len(" ".join(texts).split()) > 1))
