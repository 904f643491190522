"""Likelihood-free sequential Monte Carlo with partial rejection control: Appendix A of Peters, Sisson and Fan (2012).

The target at tolerance ε is prior(θ) E[exp(-d² / 2ε²)], where d is the distance from the observed summary of a summary
simulated at θ. It tends to the posterior given the summary as ε falls to zero.

1. Draw N points from the prior, or from a rough posterior, and simulate at each.
2. Take the next ε, from a fixed schedule or adaptively (`schedule.py`).
3. Fit a mixture proposal to the last population (`proposal.py`).
4. Draw N new weighted points from it (`rejection_stage.py`), and return to step 2.

Points are arrays of shape (N, parameters). The sampler sees the model only through a `Problem`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from math import inf

import numpy as np

from stablefit.arrays import Array, blocks, normalised
from stablefit.errors import InputError
from stablefit.samplers.abc_smc.population import Population, log_kernel
from stablefit.samplers.abc_smc.proposal import Mixture, Steps
from stablefit.samplers.abc_smc.rejection_stage import Problem, RejectionStage, batch_limit, simulate_distances
from stablefit.samplers.abc_smc.schedule import adaptive_epsilon
from stablefit.samplers.stopping import Budget, EssRule

# A run that goes from a rough posterior straight to the final tolerance repeats that stage at most this often, if its
# effective sample size (ESS) is under this share of the particles.
_MAX_REPEATS = 1
_POOR_ESS_SHARE = 0.5
# A repeated stage uses this root of the rejection quantile, since stricter rejection makes the weights more even.
_REPEAT_STRICTNESS = 3
# Adapted steps are about as wide as the population, so more components than this add cost and no coverage.
_MAX_ADAPTED_COMPONENTS = 2_000
# Truncation spreads this much weight evenly, so that even a degenerate population keeps a spread.
_EVEN_WEIGHT = 1e-4


@dataclass(frozen=True)
class Settings:
    particles: int = 1000
    draws: int = 1
    """Simulated data sets at each point: the paper's P."""
    schedule: tuple[float, ...] | None = None
    """None lowers ε adaptively, down to `final_epsilon`."""
    final_epsilon: float = 0.01
    ess_kept: float = 0.5
    """The share of the effective sample size that each adaptive fall in ε keeps."""
    steps: Steps | None = None
    """None adapts the proposal to each population."""
    local_steps: bool = False
    """Whether an adapted proposal's components differ in shape, which a leap to a small ε needs."""
    truncates_weights: bool = False
    """Whether no weight may pass √N times the mean (Ionides, 2008): a little bias for a finite variance."""
    rejection_quantile: float = 0.9
    """Weights below this quantile of a stage's first N face rejection."""
    ess_rule: EssRule = field(default_factory=EssRule)
    max_simulations: float = inf
    max_seconds: float = inf


# Gives each stage its own generator.
Streams = Callable[[int], np.random.Generator]


def populations(
    problem: Problem, settings: Settings, streams: Streams, budget: Budget, last: Population | None = None
) -> Iterator[Population]:
    """Each population after `last`, until the schedule ends. Stage t draws only from `streams(t)`, so runs resume."""
    if last is None:
        last = _first_population(problem, settings, streams(0), budget)
        yield last
    while (epsilon := _next_epsilon(last, settings)) is not None:
        last = _next_population(problem, settings, last, epsilon, streams(last.stage + 1), budget)
        yield last


def _next_epsilon(population: Population, settings: Settings) -> float | None:
    """The tolerance of the stage after this one, or None if this is the last."""
    if settings.schedule is not None:
        return settings.schedule[population.stage] if population.stage < len(settings.schedule) else None
    if population.epsilon <= settings.final_epsilon:
        # After a leap from a rough start, the same tolerance is worth another stage with a proposal that fits it.
        repeats = population.stage <= _MAX_REPEATS and population.ess < _POOR_ESS_SHARE * settings.particles
        return population.epsilon if repeats else None
    return adaptive_epsilon(population, settings.final_epsilon, settings.ess_kept)


def _first_population(problem: Problem, settings: Settings, rng: np.random.Generator, budget: Budget) -> Population:
    """The problem's starting points, simulated. It ignores the budget, since a run must have one whole population."""
    points = problem.start(settings.particles, rng)
    batches = blocks(len(points), 1, batch_limit(problem, settings.draws))
    simulated = [simulate_distances(problem, points[batch], settings.draws, rng) for batch in batches]
    distances, outputs = (np.concatenate(parts) for parts in zip(*simulated, strict=True))
    failures = int(np.isinf(distances).sum())
    if failures == distances.size:
        raise InputError("no simulation from the priors gave a finite summary; narrow the priors or change the summary")
    budget.used += distances.size
    population = Population(
        stage=0,
        epsilon=inf,
        points=points,
        log_weights=log_kernel(distances, inf),
        distances=distances,
        outputs=outputs,
        simulations=budget.used,
        failures=failures,
    )
    # Draws from the prior need only the kernel's weights to serve as the first stage.
    epsilon = _next_epsilon(population, settings) if problem.starts_from_prior else None
    if epsilon is None:
        return population
    return replace(population.tightened(epsilon), stage=1)


def _next_population(
    problem: Problem, settings: Settings, last: Population, epsilon: float, rng: np.random.Generator, budget: Budget
) -> Population:
    quantile = settings.rejection_quantile
    if epsilon == last.epsilon:
        quantile **= 1 / _REPEAT_STRICTNESS
    mixture = _proposal(problem, settings, last, rng)
    stage = RejectionStage(problem, mixture, epsilon, settings.draws, budget, rng)
    batch = stage.run(settings.particles, quantile)
    log_weights = batch.log_weights
    if settings.truncates_weights:
        log_weights = np.log(_truncated(normalised(log_weights)))
    return Population(
        stage=last.stage + 1,
        epsilon=epsilon,
        points=batch.points,
        log_weights=log_weights,
        distances=batch.distances,
        outputs=batch.outputs,
        simulations=budget.used,
        failures=last.failures + stage.failures,
    )


def _proposal(problem: Problem, settings: Settings, last: Population, rng: np.random.Generator) -> Mixture:
    """A mixture around the last population, with the settings' steps or else with steps adapted to it."""
    weights = last.weights
    components = len(weights)
    steps = settings.steps
    if steps is None:
        steps = Steps.adapted(problem.coordinates, last.points, _truncated(weights), settings.local_steps)
        components = min(components, _MAX_ADAPTED_COMPONENTS)
    return Mixture(last.points, weights, components, problem.coordinates, steps, rng)


def _truncated(weights: Array) -> Array:
    """Weights that sum to 1, after a cap at 1 / √N (Ionides, 2008) and a small floor."""
    weights = np.minimum(weights, 1 / np.sqrt(len(weights))) + _EVEN_WEIGHT / len(weights)
    return weights / weights.sum()
