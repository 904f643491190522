"""Words and numbers that stand for a missing value, such as C or -9999.

The user's own codes are always blanked. Any other number is dropped only if it has the digits of a code, lies far
outside the rest, and is very unlikely under a power law fitted to their tail. A number that meets only some of these
conditions is kept, with a warning.
"""

import math
import re
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import takewhile

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import Evidence, price_evidence, sample_rows
from stablefit.data.quality.rounding import rounding_step
from stablefit.data.table.cells import Kind, column_kind
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.numbers import is_number, to_number
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable, counted

# Codes are runs of nines, such as -99.99, -999.25 or 9.9e37; runs of another digit; or huge powers of ten.
_CODE = re.compile(r"-?(99+(\.(9+|25))?|9\.9+e\+\d+|1e\+([2-9]\d|\d{3}))|-([678])\5+|-?([1-8])\6{3,}")
# The limits of 16-bit, 32-bit and 64-bit types, and netCDF's fill value.
_MACHINE_CODES = {
    "32767",
    "32768",
    "65535",
    "2.147484e+09",
    "4.294967e+09",
    "3.402823e+38",
    "1.797693e+308",
    "9.96921e+36",
}
_SINGLE_PRECISION = 1e-7
_LARGEST_LOG = math.log(sys.float_info.max) - 1
_FAR = 3  # A code lies at least this many times as far from the median as any value on its side.
_VERY_FAR = 10  # A repeated value this far out is suspect, whatever its digits.
_BULK_WIDTHS = 10  # A negative code that recurs need only lie this many interquartile ranges out.
_RECURRING = 3  # Two equal extremes may be one row, copied.
_SHORTEST_LONE_CODE = 100  # Real integers are often -99, so a code this short must recur far out to be dropped.
_TAIL_POINTS = 10  # The tail's index is judged from this many of the outermost values.
_LIGHTEST_TAIL = 2  # The largest tail index that is assumed: a stable law's, as α nears 2.
_FEWEST_DISTINCT = 5  # With fewer distinct values, the tail cannot be estimated.
# A code is dropped only if the probability that real values land on it is below this. That is an upper bound on the
# share of sound samples that lose a value: at most scales, the true share is far smaller.
_CHANCE = 3e-5


class _Verdict(Enum):
    VALUE = auto()
    DOUBTFUL = auto()
    CODE = auto()


@dataclass(frozen=True)
class Screened:
    values: Array
    """With NaN in place of the codes."""
    remarks: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    codes: tuple[float, ...] = ()


def blank_words(table: RawTable, codes: Sequence[str]) -> RawTable:
    """Empty the cells that hold one of the user's codes, unless they are labels in a column of text."""
    words = {code for code in codes if not is_number(code)}
    if not words:
        return table
    return replace(table, cells=[_blanked(cells, words) for cells in table.cells])


def _blanked(cells: Array, words: set[str]) -> Array:
    if cells.dtype.kind not in "TO":
        return cells
    is_code = np.array([str(cell).strip() in words for cell in cells.tolist()])
    if not is_code.any() or column_kind(map(str, cells[~is_code][:SAMPLE_ROWS])) is Kind.TEXT:
        return cells
    blanked = cells.copy()
    blanked[is_code] = ""
    return blanked


def blank_numbers(values: Array, codes: Sequence[str], decimal: str) -> Array:
    """Puts NaN in place of the user's codes, even where storage in single precision has changed their last digits."""
    for code in codes:
        number = to_number(code, "point" if "," not in code else decimal)
        if number is not None:
            blur = abs(number) * _SINGLE_PRECISION
            is_code = (values == number) | ((np.abs(values - number) <= blur) & _is_single(values))
            values = np.where(is_code, np.nan, values)
    return values


def _is_single(values: Array | np.float64) -> Array:
    with np.errstate(over="ignore"):
        return values.astype(np.float32) == values


def screen(name: str, values: Array) -> Screened:
    """Drop the far values that can only be codes, and warn of those that may be."""
    if len(values) < MIN_POINTS or not _has_suspects(values):
        return Screened(values)
    present = values[~np.isnan(values)]
    suspects = _suspects(present)
    rest = present[~np.isin(present, list(suspects))]
    if len(np.unique(rest)) < _FEWEST_DISTINCT:
        return Screened(values)
    codes = []
    remarks = []
    warnings = []
    for code, count in suspects.items():
        verdict = _judge(code, count, rest)
        if verdict is _Verdict.CODE:
            values = np.where(values == code, np.nan, values)
            codes.append(code)
            remarks.append(f"{code:.7g} taken for missing in {name} ({counted(count, 'time')}; see --missing)")
        elif verdict is _Verdict.DOUBTFUL:
            warnings.append(
                f"{name} has the value {code:.7g} {counted(count, 'time')}, far outside the rest. It was kept. "
                f"If it is a code for a missing value, it biases α downwards: pass --missing={code!r}."
            )
    return Screened(values, tuple(remarks), tuple(warnings), tuple(codes))


