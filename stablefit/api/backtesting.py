"""`backtest`: tests a model's one-step forecasts of risk against the losses that followed."""

from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

from stablefit.analysis.risk.portfolio import Weights
from stablefit.api.configuring import config_of, observed
from stablefit.api.options import BACKTEST_DEFAULTS, BacktestOptions, with_keywords
from stablefit.backtests.design import BacktestDesign, checked_count
from stablefit.backtests.folder import BACKTEST, BacktestResults, backtest_writers, read_backtest
from stablefit.backtests.joint import run_joint_backtest
from stablefit.backtests.joint_design import JointDesign, design_of
from stablefit.backtests.plot import backtest_figure, backtest_picture
from stablefit.backtests.refits import Workers
from stablefit.backtests.run import run_backtest
from stablefit.backtests.statement import BacktestStatement
from stablefit.parallel.progress import Monitor
from stablefit.reporting.text.notebook import Sheet
from stablefit.store.folder import Folder

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Backtest:
    """Rolling forecasts of risk, with their scores and a verdict. `stablefit.backtest` makes these.

    Attributes
    ----------
    forecasts : DataFrame
        A row for each forecast period: ``date`` (a row number, for undated data), ``loss``, ``log_density``, and a
        value at risk and an expected shortfall for each level, such as ``var_99`` and ``es_99``. Losses and risk
        figures are positive for a loss, in the data's units. With a `family`, ``joint_log_density`` is the log
        density of all the columns together.
    baselines : DataFrame
        The same for the GARCH-t, independent stable, Gaussian and historical forecasts, which ``forecaster`` names.
    scores : DataFrame
        A row for each ``forecaster`` and ``level``: ``periods``, ``exceedances``, the ``expected`` number, their
        ``rate``, ``kupiec_p``, ``christoffersen_p``, ``conditional_coverage_p``, ``shortfall_ratio``,
        ``quantile_loss`` and ``log_score``. The fitted model's rows are called "model". With a `family` there is a
        ``joint_log_score`` too.
    """

    def __init__(self, results: BacktestResults) -> None:
        self._results = results
        self._statement = BacktestStatement(results)

    @cached_property
    def forecasts(self) -> "DataFrame":
        return _frame(self._results.forecast_columns(self._periods))

    @cached_property
    def baselines(self) -> "DataFrame":
        return _frame(self._results.baseline_columns(self._periods))

    @cached_property
    def scores(self) -> "DataFrame":
        return _frame(self._results.score_rows)

    def summary(self) -> dict[str, Any]:
        """The settings, scores, verdict and warnings.

        Returns
        -------
        dict
            What ``stablefit backtest --json`` prints. A score that is missing or infinite is None.
        """
        return self._statement.as_dict()

    def plot(self) -> "Figure":
        """Draw the losses against the forecasts, and each forecaster's exceedances over time.

        Returns
        -------
        matplotlib.figure.Figure
            With a pair of panels for each of the first three levels.
        """
        return backtest_figure(self._results)

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        return self._sheet().html()

    @property
    def _periods(self) -> Any:
        design = self._results.design
        return design.observations.in_time_zone(design.periods)

    def _sheet(self) -> Sheet:
        statement = self._statement
        remarks = [" ".join(sentences) for sentences in statement.paragraphs]
        return Sheet(statement.heading, statement.tables, remarks, statement.warnings)


@with_keywords(BacktestOptions, BACKTEST_DEFAULTS)
def backtest(
    data: Any,
    *,
    window: int = 1500,
    refit: int = 250,
    level: float | Sequence[float] = (0.99, 0.975),
    portfolio: Weights | str | None = None,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **options: Unpack[BacktestOptions],
) -> Backtest:
    """Forecast each period's risk from the periods before it, and score the forecasts against the outcomes.

    The model is fitted to a rolling window. Each forecast is the posterior predictive law of the next period, and
    uses no later row. The baselines, from the same windows, are GARCH-t, independent stable, Gaussian and historical
    forecasts.

    Parameters
    ----------
    data : array_like, Series, DataFrame, path or list of paths
        Prices or returns, one period a row.
    window : int
        How many of the latest rows each fit uses. The first forecast is of the row after the first window.
    refit : int
        How many periods pass between fits. The volatility is brought up to date in every period.
    level : float or a list of them
        The probability that the loss stays below the value at risk.
    portfolio : array_like or "min-variance", optional
        A weight for each column. By default the weights are equal and sum to 1. With a `family`, "min-variance"
        chooses each period's weights from that period's forecast.
    family : {"factor", "elliptical"}, optional
        A model that forecasts all the columns together. Without one, the portfolio's own series is fitted.
    tails, volatility, ar, regressor
        The model, as in `fit`, but by default with tempered tails and volatility. A forecast is given the
        regressors of its own period.
    column, returns, decimal, date_order, date, where, sheet, missing, overnight
        How the data are read, as in `fit`.
    prior, fix, parameterization, method, seed, settings
        How each window is fitted, as in `fit`.
    out : path, optional
        A folder for the forecasts, the scores and a picture. An interrupted backtest resumes from there.
    force : bool
        Whether to replace another backtest in `out`.
    jobs : int, optional
        The number of worker processes. By default, one for each core. The result is the same for any number.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the fits.

    Returns
    -------
    Backtest
        With `forecasts` and `scores` as DataFrames.

    Raises
    ------
    InputError
        If the data are no longer than the window, or cannot be fitted. The message names the cause and the remedy.
    RunError
        If the machine or the cluster fails.

    Examples
    --------
    >>> import stablefit
    >>> x = stablefit.Stable(alpha=1.7).sample(700, seed=1)
    >>> result = stablefit.backtest(x, window=500, level=0.95, tails="stable", volatility="none", jobs=1)
    >>> list(result.forecasts.columns)
    ['date', 'loss', 'log_density', 'var_95', 'es_95']
    >>> result.scores[["forecaster", "periods", "expected"]]
       forecaster  periods  expected
    0       model      200      10.0
    1     GARCH-t      200      10.0
    2    Gaussian      200      10.0
    3  historical      200      10.0
    """
    config = config_of(options, BACKTEST_DEFAULTS)
    design = design_of(config, observed(data, config), window, refit, level, portfolio)
    folder = None if out is None else Path(out)
    workers = None if jobs is None else checked_count("jobs", jobs, 1)
    return Backtest(backtest_results(design, folder, force, Monitor(), workers, scheduler))


def backtest_results(
    design: BacktestDesign, out: Path | None, force: bool, monitor: Monitor, jobs: int | None, scheduler: str | None
) -> BacktestResults:
    """Run the backtest, or read it from `out` if that folder already holds it."""
    monitor.note(design.observations.note)
    if out is None:
        return _run(design, Workers(None, monitor, jobs, scheduler))
    folder = Folder(out, design.identity, force, BACKTEST)
    if folder.is_finished():
        folder.tidy()
        return read_backtest(out, design)
    with folder.claimed():
        results = _run(design, Workers(folder, monitor, jobs, scheduler))
        statement = BacktestStatement(results).as_dict()
        folder.write_files(backtest_writers(results, statement, backtest_picture(results)))
    return results


def _run(design: BacktestDesign, workers: Workers) -> BacktestResults:
    return run_joint_backtest(design, workers) if isinstance(design, JointDesign) else run_backtest(design, workers)


def _frame(table: Any) -> "DataFrame":
    import pandas as pd

    return pd.DataFrame(table)
