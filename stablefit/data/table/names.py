"""Column names: matching those that a user types, recognising closing prices, and writing names safely in CSV."""

import difflib
import re
from collections.abc import Sequence
from functools import lru_cache

from stablefit.data.table.cells import Kind, cell_kind, is_comment
from stablefit.data.table.dates import without_accents
from stablefit.data.table.limits import MAX_COLUMNS
from stablefit.data.table.raw_table import RawTable, abridged, clean_name, listed, shorten
from stablefit.errors import InputError

# The names of a closing price, after `fold`, in order of preference: adjusted close, close, price.
_CLOSES = (
    re.compile(r"\b(adj(usted)? ?close|close adj(usted)?|adjusted$)\b"),
    re.compile(
        r"\b(close|closing|last|settle|zuletzt|schluss(kurs)?|dernier|cloture|ultimo|cierre|chiusura|fechamento)\b"
    ),
    re.compile(r"^(price|kurs|prix|precio|prezzo)$"),
)
# The other columns of a table of quotes.
_BESIDE_CLOSE = re.compile(
    r"\b(open|high|low|vol|volume|eroffn(ung)?|hoch|tief|ouv(erture)?|haut|apertura|abertura|maxim[oa]|massimo"
    r"|stock ?splits?|split ?(ratio|factor|coefficient))\b"
)
_SMALLEST_CODE = 100  # From here on, a number may be a ticker such as 7203. Below it, it is only a position.

# A spreadsheet would run a name that starts with one of the first six. Our reader would take the rest for HTML or JSON.
_SPECIAL_STARTS = tuple("=+-@\t\r<[{")


@lru_cache(maxsize=2 * MAX_COLUMNS)
def fold(name: str) -> str:
    """A name without case, accents or punctuation."""
    return " ".join(re.findall(r"[^\W_]+", without_accents(name).casefold()))


def is_split_name(name: str) -> bool:
    """Whether a column with this heading may list share splits."""
    return re.search(r"\b(stock ?)?splits?( ?(ratio|factor|coefficient))?\b", fold(name)) is not None


def is_price_name(name: str) -> bool:
    return any(pattern.search(fold(name)) for pattern in _CLOSES)


def is_price_word(name: str) -> bool:
    """Whether a name is only a kind of price, such as "Adj Close", and so does not identify the instrument."""
    return any(pattern.fullmatch(fold(name)) for pattern in _CLOSES)


def named_closes(table: RawTable, columns: Sequence[int]) -> list[int]:
    """Among the columns of a table of quotes, each instrument's adjusted close, or else its close."""
    names = {column: fold(table.names[column]) for column in columns}
    others = [column for column in columns if not _BESIDE_CLOSE.search(names[column])]
    adjusted, plain, prices = ([column for column in others if pattern.search(names[column])] for pattern in _CLOSES)
    has_both_closes = adjusted and set(plain) - set(adjusted)
    if len(others) == len(columns) and not has_both_closes:
        return []
    return [column for column in adjusted or plain or prices if not re.search(r"\bprev", names[column])]


def position_in(request: str) -> int | None:
    """The position from 0 that a request such as "3" may mean."""
    return int(request) - 1 if re.fullmatch(r"\s*\d{1,9}\s*", request) else None


def matching(names: Sequence[str], request: str, by_position: bool = True) -> list[int]:
    """The indices of the names that a request matches, by the first of these rules that matches any.

    1. The name is exactly the request.
    2. The request is its position, from 1.
    3. They are equal but for case, accents, spaces and punctuation.
    4. The request is one or more whole words of the name.
    """
    if exact := [index for index, name in enumerate(names) if name == request]:
        return exact
    position = position_in(request)
    if by_position and position is not None and 0 <= position < len(names):
        return [position]
    wanted = fold(request)
    if not wanted:
        return []
    folded = [fold(name) for name in names]
    if alike := [index for index, name in enumerate(folded) if name.replace(" ", "") == wanted.replace(" ", "")]:
        return alike
    if request.strip("- ").isdecimal() and (position or 0) + 1 < _SMALLEST_CODE:
        return []
    return [index for index, name in enumerate(folded) if f" {wanted} " in f" {name} "]


def find_column(table: RawTable, request: str, flag: str, among: Sequence[int] | None = None) -> int | None:
    """The column that a request names, in the header or else in another row above the data."""
    names = [table.name(column) for column in range(table.width)]
    matches = matching(names, request)
    for heading in table.headings:
        matches = matches or matching(heading[: table.width], request, by_position=False)
    if among is not None:
        matches = [column for column in matches if column in among]
    if len(matches) > 1:
        matches = named_closes(table, matches) or matches  # A ticker stands for its close.
    if len(matches) > 1:
        choices = abridged([f"{column + 1} ({shorten(names[column])})" for column in matches])
        raise InputError(f"{flag} {request} matches several columns of {table.source}. Choose from: {choices}.")
    return matches[0] if matches else None


def unknown_column(source: str, request: str, flag: str, choices: Sequence[str], width: int) -> InputError:
    spellings = {word: name for name in choices for word in (*fold(name).split(), fold(name))}
    nearest = difflib.get_close_matches(fold(request), spellings, 1)
    hint = f" Did you mean {shorten(spellings[nearest[0]])!r}?" if nearest else ""
    return InputError(
        f"{source} has no column {request!r}.{hint} "
        f"Give {flag} a position from 1 to {width}, or one of: {listed(choices)}."
    )


def choose_error(source: str, names: Sequence[str], cause: str) -> InputError:
    return InputError(f"{source} {cause}. Choose with --column NAME from: {listed(names)}.")


def choose_sheet(source: str, names: Sequence[str], request: str, noun: str) -> int:
    """The sheet, file or variable that --sheet names."""
    matches = matching(names, request)
    if len(matches) == 1:
        return matches[0]
    problem = f"several {noun}s like" if matches else f"no {noun}"
    choices = listed([clean_name(name) for name in names])
    raise InputError(f"{source} has {problem} {request!r}. Give --sheet one of: {choices}.")


def spreadsheet_safe(name: str) -> str:
    """Put an apostrophe before a name that would not be read as text, such as =1+1 or 2020."""
    bare = name.lstrip("' ")  # A name that only looks escaped is escaped too, so that the inverse is exact.
    misread = bare.startswith(_SPECIAL_STARTS) or is_comment(bare) or cell_kind(bare) is not Kind.TEXT
    return f"'{name}" if misread else name


def original_name(written: str) -> str:
    """The inverse of `spreadsheet_safe`."""
    return written[1:] if written.startswith("'") and spreadsheet_safe(written[1:]) == written else written
