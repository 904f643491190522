"""What Buckle's and Lombardi's samplers share: an adaptive random walk on the four parameters."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from math import exp, isfinite, sqrt
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.models.priors import Normal, Prior
from stablefit.models.univariate import NAMES, UnivariateModel

Report = Callable[[int], bool]

REPORT_EVERY = 500
TARGET_ACCEPTANCE = 0.25
# Proposals from one point are drawn and given their prior together; those left at an acceptance are dropped.
PREFETCH = 12
START_ATTEMPTS = 200
FIRST_ADAPTATION = 100

GAMMA, DELTA = NAMES.index("gamma"), NAMES.index("delta")


@dataclass(frozen=True)
class Chain:
    """Every row after burn-in, in the model's parameterization, and the share of parameter moves accepted there."""

    draws: Array
    acceptance: float


class Likelihood(Protocol):
    """The data's side of a chain, with any auxiliary variables that it carries."""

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


class _Walk:
    """Gaussian steps in α, β, log γ and the S0 location, where the posterior is closest to normal."""

    def __init__(self, model: UnivariateModel, start: Array, count: int, rng: np.random.Generator) -> None:
        self.model, self.rng, self.free = model, rng, model.free
        priors = [model.priors[name] for name in NAMES]
        self.start = np.clip(start, [prior.low for prior in priors], [prior.high for prior in priors])
        scale = self.start[GAMMA]
        prior_spreads = np.array([_spread(prior) for prior in priors]) / [1, 1, scale, 1]
        # A tight prior on an S1 location would be a thin, curved ridge in S0.
        self.walks_in_s0 = model.parameterization != "S0" and prior_spreads[DELTA] > scale / 4
        self.origin = self.start.copy()
        self.origin[GAMMA] = np.log(scale)
        if self.walks_in_s0:
            self.origin[DELTA] = model.to_s0(self.start)[DELTA]
        rough_sd = np.minimum(np.array([1.5, 3, 1, 2 * scale]) / sqrt(count), prior_spreads)
        self.factor = np.diag(rough_sd)[self.free]
        self.log_step = 0.0

    def proposals(self, position: Array) -> Iterator[_Point]:
        while True:
            noise = self.rng.standard_normal((PREFETCH, len(self.free)))
            yield from self.points(position + exp(self.log_step) * noise @ self.factor)

    def starts(self) -> Iterator[_Point]:
        """Points about two posterior sd from the start, then ever further, and last the start itself."""
        spreads = np.geomspace(2, 50, START_ATTEMPTS)[:, None]
        spreads[-1] = 0
        noise = self.rng.standard_normal((START_ATTEMPTS, len(self.free)))
        return self.points(self.origin + spreads * noise @ self.factor)

    def points(self, positions: Array) -> Iterator[_Point]:
        rows = positions.copy()
        rows[:, GAMMA] = np.exp(positions[:, GAMMA]) if GAMMA in self.free else self.start[GAMMA]
        s0 = self.model.to_s0(rows)
        if self.walks_in_s0:
            # A shear, so its Jacobian is 1.
            rows[:, DELTA] -= s0[:, DELTA] - positions[:, DELTA]
            s0[:, DELTA] = positions[:, DELTA]
        log_prior = self.model.log_prior(rows) + positions[:, GAMMA]
        is_law = (s0[:, 0] > 0) & (s0[:, 0] <= 2) & (np.abs(rows[:, 1]) <= 1) & (s0[:, GAMMA] > 0)
        return map(_Point, positions, rows, s0.tolist(), np.where(is_law, log_prior, -np.inf).tolist())

    def tune_step(self, accepted: bool, iteration: int) -> None:
        self.log_step += (accepted - TARGET_ACCEPTANCE) / (iteration + 10) ** 0.6

    def tune_shape(self, positions: Array) -> None:
        """Take the covariance of these positions, with a little of the last so that no direction is ever lost."""
        moves = np.diff(positions, axis=0).any(axis=1).sum()
        if not moves:
            return
        old = self.factor[:, self.free]
        # Measured in units of the old factor, so that the data's scale cannot spoil the conditioning.
        whitened = np.linalg.solve(old.T, (positions - positions.mean(axis=0))[:, self.free].T)
        covariance = whitened @ whitened.T / len(positions)
        size = np.trace(covariance) / len(old)
        shape = (moves * covariance / size + 5 * np.eye(len(old))) / (moves + 5)
        self.factor[:, self.free] = np.linalg.cholesky(shape).T @ old


def _spread(prior: Prior) -> float:
    width = (prior.high - prior.low) / 4
    return min(width, prior.sd) if isinstance(prior, Normal) else width


def run_chain(
    likelihood: Likelihood,
    count: int,
    model: UnivariateModel,
    start: Array,
    iterations: int,
    burn_in: int,
    rng: np.random.Generator,
    report: Report,
) -> Chain:
    """Alternate `likelihood.refresh` with a Metropolis move of the free parameters, for `count` observations.

    A chain that `report` stops during burn-in returns its last row alone.
    """
    if not 0 <= burn_in < iterations:
        raise InputError(f"a burn-in of {burn_in} leaves no draws from {iterations} iterations; raise the iterations")
    # Proposals outside the parameter space or the support give infinities and NaNs, and are rejected.
    with np.errstate(all="ignore"):
        walk = _Walk(model, np.asarray(start, dtype=float), count, rng)
        current = _first_point(walk, likelihood)
        proposals = walk.proposals(current.position)
        rows, positions = np.empty((iterations, len(NAMES))), np.empty((burn_in, len(NAMES)))
        accepted = np.zeros(iterations, dtype=bool)
        adaptations = _adaptation_times(burn_in)
        for iteration in range(iterations):
            threshold = likelihood.refresh() + current.log_prior - rng.standard_exponential()
            point = next(proposals)
            moves = isfinite(point.log_prior) and threshold < likelihood.propose(*point.s0) + point.log_prior < np.inf
            if moves:
                likelihood.accept()
                current, accepted[iteration] = point, True
            rows[iteration] = current.row
            done = iteration + 1
            if done <= burn_in:
                positions[iteration] = current.position
                walk.tune_step(moves, iteration)
                if done in adaptations:
                    walk.tune_shape(positions[done // 3 : done])
            if moves or done == burn_in:
                proposals = walk.proposals(current.position)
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


def _first_point(walk: _Walk, likelihood: Likelihood) -> _Point:
    for point in walk.starts():
        if isfinite(point.log_prior) and isfinite(likelihood.propose(*point.s0)):
            likelihood.accept()
            return point
    raise InputError(
        "the chain found no parameters within the priors under which every observation is possible; "
        "widen the priors, or free a fixed parameter"
    )
