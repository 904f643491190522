"""`Fit`: a posterior as Python users hold it."""

from copy import deepcopy
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablefit.arrays import Array, generator, resample
from stablefit.errors import InputError
from stablefit.estimators.base import CHECK_STREAM
from stablefit.experiments.assembly import projected
from stablefit.experiments.folder import Folder
from stablefit.experiments.results import Results
from stablefit.experiments.results_format import read_results
from stablefit.experiments.wording import aligned, headline, parameter_table
from stablefit.laws.multivariate import checked_direction


class Fit:
    """Weighted posterior draws, with the data and the diagnostics behind them. `fit` and `load` make these."""

    def __init__(self, results: Results) -> None:
        self._results = results
        self.draws: dict[str, Array] = {name: results.draws[name] for name in results.estimates.mmse}
        self.weights: Array = results.draws["weight"]

    def summary(self) -> dict[str, Any]:
        """What summary.json holds."""
        return deepcopy(self._results.estimates.summary)

    def project(self, direction: ArrayLike) -> "Fit":
        """The posterior of the linear combination of the columns with these coefficients, in S0."""
        return Fit(projected(self._results, checked_direction(direction, self._results.data.shape[1])))

    def save(self, folder: str | PathLike[str], force: bool = False) -> None:
        """Write a results folder. One that holds another fit is replaced only with `force`."""
        target = Folder(Path(folder), self._results.estimates.summary["identity"], force)
        target.is_finished()
        with target.claimed():
            target.write(self._results)

    def to_arviz(self) -> Any:
        """Draws resampled to equal weights, one chain for each replicate, with the observed data.

        The result is ArviZ's own container if ArviZ is installed, and otherwise an xarray DataTree of the same layout.
        """
        try:
            import xarray
        except ImportError:
            raise InputError("to_arviz needs xarray; install it with: pip install 'stablefit[arviz]'") from None
        summary, replicate = self._results.estimates.summary, self._results.draws["replicate"]
        rng, members = (
            generator(summary["seed"], CHECK_STREAM),
            [np.flatnonzero(replicate == i) for i in np.unique(replicate)],
        )
        length = min(map(len, members))
        chosen = np.array([own[resample(self.weights[own], length, rng)] for own in members])
        # Copies of a particle stay side by side, so ArviZ's effective sample size counts them as correlated.
        posterior = xarray.Dataset(
            {name: (("chain", "draw"), values[chosen]) for name, values in self.draws.items()},
            {"chain": np.arange(len(chosen)), "draw": np.arange(length)},
            {"inference_library": "stablefit", **{key: summary[key] for key in ("method", "parameterization")}},
        )
        observed = xarray.Dataset({"x": (("row", "column"), self._results.data)}, {"column": summary["columns"]})
        groups: dict[str, Any] = {"posterior": posterior, "observed_data": observed}
        try:
            import arviz
        except ImportError:
            return xarray.DataTree.from_dict(groups)
        return (
            arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(groups)
        )

    def __repr__(self) -> str:
        summary = self._results.estimates.summary
        warnings = (f"warning: {text}" for text in summary["warnings"])
        return "\n".join([*headline(summary), aligned(parameter_table(summary)), *warnings])

    def _repr_html_(self) -> str:
        summary = self._results.estimates.summary
        header, *rows = parameter_table(summary)
        head = "".join(f"<th>{escape(cell)}</th>" for cell in header)
        body = "".join(f"<tr>{''.join(f'<td>{escape(cell)}</td>' for cell in row)}</tr>" for row in rows)
        warnings = "".join(f"<p><strong>Warning:</strong> {escape(text)}</p>" for text in summary["warnings"])
        caption = "<br>".join(map(escape, headline(summary)))
        return f"<p>{caption}</p><table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>{warnings}"


def load(folder: str | PathLike[str]) -> Fit:
    """Open a results folder that `stablefit run`, `stablefit fit --out` or `Fit.save` wrote."""
    return Fit(read_results(Path(folder)))
