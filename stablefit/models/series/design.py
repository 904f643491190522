"""The data of a series as a regression: each response, beside the lags and the regressors of its mean."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.summaries.condensed import condensed

# A term that the others give to within this share of its size is theirs but for the rounding of a saved file.
_COLLINEAR = 1e-6


@dataclass(frozen=True)
class Design:
    """The rows that have all their lags: each response, and the terms of its mean."""

    response: Array
    terms: Array
    """(lags + regressors, rows): the lags, latest first, and then the regressors."""
    labels: tuple[str, ...]
    """What messages call each term."""
    counts: Array
    """How many observations each row stands for."""

    @classmethod
    def of(cls, observations: Observations, lags: int) -> "Design":
        values = observations.values[:, 0]
        lagged = [values[lags - lag : len(values) - lag] for lag in range(1, lags + 1)]
        regressors = observations.regressors[lags:].T
        labels = [f"lag {lag}" for lag in range(1, lags + 1)]
        labels += [f"regressor {name!r}" for name in observations.regressor_names]
        response = np.ascontiguousarray(values[lags:])
        return cls(response, np.vstack([*lagged, regressors]), tuple(labels), np.ones(len(response)))

    def condensed(self) -> "Design":
        """Fewer rows with nearly the same likelihood, if the responses are independent and alike."""
        points, counts = condensed(self.response)
        return Design(points, np.empty((0, len(points))), (), counts)

    def means(self, delta: Array, coefficients: Array) -> Array:
        """Of the responses, with a row for each δ. Without terms, one column stands for all."""
        if not len(self.terms):
            return delta[:, None]
        return delta[:, None] + coefficients @ self.terms

    def require_independent_terms(self) -> None:
        """Refuses a term whose coefficient the data could not tell from the others' or from δ."""
        centred = self.terms - np.median(self.terms, axis=1, keepdims=True)
        for label, term in zip(self.labels, centred, strict=True):
            if not term.any():
                raise InputError(f"{label} is constant, so its effect cannot be told from delta's; leave it out")

        columns = np.vstack([np.ones(len(self.response)), centred / typical_sizes(centred)[:, None]])
        # With rows of equal length, an outlier that several terms share does not make them look alike.
        columns /= np.linalg.norm(columns, axis=0)
        columns /= np.linalg.norm(columns, axis=1, keepdims=True)
        own_parts = np.abs(np.diag(np.linalg.qr(columns.T, mode="r")))[1:]
        for place in np.flatnonzero(own_parts < _COLLINEAR):
            shares = np.linalg.lstsq(columns[: place + 1].T, columns[place + 1])[0][1:]
            others = " and ".join(self.labels[other] for other in np.flatnonzero(np.abs(shares) > 10 * _COLLINEAR))
            raise InputError(
                f"{self.labels[place]} is collinear with {others or 'the constant'}, so their effects cannot be told "
                "apart; leave one of them out"
            )


def typical_sizes(centred: Array) -> Array:
    """Each row's median size, not counting zeros, of which an indicator may have mostly."""
    return np.array([np.median(np.abs(row[row != 0])) for row in centred])
