"""What a table holds, whatever its format."""

from dataclasses import dataclass
from math import floor, isfinite, log10

from stablefit.reporting.paper.catalogue import Run
from stablefit.reporting.wording import rounded

GAP = "?"
PUBLISHED = "published"

_GREEK = {"alpha": "α", "beta": "β", "gamma": "γ", "delta": "δ", "mu": "μ", "phi": "φ", "epsilon": "ε"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉", "_")

Number = float | str | None
"""Text where it is shown as given, as a published figure is."""


@dataclass(frozen=True)
class Cell:
    quantity: str = ""
    value: Number = None
    replicate_sd: Number = None
    posterior_sd: Number = None
    standard_error: Number = None
    run_name: str = ""
    run: Run | None = None

    @property
    def is_gap(self) -> bool:
        return bool(self.run_name) and self.run is None

    @property
    def parts(self) -> tuple[str, str, str]:
        """The value, the spread between replicates in round brackets, and the uncertainty in square ones."""
        uncertainty = self.standard_error if self.posterior_sd is None else self.posterior_sd
        if isinstance(self.value, float):
            value = _value(self.value, uncertainty)
        else:
            value = GAP if self.is_gap else self.value or ""
        return (
            value + "*" * bool(self.run and not self.run.converged),
            "" if self.replicate_sd is None else f"({_spread(self.replicate_sd, fine=False)})",
            "" if uncertainty is None else f"[{_spread(uncertainty, fine=True)}]",
        )


@dataclass(frozen=True)
class Row:
    label: str
    cells: list[Cell]


@dataclass(frozen=True)
class Panel:
    title: str
    columns: list[str]
    groups: dict[str, list[Row]]
    """Rows under their heading, which may be empty."""


@dataclass(frozen=True)
class Table:
    number: int
    title: str
    panels: list[Panel]
    notes: list[str]
    commands: list[str]
    """What would fill the gaps."""


def symbol(name: str) -> str:
    """α for alpha, and φ₁₂ for phi1_2."""
    letters = name.rstrip("0123456789_")
    return _GREEK.get(letters, letters) + name.removeprefix(letters).translate(_SUBSCRIPTS)


def _value(value: float, uncertainty: Number) -> str:
    """To the second digit of its uncertainty, but never much coarser than the paper prints."""
    if isinstance(uncertainty, float):
        return rounded(value, min(uncertainty, max(abs(value) / 10, 0.1)))
    return _short(f"{float(f'{value:.3g}'):g}")


def _spread(spread: float | str, fine: bool) -> str:
    """Two digits, or one where that keeps a column narrow. Ten replicates give an sd to one digit anyway."""
    if isinstance(spread, str):
        return spread
    if 0 < spread < 0.0095:
        return _short(f"{spread:.{int(fine and spread < 0.00095)}e}")
    places = 1 - floor(log10(float(f"{spread:.2g}"))) if spread > 0 and isfinite(spread) else 0
    return f"{spread:.{min(max(places, 0), 2 + fine)}f}"


def _short(number: str) -> str:
    return number.replace("e-0", "e-")
