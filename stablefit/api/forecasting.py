"""The methods of `Fit` that look ahead from the end of its data."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from stablefit.analysis.risk.portfolio import Weights
from stablefit.arrays import Array, resample
from stablefit.laws.arguments import Seed, sampling_generator
from stablefit.reporting.text.risk_statement import risk_statement
from stablefit.store.results import Results

# A predictive sample takes its parameters from this many draws, each of which needs a law of its own.
_PREDICTIVE_DRAWS = 200


class Forecasting:
    """The base class of `Fit`."""

    def __init__(self, results: Results) -> None:
        self._results = results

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

        A series with volatility or lags gives one path, on from the end of its data, under one draw of the parameters.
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
