"""Maximum likelihood for a univariate stable law, with standard errors from the expected Fisher information.

1. Start from McCulloch's estimate, and condense a large sample to weighted points (`summaries/condensed.py`).
2. Maximise the log likelihood of the fast density in S0, by the scoring method of `scoring.py`. Restart where a second
   maximum is known to occur: just below α = 2, and at strong skewness in small samples.
3. If the result breaks a bound in the model's own parameterization, maximise again in that parameterization.
4. Compute the information by quadrature under the fitted law, and invert it for the covariance.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.fast import fast_logpdf, fast_quantile
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, BETA_INDEX, DELTA_INDEX, GAMMA_INDEX
from stablefit.methods.point.edges import edge_warnings, without_errors
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.scoring import Objective, Optimum, climb, scores
from stablefit.models.univariate.bounds import NATURAL_HIGH, NATURAL_LOW, prior_bounds
from stablefit.models.univariate.family import NAMES, SHARED_WITH_S0
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import check_spread, quantile_estimates
from stablefit.summaries.condensed import condensed

# The search keeps log γ within this distance of its start. Only tied values drive γ so far down.
_LOG_SCALE_REACH = 25.0
# Upper limits for a start. β has no effect at α = 2, and at β = ±1 data in the light tail can have zero density.
_MAX_START_ALPHA = 1.95
_MAX_START_BETA = 0.9
# A search that ends above `_NEARLY_NORMAL` may have missed a maximum at one of these distances below α = 2.
_NEARLY_NORMAL = 1.995
_GAPS_BELOW_TWO = (1e-4, 1e-3, 1e-2)
# Up to this sample size, a second maximum with strong skewness is common. The search for it starts at an α above 1,
# where the support is the whole line.
_SMALL_SAMPLE = 100
_MIN_SKEWED_START_ALPHA = 1.2
# One start well to each side of α = 1.
_ALPHAS_AROUND_ONE = (0.7, 1.4)
# The information is integrated over the quantiles at these log odds, which leave out 1e-7 of each tail.
_INFORMATION_LOGITS = np.linspace(-16, 16, 641)
# The change of coordinates is smooth and in double precision, so a small finite difference serves.
_JACOBIAN_INCREMENT = 1e-6

_TIED = (
    "So many values are tied that the likelihood grows without limit as gamma shrinks. "
    "Remove the repeated values, or use the method mcculloch."
)
_NOT_CONVERGED = "The search stopped before it reached a maximum of the likelihood. Try the method exact."


@dataclass(frozen=True)
class _SearchBox:
    """The bounds on a row, and the search's unit-free coordinates (α, β, log(γ/spread), (δ - centre)/spread)."""

    model: UnivariateModel
    low: Array
    high: Array
    centre: float
    spread: float

    def point(self, row: Array) -> Array:
        alpha, beta, gamma, delta = row
        with np.errstate(divide="ignore"):
            return np.array([alpha, beta, np.log(gamma / self.spread), (delta - self.centre) / self.spread])

    def row(self, point: Array) -> Array:
        """The inverse of `point`. A coordinate at its bound gives that bound exactly."""
        row = self._centred_rows(point[None])[0] + [0, 0, 0, self.centre]
        row = np.clip(row, self.low, self.high)
        at_low = point <= self.point(self.low)
        at_high = point >= self.point(self.high)
        return np.select([at_low, at_high], [self.low, self.high], row)

    def centred_s0(self, points: Array) -> Array:
        """S0 rows for the centred data. Leaving out the centre keeps δ precise."""
        return self.model.to_s0(self._centred_rows(points))

    def objective(self, centred: Array, counts: Array) -> Objective:
        """The log likelihood of the centred values, each weighted by its count."""

        def log_densities(points: Array) -> Array:
            alpha, beta, gamma, delta = self.centred_s0(points).T
            z = (centred - delta[:, None]) / gamma[:, None]
            return fast_logpdf(z, alpha, beta) - np.log(gamma / self.spread)[:, None]

        low = self.point(self.low)
        high = self.point(self.high)
        low[GAMMA_INDEX], high[GAMMA_INDEX] = np.clip(
            [-_LOG_SCALE_REACH, _LOG_SCALE_REACH], low[GAMMA_INDEX], high[GAMMA_INDEX]
        )
        return Objective(log_densities, counts, low, high)

    def _centred_rows(self, points: Array) -> Array:
        alpha, beta, log_scale, location = points.T
        return np.column_stack([alpha, beta, self.spread * np.exp(log_scale), self.spread * location])


def maximum_likelihood(x: Array, model: UnivariateModel) -> PointEstimate:
    """The maximum-likelihood estimate. The priors supply only bounds and fixed values."""
    low, high = prior_bounds(model)
    ordered = np.sort(np.asarray(x, dtype=float))
    row, box, optimum = _search(ordered, model, low, high)

    scale_collapsed = optimum.point[GAMMA_INDEX] <= -_LOG_SCALE_REACH
    if low[GAMMA_INDEX] == 0 and (scale_collapsed or _ties_outweigh_the_rest(ordered, row[ALPHA_INDEX])):
        no_errors = without_errors(np.zeros((len(NAMES), len(NAMES))), model.free)
        return PointEstimate(row, no_errors, converged=False, warnings=(_TIED,))

    warnings = edge_warnings(row, model)
    if not optimum.converged:
        warnings += (_NOT_CONVERGED,)
    has_no_error = (row == low) | (row == high)
    has_no_error[BETA_INDEX] |= row[ALPHA_INDEX] == 2
    undefined = [column for column in model.free if has_no_error[column]]
    estimated = [column for column in model.free if not has_no_error[column]]
    covariance = _unit_covariance(box, optimum.point, model, estimated) / len(x)
    return PointEstimate(row, without_errors(covariance, undefined), optimum.converged, warnings)


