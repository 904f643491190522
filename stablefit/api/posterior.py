"""`Fit`: a posterior as Python users hold it."""

from contextlib import suppress
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, generator, resample
from stablefit.engine.projection import projected
from stablefit.errors import InputError
from stablefit.laws.joint import checked_direction
from stablefit.methods.base import CHECK_STREAM
from stablefit.reporting.risk_statement import risk_statement
from stablefit.reporting.wording import Table, aligned, headline, model_table, parameter_table
from stablefit.store.folder import Folder
from stablefit.store.format import read_results
from stablefit.store.results import Results


class Fit:
    """Weighted posterior draws, with the data and the diagnostics behind them. `fit` and `load` make these."""

    def __init__(self, results: Results) -> None:
        self._results = results
        # Copies, so that sorting one in place cannot change what is saved.
        self.draws: dict[str, Array] = dict(zip(results.model.names, results.draws.rows.T.copy(), strict=True))
        self.weights: Array = results.draws.weights.copy()

    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return self._results.summary.as_dict()

    def project(self, direction: ArrayLike) -> "Fit":
        """The posterior of the linear combination of the columns with these coefficients, in S0."""
        return Fit(projected(self._results, checked_direction(direction, self._results.observations.values.shape[1])))

    def risk(self, level: Any = 0.99, horizon: int = 1, portfolio: Any = None) -> dict[str, Any]:
        """What `stablefit risk --json` prints."""
        return risk_statement(self._results, np.atleast_1d(level).tolist(), horizon, portfolio).as_dict()

    def save(self, folder: str | PathLike[str], force: bool = False) -> None:
        """Write a results folder. One that holds another fit is replaced only with `force`."""
        target = Folder(Path(folder), self._results.summary.identity, force)
        target.is_finished()
        with target.claimed():
            target.write(self._results)

    def to_arviz(self) -> Any:
        """Draws resampled to equal weights, one chain for each replicate, with the observed data.

        The result is ArviZ's InferenceData if ArviZ 0.x is installed, and otherwise an xarray DataTree of the same
        layout, which is what later versions take. Angles lie within π of their mean, since ArviZ averages on the line.
        """
        estimates, draws = self._results.estimates, self._results.draws
        summary = estimates.summary
        if estimates.summary.is_point_estimate:
            raise InputError(f"method {summary.method} gives a point estimate, with no draws; fit with method auto")
        try:
            import xarray
        except ImportError:
            raise InputError("to_arviz needs xarray; install it with: pip install xarray h5netcdf h5py") from None
        rng = generator(summary.seed, CHECK_STREAM)
        members = [np.flatnonzero(draws.replicate == i) for i in np.unique(draws.replicate)]
        length = min(map(len, members))
        # Copies of a particle stay side by side, so ArviZ's effective sample size counts them as correlated.
        chosen = np.array([own[resample(draws.weights[own], length, rng)] for own in members])
        rows = estimates.near_means(draws.rows)
        posterior = xarray.Dataset(
            {name: (("chain", "draw"), rows[chosen, i]) for i, name in enumerate(estimates.model.names)},
            {"chain": np.arange(len(chosen)), "draw": np.arange(length)},
            {"inference_library": "stablefit", "method": summary.method, "parameterization": summary.parameterization},
        )
        observed = xarray.Dataset(
            {"x": (("row", "column"), self._results.observations.values.copy())}, {"column": summary.columns}
        )
        groups: dict[str, Any] = {"posterior": posterior, "observed_data": observed}
        with suppress(ImportError):
            import arviz

            if arviz.__version__.startswith("0."):
                return arviz.InferenceData(**groups)
        return xarray.DataTree.from_dict(groups)

    def __repr__(self) -> str:
        heading, tables, remarks = self._display()
        return "\n\n".join(["\n".join(heading), *map(aligned, tables), "\n".join(remarks)])

    def _repr_html_(self) -> str:
        heading, tables, remarks = self._display()
        above, below = (f"<p>{'<br>'.join(map(escape, lines))}</p>" for lines in (heading, remarks))
        # The classes keep MathJax from a column name that has dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{above}{"".join(map(_html_table, tables))}{below}</div>'

    def _display(self) -> tuple[list[str], list[Table], list[str]]:
        summary = self._results.summary
        tables = [parameter_table(summary), *([model_table(summary)] if summary.models else [])]
        verdict = " ".join(text for text in summary.check.verdict if text not in summary.warnings)
        return headline(summary), tables, [verdict, *(f"Warning: {text}" for text in summary.warnings)]


def load(folder: str | PathLike[str]) -> Fit:
    """Open a results folder that `stablefit run`, `stablefit fit --out` or `Fit.save` wrote."""
    return Fit(read_results(Path(folder)))


def _html_table(table: Table) -> str:
    def line(tag: str, cells: list[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    body = "".join(line("td", row) for row in table[1:])
    return f"<table><thead>{line('th', table[0])}</thead><tbody>{body}</tbody></table>"
