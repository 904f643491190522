"""`fit(..., each=True)`: every column fitted alone."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stablefit.api.comparing import Comparison
from stablefit.api.posterior import Fit
from stablefit.config.each_column import EachColumn
from stablefit.config.schema import Config
from stablefit.data.reading import as_sources, read_each
from stablefit.engine.column_fits import ColumnResults, fit_columns
from stablefit.parallel.progress import Monitor
from stablefit.reporting.tables.comparison import column_of_fit, comparison_table
from stablefit.reporting.tables.layout import printable

if TYPE_CHECKING:
    from pandas import DataFrame
    from rich.console import RenderableType


class Fits(Mapping[str, Fit]):
    """A `Fit` for each column, by its name. ``stablefit.fit(data, each=True)`` makes these.

    It shows as one table, like the paper's Table 4.

    Attributes
    ----------
    table : DataFrame
        A row for each ``column`` and ``parameter``: the ``mean``, ``sd``, and the ``lower`` and ``upper`` ends of
        the 95% interval, whether the fit ``converged``, and whether its check was ``flagged``.
    failures : dict
        For each column that could not be fitted, the reason.
    warnings : list of str
        All the columns' warnings. Each starts with the names of the columns that it applies to.

    Examples
    --------
    >>> import pandas as pd, stablefit
    >>> laws = {"light": stablefit.Stable(alpha=1.9), "heavy": stablefit.Stable(alpha=1.1)}
    >>> frame = pd.DataFrame({name: law.sample(500, seed=1) for name, law in laws.items()})
    >>> fits = stablefit.fit(frame, each=True, jobs=1)
    >>> fits.table.query("parameter == 'alpha' and upper < 1.5").column.tolist()
    ['heavy']
    """

    def __init__(self, results: ColumnResults) -> None:
        self._summaries = {label: found.summary for label, found in results.fits.items()}
        self._estimates = {label: found.estimates for label, found in results.fits.items()}
        self._fits = {label: Fit(found) for label, found in results.fits.items()}
        self.failures = dict(results.failures)
        self.warnings = self._gathered_warnings()
        columns = [column_of_fit(label, found.estimates) for label, found in results.fits.items()]
        self._comparison = Comparison(comparison_table("Each column, fitted alone", columns))

    def __getitem__(self, column: str) -> Fit:
        return self._fits[column]

    def __iter__(self) -> Iterator[str]:
        return iter(self._fits)

    def __len__(self) -> int:
        return len(self._fits)

    @cached_property
    def table(self) -> "DataFrame":
        import pandas as pd

        rows = []
        for label, summary in self._summaries.items():
            verdicts = {"converged": summary.diagnostics.converged, "flagged": summary.check.flagged}
            for name, marginal in summary.parameters.items():
                rows.append({"column": label, "parameter": name, **marginal.as_dict(), **verdicts})
        return pd.DataFrame(rows)

    def summary(self) -> dict[str, Any]:
        """Each column's summary, by its name.

        Returns
        -------
        dict
            What ``stablefit fit --each --json`` prints. A column that could not be fitted has only the key "error".
        """
        summaries = {label: summary.as_dict() for label, summary in self._summaries.items()}
        return summaries | {label: {"error": message} for label, message in self.failures.items()}

    def render(self, format: str = "text") -> str:
        """Write the table out.

        Parameters
        ----------
        format : {"text", "markdown", "latex", "csv"}

        Returns
        -------
        str
        """
        return self._comparison.render(format)

    def __repr__(self) -> str:
        return "\n".join([repr(self._comparison), *(f"Warning: {text}" for text in self.warnings)])

    def __rich__(self) -> "RenderableType":
        return self._comparison.__rich__()

    def _repr_html_(self) -> str:
        return self._comparison._sheet(self.warnings).html()

    def _gathered_warnings(self) -> list[str]:
        sharers: dict[str, list[str]] = {}
        for label, estimates in self._estimates.items():
            for text in estimates.warnings:
                sharers.setdefault(text, []).append(label)
        failed = [f"{label} could not be fitted: {message}" for label, message in self.failures.items()]
        doubts = [f"{', '.join(labels)}: {text}" for text, labels in sharers.items()]
        return [printable(text) for text in failed + doubts]


def fit_each(
    data: Any, config: Config, out: Path | None, force: bool, monitor: Monitor, jobs: int | None = None
) -> Fits:
    columns = EachColumn.of(config, read_each(as_sources(data), config.data.read_options))
    for note in columns.notes:
        monitor.note(note)
    return Fits(fit_columns(columns, out, monitor, force=force, workers=jobs))
