"""The result of reading data, whatever its source."""

from dataclasses import dataclass

from stablefit.arrays import Array


@dataclass(frozen=True)
class Observations:
    values: Array
    """Finite float64 values of shape (n, d), oldest first."""
    columns: tuple[str, ...]
    note: str
    """One line: the columns used, rows read, rows dropped, the transform and any reordering."""
    warnings: tuple[str, ...]
    returns: str
    """The transform that was applied: log, simple, diff or none."""
