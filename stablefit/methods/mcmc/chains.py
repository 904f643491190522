"""What Buckle's and Lombardi's samplers share: adaptive Metropolis moves of the four parameters.

Burn-in fits a Student distribution to the posterior. Each iteration is then a jump, which is an independent draw
from it, or a random-walk step, which it screens before the likelihood is paid for (delayed acceptance).
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import exp, inf, isfinite, log1p, sqrt
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.priors import Normal, Prior
from stablefit.models.univariate.model import NAMES, UnivariateModel

Report = Callable[[int], bool]

REPORT_EVERY = 500
TARGET_ACCEPTANCE = 0.25
# Longer steps pay once most of those that fail are screened out for free.
SCREENED_TARGET_ACCEPTANCE = 0.08
REFRESH_EVERY = 6
STUDENT_DEGREES = 8
STUDENT_BATCH = 256
STUDENT_MIN_MOVES = 40
START_ATTEMPTS = 200
FIRST_ADAPTATION = 100

ALPHA, BETA, GAMMA, DELTA = range(len(NAMES))
SHAPE_LIMITS = {ALPHA: (0.0, 2.0), BETA: (-1.0, 1.0)}


@dataclass(frozen=True)
class Chain:
    """Every row after burn-in, in the model's parameterization, and the share of parameter moves accepted there."""

    draws: Array
    acceptance: float


class ChainTarget(Protocol):
    """The data's side of a chain, with any auxiliary variables that it carries."""

    # Jumps mix best, but each costs an evaluation.
    jump_every: int

    def propose(self, alpha: float, beta: float, gamma: float, delta: float) -> float:
        """The log likelihood at these S0 parameters."""

    def accept(self) -> None:
        """Move to the parameters last proposed."""

    def refresh(self) -> float:
        """Update the auxiliary variables, and return the log likelihood at the current parameters."""


@dataclass(slots=True)
class _Point:
    position: Array
    row: Array
    s0: list[float]
    log_prior: float

    @property
    def possible(self) -> bool:
        return isfinite(self.log_prior) and self.s0[ALPHA] > 0 and self.s0[GAMMA] > 0


class _Student:
    """An approximation to the posterior of the positions. `factor` has a row for each free column."""

    def __init__(self, centre: Array, factor: Array, free: list[int]) -> None:
        self.centre, self.factor = centre, factor
        self.whitener = np.zeros(factor.T.shape)
        self.whitener[free] = np.linalg.inv(factor[:, free])

    def log_density(self, position: Array) -> float:
        whitened = (position - self.centre).dot(self.whitener)
        return -(STUDENT_DEGREES + len(whitened)) / 2 * log1p(whitened.dot(whitened) / STUDENT_DEGREES)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        stretch = np.sqrt(STUDENT_DEGREES / rng.chisquare(STUDENT_DEGREES, (count, 1)))
        return self.centre + stretch * rng.standard_normal((count, len(self.factor))) @ self.factor


class _Walk:
    """Proposals for positions: probits of α and β, log γ and the S0 location. There the posterior is near normal."""

    def __init__(self, model: UnivariateModel, start: Array, count: int, rng: np.random.Generator) -> None:
        from scipy.special import ndtri

        self.model, self.rng, self.free = model, rng, model.free
        priors = [model.priors[name] for name in NAMES]
        self.start = np.clip(start, [prior.low for prior in priors], [prior.high for prior in priors])
        scale = self.start[GAMMA]
        prior_spreads = np.array([_spread(prior) for prior in priors]) / [1, 1, scale, 1]
        # A tight prior on an S1 location would be a thin, curved ridge in S0.
        self.walks_in_s0 = model.parameterization != "S0" and prior_spreads[DELTA] > scale / 4
        self.origin = self.start.copy()
        # Buckle's scale has a long, thin tail towards α = 1, which Nolan's has not.
        self.rescales = model.parameterization == "buckle" and GAMMA in self.free
        self.origin[GAMMA] = np.log(model.to_s0(self.start)[GAMMA] if self.rescales else scale)
        if self.walks_in_s0:
            self.origin[DELTA] = model.to_s0(self.start)[DELTA]
        rough_sd = np.minimum(np.array([1.5, 3, 1, 2 * scale]) / sqrt(count), prior_spreads)
        self.ranges = {}
        for column, (least, most) in SHAPE_LIMITS.items():
            if column in self.free:
                low, high = max(priors[column].low, least), min(priors[column].high, most)
                self.ranges[column] = low, high - low
                share = (self.start[column] - low) / (high - low)
                margin = min(rough_sd[column] / (high - low), 0.25) / 2
                self.origin[column] = ndtri(np.clip(share, margin, 1 - margin))
                rough_sd[column] = 5 * margin * exp(self.origin[column] ** 2 / 2)
        self.factor = np.diag(rough_sd)[self.free]
        self.log_step = 0.0
        self.student: _Student | None = None

    def propose(self, position: Array, jumps: bool) -> tuple[_Point | None, float]:
        """A jump or a step, and the log ratio that the posterior's has to beat. A screened-out step is None."""
        if self.student and jumps:
            point = next(self.jumps)
            return point, self.student.log_density(point.position) - self.student.log_density(position)
        target = position + self.rng.normal(0, exp(self.log_step), len(self.free)).dot(self.factor)
        log_ratio = self.student.log_density(target) - self.student.log_density(position) if self.student else 0.0
        if log_ratio < -self.rng.standard_exponential():
            return None, log_ratio
        return next(self.points(target[None])), log_ratio

    def draws_from(self, student: _Student) -> Iterator[_Point]:
        while True:
            yield from self.points(student.sample(STUDENT_BATCH, self.rng))

    def starts(self) -> Iterator[_Point]:
        """Points about two posterior sd from the start, then ever further, and last the start itself."""
        spreads = np.geomspace(2, 50, START_ATTEMPTS)[:, None]
        spreads[-1] = 0
        noise = self.rng.standard_normal((START_ATTEMPTS, len(self.free)))
        return self.points(self.origin + spreads * noise @ self.factor)

    def points(self, positions: Array) -> Iterator[_Point]:
        from scipy.special import ndtr

        rows = positions.copy()
        rows[:, GAMMA] = np.exp(positions[:, GAMMA]) if GAMMA in self.free else self.start[GAMMA]
        log_jacobian = positions[:, GAMMA]
        for column, (low, width) in self.ranges.items():
            rows[:, column] = low + width * ndtr(positions[:, column])
            log_jacobian = log_jacobian - positions[:, column] ** 2 / 2
        if self.rescales:
            ratio = rows[:, GAMMA] / self.model.to_s0(rows)[:, GAMMA]
            rows[:, GAMMA] *= ratio
            log_jacobian = log_jacobian + np.log(ratio)
        s0 = self.model.to_s0(rows)
        if self.walks_in_s0:
            # A shear, so its Jacobian is 1.
            rows[:, DELTA] -= s0[:, DELTA] - positions[:, DELTA]
            s0[:, DELTA] = positions[:, DELTA]
        log_prior = self.model.log_prior(rows) + log_jacobian
        return map(_Point, positions, rows, s0.tolist(), log_prior.tolist())

    def tune_step(self, accepted: bool, iteration: int) -> None:
        target = SCREENED_TARGET_ACCEPTANCE if self.student else TARGET_ACCEPTANCE
        self.log_step += (accepted - target) / (iteration + 10) ** 0.6

    def tune_shape(self, positions: Array) -> None:
        """Take the covariance of these positions, with a little of the last so that no direction is ever lost."""
        moves = np.diff(positions, axis=0).any(axis=1).sum()
        if not moves:
            return
        old = self.factor[:, self.free]
        # Averaged about one position, so that fixed columns come back exactly.
        centre = positions[0] + (positions - positions[0]).mean(axis=0)
        # Measured in units of the old factor, so that the data's scale cannot spoil the conditioning.
        whitened = np.linalg.solve(old.T, (positions - centre)[:, self.free].T)
        covariance = whitened @ whitened.T / len(positions)
        size = np.trace(covariance) / len(old)
        shape = (moves * covariance / size + 5 * np.eye(len(old))) / (moves + 5)
        self.factor[:, self.free] = np.linalg.cholesky(shape).T @ old
        if moves >= STUDENT_MIN_MOVES:
            self.student = _Student(centre, sqrt(size) * self.factor, self.free)
            self.jumps = self.draws_from(self.student)


