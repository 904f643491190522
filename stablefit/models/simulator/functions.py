"""A user's simulator and likelihood, with a check on everything that they return."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.summaries.plugin import PluginFunction

Parameters = dict[str, Array]


def by_name(names: Sequence[str], rows: Array) -> Parameters:
    """Copies, which a user's function may overwrite."""
    return dict(zip(names, rows.T.copy(), strict=True))


def row_text(names: Sequence[str], row: Array) -> str:
    """Such as "alpha = 1.5, gamma = 2"."""
    return ", ".join(f"{name} = {value:.4g}" for name, value in zip(names, row, strict=True))


def as_users_see(values: Array) -> Array:
    """Data or samples lose their last axis if they have one column."""
    return values[..., 0] if values.shape[-1] == 1 else values


class SimulatorFunction(PluginFunction):
    noun = "simulator"

    def __call__(self, parameters: Parameters, count: int, dimension: int | None, rng: np.random.Generator) -> Array:
        """Samples of shape (m, count, d). Without data to match, `dimension` is None and the function settles it."""
        size = len(next(iter(parameters.values())))
        samples = self.numbers(self.result(parameters, count, rng))
        shaped = samples[..., None] if samples.ndim == 2 else samples
        if shaped.ndim != 3 or not shaped.size or shaped.shape != (size, count, dimension or shaped.shape[2]):
            wanted = {None: f"({size}, {count}) or ({size}, {count}, d)", 1: f"({size}, {count})"}
            raise self.fault(
                f"returned shape {samples.shape} for {size} set(s) of parameters and n = {count}; it must return "
                f"{wanted.get(dimension, (size, count, dimension))}, a sample like the data for each set"
            )
        return shaped


class LikelihoodFunction(PluginFunction):
    noun = "likelihood"

    def __call__(self, names: Sequence[str], rows: Array, values: Array) -> Array:
        """The log likelihood of the (n, d) values under each row."""
        result = self.numbers(self.result(by_name(names, rows), as_users_see(values).copy()))
        if result.shape != (len(rows),):
            raise self.fault(
                f"returned shape {result.shape} for {len(rows)} set(s) of parameters; it must return ({len(rows)},), "
                "the log likelihood of all the data under each set"
            )
        if (faulty := np.flatnonzero(~(result < np.inf))).size:
            found = "NaN" if np.isnan(result[faulty[0]]) else "infinity"
            hint = ". The data have missing cells, which it must leave out" if np.isnan(values).any() else ""
            raise self.fault(
                f"returned {found} at {row_text(names, rows[faulty[0]])}; it must return a number, "
                f"or -inf where the data are impossible{hint}"
            )
        return result


@dataclass(frozen=True)
class Simulator:
    """What a config says of the model. A results folder knows only the names, and so cannot run anything."""

    name: str
    parameter_names: tuple[str, ...]
    function: SimulatorFunction | None = None
    likelihood: LikelihoodFunction | None = None
