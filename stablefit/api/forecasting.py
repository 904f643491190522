"""The methods of `Fit` that concern time: scales, residuals, updating with newer rows, risk and predictive samples."""

from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Self, Unpack

import numpy as np

from stablefit.analysis.risk.portfolio import Weights
from stablefit.analysis.scales import Decomposition, decomposition
from stablefit.api.configuring import without_numpy
from stablefit.api.options import ReadingOptions, with_keywords
from stablefit.arrays import Array, resample
from stablefit.data.reading import as_sources
from stablefit.engine.updating import updated
from stablefit.laws.arguments import Seed, sampling_generator
from stablefit.reporting.text.risk_statement import risk_statement
from stablefit.store.results import Results

if TYPE_CHECKING:
    from pandas import DataFrame, Series

# A predictive sample uses only this many posterior draws, since a law object must be built for each.
_PREDICTIVE_DRAWS = 200


class Forecasting:
    """The base class of `Fit`."""

    def __init__(self, results: Results) -> None:
        self._results = results

    @property
    def scales(self) -> "Series | DataFrame":
        """The scale that was forecast for each period from the periods before it: the volatility.

        An observation is its centre, plus its scale times its residual. With stable tails the scale is γ. It is not a
        standard deviation, which is ``fit.scales * fit.residuals.std()`` where the tails have one.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            A Series for one column. The index holds the dates of a series that has them, and otherwise the row
            numbers from 0. Without volatility the scale is constant.

        Examples
        --------
        >>> import stablefit
        >>> fit = stablefit.fit(stablefit.Stable(1.5, gamma=3).sample(1000, seed=1))
        >>> len(fit.scales), round(fit.scales.iloc[-1])
        (1000, 3)
        """
        return self._through_time(lambda parts: parts.scales)

    @property
    def residuals(self) -> "Series | DataFrame":
        """(observation - centre) / scale. Under the model these are independent and identically distributed.

        Returns
        -------
        pandas.Series or pandas.DataFrame
            Indexed like `scales`. A model with p lags has none for its first p rows.

        Examples
        --------
        >>> import stablefit
        >>> fit = stablefit.fit(stablefit.Stable(1.5, gamma=3).sample(1000, seed=1))
        >>> round(fit.residuals.abs().median())
        1
        """
        return self._through_time(lambda parts: parts.residuals)

    @with_keywords(ReadingOptions)
    def updated(self, newer: Any, **options: Unpack[ReadingOptions]) -> Self:
        """A new fit with the same draws, whose data are extended by later rows. The posterior is not refitted.

        The newer rows are read as the fit's own were, so a fit of prices takes prices. The result's warnings tell of
        any gap in their dates, and of a misfit that calls for a new fit.

        Parameters
        ----------
        newer : array_like, Series, DataFrame, path or list of paths
            One row or more, with the fit's columns and regressors. They may overlap the fit's own rows.
        date, where, sheet, missing, decimal, date_order : optional
            As in `stablefit.fit`, for newer data that are laid out differently.

        Returns
        -------
        Fit
            Its `risk`, `sample`, `scales` and `residuals` continue from the last of the newer rows.

        Raises
        ------
        InputError
            If the newer data have other columns, or overlap the fit's rows and disagree with them.

        Examples
        --------
        >>> import stablefit
        >>> x = stablefit.Stable(1.8).sample(302, seed=1)
        >>> fit = stablefit.fit(x[:300], ar=1, method="mle")
        >>> len(fit.residuals), len(fit.updated(x[300:]).residuals)
        (299, 301)
        """
        rules = without_numpy({name: value for name, value in options.items() if value is not None})
        if isinstance(rules.get("where"), Mapping):
            rules["where"] = [f"{name}={value}" for name, value in rules["where"].items()]
        rules |= {name: str(rules[name]) for name in ("date", "sheet") if name in rules}
        rows = _as_rows(newer, self._results.observations.columns)
        return type(self)(updated(self._results, as_sources(rows), rules))

    def risk(
        self,
        level: float | Sequence[float] = 0.99,
        horizon: int = 1,
        portfolio: Weights | None = None,
        positions: Weights | None = None,
        given: Mapping[str, float] | None = None,
        contributions: bool = False,
    ) -> dict[str, Any]:
        """The value at risk and the expected shortfall. With volatility, they are those of the next periods.

        Parameters
        ----------
        level : float or a list of them
            The probability that the loss stays below the value at risk.
        horizon : int
            The number of periods that the loss is summed over.
        portfolio : array_like, dict or "min-variance", optional
            A weight for each column's values, in order or by name; a negative one is a short position. By default
            they are equal, and sum to 1.
        positions : float, array_like or dict, optional
            In place of `portfolio`, the money held in each column. It is revalued: a log return x costs
            amount × (1 - exp(x)).
        given : dict, optional
            The coming values of regressors, by name. The others are held at their medians.
        contributions : bool
            Whether to give each column's part of the predictive expected shortfall.

        Returns
        -------
        dict
            What ``stablefit risk --json`` prints. Positive figures are losses, in the units of the data, or in money.

        Raises
        ------
        InputError
            If a level is not from 0.5 to 1, the horizon is not a whole number, or the weights do not fit the columns.

        Examples
        --------
        >>> import stablefit
        >>> law = stablefit.Stable(1.7, gamma=0.01)
        >>> figure = stablefit.fit(law.sample(2000, seed=1)).risk(0.99)["levels"][0]["value_at_risk"]
        >>> bool(0.8 < figure["median"] / -law.ppf(0.01) < 1.25)
        True
        """
        levels = np.atleast_1d(level).tolist()
        return risk_statement(self._results, levels, horizon, portfolio, positions, given, contributions).as_dict()

    def sample(self, n: int, seed: Seed = None) -> Array:
        """New data from the posterior predictive law, which allows for the uncertainty of the parameters.

        A series with volatility or lags gives one path that continues its data, under one draw of the parameters.
        Regressors are held at their medians.

        Parameters
        ----------
        n : int
            The number of observations.
        seed : int or numpy.random.Generator, optional
            By default each call gives fresh draws.

        Returns
        -------
        ndarray
            Of shape (n,) for one column, and (n, d) for several.

        Examples
        --------
        >>> import stablefit
        >>> stablefit.fit(stablefit.Stable(1.5).sample(200, seed=1)).sample(5, seed=2).shape
        (5,)
        """
        rng = sampling_generator(n, seed)
        results = self._results
        rows = results.draws.rows[resample(results.draws.weights, _PREDICTIVE_DRAWS, rng)]
        sample = results.model.predictive_sample(rows, results.observations, n, rng)
        return sample[:, 0] if results.summary.dimension == 1 else sample

    def _through_time(self, chosen: Callable[[Decomposition], Array]) -> "Series | DataFrame":
        import pandas

        results = self._results
        observations = results.observations
        parts = decomposition(results.model, results.draws.rows, results.draws.weights, observations)
        index: pandas.Index = pandas.RangeIndex(parts.first_row, len(observations.values))
        if parts.dates is not None:
            index = pandas.DatetimeIndex(observations.in_time_zone(parts.dates), name="date")
        frame = pandas.DataFrame(chosen(parts), index, list(observations.columns), copy=True)
        return frame.iloc[:, 0] if len(observations.columns) == 1 else frame


def _as_rows(newer: Any, columns: Sequence[str]) -> Any:
    """Convert a single number, or one row of a DataFrame such as ``prices.iloc[-1]``, to a table of one row."""
    if isinstance(newer, Real):
        return [newer]
    is_one_row = hasattr(newer, "to_frame") and set(columns) <= set(map(str, getattr(newer, "index", ())))
    return newer.to_frame().T.infer_objects() if is_one_row else newer