def _search(ordered: Array, model: UnivariateModel, low: Array, high: Array) -> tuple[Array, _SearchBox, Optimum]:
    """The maximum-likelihood row between `low` and `high`, with the box and the optimum that it came from."""
    start = quantile_estimates(ordered[None])[0]
    spread = start[GAMMA_INDEX]
    centre = start[DELTA_INDEX]
    check_spread(spread)
    centred, counts = condensed(ordered - centre)

    # S0 is smooth across α = 1, so search there first, with the bounds of the parameters that it shares with the model.
    carries_over = np.arange(len(NAMES)) < SHARED_WITH_S0[model.parameterization]
    s0_low = np.where(carries_over, low, NATURAL_LOW)
    s0_high = np.where(carries_over, high, NATURAL_HIGH)
    box = _SearchBox(UnivariateModel(), s0_low, s0_high, centre, spread)
    optimum = _highest_optimum(box.objective(centred, counts), box.point(start))
    row = model.from_s0(box.row(optimum.point))

    if ((row < low) | (row > high)).any():
        box = _SearchBox(model, low, high, centre, spread)
        optimum = _highest_optimum(box.objective(centred, counts), box.point(row), across_one=True)
        row = box.row(optimum.point)
    return row, box, optimum


def _ties_outweigh_the_rest(ordered: Array, alpha: float) -> bool:
    """Whether the likelihood is unbounded as γ → 0: k tied values contribute γ^-k, and each other value γ^α."""
    needed = max(int(len(ordered) * alpha / (1 + alpha)), 1)
    return bool((ordered[needed:] == ordered[:-needed]).any())


def _highest_optimum(objective: Objective, start: Array, across_one: bool = False) -> Optimum:
    """The best of the local maxima from `start` and from the points where a second maximum is known to occur."""
    start = start.copy()
    start[ALPHA_INDEX] = min(start[ALPHA_INDEX], _MAX_START_ALPHA)
    start[BETA_INDEX] = np.clip(start[BETA_INDEX], -_MAX_START_BETA, _MAX_START_BETA)
    first = climb(objective, start)

    restarts = _starts_below_two(objective, first)
    if objective.counts.sum() <= _SMALL_SAMPLE:
        alpha = max(start[ALPHA_INDEX], _MIN_SKEWED_START_ALPHA)
        restarts += [_with_shape(start, alpha, beta) for beta in (-_MAX_START_BETA, _MAX_START_BETA)]
    if across_one:
        # With the S1 location bounded, a search cannot cross α = 1 unless β = 0, so start on both sides.
        restarts += [np.array([alpha, 0, 0, 0]) for alpha in _ALPHAS_AROUND_ONE]
    rivals = [climb(objective, point) for point in restarts]

    highest = max([first, *rivals], key=lambda optimum: optimum.log_likelihood)
    if highest.point[ALPHA_INDEX] == 2:
        # β has no effect there, so it is reported as near 0 as its bounds allow.
        highest.point[BETA_INDEX] = np.clip(0, objective.low[BETA_INDEX], objective.high[BETA_INDEX])
    return highest


def _starts_below_two(objective: Objective, optimum: Optimum) -> list[Array]:
    """If the optimum is nearly normal: a list holding a point just below α = 2 with a higher likelihood, if any."""
    if not optimum.point[ALPHA_INDEX] > _NEARLY_NORMAL:
        return []
    # At α = 2 the derivative in α is linear in β, so it is enough to test β = ±1.
    probes = [_with_shape(optimum.point, 2 - gap, beta) for gap in _GAPS_BELOW_TWO for beta in (-1, 1)]
    probe, log_likelihood = objective.best(np.array(probes))
    return [probe] if log_likelihood > optimum.log_likelihood else []


def _with_shape(point: Array, alpha: float, beta: float) -> Array:
    return np.array([alpha, beta, point[GAMMA_INDEX], point[DELTA_INDEX]])


def _unit_covariance(box: _SearchBox, point: Array, model: UnivariateModel, estimated: list[int]) -> Array:
    """The inverse of one observation's expected information on the `estimated` columns, in `model`'s parameters."""
    inverse = np.linalg.pinv(_information(box, point, estimated), hermitian=True)

    increments = _JACOBIAN_INCREMENT * np.eye(len(NAMES))[estimated]
    above = model.from_s0(box.centred_s0(point + increments))
    below = model.from_s0(box.centred_s0(point - increments))
    jacobian = (above - below)[:, estimated] / (2 * _JACOBIAN_INCREMENT)

    covariance = np.zeros((len(NAMES), len(NAMES)))
    covariance[np.ix_(estimated, estimated)] = jacobian.T @ inverse @ jacobian
    return covariance


def _information(box: _SearchBox, point: Array, estimated: list[int]) -> Array:
    """The mean outer product of the scores under the law at `point`, by quadrature over its quantiles."""
    alpha, beta, gamma, delta = box.centred_s0(point[None]).T
    quantiles = delta + gamma * fast_quantile(_INFORMATION_LOGITS[None], alpha, beta)[0]
    # The logistic density, since the quantiles are even in log odds.
    weights = 1 / np.cosh(_INFORMATION_LOGITS / 2) ** 2
    weights /= weights.sum()
    quantile_scores = scores(box.objective(quantiles, weights), point)[estimated]
    return (quantile_scores * weights) @ quantile_scores.T
