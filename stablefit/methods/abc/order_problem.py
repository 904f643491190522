"""The efficient univariate problem, in which a simulation's cost does not depend on n.

Only a few dozen order statistics are drawn. Scale and location are not searched: each simulation solves for those that
match the observed interquartile range and median, which is exact under the prior 1/γ, and other priors become weights.
The summary is a regression of the parameters on the order statistics, learned near the data.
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
# The simulations of each learning round, and how much wider than the posterior their variance is.
_ROUNDS = ((2000, 1.0), (2000, 4.0), (8000, 3.0))
# Data that no stable law fits lie far from every simulation, where a plain regression is mostly noise.
_MAX_NOISE = 0.5
# The sampler starts with this many times the learned variance, to cover the posterior's tails.
_START_INFLATION = 1.5
# Draws outside the bounds are redrawn this often, and any that are left are moved onto the bounds.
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
    """A point of the space, which stands in for the coordinates that are solved."""
    searched: list[int]
    """Places in a point."""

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
        """Whole points, and how their features differ from the observed."""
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
    """Takes the features' errors to errors in the estimate of a whole point."""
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
    """The regression, and the mean and covariance of the searched coordinates, each round nearer to the data."""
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
    """Every free coordinate but a scale or location whose prior is nearly flat where the data put it."""

    def is_flat(column: int) -> bool:
        place = space.free.index(column)
        nearby = rough + np.outer([-2, 0, 2], errors * (np.arange(len(rough)) == place))
        densities = space.log_prior(nearby)
        return bool(np.isfinite(densities).all() and np.ptp(densities) < _FLAT_PRIOR_RANGE)

    solved = [column for column in (GAMMA_INDEX, DELTA_INDEX) if column in space.free and is_flat(column)]
    if DELTA_INDEX in space.free and DELTA_INDEX not in solved:
        solved = []
    searched = [place for place, column in enumerate(space.free) if column not in solved]
    # The sampler needs something to move.
    return searched or list(range(space.size))
