"""A model, its data and a summary as one problem: simulate samples like the data, and take their statistics."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.methods.setup import Setup
from stablefit.models.base import Model, Units
from stablefit.models.prior_space import PriorSpace
from stablefit.models.simulator.functions import as_users_see, by_name, row_text
from stablefit.models.simulator.model import SimulatorModel
from stablefit.models.simulator.trial import trial_samples
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.standardising import robust_units
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.simulation.target import Target
from stablefit.summaries.options import SummaryOptions
from stablefit.summaries.paper import PaperSummary
from stablefit.summaries.plugin import FunctionError, UserFunction
from stablefit.summaries.statistics import of_finite_samples, require_same_answer

BuiltInModel = UnivariateModel | SpectralModel

# A user's functions get batches of about this many values: enough to spread the cost of a loop over time in Python.
_BATCH_VALUES = 1_000_000
# A summary that fails more often than this is worth a warning.
_RARE_FAILURES = 0.01


@dataclass
class Tally:
    """What has been simulated so far."""

    simulations: int = 0
    failures: int = 0
    """Simulations whose summary was not finite, for whatever reason."""
    nan_samples: int = 0
    """Those among them in which the simulator itself returned NaN."""
    nan_row: Array = field(default_factory=lambda: np.empty(0))
    """The parameters of the first such sample."""


@dataclass(frozen=True)
class Problem(ABC):
    """Rows are the model's, and samples have shape (m, n, d). Both are in the user's units."""

    model: BuiltInModel | SimulatorModel
    values: Array
    options: SummaryOptions

    @abstractmethod
    def samples(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        """One for each row, with NaN where the data have missing cells."""

    @abstractmethod
    def summarise(self, samples: Array) -> Array:
        """(m, s) statistics, which are NaN for a sample that is not finite."""

    @cached_property
    def observed(self) -> Array:
        observed = self.summarise(self.values[None])[0]
        if (faulty := np.flatnonzero(~np.isfinite(observed))).size:
            missing = np.isnan(self.values).any()
            raise InputError(
                f"summary {self.options.label} of the data is not finite: its statistic {faulty[0] + 1} is "
                f"{'NaN' if np.isnan(observed[faulty[0]]) else 'infinite'}"
                + ("; the data have missing cells, which it must leave out" if missing else "")
            )
        return observed

    def statistics(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        """Those of one sample for each row."""
        parts = blocks(len(rows), self.values.size, _BATCH_VALUES)
        statistics = np.concatenate([self._simulated_statistics(rows[part], rng, tally) for part in parts])
        tally.failures += int((~np.isfinite(statistics).all(axis=1)).sum())
        return statistics

    def target(self, tally: Tally) -> Target:
        space = PriorSpace(self.model)
        return Target(space, lambda points, rng: self.statistics(space.rows(points), rng, tally), self.observed)

    def warnings(self, tally: Tally) -> list[str]:
        """On the simulations that failed."""
        failures = tally.failures - tally.nan_samples
        if failures <= _RARE_FAILURES * tally.simulations:
            return []
        return [
            f"Summary {self.options.label} was NaN or infinite for {failures / tally.simulations:.0%} of the "
            "simulations, which got no weight. That does no harm if those samples were unlike the data."
        ]

    def _simulated_statistics(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        return self.summarise(self.samples(rows, rng, tally))


@dataclass(frozen=True)
class _PaperStatistics:
    """S1 to S6, or a user's function of a built-in model's samples. They see the data in these units.

    S5's Kolmogorov-Smirnov distance from the data is left out. It is 0 for the data and never for a simulation, so a
    regression or a normal law would have to extrapolate to it, and would be biased.
    """

    summary: PaperSummary
    units: Units
    kept: Array

    @classmethod
    def of(cls, setup: Setup, rng: np.random.Generator) -> "_PaperStatistics":
        values = setup.values
        dimension = values.shape[1]
        units = robust_units(values) if setup.standardise else Units(np.zeros(dimension), np.ones(dimension))
        scaled = (values - units.centre) / units.spread
        directions = setup.summary.directions(dimension, rng)
        with np.errstate(all="ignore"):
            # A distance from the data is the one statistic that changes when the data do and the sample does not.
            summary = PaperSummary.of(setup.summary.statistics, scaled.T, directions)
            shifted = PaperSummary.of(setup.summary.statistics, scaled.T + np.ptp(scaled), directions)
            own, other = (one([scaled.T[None].copy()])[0] for one in (summary, shifted))
        return cls(summary, units, np.flatnonzero(np.isclose(own, other, equal_nan=True)))

    def of_scaled(self, sample_blocks: Iterable[Array]) -> Array:
        """From blocks of shape (m, d, n), in the summary's units."""
        with np.errstate(all="ignore"):
            return self.summary(sample_blocks)[:, self.kept].astype(float)

    def __call__(self, samples: Array) -> Array:
        with np.errstate(all="ignore"):
            scaled = (samples - self.units.centre) / self.units.spread
            statistics = self.of_scaled([np.ascontiguousarray(scaled.swapaxes(1, 2))])
        return np.where(np.all(np.isfinite(samples), axis=(1, 2))[:, None], statistics, np.nan)


