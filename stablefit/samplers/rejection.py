"""Likelihood-free SMC with partial rejection control: Appendix A of Peters, Sisson and Fan."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import inf
from typing import Protocol

import numpy as np

from stablefit.arrays import Array, blocks, normalised
from stablefit.errors import InputError, RunError
from stablefit.samplers.population import Population, log_kernel
from stablefit.samplers.proposal import Coordinates, Mixture, Steps
from stablefit.samplers.schedule import adaptive_epsilon
from stablefit.samplers.stopping import Budget, EssRule

# The budget is checked between batches, each of at most this many points and simulated values.
_BATCH_POINTS = 8_192
_BATCH_VALUES = 20_000_000
_MAX_REDRAWS = 200
_MAX_REPEATS, _REPEAT_STRICTNESS = 1, 3
# Adapted steps are about as wide as the population, so more components than this add cost and no coverage.
_MAX_ADAPTED_COMPONENTS = 2_000
# A squared distance past this counts as infinite, which keeps the kernel's arithmetic from overflowing.
_FARTHEST = 1e200


class Problem(Protocol):
    @property
    def coordinates(self) -> Coordinates: ...

    @property
    def starts_from_prior(self) -> bool: ...

    @property
    def values_per_simulation(self) -> int: ...

    def start(self, count: int, rng: np.random.Generator) -> Array:
        """Draws from the prior, or from a rough posterior that serves only to place the first proposals."""

    def log_prior(self, points: Array) -> Array: ...

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        """For one data set at each point: its summary's squared distance from the observed, and columns to keep."""


@dataclass(frozen=True)
class Settings:
    particles: int = 1000
    draws: int = 1
    schedule: tuple[float, ...] | None = None
    """None lowers ε adaptively, down to `final_epsilon`."""
    final_epsilon: float = 0.01
    ess_kept: float = 0.5
    steps: Steps | None = None
    """None adapts the proposal to each population."""
    local_steps: bool = False
    """Whether an adapted proposal's components differ in shape, which a leap to a small ε needs."""
    truncates_weights: bool = False
    """Whether no weight may pass √N times the mean (Ionides, 2008): a little bias for a finite variance."""
    rejection_quantile: float = 0.9
    ess_rule: EssRule = field(default_factory=EssRule)
    max_simulations: float = inf
    max_seconds: float = inf


Streams = Callable[[int], np.random.Generator]


def populations(
    problem: Problem, settings: Settings, streams: Streams, budget: Budget, last: Population | None = None
) -> Iterator[Population]:
    """Each population after `last`, until the schedule ends. Stage t draws only from `streams(t)`, so runs resume."""
    if last is None:
        yield (last := _first_population(problem, settings, streams(0), budget))
    while (epsilon := _next_epsilon(last, settings)) is not None:
        yield (last := _advance(problem, settings, last, epsilon, streams(last.stage + 1), budget))


def _next_epsilon(population: Population, settings: Settings) -> float | None:
    if settings.schedule is not None:
        return settings.schedule[population.stage] if population.stage < len(settings.schedule) else None
    if population.epsilon <= settings.final_epsilon:
        # After a leap from a rough start, the same tolerance is worth another stage with a proposal that fits it.
        poor = population.stage <= _MAX_REPEATS and population.ess < 0.5 * settings.particles
        return population.epsilon if poor else None
    return adaptive_epsilon(population, settings.final_epsilon, settings.ess_kept)


def _simulate(problem: Problem, points: Array, draws: int, rng: np.random.Generator) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        distances, outputs = problem.simulate(np.repeat(points, draws, axis=0), rng)
    return np.where(distances < _FARTHEST, distances, inf).reshape(-1, draws), outputs[::draws]


