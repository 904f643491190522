"""Dates in any common spelling, with the order of day and month decided once per file."""

import re
import unicodedata
import warnings
from contextlib import suppress
from dataclasses import dataclass
from datetime import date
from functools import lru_cache

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.data.numbers import is_missing
from stablefit.data.table import Table

DATE_ORDERS = ("dmy", "mdy")
DATE_NAME = re.compile(
    r"\W*(?:(?:\w+[ _])?(?:dates?|datetime|timestamp|datum|fecha)(?:[ _/]?time| \(.*\))?|time[ _]period)\W*", re.I
)
CLOCK = re.compile(
    r"(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d{1,9})?))?(?: ?([ap])\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|bst))?(?: ?([-+])(\d\d):?(\d\d)?)?$",
    re.I,
)

# The starts of month names in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(f"({starts})" for starts in _MONTHS))
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bde\b|[年月日]")
_NUMERIC = re.compile(r"(\d{1,4})([-/. ]) ?(\d\d?)\2 ?(\d{1,4})\.?")
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)")
_EPOCH = date(1970, 1, 1).toordinal()
_MICROSECONDS = 1_000_000
_NOT_A_TIME = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Dates:
    keys: Array
    """What the rows sort by: datetime64, or numbers such as Unix times. NaT or NaN where missing."""
    written: Array

    def label(self, row: int) -> str:
        written = str(self.written[row]).strip()
        if self.keys.dtype.kind == "f":
            return written.removesuffix(".0")
        iso = re.sub(r"T00:00(:00)?(\.0+)?$", "", str(self.keys[row]))
        if self.written.dtype.kind == "M" or written.startswith(iso):
            return iso
        return written if re.match(r"\d{4}-", written) else f"{written} = {iso.removesuffix('.000000')}"


def is_date(cell: str) -> bool:
    return any(_instant(cell, order) is not None for order in DATE_ORDERS)


def _instant(cell: str, order: str) -> int | None:
    """Microseconds since 1970, in UTC if the cell gives an offset."""
    cell = cell.strip("\"'= \t\u00a0")
    if len(cell) > 60:
        return None
    # Days and times of day each recur, so they are parsed and remembered apart.
    head, colon, _ = cell.partition(":")
    day_text = head.rstrip("0123456789") if colon else cell
    day, time = _day(day_text, order), _time_of_day(cell[len(day_text) :]) if colon else 0
    return None if day is None or time is None else day * 86_400 * _MICROSECONDS + time


@lru_cache(maxsize=2048)
def _time_of_day(text: str) -> int | None:
    clock = CLOCK.match(text.replace("\u202f", " "))
    if not clock:
        return None
    hour, minute, second, half, sign, zone_hour, zone_minute = clock.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    zone = int(f"{sign}1") * (60 * int(zone_hour) + int(zone_minute or 0)) if sign else 0
    return round((60 * (60 * hours + int(minute) - zone) + float((second or "0").replace(",", "."))) * _MICROSECONDS)


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> int | None:
    fields = _year_month_day(re.sub(r"(?<=\d)T$", "", text), order)
    if fields and len(fields[0]) in (2, 4):
        year, month, day = map(int, fields)
        if len(fields[0]) == 2:
            year += 2000 if year < 50 else 1900
        with suppress(ValueError, OverflowError):
            return date(year, month, day).toordinal() - _EPOCH
    return None


