"""The two proposals of the adaptive Metropolis chain in `chains.py`, and their tuning.

- A *step* is a Gaussian random walk. Its shape follows the covariance of the chain's history (Haario, Saksman and
  Tamminen, 2001), and a Robbins-Monro recursion tunes its size to a target acceptance rate.
- A *jump* is an independent draw from a Student t approximation q of the posterior, fitted to the same history.

Once q exists, a step from x to y must first pass a Metropolis test on q, which costs no likelihood evaluation (delayed
acceptance; Christen and Fox, 2005). Either proposal is then accepted with probability min(1, p(y) q(x) / (p(x) q(y))),
where p is the posterior.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import exp, isfinite, sqrt
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.importance.student import StudentMixture

# Near the best rate for a random walk in a few dimensions.
_TARGET_ACCEPTANCE = 0.25
# With delayed acceptance, longer steps pay: most bad ones are rejected without evaluating the likelihood.
_SCREENED_TARGET_ACCEPTANCE = 0.08
# The Robbins-Monro gain is (iteration + delay) ** -decay. Convergence needs a decay above 1/2, and the delay keeps the
# first gains small.
_GAIN_DELAY = 10
_GAIN_DECAY = 0.6
# The previous shape enters the new one with the weight of this many moves, so the covariance never becomes singular.
_OLD_SHAPE_MOVES = 5
# With fewer accepted moves than this, the covariance is too noisy for the Student approximation.
_STUDENT_MIN_MOVES = 40
# The approximation's tails must be heavier than the posterior's, or the chain would get stuck in the tails.
_STUDENT_DEGREES = 8
# Jumps are drawn and mapped to parameters this many at a time, which spreads NumPy's overhead.
_JUMP_BATCH = 256


@dataclass(slots=True)
class ChainPoint:
    """One value of the parameters, in each of the forms that a chain needs."""

    position: Array
    """The value in the coordinates in which the chain moves."""
    row: Array
    """The value as it is stored in the chain's draws."""
    parameters: list[float]
    """The value as it is passed to the likelihood."""
    log_prior: float
    """The log prior density of the position, including the Jacobian of the change of coordinates."""

    @property
    def possible(self) -> bool:
        return isfinite(self.log_prior)


class ChainSpace(Protocol):
    """Coordinates in which the posterior is near normal, with a column for each parameter."""

    free: list[int]
    """The indices of the parameters that are not fixed."""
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
        """The log of q(new) / q(old), where q is the density of the Student fit."""
        positions = np.array([new, old]).take(self.free, axis=1)
        at_new, at_old = self.student.log_density(positions).tolist()
        return at_new - at_old

    def _draws(self, space: ChainSpace, centre: Array, rng: np.random.Generator) -> Iterator[ChainPoint]:
        while True:
            positions = np.tile(centre, (_JUMP_BATCH, 1))
            positions[:, self.free] = self.student.sample(_JUMP_BATCH, rng)
            yield from space.points(positions)


class AdaptiveMoves:
    """The proposals. Each returns a point y and log q(y) / q(x), the correction in the Metropolis-Hastings ratio."""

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
        """An independent draw from the Student approximation. The point is None if none has been fitted yet."""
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
        """One Robbins-Monro update of the log step size: up after an acceptance, down after a rejection."""
        target = _SCREENED_TARGET_ACCEPTANCE if self.approximation else _TARGET_ACCEPTANCE
        self.log_step += (accepted - target) / (iteration + _GAIN_DELAY) ** _GAIN_DECAY

    def tune_shape(self, positions: Array) -> None:
        """Match the steps' shape to the covariance of `positions`, and refit the Student law if they moved enough."""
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
