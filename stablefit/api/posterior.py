"""`Fit`, the posterior that the Python interface returns, and `load`, which reads one from a results folder."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stablefit.analysis.risk.labelled_weights import in_column_order
from stablefit.analysis.risk.portfolio import Weights
from stablefit.api.arviz_export import inference_data
from stablefit.api.forecasting import Forecasting
from stablefit.arrays import Array
from stablefit.engine.projection import projected
from stablefit.laws.multi.joint import checked_direction
from stablefit.reporting.text.fit_statement import FitStatement
from stablefit.reporting.text.notebook import Sheet
from stablefit.store.folder import Folder
from stablefit.store.format import REPORT_PAGE, read_results
from stablefit.store.results import Results
from stablefit.store.summary import Marginal

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Fit(Forecasting):
    """Weighted posterior draws, with the data, the check and the warnings behind them.

    `fit`, `run` and `load` make these. Printing one, or leaving it as a notebook cell's value, shows its tables.

    Attributes
    ----------
    draws : dict of str to ndarray
        The draws of each parameter. A point estimate has one.
    weights : ndarray
        The weight of each draw. They sum to 1.

    Examples
    --------
    >>> import numpy as np
    >>> import stablefit
    >>> fit = stablefit.fit(stablefit.Stable(alpha=1.5).sample(1000, seed=1))
    >>> list(fit.draws)
    ['alpha', 'beta', 'gamma', 'delta']
    >>> bool(fit.weights @ (fit.draws["alpha"] < 1.8) > 0.99)
    True
    """

    def __init__(self, results: Results) -> None:
        super().__init__(results)
        # Copies, so that a user who sorts an array in place cannot change the results that are saved.
        self.draws: dict[str, Array] = dict(zip(results.model.names, results.draws.rows.T.copy(), strict=True))
        self.weights: Array = results.draws.weights.copy()

    def summary(self) -> dict[str, Any]:
        """The estimates, the diagnostics, the check and the warnings.

        Returns
        -------
        dict
            A copy of what summary.json holds, and what ``stablefit fit --json`` prints.

        Examples
        --------
        >>> import stablefit
        >>> summary = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1)).summary()
        >>> summary["method"], summary["diagnostics"]["converged"], list(summary["parameters"]["alpha"])
        ('exact', True, ['mean', 'sd', 'lower', 'upper'])
        """
        return self._results.summary.as_dict()

    def to_frame(self) -> "DataFrame":
        """The table of estimates.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with its mean, sd and the ends of its 95% interval. For a point estimate these
            are the estimate, its standard error and Wald's interval. ``pandas.DataFrame(fit.draws)`` has the draws.

        Examples
        --------
        >>> import stablefit
        >>> frame = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1)).to_frame()
        >>> list(frame.index), list(frame.columns)
        (['alpha', 'beta', 'gamma', 'delta'], ['mean', 'sd', 'lower', 'upper'])
        """
        import pandas

        marginals = self._results.summary.parameters
        rows = [[one.mean, one.sd, one.lower, one.upper] for one in marginals.values()]
        return pandas.DataFrame(rows, pandas.Index(marginals, name="parameter"), list(Marginal.model_fields), float)

    def project(self, direction: Weights) -> "Fit":
        """The posterior of one linear combination of the columns.

        Parameters
        ----------
        direction : array_like or dict
            A coefficient for each column, in order or by name.

        Returns
        -------
        Fit
            For one column, in S0, with a check of its own.

        Raises
        ------
        InputError
            If the coefficients do not fit the columns, or the model has volatility, lags or regressors.

        Examples
        --------
        >>> import stablefit
        >>> xy = stablefit.EllipticalStable(1.6, [[1, 0.5], [0.5, 1]]).sample(100, seed=1)
        >>> list(stablefit.fit(xy, family="elliptical").project([1, -1]).draws)
        ['alpha', 'beta', 'gamma', 'delta']
        """
        columns = self._results.summary.columns
        return Fit(projected(self._results, checked_direction(in_column_order(direction, columns), len(columns))))

    def plot(self) -> "Figure":
        """Draw the data against the fit, and the posterior. `report` has more.

        Returns
        -------
        matplotlib.figure.Figure
            A new pyplot figure, to show or to save.

        Examples
        --------
        >>> import stablefit
        >>> figure = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1)).plot()
        >>> [axes.get_title() for axes in figure.axes][:5]
        ['Density', 'Quantiles', 'Lower tail', 'Upper tail', 'alpha']
        """
        from stablefit.reporting.plots.overview import overview_figure

        return overview_figure(self._results)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write one HTML page of the estimates, the check and the plots. It needs no network.

        Parameters
        ----------
        path : path
            The file to write or replace; or an existing folder, to write report.html in.

        Returns
        -------
        pathlib.Path
            The file.

        Examples
        --------
        >>> import stablefit, tempfile
        >>> fit = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1), method="mle")
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.report(folder).name
        'report.html'
        """
        from stablefit.reporting.page.report import write_report

        target = Path(path)
        return write_report(self._results, target / REPORT_PAGE if target.is_dir() else target)

    def save(self, folder: str | PathLike[str], force: bool = False) -> None:
        """Write a results folder, which `load` and the commands open.

        Parameters
        ----------
        folder : path
            It is made if need be.
        force : bool
            Whether to replace another fit's results there.

        Raises
        ------
        InputError
            If the folder holds another fit, or a file of the same name that stablefit did not write.

        Examples
        --------
        See `load`.
        """
        target = Folder(Path(folder), self._results.summary.identity, force)
        target.is_finished()
        with target.claimed():
            target.write(self._results)

    def to_arviz(self) -> Any:
        """The draws resampled to equal weights, one chain for each replicate, with the observed data.

        Angles lie within π of their mean, since ArviZ does not treat them as circular.

        Returns
        -------
        arviz.InferenceData or xarray.DataTree
            `InferenceData` if ArviZ 0.x is installed. Otherwise a `DataTree` of the same layout, for later versions.

        Raises
        ------
        InputError
            If the fit is a point estimate, or xarray is not installed.

        Examples
        --------
        >>> import stablefit
        >>> data = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1)).to_arviz()
        >>> list(data["posterior"].data_vars)
        ['alpha', 'beta', 'gamma', 'delta']
        """
        return inference_data(self._results)

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        return self._sheet().html()

    def _sheet(self) -> Sheet:
        statement = FitStatement(self._results.estimates)
        heading = [f"Data: {self._results.summary.data.note.removeprefix('the data: ')}", *statement.heading]
        remarks = [line for sentences in statement.paragraphs for line in " ".join(sentences).split("\n")]
        return Sheet(heading, statement.tables, remarks, statement.warnings)


def load(folder: str | PathLike[str]) -> Fit:
    """Open a results folder, of this version or an earlier one.

    Parameters
    ----------
    folder : path
        One that ``stablefit run``, ``stablefit fit --out`` or `Fit.save` wrote.

    Returns
    -------
    Fit

    Raises
    ------
    InputError
        If a file is missing or damaged, or a later version wrote the folder.

    Examples
    --------
    >>> import stablefit, tempfile
    >>> fit = stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(folder)
    ...     stablefit.load(folder).summary() == fit.summary()
    True
    """
    return Fit(read_results(Path(folder)))