def _year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
    text = unicodedata.normalize("NFKD", text.lower())
    text = _FILLER.sub(" ", re.sub("[\u0300-\u036f]", "", text)).strip(", ")
    if found := _COMPACT.fullmatch(text):
        return found[1], found[2], found[3]
    if found := _NUMERIC.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4 or order == "ymd":
            return first, second, third
        return (third, second, first) if order == "dmy" else (third, first, second)
    if found := re.fullmatch(r"(\d{4})[-/m](\d\d?)", text):
        return found[1], found[2], "1"
    if found := re.fullmatch(r"(\d\d?)[-/](\d{4})", text):
        return found[2], found[1], "1"
    if found := re.fullmatch(r"(\d{4})[- ]?q([1-4])", text):
        return found[1], str(3 * int(found[2]) - 2), "1"
    words, numbers = re.findall(r"[^\W\d]+", text), re.findall(r"\d+", text)
    named = _MONTH.match(words[0]) if len(words) == 1 else None
    if not named or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return numbers[0], str(named.lastindex), "1"
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return year, str(named.lastindex), day


def parse_dates(table: Table, column: int, clock_column: int | None, order: str | None) -> Dates:
    cells = table.cells[column]
    if cells.dtype.kind == "M" and clock_column is None:
        return Dates(cells, cells)
    written = (cells.astype("datetime64[D]") if cells.dtype.kind == "M" else cells).astype("T", copy=False)
    if clock_column is not None:
        written = written + " " + table.cells[clock_column].astype("T")
    if (keys := _iso_dates(written)) is not None:
        return Dates(keys, written)

    first = next((cell.strip() for cell in written if not is_missing(cell)), "")
    shape = _NUMERIC.match(first)
    undecided = shape is not None and len(shape[1]) < 4
    orders = [order] if order else list(DATE_ORDERS if undecided else DATE_ORDERS[:1])
    readings = [_read(written, each) for each in orders]
    valid = [keys for keys in readings if len(keys) == len(written)]
    if shape and not order and len(shape[1]) == len(shape[4]) == 2 and not any(map(_is_ordered, valid)):
        year_first = _read(written, "ymd")
        if len(year_first) == len(written) and _is_ordered(year_first):
            valid = [year_first]
    if not valid:
        problem = f"is not a date in the order {order}" if order else "is not a date like those above it"
        row = max(map(len, readings))
        raise table.fault(
            row, column, f"{problem if row or order else 'is not a date'}. Write it as YYYY-MM-DD, or remove the row."
        )
    # No locale writes the month first with dots.
    if len(valid) == 1 or (shape and shape[2] == "."):
        return Dates(valid[0], written)
    if np.array_equal(np.argsort(valid[0], kind="stable"), np.argsort(valid[1], kind="stable")):
        # Either reading sorts the rows alike, so keep the order and claim no calendar date.
        return Dates(np.where(np.isnat(valid[0]), np.nan, valid[0].astype(np.int64)), written)
    raise table.fault(
        int(np.argmax((valid[0] != valid[1]) & ~np.isnat(valid[0]))),
        column,
        "may give the day or the month first, and the order of the rows depends on which. "
        "Pass --date-order dmy or --date-order mdy.",
    )


def _iso_dates(written: Array) -> Array | None:
    """NumPy's quick parser, for a column that is all YYYY-MM-DD with or without a time."""
    if not ((np.strings.find(written, "-") == 4) & (np.strings.str_len(written) >= 10)).all():
        return None
    keys = np.empty(len(written), "datetime64[us]")
    with warnings.catch_warnings(), suppress(ValueError, OverflowError, Warning):
        warnings.simplefilter("error")  # NumPy warns of time zones.
        for block in blocks(len(written), 1):
            keys[block] = written[block].tolist()
        return keys
    return None


def _read(written: Array, order: str) -> Array:
    """The dates up to the first cell that is not one."""
    keys = np.empty(len(written), np.int64)
    for row, cell in enumerate(written):
        instant = _NOT_A_TIME if is_missing(cell) else _instant(cell, order)
        if instant is None:
            return keys[:row].view("datetime64[us]")
        keys[row] = instant
    return keys.view("datetime64[us]")


def _is_ordered(keys: Array) -> bool:
    steps = np.diff(keys[~np.isnat(keys)].astype(np.int64))
    return bool((steps >= 0).all() or (steps <= 0).all())
