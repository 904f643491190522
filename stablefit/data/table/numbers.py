"""Parsing numbers as people and spreadsheets write them: 1,234.5, 1.234,5, (2.5), 1.2%, $3 and 1.5-2j.

"1,234" has two readings, so one decimal convention, "point" or "comma", is chosen for a whole file from the cells that
have only one.
"""

import re
import shlex
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import islice

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.data.table.raw_table import SAMPLE_ROWS, RawTable
from stablefit.data.table.read_options import DECIMALS
from stablefit.errors import InputError

MISSING = frozenset(
    {"", ".", "..", "-", "--", "–", "—", "na", "n/a", "n.a.", "nd", "nan", "-nan", "nat", "null", "none", "<na>"}
    | {"#n/a", "#n/a n/a", "#na", "#nv", "\\n"}
)
MISSING_CELL = "NA"

_PLAIN = re.compile(r"-?[0-9]{1,30}(?:[.,][0-9]{1,30})?(?:e[-+][0-9]{2})?")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|JPY|kr\.?|zł)"
# Digits, with any sign, brackets, currency, exponent and per cent sign round them.
_DRESSED = re.compile(
    rf"(?P<before>[-+(]?)\s*(?:{_CURRENCY}\s*)?(?P<inside>[-+(]?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    rf"(?:[eEdD](?P<exponent>[-+]?\d{{1,4}}))?\s*(?P<percent>%?)(?:{_CURRENCY})?(?P<after>[-)]?)"
)
# The whole part is plain, in groups of three, or in the Indian groups of two and a last of three.
_DIGITS = {
    decimal: re.compile(
        rf"(?=.*\d)(\d*|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}(?!,))(?:[{mark}](\d*))?"
    )
    for decimal, mark, group in (("point", ".", ","), ("comma", ",", "."))
}
_REAL = r"(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|nan|inf)"
COMPLEX_SUM = rf"[-+]?{_REAL} ?[-+]-? ?{_REAL}\*?(?:[ij]|im)"
"""As NumPy, MATLAB, R and Julia write a complex number: 1.5-2j, 1.5 - 2i."""
COMPLEX_PAIR = rf"\(([-+]?{_REAL}),([-+]?{_REAL})\)"
"""As C++, Fortran and Octave write one: (1.5,-2)."""
_COMPLEX = re.compile(rf"\(?{COMPLEX_SUM}\)?|{COMPLEX_PAIR}", re.I)
_SIGNS = {"": "", "+": "", "-": "-", "()": "-"}
_TYPOGRAPHY = str.maketrans("−–’\u00a0\u202f\u2009", "--'   ", "\u200b\u200e\u200f\ufeff")
_TYPOGRAPHY |= {code + 0xFEE0: code for code in range(0x21, 0x7F)}  # Full-width characters become ASCII.
_GROUPING = str.maketrans("", "", ".,' ")
_LONGEST_NUMBER = 400  # The largest float, written out in full, has 309 digits.
_VOTES = 25  # Enough cells to outvote a few slips.
_BLOCK_CELLS = 4096  # A cell that needs cleaning slows down only its own block.
# A word that may mark a missing value. "<LOD" and "1.2M" stand for real values, and dropping those would bias a fit.
_POSSIBLE_CODE = re.compile(r"[^\d<>]{1,20}")
_CODES_NAMED = 5  # A column with more distinct words than this holds text, and not codes.


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def is_number(cell: str) -> bool:
    if _PLAIN.fullmatch(cell):
        return True
    return any(to_number(cell, decimal) is not None for decimal in DECIMALS)


def to_number(cell: str, decimal: str) -> float | None:
    """The value of a cell under one convention, or None if it is not a number there."""
    if not cell.isascii():
        cell = cell.translate(_TYPOGRAPHY)
    cell = " ".join(cell.removeprefix("=").strip("\"' \t").split())
    dressed = _DRESSED.fullmatch(cell) if len(cell) <= _LONGEST_NUMBER else None
    if not dressed:
        return None
    digits = _DIGITS[decimal].fullmatch(dressed["digits"])
    sign = _SIGNS.get(dressed["before"] + dressed["inside"] + dressed["after"])
    if not digits or sign is None:
        return None
    whole = digits[1].translate(_GROUPING) or 0
    fraction = digits[2] or 0
    # A percentage moves the exponent, so that 1.1% is exactly the float 0.011.
    exponent = int(dressed["exponent"] or 0) - 2 * len(dressed["percent"])
    return float(f"{sign}{whole}.{fraction}e{exponent}")


def is_complex(cell: str) -> bool:
    """Whether a cell has both a real and an imaginary part. "3i" may be a name, and (1,5) a negative amount."""
    return len(cell) <= _LONGEST_NUMBER and _COMPLEX.fullmatch(cell.strip()) is not None and not is_number(cell)


def to_complex(cell: str) -> complex | None:
    """The value of a cell in a column of complex numbers, where either part may be left out."""
    text = "".join(cell.lower().split())
    if pair := len(text) <= _LONGEST_NUMBER and re.fullmatch(COMPLEX_PAIR, text):
        return complex(float(pair[1]), float(pair[2]))
    try:
        return complex(re.sub(r"\*?(?:i|im|j)(?=\)?$)", "j", text.replace("+-", "-")))
    except ValueError:
        return None


