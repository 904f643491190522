"""The proposals of an adaptive Metropolis chain: random-walk steps, and jumps from a Student approximation."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, isfinite, sqrt
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.importance.student import StudentMixture

# Near the best rate for a random walk in a few dimensions.
_TARGET_ACCEPTANCE = 0.25
# Longer steps pay once most of those that fail are screened out for free.
_SCREENED_TARGET_ACCEPTANCE = 0.08
# The Robbins-Monro gain is (iteration + delay) ** -decay. A decay above 1/2 settles; the delay tames the first gains.
_GAIN_DELAY = 10
_GAIN_DECAY = 0.6
# The last shape counts as this many moves in the next, so that no direction is ever lost.
_OLD_SHAPE_MOVES = 5
# With fewer accepted moves, the covariance is too rough to jump from.
_STUDENT_MIN_MOVES = 40
# Tails heavier than the posterior's, or a chain would stick wherever it reached them.
_STUDENT_DEGREES = 8
# Jumps are drawn and mapped to parameters this many at a time, which spreads NumPy's overhead.
_JUMP_BATCH = 256


@dataclass(slots=True)
class ChainPoint:
    """One value of the parameters, in each of the forms that a chain needs."""

    position: Array
    """In the coordinates where the chain moves."""
    row: Array
    """As the chain reports it."""
    parameters: list[float]
    """As the likelihood takes it."""
    log_prior: float
    """Of the position, so it includes the Jacobian."""

    @property
    def possible(self) -> bool:
        return isfinite(self.log_prior)


class ChainSpace(Protocol):
    """Coordinates in which the posterior is near normal, with a column for each parameter."""

    free: list[int]
    """The columns that move."""
    origin: Array
    """A position near the posterior's centre."""
    rough_sd: Array
    """A guess at the posterior sd of each column."""

    def points(self, positions: Array) -> Iterator[ChainPoint]:
        """The point at each row of `positions`."""


class _Approximation:
    """A Student fit to the posterior of the free columns, and an endless supply of points drawn from it."""

    def __init__(self, space: ChainSpace, centre: Array, root: Array, rng: np.random.Generator) -> None:
        self.free = np.array(space.free)
        self.student = StudentMixture(centre[None, self.free], root[None], np.ones(1), degrees=_STUDENT_DEGREES)
        self.draws = self._draws(space, centre, rng)

    def log_ratio(self, new: Array, old: Array) -> float:
        """How much higher the fit's log density is at one position than at another."""
        positions = np.array([new, old]).take(self.free, axis=1)
        at_new, at_old = self.student.log_density(positions).tolist()
        return at_new - at_old

    def _draws(self, space: ChainSpace, centre: Array, rng: np.random.Generator) -> Iterator[ChainPoint]:
        while True:
            positions = np.tile(centre, (_JUMP_BATCH, 1))
            positions[:, self.free] = self.student.sample(_JUMP_BATCH, rng)
            yield from space.points(positions)


class AdaptiveMoves:
    """Each move gives a point, and the log ratio that the posterior's has to beat for the point to be accepted."""

    def __init__(self, space: ChainSpace, rng: np.random.Generator) -> None:
        self.space = space
        self.rng = rng
        # A step is exp(log_step) times standard normal noise times this factor, which has a row for each free column.
        self.factor = np.diag(space.rough_sd)[space.free]
        self.log_step = 0.0
        self.approximation: _Approximation | None = None

    @property
    def can_jump(self) -> bool:
        return self.approximation is not None

    def jump(self, position: Array) -> tuple[ChainPoint | None, float]:
        """An independent draw from the approximation. The point is None until there is one."""
        if self.approximation is None:
            return None, 0.0
        point = next(self.approximation.draws)
        return point, self.approximation.log_ratio(point.position, position)

    def step(self, position: Array) -> tuple[ChainPoint | None, float]:
        """A random-walk step. The point is None if a Metropolis test on the approximation screens it out."""
        noise = self.rng.normal(0, exp(self.log_step), len(self.factor))
        destination = position + noise.dot(self.factor)
        log_ratio = self.approximation.log_ratio(destination, position) if self.approximation else 0.0
        if log_ratio < -self.rng.standard_exponential():
            return None, log_ratio
        return next(self.space.points(destination[None])), log_ratio

    def tune_step(self, accepted: bool, iteration: int) -> None:
        """Lengthen the steps after an acceptance and shorten them after a rejection, by ever less."""
        target = _SCREENED_TARGET_ACCEPTANCE if self.approximation else _TARGET_ACCEPTANCE
        self.log_step += (accepted - target) / (iteration + _GAIN_DELAY) ** _GAIN_DECAY

    def tune_shape(self, positions: Array) -> None:
        """Shape the steps like the covariance of these positions, and fit the approximation if they are enough."""
        moves = np.diff(positions, axis=0).any(axis=1).sum()
        if not moves:
            return
        free = self.space.free
        old_factor = self.factor[:, free]
        # Averaged about one position, so that fixed columns come back exactly.
        centre = positions[0] + (positions - positions[0]).mean(axis=0)
        # Measured in units of the old factor, so that the data's scale cannot spoil the conditioning.
        whitened = np.linalg.solve(old_factor.T, (positions - centre)[:, free].T)
        covariance = whitened @ whitened.T / len(positions)
        mean_variance = np.trace(covariance) / len(free)
        pooled = moves * covariance / mean_variance + _OLD_SHAPE_MOVES * np.eye(len(free))
        shape = pooled / (moves + _OLD_SHAPE_MOVES)
        self.factor[:, free] = np.linalg.cholesky(shape).T @ old_factor
        if moves >= _STUDENT_MIN_MOVES:
            root = sqrt(mean_variance) * self.factor[:, free].T
            self.approximation = _Approximation(self.space, centre, root, self.rng)
