"""Which column holds the dates, and which columns to fit."""

import difflib
import re
import unicodedata
from collections.abc import Sequence

import numpy as np

from stablefit.arrays import Array
from stablefit.data.cells import column_kind
from stablefit.data.dates import DATE_NAME, is_date
from stablefit.data.limits import MAX_FITTED_COLUMNS
from stablefit.data.numbers import to_number
from stablefit.data.table import SAMPLE_ROWS, Table, shorten
from stablefit.errors import InputError

# Patterns for folded names, best first.
_CLOSES = (
    re.compile(r"\b(adj(usted)? ?close|close adj(usted)?|adjusted$)\b"),
    re.compile(
        r"\b(close|closing|last|settle|zuletzt|schluss(kurs)?|dernier|cloture|ultimo|cierre|chiusura|fechamento)\b"
    ),
    re.compile(r"^(price|kurs|prix|precio|prezzo)$"),
)
_BESIDE_CLOSE = re.compile(
    r"\b(open|high|low|vol|volume|eroffn(ung)?|hoch|tief|ouv(erture)?|haut|apertura|abertura|maxim[oa]|massimo)\b"
)
_INDEX_NAME = re.compile(r"|unnamed 0|index|idx|id|i|n|no|nr|row|obs|observation|t|time|step|day|year|period|sample")


def fold(name: str) -> str:
    """A name without case, accents or punctuation."""
    letters = "".join(char for char in unicodedata.normalize("NFKD", name) if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W_]+", letters.casefold()))


def is_price_name(name: str) -> bool:
    folded = fold(name)
    return any(pattern.search(folded) for pattern in _CLOSES)


def classify(table: Table) -> list[str]:
    """Each column's kind: number, date, serial (dates as plain numbers), clock, text or blank."""
    return [_kind(table, column) for column in range(len(table.names))]


