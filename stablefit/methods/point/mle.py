"""Maximum likelihood on the fast density, with standard errors from the Fisher information."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.fast import fast_logpdf, fast_quantile
from stablefit.methods.point.edges import edge_warnings, without_errors
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.scoring import Objective, Optimum, climb, scores
from stablefit.models.univariate.bounds import NATURAL_HIGH, NATURAL_LOW, prior_bounds
from stablefit.models.univariate.model import SHARED_WITH_S0, UnivariateModel
from stablefit.models.univariate.quantile_matching import check_spread, quantile_estimates

_MAX_GROUPS = 8000
# Up to this size, a rival maximum with strong skew is common.
_SMALL_SAMPLE = 100
# The search keeps γ within this many factors of e of its start. Only ties drive it so far down.
_LOG_SCALE_REACH = 25.0
_INFORMATION_LOGITS = np.linspace(-16, 16, 641)


@dataclass(frozen=True)
class _Search:
    """A box of rows, seen in coordinates free of the data's units: α, β, log(γ / spread), (δ - centre) / spread."""

    model: UnivariateModel
    low: Array
    high: Array
    centre: float
    spread: float

    def point(self, row: Array) -> Array:
        with np.errstate(divide="ignore"):
            return np.array([row[0], row[1], np.log(row[2] / self.spread), (row[3] - self.centre) / self.spread])

    def centred_rows(self, points: Array) -> Array:
        """Rows for the data less their centre, which keeps δ's digits."""
        return np.column_stack([points[:, :2], self.spread * np.exp(points[:, 2]), self.spread * points[:, 3]])

    def row(self, point: Array) -> Array:
        """A coordinate at its bound gives that bound exactly."""
        row = np.clip(self.centred_rows(point[None])[0] + [0, 0, 0, self.centre], self.low, self.high)
        return np.select([point <= self.point(self.low), point >= self.point(self.high)], [self.low, self.high], row)

    def likelihood(self, centred: Array, counts: Array) -> Objective:
        def log_densities(points: Array) -> Array:
            alpha, beta, gamma, delta = self.model.to_s0(self.centred_rows(points)).T
            z = (centred - delta[:, None]) / gamma[:, None]
            return fast_logpdf(z, alpha, beta) - np.log(gamma / self.spread)[:, None]

        low, high = self.point(self.low), self.point(self.high)
        low[2], high[2] = np.clip([-_LOG_SCALE_REACH, _LOG_SCALE_REACH], low[2], high[2])
        return Objective(log_densities, counts, low, high)


def maximum_likelihood(x: Array, model: UnivariateModel) -> PointEstimate:
    """The most likely row within the priors' bounds. The priors' shapes play no part."""
    low, high = prior_bounds(model)
    ordered = np.sort(np.asarray(x, dtype=float))
    start = quantile_estimates(ordered[None])[0]
    check_spread(start[2])
    spread, centre = start[2:]
    centred, counts = _grouped(ordered - centre)

    # S0 is smooth across α = 1, so it is searched first, under the bounds that carry over to it.
    shared = np.arange(4) < SHARED_WITH_S0[model.parameterization]
    relaxed = np.where(shared, low, NATURAL_LOW), np.where(shared, high, NATURAL_HIGH)
    search = _Search(UnivariateModel(), *relaxed, centre, spread)
    optimum = _highest_optimum(search.likelihood(centred, counts), search.point(start))
    row = model.from_s0(search.row(optimum.point))
    if ((row < low) | (row > high)).any():
        search = _Search(model, low, high, centre, spread)
        optimum = _highest_optimum(search.likelihood(centred, counts), search.point(row), across_one=True)
        row = search.row(optimum.point)

    warnings = edge_warnings(row, model)
    if low[2] == 0 and (optimum.point[2] <= -_LOG_SCALE_REACH or _ties_outweigh_the_rest(ordered, row[0])):
        problem = (
            "So many values are tied that the likelihood grows without limit as gamma shrinks. "
            "Remove the repeated values, or use the method mcculloch."
        )
        return PointEstimate(row, without_errors(np.zeros((4, 4)), model.free), False, (problem,))
    if not optimum.converged:
        warnings += ("The search stopped before it reached a maximum of the likelihood. Try the method exact.",)
    undefined = [j for j in model.free if row[j] in (low[j], high[j]) or (j == 1 and row[0] == 2)]
    estimated = [j for j in model.free if j not in undefined]
    covariance = _covariance(search, optimum.point, model, estimated) / len(x)
    return PointEstimate(row, without_errors(covariance, undefined), optimum.converged, warnings)