def holds_codes(values: Array) -> bool:
    """Whether reading these columns again would drop any value."""
    return any(screen("", column).remarks for column in values.T)


def _looks_like_code(value: float) -> bool:
    text = f"{value:.7g}"
    if text.lstrip("-") in _MACHINE_CODES or _CODE.fullmatch(f"{value:.15g}"):
        return True
    return _CODE.fullmatch(text) is not None and bool(_is_single(np.float64(value)))


def _has_suspects(values: Array) -> bool:
    """A cheap first test, which looks only at the two extremes and at a sample of the rows."""
    if _looks_like_code(np.fmin.reduce(values)) or _looks_like_code(np.fmax.reduce(values)):
        return True
    sample = values[sample_rows(len(values))]
    return bool(_suspects(sample[~np.isnan(sample)]))


def _suspects(values: Array) -> dict[float, int]:
    """The values that may be codes, with their counts: outermost ones that look like codes, and recurring extremes."""
    distinct, counts = np.unique(values, return_counts=True)
    found: list[int] = []
    positions = range(len(distinct))
    for inwards in (positions, positions[::-1]):
        found += takewhile(lambda position: _looks_like_code(distinct[position]), inwards)
        found += [position for position in inwards[:1] if counts[position] >= _RECURRING]
    # Real values in a heavy tail can lie beyond the code, so the lowest few are searched too.
    lowest = positions[:_TAIL_POINTS]
    if np.count_nonzero(counts[:_TAIL_POINTS] == 1) > _TAIL_POINTS / 2:
        found += [place for place in lowest if counts[place] >= _RECURRING and _looks_like_code(distinct[place])]
    return {float(distinct[position]): int(counts[position]) for position in sorted(found)}


def _judge(code: float, count: int, rest: Array) -> _Verdict:
    gap, chance = _gap_and_chance(code, rest)
    if not _looks_like_code(code):
        return _Verdict.DOUBTFUL if gap >= _VERY_FAR and chance < _CHANCE else _Verdict.VALUE
    has_wrong_sign = code < 0 <= rest.min()
    if has_wrong_sign and (count > 1 or price_evidence(rest, dated=False) is Evidence.CERTAIN):
        return _Verdict.CODE
    is_short = code % 1 == 0 and abs(code) < _SHORTEST_LONE_CODE
    # Positive values such as 99.99 recur for other reasons, as price tags do.
    is_spike = code < 0 and count > 1 and not is_short and _is_outside_the_bulk(code, rest)
    is_far = gap >= _FAR or is_spike
    if is_far and (count > 1 or not is_short) and count * math.log(chance) < math.log(_CHANCE):
        return _Verdict.CODE
    return _Verdict.DOUBTFUL if is_far or has_wrong_sign else _Verdict.VALUE


def _is_outside_the_bulk(code: float, rest: Array) -> bool:
    lower, upper = np.quantile(rest / 2, [0.25, 0.75])
    return bool((lower - code / 2) / _BULK_WIDTHS > upper - lower)


def _gap_and_chance(code: float, rest: Array) -> tuple[float, float]:
    """How many times as far out as the rest the code lies, and the chance that their tail puts a value just there."""
    # Halved, since the difference of two finite values can overflow.
    centre = np.median(rest / 2)
    distance = abs(code / 2 - centre)
    step = float(rounding_step(rest, np.array(code or 1.0))) / 2
    finest_step = float(rounding_step(rest, np.array(centre or 1e-300))) / 2
    outwards = np.sign(code / 2 - centre) * (rest / 2 - centre)
    tail = np.maximum(np.sort(outwards)[-_TAIL_POINTS - 1 :], 0) + finest_step
    logs = np.log(tail)
    log_distance = math.log(distance + finest_step)
    # Hill's estimate of the tail's index, and then the number of values that it expects within one step of the code.
    index = 1 / max(np.mean(logs[1:] - logs[0]), 1 / _LIGHTEST_TAIL)
    beyond = _TAIL_POINTS * math.exp(-index * max(log_distance - logs[0], 0))
    chance = beyond * index * step / (distance + finest_step)
    return math.exp(min(log_distance - logs[-1], _LARGEST_LOG)), max(chance, sys.float_info.min)
