"""What a cell, a row or a column of text appears to hold."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import numpy as np

from stablefit.data.dates import CLOCK, is_date
from stablefit.data.numbers import is_missing, is_number

# A spreadsheet's error values are cells. Its "sep=" hint and a Markdown fence are not.
_COMMENT = re.compile(r"\s*(?:#(?!N/?A|NV|[A-Z/0]+[!?]|#+$)|sep=|```)")
_SPOILT_NUMBER = re.compile(r"[-+]?[Ii]nf(?:inity)?|#[A-Z/0]+[!?]")
INTEGER = re.compile(r"\d+")


def is_comment(cell: Any) -> bool:
    return isinstance(cell, str) and _COMMENT.match(cell) is not None


def is_blank(cells: Iterable[Any]) -> bool:
    return not any(str(cell).strip() for cell in cells)


def cell_kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    if is_number(cell) or _SPOILT_NUMBER.fullmatch(cell.strip()):
        return "number"
    if CLOCK.match(cell.strip()):
        return "clock"
    return "date" if is_date(cell) else "text"


def column_kind(cells: Iterable[str]) -> str:
    """What most of a column's first cells hold: number, date, clock or text; or missing, if all are."""
    kinds = Counter(islice((kind for kind in map(cell_kind, cells) if kind != "missing"), 25))
    return max(kinds, key=lambda kind: (kinds[kind], kind != "text"), default="missing")


def is_counter(cells: Sequence[str]) -> bool:
    if not all(INTEGER.fullmatch(cell.strip()) and len(cell) < 19 for cell in cells):
        return False
    return len(cells) > 1 and bool((np.diff([int(cell) for cell in cells]) > 0).all())
