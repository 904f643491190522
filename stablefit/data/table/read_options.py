"""What the user can settle about how data are read."""

from collections.abc import Sequence
from dataclasses import dataclass

from stablefit.data.table.returns import TRANSFORMS, check_choice
from stablefit.errors import InputError

DECIMALS = ("point", "comma")
DATE_ORDERS = ("dmy", "mdy")
OVERNIGHT = ("keep", "drop")
NONE = "none"
"""For `date`: the rows are undated. For `missing`: guess no codes, and keep halts and holidays."""


@dataclass(frozen=True)
class ReadOptions:
    """Whatever is left out is inferred from the data."""

    columns: Sequence[str] = ()
    returns: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date: str | None = None
    """The column that holds the dates, or "none"."""
    where: Sequence[str] = ()
    """Conditions of the form NAME=VALUE on the rows to keep."""
    sheet: str | None = None
    """A workbook's sheet, an archive's file, a MATLAB variable, or the number of one of several stacked tables."""
    missing: Sequence[str] = ()
    """Codes for a missing value, or "none"."""
    regressors: Sequence[str] = ()
    overnight: str = "keep"
    """Whether to keep or drop the returns of intraday bars that span a night."""
    keep_empty_rows: bool = False
    """Whether a row with no values is a row of missing cells, and not spacing. It has no flag."""

    def __post_init__(self) -> None:
        check_choice("--returns", self.returns, tuple(TRANSFORMS))
        check_choice("--decimal", self.decimal, DECIMALS)
        check_choice("--date-order", self.date_order, DATE_ORDERS)
        check_choice("--overnight", self.overnight, OVERNIGHT)
        for name in ("columns", "where", "missing", "regressors"):
            object.__setattr__(self, name, _texts(getattr(self, name)))
        for condition in self.where:
            if "=" not in condition[1:]:
                raise InputError(f"--where cannot be {condition!r}. Write NAME=VALUE, such as ticker=IBM.")

    @property
    def missing_codes(self) -> list[str]:
        return [code.strip() for code in self.missing if code != NONE]

    def names_every_position(self, width: int) -> bool:
        """Whether the columns, regressors and date are 1, 2, 3 and so on to the last, as in a saved config.

        They are then positions, even if the columns' names are numbers too.
        """
        requests = [*self.columns, *self.regressors]
        if self.date not in (None, NONE):
            requests.append(str(self.date))
        return requests == [str(position + 1) for position in range(width)]

    @property
    def takes_returns(self) -> bool:
        """Whether the user has said that the values are prices or levels."""
        return self.returns not in (None, "none")


def _texts(given: Sequence[str] | float) -> tuple[str, ...]:
    """A list of names or numbers as text. A single one stands for a list of one."""
    if isinstance(given, str | int | float):
        return (str(given),)
    return tuple(map(str, given))
