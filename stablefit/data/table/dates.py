"""Parsing one cell as a date or a time of day, in any common spelling.

Where the order of day and month is not evident, the caller gives it. time/times.py decides it once for a whole column.
"""

import re
import unicodedata
from contextlib import suppress
from datetime import date
from functools import lru_cache

from stablefit.data.table.read_options import DATE_ORDERS

DATE_NAME = re.compile(
    r"\W*(?:(?:\w+[ _])?(?:dates?|datetime|timestamp|datum|fecha)(?:[ _/]?time| \(.*\))?|time[ _]period)\W*", re.I
)
CLOCK = re.compile(
    r"(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d{1,9})?))?(?: ?(?P<half>[ap])\.?m\.?)?"
    r"(?: ?(?:z|utc|gmt|[ecmp][sd]t|ces?t|bst))?(?: ?(?P<sign>[-+])(?P<zone_hour>\d\d):?(?P<zone_minute>\d\d)?)?$",
    re.I,
)
NUMERIC_DATE = re.compile(r"(?P<first>\d{1,4})(?P<mark>[-/. ]) ?(?P<second>\d\d?)(?P=mark) ?(?P<third>\d{1,4})\.?")

SECOND = 1_000_000
"""Times are counted in microseconds."""
MINUTE = 60 * SECOND
HOUR = 60 * MINUTE
DAY = 24 * HOUR

# The starts of month names in English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTHS = (
    "jan|ene|gen", "feb|fev", "mar|mrz|mrt|maa", "apr|avr|abr", "may|mai|mag|mei", "jun|juin|giu",
    "jul|juil|lug", "aug|aou|ago", "sep|set", "oct|okt|ott|out", "nov", "dec|dez|dic",
)  # fmt: skip
_MONTH = re.compile("|".join(f"({starts})" for starts in _MONTHS))
_FILLER = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(?:st|nd|rd|th)\b|\bde\b|[年月日]")
_COMPACT = re.compile(r"((?:18|19|20)\d\d)(\d\d)(\d\d)")
_COMPACT_WITH_TIME = re.compile(r"(\d{8})[T _-](\d\d)(\d\d)(\d\d)?(\d{3})?Z?")
_MONTHLY = (
    re.compile(r"(?P<year>\d{4})[-/m](?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)[-/](?P<year>\d{4})"),
)
_QUARTERLY = (
    re.compile(r"(?P<year>\d{4})[- ]?q(?P<quarter>[1-4])"),
    re.compile(r"q(?P<quarter>[1-4])[-/ ]?(?P<year>\d{4})"),
)
_WEEKLY = re.compile(r"(\d{4})-?W(\d\d)")
_EPOCH = date(1970, 1, 1).toordinal()
_LONGEST_DATE = 60  # "Wednesday, 30th September 2020, 12:00:00.000 PM +01:00" is shorter.
_CENTURY_PIVOT = 50  # Two-digit years mean 1950 to 2049.


def is_date(cell: str) -> bool:
    return any(local_time(cell, order) is not None for order in DATE_ORDERS)


def local_time(cell: str, order: str) -> tuple[int, int] | None:
    """The local time in microseconds since 1970, and its offset from UTC (0 if not given). None if it is no date."""
    cell = cell.strip("\"'= \t\u00a0")
    if len(cell) > _LONGEST_DATE:
        return None
    # Intraday data repeat each day and each time of day, so the two halves are parsed and cached separately.
    head, colon, _ = cell.partition(":")
    if not colon:
        day = _day(cell, order)
        return _compact_time(cell) if day is None else (day * DAY, 0)
    day_text = head.rstrip("0123456789")
    day = _day(day_text, order)
    clock = time_of_day(cell[len(day_text) :])
    if day is None or clock is None:
        return None
    return day * DAY + clock[0], clock[1]


def _compact_time(cell: str) -> tuple[int, int] | None:
    found = _COMPACT_WITH_TIME.fullmatch(cell)
    if not found:
        return None
    day, hour, minute, second, fraction = found.groups("00")
    return local_time(f"{day} {hour}:{minute}:{second}.{fraction}", "ymd")


@lru_cache(maxsize=2048)  # Every minute of a day.
def time_of_day(text: str) -> tuple[int, int] | None:
    """Microseconds since midnight, and the offset from UTC."""
    clock = CLOCK.match(text.replace("\u202f", " "))
    if not clock:
        return None
    hour, minute, second, half, sign, zone_hour, zone_minute = clock.groups()
    hours = int(hour)
    if half:
        hours = hours % 12 + 12 * (half.lower() == "p")
    time = hours * HOUR + int(minute) * MINUTE
    if second:
        time += round(float(second.replace(",", ".")) * SECOND)
    if not sign:
        return time, 0
    offset = int(zone_hour) * HOUR + int(zone_minute or 0) * MINUTE
    return time, -offset if sign == "-" else offset


@lru_cache(maxsize=1024)
def _day(text: str, order: str) -> int | None:
    """Days since 1970."""
    with suppress(ValueError, OverflowError):
        if week := _WEEKLY.fullmatch(text):
            return date.fromisocalendar(int(week[1]), int(week[2]), 1).toordinal() - _EPOCH
        fields = _year_month_day(re.sub(r"(?<=\d)T$", "", text), order)
        if fields and len(fields[0]) in (2, 4):
            year, month, day = map(int, fields)
            if len(fields[0]) == 2:
                year += 2000 if year < _CENTURY_PIVOT else 1900
            return date(year, month, day).toordinal() - _EPOCH
    return None


def without_accents(text: str) -> str:
    return "".join(char for char in unicodedata.normalize("NFKD", text) if not unicodedata.combining(char))


def month_number(word: str) -> int | None:
    found = _MONTH.match(without_accents(word.strip().lower()))
    return found.lastindex if found else None


def _year_month_day(text: str, order: str) -> tuple[str, str, str] | None:
    text = text.lower() if text.isascii() else without_accents(text.lower())
    text = _FILLER.sub(" ", text).strip(", ")
    if found := _COMPACT.fullmatch(text):
        return found[1], found[2], found[3]
    if found := NUMERIC_DATE.fullmatch(text):
        first, _, second, third = found.groups()
        if len(first) == 4 or order == "ymd":
            return first, second, third
        return (third, second, first) if order == "dmy" else (third, first, second)
    return _start_of_period(text) or _with_month_name(text)


def _start_of_period(text: str) -> tuple[str, str, str] | None:
    for pattern in _MONTHLY:
        if found := pattern.fullmatch(text):
            return found["year"], found["month"], "1"
    for pattern in _QUARTERLY:
        if found := pattern.fullmatch(text):
            return found["year"], str(3 * int(found["quarter"]) - 2), "1"
    return None


def _with_month_name(text: str) -> tuple[str, str, str] | None:
    words = re.findall(r"[^\W\d]+", text)
    numbers = re.findall(r"\d+", text)
    month = month_number(words[0]) if len(words) == 1 else None
    if not month or len(numbers) not in (1, 2):
        return None
    if len(numbers) == 1:
        return numbers[0], str(month), "1"
    year, day = numbers if len(numbers[0]) == 4 else numbers[::-1]
    return year, str(month), day