def evident_decimal(cells: Iterable[str]) -> str | None:
    """The decimal convention, by a vote of the first cells that are numbers under only one. None if none is."""
    readings = ([decimal for decimal in DECIMALS if to_number(cell, decimal) is not None] for cell in cells)
    evident = (decimals[0] for decimals in readings if len(decimals) == 1)
    votes = Counter(islice(evident, _VOTES))
    return votes.most_common(1)[0][0] if votes else None


def decimal_in(table: RawTable, columns: Sequence[int], rows: int) -> str | None:
    return evident_decimal(cell for _, _, cell in _marked_cells(table, columns, rows))


def decide_decimal(table: RawTable, chosen: Sequence[int], numeric: Sequence[int]) -> str:
    """One convention for the file, from the chosen columns or, if they do not tell, from the others."""
    if not any(_marked_cells(table, chosen, table.rows)):
        return decimal_in(table, numeric, SAMPLE_ROWS) or "point"
    if evident := decimal_in(table, chosen, table.rows) or decimal_in(table, numeric, SAMPLE_ROWS):
        return evident
    for row, column, cell in _marked_cells(table, chosen, table.rows):
        if ("," in cell or table.continental) and is_number(cell):
            raise table.fault(
                row,
                column,
                f"is {to_number(cell, 'point'):g} with a decimal point and {to_number(cell, 'comma'):g} with a decimal "
                "comma, and no other number settles it. Pass --decimal point or --decimal comma.",
            )
    return "point"


def _marked_cells(table: RawTable, columns: Sequence[int], rows: int) -> Iterator[tuple[int, int, str]]:
    """The row, column and text of each cell that has a point or a comma."""
    for column in columns:
        cells = table.cells[column][:rows]
        if cells.dtype.kind not in "TO":
            continue
        for block in blocks(len(cells), 1, SAMPLE_ROWS):
            for row, cell in enumerate(cells[block].tolist(), block.start):
                if isinstance(cell, str) and ("." in cell or "," in cell):
                    yield row, column, cell


def lenient_numbers(cells: Array) -> Array:
    """Cells as floats under whichever convention reads more of them, with NaN for the rest."""
    if cells.dtype.kind == "f":
        return cells
    plain = _plain_numbers(cells, "point")
    if plain is not None:
        return np.array(plain)
    texts = [str(cell) for cell in cells.tolist()]
    readings = [np.array([to_number(text, decimal) for text in texts], float) for decimal in DECIMALS]
    return min(readings, key=lambda values: np.isnan(values).sum())


def parse_numbers(table: RawTable, column: int, decimal: str) -> Array:
    """A column as floats, with NaN for missing cells."""
    cells = table.cells[column]
    if cells.dtype.kind == "f":
        values = cells
    else:
        values = np.empty(len(cells))
        for block in blocks(len(cells), 1, _BLOCK_CELLS):
            numbers = _plain_numbers(cells[block], decimal)
            if numbers is None:
                numbers = [_parse_cell(table, row, column, decimal) for row in range(block.start, block.stop)]
            values[block] = numbers
    infinite = np.isinf(values)
    if infinite.any():
        raise table.fault(int(infinite.argmax()), column, "is not a finite number. Correct or remove it.")
    return values


def _plain_numbers(cells: Array, decimal: str) -> list[float] | None:
    """A block of cells by Python's own `float`, which is fast. None if any cell needs cleaning first."""
    texts = cells.tolist()
    if cells.dtype.kind != "T":
        return texts if all(isinstance(cell, float) for cell in texts) else None
    joined = "".join(texts)
    if "_" in joined or (decimal == "comma" and "." in joined):
        return None
    if decimal == "comma":
        texts = [text.replace(",", ".") for text in texts]
    with suppress(ValueError):
        return list(map(float, texts))
    with suppress(ValueError):
        return [np.nan if is_missing(text) else float(text) for text in texts]
    return None


def _parse_cell(table: RawTable, row: int, column: int, decimal: str) -> float:
    cell = table.cells[column][row]
    if isinstance(cell, float):
        return cell
    cell = str(cell)
    if is_missing(cell):
        return np.nan
    value = to_number(cell, decimal)
    if value is not None:
        return value
    if is_number(cell):
        raise table.fault(
            row, column, f"is not a number with a decimal {decimal}. Correct it, or set the convention with --decimal."
        )
    raise _word_error(table, row, column)


def _word_error(table: RawTable, row: int, column: int) -> InputError:
    """The error for a word among numbers. It suggests --missing for all such words at once, if they may be codes."""
    words = dict.fromkeys(cell.strip() for cell in table.cells[column][row:].tolist() if isinstance(cell, str))
    codes = [word for word in words if _POSSIBLE_CODE.fullmatch(word) and word.isprintable() and not is_missing(word)]
    if codes[:1] != list(words)[:1] or len(codes) > _CODES_NAMED or any("inf" in code.lower() for code in codes):
        return table.fault(row, column, "is not a number. Correct it, or leave the cell empty if the value is missing.")
    flags = " ".join(f"--missing {shlex.quote(code)}" for code in codes)
    return table.fault(row, column, f"is not a number. Correct it, or pass {flags} if it marks a missing value.")
