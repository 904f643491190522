"""The exact likelihood: for one column, and for k = d, where the data are a linear map of independent variables."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.fast import fast_logpdf
from stablefit.laws.tables import MIN_ALPHA
from stablefit.methods.bridge import Bridge
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.models.base import Model
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.survey import survey
from stablefit.models.univariate.model import UnivariateModel
from stablefit.summaries.condensed import condensed

_VALUES_PER_CALL = 250_000
_ROUGH_DRAWS = 1000


def has_exact_likelihood(model: Model) -> bool:
    return isinstance(model, UnivariateModel) or (isinstance(model, SpectralModel) and model.masses == model.dimension)


def require_tabulated_alpha(model: Model, what: str) -> None:
    if (lowest := model.priors["alpha"].low) < MIN_ALPHA:
        raise InputError(
            f"{what} needs alpha of at least {MIN_ALPHA}, but its prior reaches {lowest:g}; "
            "raise the prior's lower bound, or use method ecf"
        )


@dataclass(frozen=True)
class ExactLikelihood:
    values: Array
    counts: Array
    """How many observations each row stands for."""

    @classmethod
    def of(cls, values: Array) -> "ExactLikelihood":
        if values.shape[1] > 1:
            return cls(values, np.ones(len(values)))
        points, counts = condensed(values[:, 0])
        return cls(points[:, None], counts)

    def log_likelihood(self, laws: Laws) -> Array:
        assert isinstance(laws, Loadings)
        count, dimension = self.counts.sum(), self.values.shape[1]
        log_volume = np.linalg.slogdet(laws.vectors)[1]
        regular = np.isfinite(log_volume)
        unmixing = np.linalg.inv(np.where(regular[:, None, None], laws.vectors, np.eye(dimension))).swapaxes(1, 2)
        totals = np.empty(len(log_volume))
        for block in blocks(len(totals), self.values.size, _VALUES_PER_CALL):
            centred = self.values.T - laws.centre[block, :, None]
            standard = unmixing[block] * centred if dimension == 1 else unmixing[block] @ centred
            densities = fast_logpdf(standard.reshape(len(standard), -1), laws.alpha[block], laws.beta[block])
            totals[block] = densities @ np.tile(self.counts, dimension)
        return np.where(regular, totals - count * log_volume, -np.inf)


def exact_bridge(values: Array, model: Model, rng: np.random.Generator) -> Bridge:
    """From the quasi-posterior, which is close and cheap."""
    if not has_exact_likelihood(model):
        raise InputError(
            "method exact needs one column, or as many masses as columns; other laws have no likelihood "
            "that can be computed. Use method ecf or abc"
        )
    require_tabulated_alpha(model, "method exact")
    if survey(values).rank < values.shape[1]:
        raise InputError("method exact needs columns that are not linearly dependent; use fewer masses and method ecf")
    pilot, likelihood = fit_pilot(values, model, rng), ExactLikelihood.of(values)
    return Bridge.quasi(pilot, rng).onward(likelihood, _ROUGH_DRAWS, rng)
