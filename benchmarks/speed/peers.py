"""ELFI and pyABC on uni_s1: its data, priors and 1,000 particles, with stablefit's simulator, S1 and Σ̂."""

import logging
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import experiment
from stablefit.arrays import Array, generator
from stablefit.engine.planning import make_plan
from stablefit.parallel.workers import single_blas_thread

NAMES = ("alpha", "beta", "gamma", "delta")
# Each generation's tolerance is this quantile of the last one's distances, as is pyABC's default.
_QUANTILE = 0.5
_ELFI_BATCH = 10_000


@dataclass(frozen=True)
class Generation:
    """`seconds` and `simulations` are counted from the start."""

    seconds: float
    simulations: int
    rows: Array
    weights: Array


class _OutOfTimeError(Exception):
    pass


class _Simulator:
    """Rows of parameters to distances from the observed summary, with a count and a deadline."""

    def __init__(self, with_scipy: bool, budget: float) -> None:
        setup = experiment("uni_s1")
        self.problem = make_plan(setup, lambda _: None).estimator.problem
        priors = [self.problem.model.priors[name] for name in NAMES]
        self.uniforms = {name: (prior.low, prior.high - prior.low) for name, prior in zip(NAMES, priors, strict=True)}
        self.rng, self.budget, self.count, self.start = generator(1), budget, 0, 0.0
        self.ends: list[tuple[float, int]] = []
        self.squared_distances = self._by_scipy if with_scipy else self._by_stablefit

    def __call__(self, rows: Array) -> Array:
        if self.ends and time.process_time() - self.start > self.budget:
            raise _OutOfTimeError
        self.count += len(rows)
        return np.sqrt(self.squared_distances(rows))

    @contextmanager
    def clock(self) -> Iterator[None]:
        """The block ends when the budget is spent."""
        with single_blas_thread(), np.errstate(all="ignore"), suppress(_OutOfTimeError):
            self.start = time.process_time()
            yield

    def end_generation(self) -> None:
        self.ends.append((time.process_time() - self.start, self.count))

    def _by_stablefit(self, rows: Array) -> Array:
        return self.problem.simulate(rows, self.rng)[0]

    def _by_scipy(self, rows: Array) -> Array:
        from scipy.stats import levy_stable

        levy_stable.parameterization, problem = "S0", self.problem
        x = np.array([levy_stable.rvs(a, b, d, g, size=problem.count, random_state=self.rng) for a, b, g, d in rows])
        return np.square((problem.summary([x[:, None]]) - problem.observed) @ problem.whitener).sum(axis=1)


def _elfi(simulate: _Simulator, particles: int) -> list[tuple[Array, Array]]:
    import elfi

    def batch(*columns: Array, **_: Any) -> Array:
        return simulate(np.column_stack(columns))

    model = elfi.ElfiModel()
    priors = [elfi.Prior("uniform", *simulate.uniforms[name], model=model, name=name) for name in NAMES]
    # One node draws and summarises, so that ELFI too works on blocks that stay in the cache.
    node = elfi.Simulator(batch, *priors, observed=np.zeros(1))
    sampler = elfi.SMC(elfi.Discrepancy(lambda distances, observed: distances, node), batch_size=_ELFI_BATCH, seed=1)
    results = []
    with simulate.clock():
        while True:
            results.append(sampler.sample(particles, quantiles=[_QUANTILE], bar=False))
            simulate.end_generation()
    return [(np.column_stack([result.samples[name] for name in NAMES]), result.weights) for result in results]


def _pyabc(simulate: _Simulator, particles: int) -> list[tuple[Array, Array]]:
    import pyabc

    class Tolerance(pyabc.QuantileEpsilon):
        def update(self, *arguments: Any, **options: Any) -> None:
            simulate.end_generation()
            super().update(*arguments, **options)

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(1)  # noqa: NPY002 (pyABC draws from the global state)
    sampler = pyabc.ABCSMC(
        lambda point: {"distance": simulate(np.array([[point[name] for name in NAMES]]))[0]},
        pyabc.Distribution(**{name: pyabc.RV("uniform", *simulate.uniforms[name]) for name in NAMES}),
        lambda simulated, observed: simulated["distance"],
        population_size=particles,
        eps=Tolerance(alpha=_QUANTILE),
        sampler=pyabc.SingleCoreSampler(),
    )
    history = sampler.new("sqlite://", {"distance": 0.0})
    with simulate.clock():
        sampler.run()
    populations = (history.get_distribution(t=t) for t in range(len(simulate.ends)))
    return [(frame[list(NAMES)].to_numpy(), weights) for frame, weights in populations]


# Each peer's sampler, and whether it draws with SciPy.
PEERS = {"ELFI": (_elfi, False), "ELFI with SciPy's simulator": (_elfi, True), "pyABC": (_pyabc, False)}


def _generations(peer: str, particles: int, budget: float) -> list[Generation]:
    run, with_scipy = PEERS[peer]
    simulate = _Simulator(with_scipy, budget)
    populations = zip(run(simulate, particles), simulate.ends, strict=True)
    return [Generation(*end, rows, weights / weights.sum()) for (rows, weights), end in populations]


def budget_seconds(quick: bool) -> float:
    return 2 if quick else 30


@cache
def peer_generations(peer: str, quick: bool) -> list[Generation]:
    """Those that finish within the budget, and always the first."""
    return isolated(_generations, peer, 100 if quick else 1000, budget_seconds(quick))
