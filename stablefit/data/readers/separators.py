"""Finding what separates the cells of a text file, and splitting its lines."""

import csv
import re
from collections.abc import Iterable, Iterator

from stablefit.data.table.cells import Kind, Row, cell_kind, is_comment, is_counter
from stablefit.data.table.numbers import COMPLEX_PAIR, COMPLEX_SUM, evident_decimal, is_complex, is_number
from stablefit.errors import InputError

SPACES = " "
ONE_COLUMN = "\x1f"  # The csv module needs a separator, so a file with none gets a character that never occurs.
_JUDGED_LENGTH = 2000  # Characters of each line. They are enough to show its separator.

# Between spaces, a quoted string, a date with its time, "Adj Close" and "1 + 2i" each stay whole.
_WORD = re.compile(
    r'"([^"]*)"|((?:(?:\d\d? [A-Z][a-z]{2,8}|[A-Z][a-z]{2,8} \d\d?,?) \d{2,4}(?![^ \t])|Adj Close|'
    rf"(?<![^ \t])(?=[^ \t]{{1,40}} [-+] )(?i:{COMPLEX_SUM})(?![^ \t\n])|[^ \t\n]+)"
    r"(?: \d\d?:\d\d[^ \t\n]*(?: [AP]M)?)?)"
)


def split_lines(source: str, lines: Iterable[str], separator: str) -> Iterator[Row]:
    if separator == SPACES:
        for number, line in enumerate(lines, 1):
            yield number, _words(line)
        return
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, separator):
                raise csv.Error("a quotation mark is not closed")
            yield number, cells
            number = reader.line_num + 1
    except csv.Error as error:
        cause = str(error)
        if "field limit" in cause:
            cause = f"a cell is over the limit of {csv.field_size_limit():,} characters"
        raise InputError(f"{source}, line {number}: {cause}. Check the quotation marks and separators.") from None


def _words(line: str) -> list[str]:
    words = [quoted or bare for quoted, bare in _WORD.findall(line)]
    return [f"# {words[1]}", *words[2:]] if len(words) > 1 and words[0] == "#" else words


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell that spans lines contains rows of data, which means that its quote was never closed."""
    inner = (line for cell in cells for line in cell.split("\n")[1:])
    return any(cell_kind(line.split(separator)[0]) in (Kind.NUMBER, Kind.DATE) for line in inner)


def find_separator(source: str, head: list[str], decimal: str | None) -> str:
    """The separator, judged from the later half of the file's first lines, since the earlier may be titles."""
    lines = [line.rstrip("\n") for line in head if line.strip() and not is_comment(line)]
    typical = [line[:_JUDGED_LENGTH] for line in lines[len(lines) // 2 :]]
    unquoted = [re.sub(r'"[^"]*"', "", line) for line in typical]
    if separator := _unmistakable_separator(lines, unquoted):
        return separator
    has_commas = _most(["," in _without_complex_pairs(line) for line in unquoted])
    has_spaces = _most([len(_words(line)) > 1 for line in typical])
    if has_spaces and (not has_commas or _most([_is_spaced_values(line) for line in typical])):
        separator = SPACES
    elif has_commas:
        separator = ","
    else:
        return ONE_COLUMN
    may_be_one_column = _most([is_number(line) and '"' not in line for line in typical])
    if may_be_one_column and _is_one_column(source, lines, separator, decimal):
        return ONE_COLUMN
    return separator


def _without_complex_pairs(line: str) -> str:
    """The comma in (1.5,-2) separates no cells."""
    return re.sub(COMPLEX_PAIR, lambda pair: "" if is_complex(pair[0]) else pair[0], line, flags=re.I)


def _most(flags: list[bool]) -> bool:
    return 2 * sum(flags) > len(flags)


def _unmistakable_separator(lines: list[str], unquoted: list[str]) -> str | None:
    """A semicolon, a tab or a bar, if most lines have it. Unlike a comma or a space, it cannot be part of a number.

    Tabs that only align the columns count as spaces, and tabs beside commas as padding.
    """
    for separator in ";\t|":
        if not _most([separator in line for line in unquoted]):
            continue
        if separator != "\t":
            return separator
        are_uneven = len({line.count("\t") for line in lines[1:]}) > 1
        if are_uneven and len({len(_words(line)) for line in lines}) == 1:
            return SPACES
        if not _most([",\t" in line or "\t," in line for line in unquoted]):
            return separator
    return None


def _is_spaced_values(line: str) -> bool:
    """Whether the commas in a line all lie inside its values."""
    return all(
        "," not in word or (word.strip(",") == word and cell_kind(word) is not Kind.TEXT) for word in _words(line)
    )


def _is_one_column(source: str, lines: list[str], separator: str, decimal: str | None) -> bool:
    """Whether lines such as "1,5" or "1 234.5" hold one number and not two. Refuses to guess without evidence."""
    start = next(index for index, line in enumerate(lines) if re.match(r"[\s\W]*\d", line))
    body = [line.strip() for line in lines[start:]]
    numbers = [line for line in body if is_number(line)]
    if any(not is_number(line) and all(map(is_number, line.split(separator))) for line in body):
        return False
    if all(line.endswith(separator) for line in numbers) or is_counter([line.split(separator)[0] for line in numbers]):
        return False
    if separator == SPACES:
        return True
    header = next(csv.reader([lines[start - 1][:_JUDGED_LENGTH]])) if start else []
    if decimal == "comma" or evident_decimal(numbers) == "point" or len(header) == 1:
        return True
    # Split at the comma, "-0,5" or "1,05" would give -0 or 05, and nobody writes a whole number so.
    if any(re.search(r"^-0,|,0\d|\d[eE%]", line) for line in numbers):
        return True
    if header or decimal:
        return False
    raise InputError(
        f"{source}: {numbers[0]!r} may be one number with a decimal comma, or two columns. "
        "Pass --decimal comma for one number, or --decimal point for two columns."
    )