def _spread(prior: Prior) -> float:
    width = (prior.high - prior.low) / 4
    return min(width, prior.sd) if isinstance(prior, Normal) else width


def run_chain(
    likelihood: ChainTarget,
    count: int,
    model: UnivariateModel,
    start: Array,
    iterations: int,
    burn_in: int,
    rng: np.random.Generator,
    report: Report,
) -> Chain:
    """Make one Metropolis move of the free parameters an iteration, for `count` observations.

    A chain that `report` stops during burn-in returns its last row alone.
    """
    if not 0 <= burn_in < iterations:
        raise InputError(f"a burn-in of {burn_in} leaves no draws from {iterations} iterations; raise the iterations")
    # Proposals outside the parameter space or the support give infinities and NaNs, and are rejected.
    with np.errstate(all="ignore"):
        walk = _Walk(model, np.asarray(start, dtype=float), count, rng)
        current, log_posterior = _first_point(walk, likelihood)
        rows, positions = np.empty((iterations, len(NAMES))), np.empty((burn_in, len(NAMES)))
        accepted = np.zeros(iterations, dtype=bool)
        adaptations = _adaptation_times(burn_in)
        for iteration in range(iterations):
            if iteration % REFRESH_EVERY == 0:
                log_posterior = likelihood.refresh() + current.log_prior
            jumps = iteration % likelihood.jump_every == 0 and walk.student is not None
            point, log_ratio = walk.propose(current.position, jumps)
            if point and point.possible:
                proposed = likelihood.propose(*point.s0) + point.log_prior
                if log_posterior + log_ratio - rng.standard_exponential() < proposed < inf:
                    likelihood.accept()
                    current, log_posterior, accepted[iteration] = point, proposed, True
            rows[iteration] = current.row
            done = iteration + 1
            if done <= burn_in:
                positions[iteration] = current.position
                if not jumps:
                    walk.tune_step(bool(accepted[iteration]), iteration)
                if done in adaptations:
                    walk.tune_shape(positions[done // 3 : done])
            if done % REPORT_EVERY == 0 and not report(done):
                break
    if done <= burn_in:
        return Chain(rows[done - 1 : done].copy(), float(accepted[:done].mean()))
    return Chain(rows[burn_in:done], float(accepted[burn_in:done].mean()))


def _adaptation_times(burn_in: int) -> set[int]:
    """Growing windows that leave the last tenth of burn-in for the step size to settle."""
    times, time = set(), int(0.9 * burn_in)
    while time >= FIRST_ADAPTATION:
        times.add(time)
        time = 2 * time // 3
    return times


def _first_point(walk: _Walk, likelihood: ChainTarget) -> tuple[_Point, float]:
    for point in walk.starts():
        if point.possible and isfinite(log_likelihood := likelihood.propose(*point.s0)):
            likelihood.accept()
            return point, log_likelihood + point.log_prior
    raise InputError(
        "the chain found no parameters within the priors under which every observation is possible; "
        "widen the priors, free a fixed parameter, or remove an extreme outlier"
    )
