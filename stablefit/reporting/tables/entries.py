"""The contents of a table, independent of its output format: cells, rows and sections."""

from dataclasses import dataclass
from math import floor, isfinite, isnan, log10
from typing import Protocol

from stablefit.reporting.text.wording import rounded
from stablefit.store.results import Estimates

GAP = "?"
PUBLISHED = "published"

GREEK = {
    "alpha": "α",
    "nu": "ν",
    "beta": "β",
    "gamma": "γ",
    "delta": "δ",
    "epsilon": "ε",
    "theta": "θ",
    "mu": "μ",
    "rho": "ρ",
    "phi": "φ",
    "omega": "ω",
}
SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉"
_TO_SUBSCRIPTS = str.maketrans("0123456789", SUBSCRIPTS, "_")

# A value is rounded to the second digit of its uncertainty. This uncertainty gives the paper's two decimal places.
_PAPER_PRECISION = 0.1
# Spreads below the first limit would keep fewer than two digits in three decimal places, so they take an exponent.
# Below the second they would keep none.
_LEAST_DECIMAL = 0.0095
_LEAST_WITH_ONE_DIGIT = 0.00095

Number = float | str | None
"""A string is shown exactly as given, as for a published number."""


class Origin(Protocol):
    """The run that a number comes from."""

    @property
    def converged(self) -> bool: ...

    @property
    def epsilon(self) -> float | None: ...

    @property
    def source(self) -> str:
        """Where the run's results were found."""


@dataclass(frozen=True)
class Cell:
    quantity: str = ""
    value: Number = None
    replicate_sd: Number = None
    posterior_sd: Number = None
    standard_error: Number = None
    run_name: str = ""
    run: Origin | None = None

    @classmethod
    def of_estimate(cls, estimates: Estimates, parameter: str, run_name: str, run: Origin) -> "Cell":
        row = estimates.mmse[parameter]
        between = None if isnan(row.mc_sd) else row.mc_sd
        within = None if isnan(row.posterior_sd) else row.posterior_sd
        if estimates.summary.is_point_estimate:
            return cls(parameter, row.mean, standard_error=within, run_name=run_name, run=run)
        return cls(parameter, row.mean, between, within, run_name=run_name, run=run)

    @property
    def is_gap(self) -> bool:
        return bool(self.run_name) and self.run is None

    @property
    def parts(self) -> tuple[str, str, str]:
        """Three strings: the value, "(sd between replicates)" and "[posterior sd or standard error]"."""
        uncertainty = self.standard_error if self.posterior_sd is None else self.posterior_sd
        star = "*" if self.run and not self.run.converged else ""
        between = "" if self.replicate_sd is None else f"({_spread(self.replicate_sd, fine=False)})"
        within = "" if uncertainty is None else f"[{_spread(uncertainty, fine=True)}]"
        return self._value_text(uncertainty) + star, between, within

    def _value_text(self, uncertainty: Number) -> str:
        """The value, rounded to the second digit of its uncertainty but never much more coarsely than in the paper."""
        if self.is_gap:
            return GAP
        if not isinstance(self.value, float):
            return self.value or ""
        if isinstance(uncertainty, float):
            coarsest = max(abs(self.value) / 10, _PAPER_PRECISION)
            return rounded(self.value, min(uncertainty, coarsest))
        three_digits = float(f"{self.value:.3g}")
        return _short_exponent(f"{three_digits:g}")


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]

    @property
    def lines(self) -> list[list[str]]:
        """The row's lines of text: the label and the values, then an unlabelled line for each kind of bracket."""
        values, *brackets = zip(*(cell.parts for cell in self.cells), strict=True)
        return [[self.label, *values], *(["", *line] for line in brackets if any(line))]


@dataclass(frozen=True)
class TableSection:
    title: str
    columns: list[str]
    groups: dict[str, list[Row]]
    """The rows, grouped by heading. A heading may be an empty string."""

    def part(self, columns: range) -> "TableSection":
        def narrowed(row: Row) -> Row:
            return Row(row.label, row.cells[columns.start : columns.stop])

        groups = {heading: [narrowed(row) for row in rows] for heading, rows in self.groups.items()}
        return TableSection(self.title, self.columns[columns.start : columns.stop], groups)


@dataclass(frozen=True)
class Table:
    number: int | None
    """None for a table that is not one of the paper's."""
    title: str
    panels: list[TableSection]
    notes: list[str]
    commands: list[str]
    """The shell commands that would produce the missing runs."""

    @property
    def caption(self) -> str:
        return self.title if self.number is None else f"Table {self.number}. {self.title}"


def symbol(name: str) -> str:
    """The symbol for a parameter: α for alpha, φ₁₂ for phi1_2. A comma separates subscripts if any has two digits."""
    letters = name.rstrip("0123456789_")
    numbers = name.removeprefix(letters)
    if any(len(number) > 1 for number in numbers.split("_")):
        numbers = numbers.replace("_", ",")
    return GREEK.get(letters, letters) + numbers.translate(_TO_SUBSCRIPTS)


def _spread(spread: float | str, fine: bool) -> str:
    """A spread to two significant digits, or to one where that keeps the column narrow.

    `fine` allows an extra digit. A standard deviation from ten replicates is only accurate to one.
    """
    if isinstance(spread, str):
        return spread
    if not (spread > 0 and isfinite(spread)):
        return f"{spread:.0f}"
    if spread < _LEAST_DECIMAL:
        decimals = 1 if fine and spread < _LEAST_WITH_ONE_DIGIT else 0
        return _short_exponent(f"{spread:.{decimals}e}")
    two_digits = float(f"{spread:.2g}")
    needed = max(1 - floor(log10(two_digits)), 0)
    most_places = 3 if fine else 2
    return f"{spread:.{min(needed, most_places)}f}"


def _short_exponent(number: str) -> str:
    return number.replace("e-0", "e-")