def _batch_limit(problem: Problem, settings: Settings) -> int:
    return max(1, min(_BATCH_POINTS, _BATCH_VALUES // problem.values_per_simulation) // settings.draws)


def _first_population(problem: Problem, settings: Settings, rng: np.random.Generator, budget: Budget) -> Population:
    """It ignores the budget, since a run must have one whole population to return."""
    points = problem.start(settings.particles, rng)
    batches = blocks(len(points), 1, _batch_limit(problem, settings))
    simulated = [_simulate(problem, points[batch], settings.draws, rng) for batch in batches]
    distances, outputs = (np.concatenate(parts) for parts in zip(*simulated, strict=True))
    if np.isinf(distances).all():
        raise InputError("no simulation from the priors gave a finite summary; narrow the priors or change the summary")
    budget.used += distances.size
    failures = int(np.isinf(distances).sum())
    population = Population(0, inf, points, log_kernel(distances, inf), distances, outputs, budget.used, failures)
    if not problem.starts_from_prior:
        return population
    epsilon = _next_epsilon(population, settings)
    assert epsilon is not None
    return replace(population.tightened(epsilon), stage=1)


def _propose(problem: Problem, mixture: Mixture, count: int, rng: np.random.Generator) -> tuple[Array, Array, Array]:
    """Proposals inside the prior's support. Redrawing the others changes their density by a constant only."""
    parts, found, tried = [], 0, 0
    for _ in range(_MAX_REDRAWS):
        size = min(int(1.05 * (count - found) * (tried + 1) / (found + 1)) + 8, 4 * _BATCH_POINTS)
        points, parents = mixture.sample(size, rng)
        log_prior = problem.log_prior(points)
        inside = np.flatnonzero(log_prior > -inf)
        parts.append((points.take(inside, axis=0), parents[inside], log_prior[inside]))
        found, tried = found + len(inside), tried + size
        if found >= count:
            points, parents, log_prior = (np.concatenate(column)[:count] for column in zip(*parts, strict=True))
            return points, parents, log_prior
    raise InputError(
        "almost every proposal falls outside the priors; set sampler.proposal to adaptive, or standardise the data"
    )


class _Stage:
    """Draws weighted proposals for one tolerance, and counts the simulations that fail."""

    def __init__(self, problem: Problem, settings: Settings, last: Population, rng: np.random.Generator) -> None:
        weights, coordinates = last.weights, problem.coordinates
        steps = settings.steps or Steps.adapted(coordinates, last.points, _truncated(weights), settings.local_steps)
        size = len(weights) if settings.steps else min(len(weights), _MAX_ADAPTED_COMPONENTS)
        self.mixture = Mixture(last.points, weights, size, coordinates, steps, rng)
        self.problem, self.draws, self.rng, self.failures = problem, settings.draws, rng, last.failures

    def weigh(self, epsilon: float, needed: Array) -> list[Array]:
        """Points, log weights, distances and outputs. A weight that is surely below `needed` is left at zero."""
        points, parents, log_prior = _propose(self.problem, self.mixture, len(needed), self.rng)
        distances, outputs = _simulate(self.problem, points, self.draws, self.rng)
        self.failures += int(np.isinf(distances).sum())
        target = log_prior + log_kernel(distances, epsilon)
        ceilings = np.subtract(target, needed, out=np.full(len(target), -inf), where=target > -inf)
        return [points, target - self.mixture.log_density(points, parents, ceilings), distances, outputs]


def _truncated(weights: Array) -> Array:
    """No particle dominates and none is lost, so that even a degenerate population keeps a spread."""
    weights = np.minimum(weights, 1 / np.sqrt(len(weights))) + 1e-4 / len(weights)
    return weights / weights.sum()


def _advance(
    problem: Problem, settings: Settings, last: Population, epsilon: float, rng: np.random.Generator, budget: Budget
) -> Population:
    stage, count, limit = _Stage(problem, settings, last, rng), settings.particles, _batch_limit(problem, settings)

    def batch_size(wanted: float) -> int:
        return budget.grant(int(min(wanted, limit)), settings.draws)

    # The first N proposals set the rejection threshold, then face it like the rest.
    batches, tried = [], 0
    while tried < count:
        batches.append(stage.weigh(epsilon, np.full(batch_size(count - tried), -inf)))
        tried += len(batches[-1][0])
    first = _joined(batches)
    log_weights = first[1]
    if not np.isfinite(log_weights).any():
        raise RunError(f"every simulation failed at ε = {epsilon:g}; narrow the priors or change the summary")
    finite = np.sort(log_weights[np.isfinite(log_weights)])
    # A stage is repeated because its weights were uneven, which stricter rejection mends.
    quantile = settings.rejection_quantile ** (1 / _REPEAT_STRICTNESS if epsilon == last.epsilon else 1)
    threshold = finite[int(quantile * (len(finite) - 1))]

    accepted = [_above(first, threshold - rng.standard_exponential(count))]
    while (found := sum(len(batch[0]) for batch in accepted)) < count:
        needed = threshold - rng.standard_exponential(batch_size((count - found) * tried / max(found, 1) + 32))
        accepted.append(_above(stage.weigh(epsilon, needed), needed))
        tried += len(needed)
    points, log_weights, distances, outputs = (column[:count] for column in _joined(accepted))
    # Dividing an accepted weight by its chance of acceptance raises it to the threshold.
    log_weights = np.maximum(log_weights, threshold)
    if settings.truncates_weights:
        log_weights = np.log(_truncated(normalised(log_weights)))
    return Population(last.stage + 1, epsilon, points, log_weights, distances, outputs, budget.used, stage.failures)


def _above(batch: list[Array], needed: Array) -> list[Array]:
    kept = np.flatnonzero(batch[1] > needed)
    return [column.take(kept, axis=0) for column in batch]


def _joined(batches: list[list[Array]]) -> list[Array]:
    return [np.concatenate(column) for column in zip(*batches, strict=True)]
