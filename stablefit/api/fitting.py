"""`fit`: fits a model to a user's data, by running an experiment whose config comes from keywords."""

from os import PathLike
from pathlib import Path
from typing import Any, Unpack

from stablefit.api.configuring import config_of, observed
from stablefit.api.each import Fits, fit_each
from stablefit.api.options import FitOptions, with_keywords
from stablefit.api.posterior import Fit
from stablefit.backtests.design import checked_count
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from stablefit.engine.runs import Request, run_experiments
from stablefit.parallel.progress import Monitor
from stablefit.store.format import read_results
from stablefit.store.results import Results


@with_keywords(FitOptions)
def fit(
    data: Any,
    *,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    **options: Unpack[FitOptions],
) -> Fit | Fits:
    """Find the posterior of a stable law for your data, and check the fit.

    The keywords are the flags of ``stablefit fit``. Nothing is printed: the result shows its own notes and warnings.

    Parameters
    ----------
    data : array_like, Series, DataFrame, path or list of paths
        One observation a row. Several files are joined on their dates.
    column : str, int or a list of them, optional
        The columns to fit, by name or by position from 1. By default, every column of data.
    returns : {"log", "simple", "diff", "none"}, optional
        How prices become returns. By default dated prices get log returns, and other values are fitted as they are.
    decimal : {"point", "comma"}, optional
        A file's decimal mark, if its values leave that ambiguous.
    date_order : {"dmy", "mdy"}, optional
        How a file writes dates such as 01/02/2024.
    date : str or int, optional
        The column that holds the time, or "none" to take the rows in their own order.
    where : dict, optional
        Keeps the rows that have these values, as in ``{"ticker": "AAA"}``.
    sheet : str, optional
        A workbook's sheet. By default, the one with numbers.
    missing : str, float or a list of them, optional
        Codes that stand for a missing value, or "none". By default, codes such as -9999 far from the data are dropped,
        and so are halts and holidays that were filled forward. "none" keeps them all.
    overnight : {"keep", "drop"}, optional
        For intraday bars, whether to keep the returns that span a night or a weekend. By default they are kept.
    each : bool
        Whether to fit every column alone, in parallel. `out` then gets a results folder for each.
    tails : {"stable", "tempered", "student"}, default "stable"
        Tempered tails look stable near the centre and fall exponentially far out, as those of returns do.
        "student" is Student's t, for one column; its degrees of freedom are the parameter nu.
    volatility : {"none", "garch"}, default "none"
        With "garch" the scale follows the size of recent moves. Several columns are then fitted in two steps.
    ar : int
        The number of autoregressive terms, for one column.
    regressor : str, int or a list of them, optional
        Columns that explain the fitted one. Their coefficients are ``slope1``, ``slope2`` and so on.
    family : {"auto", "univariate", "spectral", "symmetric", "elliptical", "factor"}
        How several columns depend on each other. "auto" takes the most probable. "factor", whose correlations change
        through time, is used only if it is named.
    masses : int or "auto"
        The number of spectral masses, or of opposite pairs.
    prior : dict, optional
        For each parameter, the bounds of a uniform prior, or a prior such as ``{"normal": (0, 0.01)}``.
    fix : dict, optional
        Parameters to hold at a value, as in ``{"beta": 0}``.
    parameterization : {"S0", "S1"}, optional
        Which location is reported. By default, S0 for one column and S1 for several.
    method : {"auto", "exact", "abc", "ecf", "mle", "mcculloch", "buckle", "lombardi", "grid", "rejection", "synthetic"}
        "auto" takes the most accurate method that answers in seconds.
    seed : int
        The same seed gives the same result.
    out : path, optional
        A results folder to write. An interrupted fit resumes from there.
    force : bool
        Whether to replace other results in `out`.
    jobs : int, optional
        The number of worker processes, for `each` or several replicates. By default, one for each core.
    settings : dict, optional
        Any other config keys, as in ``{"sampler.particles": 5000}``.

    Returns
    -------
    Fit or Fits
        The draws, with their summary, check and warnings. With `each`, one such fit for each column.

    Raises
    ------
    InputError
        If the data or the keywords cannot be fitted. The message names the cause and the remedy.
    RunError
        If the machine fails, as when the disk is full.

    Examples
    --------
    >>> import stablefit
    >>> x = stablefit.Stable(alpha=1.5, beta=0.5).sample(1000, seed=1)
    >>> alpha = stablefit.fit(x).summary()["parameters"]["alpha"]
    >>> abs(alpha["mean"] - 1.5) < 3 * alpha["sd"] < 0.2
    True
    """
    config = config_of(options)
    folder = None if out is None else Path(out)
    workers = None if jobs is None else checked_count("jobs", jobs, 1)
    if config.each:
        return fit_each(data, config, folder, force, Monitor(), workers)
    return Fit(fit_results(data, config, folder, force, Monitor(), workers))


def fit_results(
    data: Any, config: Config, out: Path | None, force: bool, monitor: Monitor, jobs: int | None
) -> Results:
    experiment = Experiment.of(config, observed(data, config))
    monitor.note(experiment.observations.note)
    ((_, results),) = run_experiments([Request(experiment, out)], monitor, force=force, workers=jobs)
    return results or read_results(out or Path())
