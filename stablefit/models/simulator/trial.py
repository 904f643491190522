"""A trial of a user's functions on a few draws from the priors, which finds most faults before any work is done."""

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.models.simulator.functions import by_name, row_text
from stablefit.models.simulator.model import SimulatorModel

# The trial has this many rows, unless the data have as many rows or columns, which would hide swapped axes.
_SIZES = (7, 5, 6)
# A simulator that fails at all of those gets one more try, with this many.
_SECOND_SIZE = 200
# Threads may add up a sum in another order.
_ROUNDING = 1e-6


def trial_samples(model: SimulatorModel, values: Array) -> Array:
    """A few usable samples of shape (m, n, d), with the data's missing cells. It refuses a faulty function."""
    size = next(size for size in _SIZES if size not in values.shape)
    rows = model.sample_prior(size, generator(0))
    samples = _repeatable_samples(model, rows, len(values))
    if not _usable(samples, values).any():
        rows = model.sample_prior(_SECOND_SIZE, generator(0))
        samples = model.function(by_name(model.names, rows), len(values), model.dimension, generator(1))
    if not (usable := _usable(samples, values)).any():
        raise model.function.fault(
            f"returned {'NaN' if np.isnan(samples).any() else 'infinity'} in every one of {len(rows)} samples from "
            f"the priors, as at {row_text(model.names, rows[0])}; it must return finite numbers"
        )
    _try_likelihood(model, rows[:size], values)
    return np.where(np.isnan(values), np.nan, samples[usable][:size])


def _usable(samples: Array, values: Array) -> Array:
    return np.all(np.isfinite(samples) | np.isnan(values), axis=(1, 2))


def _repeatable_samples(model: SimulatorModel, rows: Array, count: int) -> Array:
    rng = generator(1)
    first = model.function(by_name(model.names, rows), count, model.dimension, rng)
    second = model.function(by_name(model.names, rows), count, model.dimension, generator(1))
    if not np.allclose(first, second, rtol=_ROUNDING, atol=0, equal_nan=True):
        raise model.function.fault(
            "gave two different samples from the same parameters and seed, so it has an unseeded generator of its own. "
            "Draw every random number from its argument rng, or no result can be repeated"
        )
    if np.isfinite(first).all() and _is_untouched(rng):
        raise model.function.fault(
            "drew nothing from its argument rng, so every call would have the same noise, or none. "
            "Draw every random number from rng, and not from a generator with a seed of its own"
        )
    return first


def _is_untouched(rng: np.random.Generator) -> bool:
    """Whether it has neither drawn nor spawned."""
    fresh = generator(1)
    return rng.random() == fresh.random() and rng.spawn(1)[0].random() == fresh.spawn(1)[0].random()


def _try_likelihood(model: SimulatorModel, rows: Array, values: Array) -> None:
    likelihood = model.simulator.likelihood
    if likelihood is None:
        return
    together = likelihood(model.names, rows, values)
    apart = np.concatenate([likelihood(model.names, part, values) for part in (rows[:2], rows[2:])])
    if not np.allclose(together, apart, rtol=100 * _ROUNDING, atol=0.01):
        raise likelihood.fault(
            "gave the same parameters two different answers, in two batches. Each value must depend on its own "
            "parameters only: look for a sum over the wrong axis, or for random numbers from an unseeded generator"
        )
