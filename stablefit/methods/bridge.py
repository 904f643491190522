"""Methods `ecf` and `exact`: posteriors whose likelihood, or quasi-likelihood, can be evaluated."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from math import inf
from typing import Protocol

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.batches import Laws
from stablefit.methods.base import Draws, Outcome, Record, Task
from stablefit.methods.ecf.pilot import Pilot, fit_pilot
from stablefit.models.base import Model
from stablefit.models.spaces import Space
from stablefit.models.spectral.space import BroadStart, LoadingSpace
from stablefit.models.standardising import Standardised
from stablefit.samplers.student import StudentMixture
from stablefit.samplers.tempered_smc import Base, Tempered, temper

# Up to this many coordinates, starting from the prior is affordable, and finds optima that the pilot missed.
_BROAD_START_SIZE = 16
# A base counts as close to the posterior if a small trial gets there in this many stages.
_CLOSE_STAGES, _TRIAL_PARTICLES = 3, 500
_LEAST_LABELLED_SHARE = 0.05
# Weights fitted to the same data make the quasi-posterior's variance too small, by about this over √n.
_OVERFIT = 3.0
_LEAST_ESS_SHARE = 0.25
_REACHED = "reached the posterior"


class Likelihood(Protocol):
    def log_likelihood(self, laws: Laws) -> Array: ...


@dataclass(frozen=True)
class Bridge:
    """The way from a base law to the prior times the likelihood to the given power."""

    space: Space
    likelihood: Likelihood
    base: Base
    pivot: Array | None
    """The labels that the base has, or None if it has all alike."""
    power: float = 1.0

    @classmethod
    def quasi(cls, pilot: Pilot, rng: np.random.Generator, power: float = 1.0) -> "Bridge":
        """From Laplace's approximation; or from the prior, if the pilot has rivals or is far from Gaussian."""
        space = pilot.space
        direct = cls(space, pilot.quasi, pilot.approximation(1 / power), pilot.best, power)
        if not isinstance(space, LoadingSpace):
            return direct
        if space.size > _BROAD_START_SIZE:
            # With many more masses than the data need, draws around the pilot seldom keep its labels.
            with np.errstate(all="ignore"):
                labelled = np.isfinite(space.log_prior_near(direct.base.sample(_TRIAL_PARTICLES, rng), pilot.best))
            if labelled.mean() > _LEAST_LABELLED_SHARE:
                return direct
        elif len(pilot.optima) == 1 and direct._arrives_soon(rng):
            return direct
        return cls(space, pilot.quasi, BroadStart.around(space, pilot.best), None, power)

    def stages(self, count: int, rng: np.random.Generator) -> Iterator[Tempered]:
        relabels = self.pivot is None and self.space.log_labellings
        return temper(self.base, self._log_target, count, rng, self._relabel if relabels else None)

    def end(self, count: int, rng: np.random.Generator) -> Tempered:
        return deque(self.stages(count, rng), maxlen=1)[0]

    def onward(self, likelihood: Likelihood, count: int, rng: np.random.Generator) -> "Bridge":
        """A bridge to another likelihood's posterior, from a Student fit to this one's."""
        end = self.end(count, rng)
        pivot = self.space.pivot(end.points, end.weights)
        return Bridge(
            self.space, likelihood, StudentMixture.fitted(self.space.matched(end.points, pivot), end.weights), pivot
        )

    def _arrives_soon(self, rng: np.random.Generator) -> bool:
        return any(stage.temperature == 1 for stage in islice(self.stages(_TRIAL_PARTICLES, rng), _CLOSE_STAGES))

    def _log_target(self, points: Array) -> Array:
        density = self.space.log_prior(points) if self.pivot is None else self.space.log_prior_near(points, self.pivot)
        if (inside := density > -np.inf).any():
            density[inside] += self.power * self.likelihood.log_likelihood(self.space.laws(points[inside]))
        return density

    def _relabel(self, points: Array) -> tuple[Array, Callable[[Array], Array]]:
        pivot = self.space.pivot(points, np.full(len(points), 1 / len(points)))
        return self.space.matched(points, pivot), lambda others: (self.space.matched(others, pivot) == others).all(1)


def ecf_bridge(values: Array, model: Model, rng: np.random.Generator) -> Bridge:
    return Bridge.quasi(fit_pilot(values, model, rng), rng, power=1 / (1 + _OVERFIT / np.sqrt(len(values))))


@dataclass(frozen=True)
class BridgeEstimator:
    data: Standardised
    bridge: Bridge
    particles: int
    max_evaluations: float = inf
    max_seconds: float = inf

    def run(self, task: Task) -> Record:
        trace, deadline, stop = [], time.monotonic() + self.max_seconds, "stage limit reached before the posterior"
        for stage, state in enumerate(self.bridge.stages(self.particles, task.rng()), start=1):
            rows = self.bridge.space.rows(state.points)
            trace.append([stage, np.nan, state.ess, 0, *self.data.estimate(rows, state.weights)])
            task.report(stage, np.nan, state.ess)
            if state.evaluations >= self.max_evaluations or time.monotonic() >= deadline:
                stop = f"{'simulation' if state.evaluations >= self.max_evaluations else 'time'} budget spent"
                break
        if state.temperature == 1:
            stop = _REACHED if state.ess >= _LEAST_ESS_SHARE * self.particles else "the particles stopped moving"
        ending = {"stop": np.array(stop), "ess": np.array(state.ess), "evaluations": np.array(state.evaluations)}
        return {"rows": rows, "weights": state.weights, "trace": np.array(trace), **ending}

    def combine(self, records: Sequence[Record]) -> Outcome:
        stop = next((str(record["stop"]) for record in records if record["stop"] != _REACHED), _REACHED)
        draws = [Draws(record["rows"], record["weights"], record["trace"]) for record in records]
        ess, evaluations = (sum(record[key].item() for record in records) for key in ("ess", "evaluations"))
        return Outcome(draws, stop == _REACHED, stop, ess, diagnostics={"evaluations": evaluations})
