"""The result of reading data, whatever its source."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.table.raw_table import shorten
from stablefit.data.table.time_zones import ZonedTimes


@dataclass(frozen=True)
class Treatment:
    """What was found in the fitted rows and acted on. A few newer rows would be too few to show the same again."""

    price_regressors: Sequence[int] | None = None
    """The regressors that were turned into returns. None if there are no regressors, or if a folder does not say."""
    missing_codes: Sequence[float] = ()
    """The numbers that were taken for missing values without being named by the user."""
    holiday_columns: int | None = None
    """A row with at least this many unchanged columns was a holiday. None if no holidays were found."""
    weekend_columns: Sequence[int] = ()
    """The columns, with the regressors numbered after them, whose returns were summed over weekends."""

    def as_dict(self) -> dict[str, Any]:
        """The fields that differ from their defaults."""
        return {name: value for name, value in vars(self).items() if value != getattr(Treatment, name)}


@dataclass(frozen=True)
class UncleanedRows:
    """All the rows after the last fitted one, before any were left out. Later rows can change which should be."""

    values: Array
    """The columns and then the regressors, as transformed."""
    dates: Array | None

    def as_dict(self) -> dict[str, Any]:
        return {"values": self.values, "dates": None if self.dates is None else self.dates.astype(str).tolist()}

    @classmethod
    def from_dict(cls, saved: dict[str, Any]) -> "UncleanedRows":
        dates = None if saved["dates"] is None else np.array(saved["dates"], "datetime64[us]")
        return cls(np.array(saved["values"], float), dates)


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
    dates: Array | None = None
    """One datetime64 for each row of `values`. A return has the date of its later price."""
    regressors: Array = field(default_factory=lambda: np.empty((0, 0)))
    """Finite float64 values of shape (n, r), row for row with `values`."""
    regressor_names: tuple[str, ...] = ()
    shared_dates: bool = False
    """Whether several rows are events on one date, whose order is therefore unknown."""
    autocorrelation_warnings: tuple[str, ...] = ()
    """Kept apart from `warnings`, because they do not apply to a model with autoregressive terms."""
    lag_warnings: tuple[str, ...] = ()
    """Warnings that apply only to a model with autoregressive terms."""
    is_complex: bool = False
    """Whether the columns are the I and Q of complex signals."""
    time_zone: ZonedTimes | None = None
    """That of a data frame's dates, if they had one. A results folder does not keep it."""
    fitted_rows: int | None = None
    """How many of the rows the parameters were fitted to, if later rows have been added since."""
    last_levels: Array | None = None
    """The last row of prices and regressors, before any transform. The next return starts from it."""
    treatment: Treatment = Treatment()
    uncleaned: UncleanedRows | None = None
    """None unless some of the rows after the last fitted one were left out."""
    coming_regressors: Array | None = None
    """The value of each regressor in the periods to be forecast. None holds each at its median."""

    def __post_init__(self) -> None:
        if not self.regressors.shape[1]:
            object.__setattr__(self, "regressors", np.empty((len(self.values), 0)))

    @property
    def with_regressors(self) -> Array:
        """The values, followed in each row by the regressors."""
        return np.hstack([self.values, self.regressors])

    @property
    def is_price(self) -> Array:
        """Which columns of `with_regressors` were turned into returns."""
        are_returns = self.returns != "none"
        prices = self.treatment.price_regressors
        if prices is None:  # An early folder says so only in its note.
            names = enumerate(map(shorten, self.regressor_names))
            prices = [position for position, name in names if f"{name!r} as given" not in self.note]
        regressors = np.isin(np.arange(len(self.regressor_names)), prices)
        return np.asarray(np.r_[np.ones(len(self.columns), dtype=bool), regressors] & are_returns)

    @property
    def next_regressors(self) -> Array:
        """The value at which each regressor is held in the periods to be forecast."""
        if self.coming_regressors is not None:
            return self.coming_regressors
        return np.asarray(np.median(self.regressors[: self.fitted_rows], axis=0))

    def in_time_zone(self, dates: Array) -> Any:
        """Some of `dates`, for a pandas result: in the time zone of the user's own frame, or else unchanged."""
        return dates if self.time_zone is None or self.dates is None else self.time_zone.attach(dates)

    def __getitem__(self, rows: slice | Array) -> "Observations":
        """Some of the rows. The note and the warnings still describe the whole."""
        dates = None if self.dates is None else self.dates[rows]
        part = replace(self, values=self.values[rows], dates=dates, regressors=self.regressors[rows])
        return replace(part, last_levels=None, uncleaned=None)