def _kind(table: Table, column: int) -> str:
    cells = table.cells[column]
    if cells.dtype.kind == "M":
        return "date"
    has_company = len(table.names) > 1
    if cells.dtype.kind == "f":
        kind = "number" if table.names[column] or not has_company or not np.isnan(cells).all() else "blank"
    else:
        kind = column_kind(map(str, cells[:SAMPLE_ROWS]))
    if kind == "missing":
        filled = cells[cells != ""]
        kind = column_kind(map(str, filled[:: len(filled) // SAMPLE_ROWS + 1])) if len(filled) else "blank"
    named_date = has_company and DATE_NAME.fullmatch(table.names[column]) is not None
    if kind == "number" and has_company and not (named_date and _has_negative_fractions(_sample(cells))):
        texts = (str(cell).strip().removesuffix(".0") for cell in cells[:SAMPLE_ROWS])
        if named_date or (column == 0 and all(text.isdecimal() and is_date(text) for text in texts)):
            return "serial"
    if kind == "text" and named_date:
        return "date"  # Unreadable dates are an error: without them, the rows could be in any order.
    return "number" if kind == "missing" else kind


def _has_negative_fractions(values: Array) -> bool:
    """Such values are not dates, whatever their heading."""
    return bool(((values < 0) & (values != np.floor(values))).any())


def listing(table: Table, columns: Sequence[int]) -> str:
    names = ", ".join(shorten(table.name(column)) for column in columns[:60])
    return names + (f" and {len(columns) - 60} more" if len(columns) > 60 else "")


def requested_columns(table: Table, kinds: list[str], requests: Sequence[str]) -> list[int]:
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]
    if list(requests) == [str(position + 1) for position in range(len(kinds))]:
        chosen = list(range(len(kinds)))  # Every position in order means positions, even if the names are numbers.
    else:
        chosen = [_find(table, numeric, request) for request in requests]
    for request, column in zip(requests, chosen, strict=True):
        if kinds[column] in ("date", "clock") or (kinds[column] == "serial" and len(chosen) < len(kinds)):
            raise InputError(
                f"--column {request} holds the dates of {table.source}. Choose from: {listing(table, numeric)}."
            )
        if chosen.count(column) > 1:
            raise InputError(f"--column names {table.name(column)} twice. Name each column once.")
    if len(chosen) > MAX_FITTED_COLUMNS:
        raise InputError(f"--column names {len(chosen)} columns. At most {MAX_FITTED_COLUMNS} can be fitted together.")
    return chosen


def _find(table: Table, numeric: list[int], request: str) -> int:
    names = [table.name(column) for column in range(len(table.names))]
    folded, wanted = [fold(name) for name in names], fold(request)
    position = int(request) if re.fullmatch(r"\s*\d{1,9}\s*", request) else 0
    searches = (
        [column for column, name in enumerate(names) if name == request],
        [position - 1] if 1 <= position <= len(names) else [],
        [column for column, name in enumerate(folded) if wanted and name.replace(" ", "") == wanted.replace(" ", "")],
        [column for column, name in enumerate(folded) if f" {wanted} " in f" {name} " and wanted]
        if position > 99 or not request.strip("- ").isdecimal()
        else [],
    )
    for matches in searches:
        if len(matches) > 1:
            matches = _closes(table, matches) or matches  # A ticker stands for its close.
        if len(matches) == 1:
            return matches[0]
        if matches:
            options = ", ".join(f"{column + 1} ({shorten(names[column])})" for column in matches[:60])
            raise InputError(f"--column {request} matches several columns of {table.source}. Choose from: {options}.")
    spellings = {word: names[column] for column in numeric for word in (*folded[column].split(), folded[column])}
    nearest = difflib.get_close_matches(wanted, spellings, 1)
    hint = f" Did you mean {shorten(spellings[nearest[0]])!r}?" if nearest else ""
    raise InputError(
        f"{table.source} has no column {request!r}.{hint} "
        f"Give --column a position from 1 to {len(names)}, or one of: {listing(table, numeric)}."
    )


def default_columns(table: Table, kinds: list[str], returns: str | None) -> tuple[list[int], list[int]]:
    """The columns to fit when none is named, and the columns passed over that the user should hear of."""
    numeric = [column for column, kind in enumerate(kinds) if kind == "number"]
    if not numeric:
        # Let the parser point at a cell that is not a number.
        texts = [column for column, kind in enumerate(kinds) if kind == "text"]
        if not texts:
            raise InputError(f"{table.source} has no column of numbers. Add the values to fit.")
        return texts[-1:], []
    chosen = [] if returns == "none" and _may_be_saved_data(table, kinds) else _closes(table, numeric)
    ignored = []
    # Investing.com keeps this order in every language.
    if not chosen and len(kinds) in (6, 7) and kinds[0] == "date" and _is_quotes(table, numeric):
        chosen = numeric[:1] if "%" in table.names[-1] else []
    if not chosen:
        ignored = [column for column in numeric[:-1][:2] if _is_index(table, column)]
        chosen = [column for column in numeric if column not in ignored]
        ignored += [column for column, kind in enumerate(kinds) if kind == "text"]
        if {"date", "serial"} & set(kinds) and _is_quotes(table, chosen):
            raise choose_error(table, chosen, "seems to hold open, high, low and close prices")
    if len(chosen) > MAX_FITTED_COLUMNS:
        across = ". If the observations run across, transpose it" if table.rows < len(chosen) else ""
        cause = f"has {len(chosen)} columns of numbers, and at most {MAX_FITTED_COLUMNS} can be fitted together"
        raise choose_error(table, chosen, cause + across)
    return chosen, ignored


def _may_be_saved_data(table: Table, kinds: list[str]) -> bool:
    """Undated numbers that are not a full set of quotes. A fit of Open and Close saves both under those names."""
    return set(kinds) == {"number"} and (len(kinds) < 4 or any((_sample(cells) < 0).any() for cells in table.cells))


def choose_error(table: Table, columns: Sequence[int], cause: str) -> InputError:
    return InputError(f"{table.source} {cause}. Choose with --column NAME from: {listing(table, columns)}.")


def _closes(table: Table, columns: list[int]) -> list[int]:
    """Among the columns of a table of quotes, each instrument's adjusted close, or else its close."""
    names = {column: fold(table.names[column]) for column in columns}
    beside = [column for column, name in names.items() if _BESIDE_CLOSE.search(name)]
    ranks = [
        [column for column, name in names.items() if pattern.search(name) and column not in beside]
        for pattern in _CLOSES
    ]
    if not beside and not (ranks[0] and set(ranks[1]) - set(ranks[0])):
        return []
    closes = next(filter(None, ranks), [])
    return [column for column in closes if not re.search(r"\bprev", names[column])]


def _sample(cells: Array) -> Array:
    if cells.dtype.kind == "f":
        return cells[:SAMPLE_ROWS]
    readings = [
        np.array([to_number(str(cell), decimal) for cell in cells[:SAMPLE_ROWS]], float)
        for decimal in ("point", "comma")
    ]
    return min(readings, key=lambda values: np.isnan(values).sum())


def _is_index(table: Table, column: int) -> bool:
    """A count or an evenly spaced axis; or, under a name such as "id", whole numbers that only rise."""
    values = _sample(table.cells[column])
    if len(values) < 3 or not (np.abs(values) < 1e19).all():
        return False
    steps = np.diff(values)
    if steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-6, atol=0):
        return True
    if column or not _INDEX_NAME.fullmatch(fold(table.names[column])):
        return False
    whole = bool((values % 1 == 0).all())
    if table.names[column] or any(table.names):
        shuffled_labels = whole and not table.names[column] and len(np.unique(values)) == len(values)
        return shuffled_labels or bool((steps > 0).all())
    return whole and bool((steps > 0).all()) and np.median(steps) == 1


def _is_quotes(table: Table, columns: list[int]) -> bool:
    """Whether, of the first four columns, a high and a low closely bracket the other two."""
    if len(columns) < 4:
        return False
    quotes = np.column_stack([_sample(table.cells[column]) for column in columns[:4]])
    quotes = quotes[((quotes > 0) & (quotes < 1e19)).all(axis=1)]
    if len(quotes) < 10:
        return False
    high, low = quotes.max(axis=1, keepdims=True), quotes.min(axis=1, keepdims=True)
    is_high, is_low = (quotes == high).all(axis=0), (quotes == low).all(axis=0)
    return bool(is_high.any() and is_low.any() and (is_high != is_low).any() and np.median(low / high) > 0.9)
