"""The ECF quasi-likelihood with its residuals linearised about the pilot estimate, for fits of many columns.

With residuals r and Jacobian J at the pilot θ₀, the misfit is χ²(θ) = |r + Jᵀ(θ − θ₀)|². The posterior is therefore
Gaussian about the pilot, times the ratio of the user's priors to the default priors. Both choices remove a bias in α.

Why linearise: the ECF's weights stay fixed while the law varies, and the derivative of the log decay in each of the p
shape parameters is proportional to α. So at a smaller α a larger volume of shapes fits the data, and integrating the
shape out multiplies α's posterior by α^-p. A true likelihood has no such factor. It lowers α by p · var(α) / α, which
is 2 sd for an elliptical law of 10 columns and 1,000 rows, and 6 sd for 20 columns. Linear residuals have the same
derivatives at every α, so the factor vanishes.

Why divide by the default prior: its density on the shape falls as scale^-p, which offsets the larger volume of shapes
that fit at a larger scale. Linear residuals have no such volume effect, so the prior alone would bias α wherever α and
the scale are correlated.
"""

from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.methods.ecf.least_squares import DIFFERENCE, inside, misfits_at
from stablefit.methods.ecf.pilot import VAGUE_SD, Pilot
from stablefit.methods.tempering import TemperingPath
from stablefit.models.priors import Fixed, Uniform
from stablefit.models.space import Space
from stablefit.models.stable_model import StableModel

# The median over this many random points has a standard error of about a third of their sd.
_PROBES = 16


@dataclass(frozen=True)
class LinearisedLikelihood:
    space: Space
    optimum: Array
    misfit: float
    slope: Array
    """The gradient of χ² / 2 at the optimum. It is zero unless the optimum lies on a bound."""
    curvature: Array
    reference: Space
    """The same space under the default priors."""

    @classmethod
    def at(cls, pilot: Pilot, power: float = 1.0) -> "LinearisedLikelihood":
        jacobian = pilot.jacobians[0]
        slope = power * jacobian @ pilot.quasi.residuals(pilot.law)[0]
        # The ridge keeps the posterior proper in directions along which the residuals do not change at the pilot.
        curvature = power * jacobian @ jacobian.T + np.eye(pilot.space.size) / VAGUE_SD**2
        return cls(
            pilot.space, pilot.best, power * pilot.misfits[0], slope, curvature, _with_default_priors(pilot.space)
        )

    def misfits(self, laws: Laws) -> Array:
        offsets = self.space.points(laws) - self.optimum
        return self.misfit + np.einsum("ij,ij->i", offsets, 2 * self.slope + offsets @ self.curvature)

    def log_likelihood(self, laws: Laws) -> Array:
        """The log of exp(-χ² / 2) divided by the default prior, with that prior scaled to be 1 at the optimum."""
        log_priors = self.reference.log_prior(np.vstack([self.optimum, self.space.points(laws)]))
        return -self.misfits(laws) / 2 - (log_priors[1:] - log_priors[0])


def linearised_path(pilot: Pilot, power: float = 1.0) -> TemperingPath:
    """The tempering path from Laplace's approximation, its mean shifted by the gradient of the user's priors."""
    laplace = pilot.approximation(1 / power)
    mean = laplace.means[:1]
    root = laplace.roots[0]
    likelihood = LinearisedLikelihood.at(pilot, power)
    pull = _prior_slope(pilot.space, mean[0]) - _prior_slope(likelihood.reference, mean[0])
    pulled = inside(pilot.space, mean + pull @ root @ root.T)
    base = replace(laplace, means=pulled, roots=root[None], shares=np.ones(1))
    return TemperingPath(pilot.space, likelihood, base, pilot.best)


def laplace_evidence(pilot: Pilot) -> float:
    """Laplace's approximation to the log evidence, with the prior taken as flat across the posterior."""
    space = pilot.space
    laplace = pilot.approximation()
    log_volume = np.log(np.diag(laplace.roots[0])).sum() + space.size / 2 * np.log(2 * np.pi)
    log_prior = space.log_prior(laplace.means[:1])[0] + space.log_labellings
    return float(log_prior + log_volume - pilot.misfits[0] / 2)


def nonlinearity(pilot: Pilot, rng: np.random.Generator) -> float:
    """The median of |true χ² − linearised χ²| over draws from Laplace's approximation, per coordinate."""
    space = pilot.space
    root = pilot.approximation().roots[0]
    points = inside(space, pilot.best + rng.standard_normal((_PROBES, space.size)) @ root.T)
    with np.errstate(all="ignore"):
        linear = LinearisedLikelihood.at(pilot).misfits(space.laws(points))
        gaps = np.abs(misfits_at(space, pilot.quasi, points) - linear)
    return float(np.median(gaps)) / space.size


def _with_default_priors(space: Space) -> Space:
    """The space under the default priors, except that fixed parameters stay fixed and α is uniform on (0, 2)."""
    model = cast(StableModel, space.model)
    defaults = {parameter.name: parameter.default_prior for parameter in model.parameters} | {"alpha": Uniform(0, 2)}
    priors = {
        name: prior if isinstance(prior, Fixed) else defaults[name] or prior for name, prior in model.priors.items()
    }
    spec = replace(model.spec, priors=priors, dirichlet=1.0)
    return type(model).of(spec).space()


def _prior_slope(space: Space, point: Array) -> Array:
    """The gradient of the log prior, with zero for a coordinate at the edge of its support."""
    with np.errstate(all="ignore"):
        log_priors = space.log_prior(point + DIFFERENCE * np.eye(space.size + 1, space.size, -1))
        slope = (log_priors[1:] - log_priors[0]) / DIFFERENCE
    return np.where(np.isfinite(slope), slope, 0.0)