@dataclass(frozen=True)
class BuiltInProblem(Problem):
    model: BuiltInModel
    paper: _PaperStatistics

    @classmethod
    def of(cls, setup: Setup[BuiltInModel], rng: np.random.Generator) -> "BuiltInProblem":
        require_proper_priors(setup.model, setup.summary)
        return cls(setup.model, setup.values, setup.summary, _PaperStatistics.of(setup, rng))

    def samples(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        units = self.paper.units
        with np.errstate(all="ignore"):
            scaled = np.concatenate([block.astype(float) for block in self._scaled_samples(rows, rng, tally)])
            return units.centre + units.spread * scaled.swapaxes(1, 2)

    def summarise(self, samples: Array) -> Array:
        return self.paper(samples)

    def _simulated_statistics(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        """Each block is summarised while it is in the cache."""
        return self.paper.of_scaled(self._scaled_samples(rows, rng, tally))

    def _scaled_samples(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Iterator[Array]:
        """Laws are simulated in single precision, so they are first put in the units of the summary."""
        tally.simulations += len(rows)
        units = self.paper.units
        laws = self.model.laws(rows).rescaled(-units.centre / units.spread, 1 / units.spread)
        return laws.simulate(len(self.values), rng)


@dataclass(frozen=True)
class _OwnStatistics:
    """A user's function of samples as they stand, missing cells and all."""

    function: UserFunction
    size: int
    missing: Array

    @classmethod
    def of(cls, function: UserFunction, values: Array, trial: Array) -> "_OwnStatistics":
        alone = function(as_users_see(values[None]))[0]
        statistics = cls(function, len(alone), np.isnan(values))
        require_same_answer(function, alone, statistics(np.concatenate([trial, values[None]])))
        return statistics

    def __call__(self, samples: Array) -> Array:
        finite = np.all(np.isfinite(samples) | self.missing, axis=(1, 2))
        return of_finite_samples(self.function, as_users_see(samples), finite, self.size)


@dataclass(frozen=True)
class SimulatorProblem(Problem):
    model: SimulatorModel
    summary: _OwnStatistics | _PaperStatistics | None
    """None if the config names none, as one for method exact need not."""

    @classmethod
    def of(cls, setup: Setup[SimulatorModel], rng: np.random.Generator) -> "SimulatorProblem":
        options = setup.summary
        summary: _OwnStatistics | _PaperStatistics | None = None
        if isinstance(options.statistics, UserFunction) and not options.projected:
            summary = _OwnStatistics.of(options.statistics, setup.values, trial_samples(setup.model, setup.values))
        elif not options.efficient:
            if np.isnan(setup.values).any():
                raise InputError(f"summary {options.label} cannot take missing cells; give summary: {{function: NAME}}")
            summary = _PaperStatistics.of(setup, rng)
        return cls(setup.model, setup.values, options, summary)

    def samples(self, rows: Array, rng: np.random.Generator, tally: Tally) -> Array:
        samples = self.model.function(by_name(self.model.names, rows), len(self.values), self.model.dimension, rng)
        missing = np.isnan(self.values)
        has_nan = (np.isnan(samples) & ~missing).any(axis=(1, 2))
        if has_nan.any() and not tally.nan_samples:
            tally.nan_row = rows[has_nan][0]
        tally.simulations += len(rows)
        tally.nan_samples += int(has_nan.sum())
        np.copyto(samples, np.nan, where=missing)
        return samples

    def summarise(self, samples: Array) -> Array:
        if self.summary is None:
            raise FunctionError(
                f"the simulator {self.model.simulator.name} needs a summary to compare its samples with the data; "
                "give summary: {function: NAME}, or one of S1 to S5"
            )
        return self.summary(samples)

    def warnings(self, tally: Tally) -> list[str]:
        if not tally.nan_samples:
            return super().warnings(tally)
        warning = (
            f"The simulator {self.model.simulator.name} returned NaN in {tally.nan_samples:,} of "
            f"{tally.simulations:,} samples, first at {row_text(self.model.names, tally.nan_row)}. Those got no "
            "weight, as if their parameters could not have given the data. If they could, this posterior is wrong."
        )
        return [warning, *super().warnings(tally)]


def require_proper_priors(model: Model, summary: SummaryOptions) -> None:
    for name, prior in model.priors.items():
        if not prior.proper:
            raise InputError(
                f"model.priors.{name} needs finite bounds, since with summary {summary.label} "
                "the sampler starts from the prior"
            )
