"""The ABC problem for one column with the efficient summary. A simulation's cost does not depend on n.

- A simulation draws only a few dozen order statistics, and reduces them to features that are free of scale and location
  (`summaries/order_statistics.py`).
- The summary is a linear regression of the parameters on those features, as in the semi-automatic ABC of Fearnhead and
  Prangle (2012). It is learned in three rounds of simulations, each closer to the data.
- The sampler moves only the *searched* coordinates, usually α and β. In each simulation γ and δ are *solved*: set so
  that the interquartile range and the median match the observed ones. That is exact under the prior 1/γ, and other
  priors are applied as weights (`reweighting.py`).

A *whole* point has both the searched and the solved coordinates.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, covariance_root, weighted_covariance
from stablefit.errors import InputError
from stablefit.laws.batches import Loadings
from stablefit.laws.univariate.order_statistics import standard_order_statistics
from stablefit.laws.univariate.parameterization import DELTA_INDEX, GAMMA_INDEX
from stablefit.methods.abc.reweighting import reweighted_posterior
from stablefit.models.tabulated import require_tabulated_alpha
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import check_spread, match_quantiles, sample_quantiles
from stablefit.models.univariate.space import UnivariateSpace
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.abc_smc.proposal import Coordinates
from stablefit.samplers.adjustment import adjusted, slopes
from stablefit.samplers.importance.student import StudentMixture
from stablefit.summaries.order_statistics import OrderStatistics

# Generous standard errors of McCulloch's α, β, log γ and δ on standardised data, times √n.
_ROUGH_ERRORS = np.array([3.0, 8.0, 3.0, 3.0])
# For each learning round: the number of simulations, and the factor by which the current covariance is inflated.
_ROUNDS = ((2000, 1.0), (2000, 4.0), (8000, 3.0))
# The `max_noise` of the ridge regression. Data that no stable law fits lie far from every simulation, where an
# unpenalised regression is mostly noise.
_MAX_NOISE = 0.5
# The sampler starts with this many times the learned variance, to cover the posterior's tails.
_START_INFLATION = 1.5
# Draws outside the bounds are redrawn up to this many times, and any that remain are clipped to the bounds.
_MAX_REDRAWS = 20
# A rough estimate is held this far inside its bounds, so that rounding leaves its prior finite.
_INSET = 1e-9
# A prior counts as flat if its logarithm varies by less than this within two rough errors of the estimate.
_FLAT_PRIOR_RANGE = 3.0


@dataclass(frozen=True)
class _Simulator:
    space: UnivariateSpace
    order: OrderStatistics
    observed: tuple[Array, Array, Array]
    rough: Array
    """A rough estimate, whose values are placeholders for the solved coordinates."""
    searched: list[int]
    """The indices of the coordinates that the sampler moves."""

    @classmethod
    def of(cls, x: Array, model: UnivariateModel) -> "_Simulator":
        space = UnivariateSpace(model)
        order = OrderStatistics.for_count(len(x))
        ordered = np.sort(x)
        median, spread, features = order.split(ordered[None, order.ranks])
        check_spread(spread[0])
        estimate = match_quantiles(sample_quantiles(ordered[None]), model)
        rough = np.clip(space.points(model.laws(estimate))[0], space.low + _INSET, space.high - _INSET)
        searched = _searched(space, rough, _rough_errors(space, len(x)))
        return cls(space, order, (median, spread, features), rough, searched)

    def filled(self, searched: Array) -> Array:
        points = np.tile(self.rough, (len(searched), 1))
        points[:, self.searched] = searched
        return points

    def simulate(self, searched: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """Simulate once at each point. Returns the whole points, and their features less the observed ones."""
        laws = self.space.laws(self.filled(searched))
        median, spread, features = self.observed
        values = standard_order_statistics(laws.alpha, laws.beta, self.order.ranks, self.order.count, rng)
        medians, spreads, simulated = self.order.split(values)

        gamma = laws.vectors[:, 0, 0]
        delta = laws.centre[:, 0]
        errors = [simulated - features]
        if self._solves(GAMMA_INDEX):
            gamma = spread / spreads
        else:
            errors.append(np.log(gamma * spreads / spread))
        if self._solves(DELTA_INDEX):
            delta = median - gamma * medians
        else:
            errors.append(np.arcsinh((delta + gamma * medians - median) / spread))
        points = self.space.points(Loadings(laws.alpha, laws.beta, gamma[:, None, None], delta[:, None]))
        points[:, self.searched] = searched
        return points, np.column_stack(errors)

    def _solves(self, column: int) -> bool:
        return column in self.space.free and self.space.free.index(column) not in self.searched

    def draw(self, law: StudentMixture, count: int, rng: np.random.Generator) -> Array:
        """Draws of the searched coordinates from `law`, inside their bounds."""
        low = self.space.low[self.searched]
        high = self.space.high[self.searched]
        points = law.sample(count, rng)
        for _ in range(_MAX_REDRAWS):
            outside = ((points <= low) | (points >= high)).any(axis=1)
            if not outside.any():
                break
            points[outside] = law.sample(int(outside.sum()), rng)
        return np.clip(points, low, high)


@dataclass(frozen=True)
class OrderProblem:
    simulator: _Simulator
    regression: Array
    """The matrix that maps differences in the features to differences in the estimate of a whole point."""
    whitener: Array
    rough_posterior: StudentMixture
    coordinates: Coordinates
    values_per_simulation: int
    starts_from_prior: bool = False

    @classmethod
    def build(cls, x: Array, model: UnivariateModel, rng: np.random.Generator) -> "OrderProblem":
        require_tabulated_alpha(model, "the efficient summary")
        simulator = _Simulator.of(x, model)
        regression, mean, covariance = _learn(simulator, rng)
        return cls(
            simulator,
            regression,
            whitener=np.linalg.inv(covariance_root(covariance)).T,
            rough_posterior=StudentMixture.single(mean, _START_INFLATION * covariance),
            coordinates=Coordinates(tuple(range(len(simulator.searched)))),
            values_per_simulation=len(simulator.order.ranks),
        )

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.simulator.draw(self.rough_posterior, count, rng)

    def log_prior(self, points: Array) -> Array:
        return self.simulator.space.log_prior(self.simulator.filled(points))

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        whole, features = self.simulator.simulate(points, rng)
        errors = features @ self.regression
        squared_distances = np.square(errors[:, self.simulator.searched] @ self.whitener).sum(axis=1)
        return squared_distances, np.hstack([whole, errors])

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        return reweighted_posterior(self.simulator.space, population, self.simulator.filled(population.points), adjust)


def _learn(simulator: _Simulator, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """The regression matrix, and the approximate posterior mean and covariance of the searched coordinates."""
    space = simulator.space
    errors = np.minimum(_rough_errors(space, simulator.order.count), space.high - space.low)
    mean = simulator.rough[simulator.searched]
    covariance = np.diag(errors[simulator.searched] ** 2)
    for count, inflation in _ROUNDS:
        drawn = simulator.draw(StudentMixture.single(mean, inflation * covariance), count, rng)
        weights = np.full(count, 1 / count)
        with np.errstate(all="ignore"):
            points, features = simulator.simulate(drawn, rng)
            regression = slopes(features, points, weights, _MAX_NOISE)
            moved = adjusted(points, features @ regression, weights, space.low, space.high)[:, simulator.searched]
            mean = moved.mean(axis=0)
            covariance = weighted_covariance(moved, weights)
        if not np.isfinite(covariance).all():
            raise InputError("no law within the priors comes near the data; widen them, or free a fixed parameter")
    return regression, mean, covariance


def _rough_errors(space: UnivariateSpace, count: int) -> Array:
    return _ROUGH_ERRORS[space.free] / np.sqrt(count)


def _searched(space: UnivariateSpace, rough: Array, errors: Array) -> list[int]:
    """The indices of the free coordinates, less a scale or location whose prior is nearly flat near the estimate."""

    def is_flat(column: int) -> bool:
        index = space.free.index(column)
        nearby = rough + np.outer([-2, 0, 2], errors * (np.arange(len(rough)) == index))
        densities = space.log_prior(nearby)
        return bool(np.isfinite(densities).all() and np.ptp(densities) < _FLAT_PRIOR_RANGE)

    solved = [column for column in (GAMMA_INDEX, DELTA_INDEX) if column in space.free and is_flat(column)]
    if DELTA_INDEX in space.free and DELTA_INDEX not in solved:
        solved = []
    searched = [index for index, column in enumerate(space.free) if column not in solved]
    # The sampler needs at least one coordinate to move.
    return searched or list(range(space.size))