def _grouped(ordered: Array) -> tuple[Array, Array]:
    """The means and sizes of runs of neighbours, even in the log odds of rank, so that far points stay single."""
    count = len(ordered)
    if count <= _MAX_GROUPS:
        return ordered, np.ones(count)
    lower = np.floor(count / (1 + np.geomspace(1, count, _MAX_GROUPS // 2))).astype(np.intp)
    edges = np.unique(np.concatenate([lower, count - lower]))
    sizes = np.diff(edges).astype(float)
    return np.add.reduceat(ordered, edges[:-1]) / sizes, sizes


def _ties_outweigh_the_rest(ordered: Array, alpha: float) -> bool:
    """As γ shrinks around k equal values, they gain γ^-k and the others lose only γ^α each."""
    needed = max(int(len(ordered) * alpha / (1 + alpha)), 1)
    return bool((ordered[needed:] == ordered[:-needed]).any())


def _highest_optimum(likelihood: Objective, start: Array, across_one: bool = False) -> Optimum:
    """Climb from just inside the natural limits, and again wherever a rival maximum is known to hide."""
    inside = np.array([min(start[0], 1.95), np.clip(start[1], -0.9, 0.9), *start[2:]])
    optimum = climb(likelihood, inside)
    restarts = []
    if optimum.point[0] > 1.995:
        # At α = 2 the slope in α is linear in β, so a way up shows at β = ±1 if anywhere.
        probes = np.array([[2 - gap, beta, *optimum.point[2:]] for gap in (1e-4, 1e-3, 1e-2) for beta in (-1, 1)])
        probe, height = likelihood.best(probes)
        if height > optimum.height:
            restarts.append(probe)
    if likelihood.counts.sum() <= _SMALL_SAMPLE:
        restarts += [np.array([max(inside[0], 1.2), beta, *inside[2:]]) for beta in (-0.9, 0.9)]
    if across_one:
        # With its location held, S1 has a wall at α = 1 for every β but 0.
        restarts += [np.array([alpha, 0, 0, 0]) for alpha in (0.7, 1.4)]
    optimum = max([optimum, *(climb(likelihood, point) for point in restarts)], key=lambda end: end.height)
    if optimum.point[0] == 2:
        optimum.point[1] = np.clip(0, likelihood.low[1], likelihood.high[1])
    return optimum


def _covariance(search: _Search, point: Array, model: UnivariateModel, estimated: list[int]) -> Array:
    """The inverse of one observation's expected information about the `estimated` columns, in `model`'s terms."""
    alpha, beta, gamma, delta = search.model.to_s0(search.centred_rows(point[None])).T
    z = fast_quantile(_INFORMATION_LOGITS[None], alpha, beta)[0]
    weights = 1 / np.cosh(_INFORMATION_LOGITS / 2) ** 2
    likelihood = search.likelihood(delta + gamma * z, weights / weights.sum())
    slopes = scores(likelihood, point)[estimated]
    inverse = np.linalg.pinv((slopes * likelihood.counts) @ slopes.T, hermitian=True)

    nudges = 1e-6 * np.eye(4)[estimated]
    above, below = (model.from_s0(search.model.to_s0(search.centred_rows(point + s * nudges))) for s in (1, -1))
    jacobian = (above - below)[:, estimated] / 2e-6
    covariance = np.zeros((4, 4))
    covariance[np.ix_(estimated, estimated)] = jacobian.T @ inverse @ jacobian
    return covariance
