"""A plugin that runs pyABC and sbi as stablefit methods, and the statistics that every method is given.

    stablefit run benchmarks/rivals/study.yaml --plugin benchmarks/rivals/methods.py

It needs pyabc and sbi. Each peer keeps its own defaults, but for the settings that are explained below.
"""

import logging
from contextlib import redirect_stdout, suppress
from io import StringIO

import numpy as np

LEVELS = [0.01, 0.025, 0.05, 0.1, 0.175, 0.375, 0.625, 0.825, 0.9, 0.95, 0.975, 0.99]
DRAWS = 2000


def quantiles(samples):
    """The median, the log of the interquartile range, and twelve other quantiles in units of that range."""
    lower, median, upper, *others = np.quantile(samples, [0.25, 0.5, 0.75, *LEVELS], axis=1)
    spread = upper - lower
    return np.column_stack([median, np.log(spread), *np.arcsinh((others - median) / spread)])


class _BudgetSpent(BaseException):
    """It is not an `Exception`, so that pyABC lets it through."""


def pyabc_smc(task):
    """pyABC's SMC, with the adaptive distance that its manual advises for statistics on different scales."""
    import pyabc

    return _pyabc(task, pyabc.AdaptivePNormDistance(scale_function=pyabc.distance.mad))


def pyabc_learned(task):
    """The same with pyABC's own learned summary: a linear regression, fitted once 40% of the budget is spent."""
    import pyabc

    when = pyabc.util.EventIxs(sims=int(0.4 * task.max_simulations))
    learned = pyabc.sumstat.PredictorSumstat(pyabc.predictor.LinearPredictor(), fit_ixs=when)
    return _pyabc(task, pyabc.AdaptivePNormDistance(scale_function=pyabc.distance.mad, sumstat=learned))


def _pyabc(task, distance):
    import pyabc

    def simulate(point):
        if task.simulations >= task.max_simulations:
            raise _BudgetSpent
        return {"statistics": task.summarise(task.simulate(dict(point)))[0]}

    logging.getLogger("ABC").setLevel(logging.ERROR)
    np.random.seed(task.rng.integers(2**32))  # noqa: NPY002 (pyABC draws from the global state)
    priors = {name: pyabc.RV("uniform", low, high - low) for name, (low, high) in task.bounds.items()}
    sampler = pyabc.ABCSMC(
        simulate,
        pyabc.Distribution(**priors),
        distance,
        # A small budget lasts for only a few generations of a large population.
        population_size=int(np.clip(task.max_simulations / 100, 200, 1000)),
        sampler=pyabc.SingleCoreSampler(),
    )
    history = sampler.new("sqlite://", {"statistics": task.summarise(task.data)})
    with suppress(_BudgetSpent):
        sampler.run()
    frame, weights = history.get_distribution()
    return {name: frame[name].to_numpy() for name in task.bounds} | {"weight": weights}


def sbi_npe(task):
    """sbi's neural posterior estimation, in one round, with its default flow."""
    import torch
    from sbi.inference import NPE
    from sbi.utils import BoxUniform

    def tensor(values):
        return torch.as_tensor(np.asarray(values), dtype=torch.float32)

    torch.set_num_threads(1)
    torch.manual_seed(int(task.rng.integers(2**32)))
    count = int(task.max_simulations)
    parameters = task.sample_prior(count)
    statistics = task.summarise(task.simulate(parameters))
    rows = np.column_stack([parameters[name] for name in task.bounds])

    prior = BoxUniform(*tensor(list(task.bounds.values())).T)
    estimator = NPE(prior, show_progress_bars=False, tracker=_NoLog())
    with redirect_stdout(StringIO()):
        # The default batch of 200 suits 10,000 simulations. With more, a larger batch keeps training to minutes.
        estimator.append_simulations(tensor(rows), tensor(statistics)).train(training_batch_size=max(200, count // 100))
    observed = tensor(task.summarise(task.data))
    draws = estimator.build_posterior().sample((DRAWS,), x=observed, show_progress_bars=False)
    return dict(zip(task.bounds, draws.numpy().astype(float).T, strict=True))


class _NoLog:
    """Stands in for sbi's tracker, which would write logs into the working folder."""

    log_dir = None

    def __getattr__(self, name):
        return lambda *arguments, **options: None
