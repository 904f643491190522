"""`Model`, the interface that every family of laws implements.

A "row" is a parameter vector, with one entry for each of the model's `parameters`. A posterior sample is an array
`rows` of shape (draws, parameters), with `weights` of shape (draws,) that sum to 1. The data have shape (n, d), and a
`direction` holds the d coefficients of a linear combination of their columns.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Protocol, Self

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.models.joint_forecasts import JointForecasts
from stablefit.models.parameters import Parameter, Role
from stablefit.models.priors import Fixed, Prior
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class Units:
    """Data in the user's units are centre + spread · standardised data, column by column."""

    centre: Array
    spread: Array


@dataclass(frozen=True)
class Residuals:
    """Standardised residuals: observation = centre + scale · residual.

    Each array has shape (m, d), and belongs to the last m observations. m is less than n if the model has lags.
    """

    values: Array
    centres: Array | None = None
    """`centres` and `scales` are None where the residuals are the data themselves."""
    scales: Array | None = None


@dataclass(frozen=True)
class Component:
    """A series derived from the data that, if the model is right, consists of independent draws from one law."""

    name: str
    values: Array
    laws: UnivariateLaws
    """The law of the values under each posterior draw."""


@dataclass(frozen=True)
class Forecast:
    laws: UnivariateLaws
    """The law of the forecast quantity under each posterior draw."""
    notes: tuple[str, ...] = ()
    """Sentences on what the forecast is conditional on."""
    scenarios: Array | None = None
    """Historical scenarios: the forecast quantity recomputed with each past residual, at the posterior mean.

    None if the data themselves are the scenarios, or if the model defines none.
    """


PathSimulator = Callable[[int, int, int, np.random.Generator], Array]
"""`simulate(index, periods, paths, rng)` simulates future paths of the data under the posterior draw `rows[index]`.

The result has shape (periods, paths, d), and is in the units of the data.
"""


class Law(Protocol):
    """A law that data were simulated from."""

    def sample(self, n: int, seed: int | np.random.Generator) -> Array: ...


class Model(ABC):
    """A family of laws with priors on its parameters.

    The class describes the family, and is listed in `FAMILIES`. An instance has a given dimension and given priors.
    """

    family: ClassVar[str]
    """The family's name in configs and results. Two classes may share a name if they describe different specs."""
    mass_nouns: ClassVar[tuple[str, str] | None] = None
    """The singular and plural nouns for its spectral masses, or None if the family has no masses."""
    widest_in_choice: ClassVar[float] = np.inf
    """With more columns than this, automatic model choice skips the family as too slow."""
    most_columns: ClassVar[int] = 300
    implied_settings: ClassVar[Mapping[str, str]] = {}
    """Defaults that naming this family gives to other keys of a config's `model` section."""
    forecasts_jointly: ClassVar[bool] = False
    """Whether the family implements `joint_forecasts`, which a joint backtest needs."""
    has_residual_laws: ClassVar[bool] = True
    """Whether the family implements `residual_laws`, which the model check, the plots of the data and risk need."""
    forecasts_sums: ClassVar[bool] = True
    """Whether `forecast` accepts any horizon. If not, it is called for one period, and longer horizons are simulated.
    """
    correlation_drifts: ClassVar[bool] = False
    """Whether the correlations change through time. The check suggests such a family when those of the data change."""

    priors: dict[str, Prior]
    parameterization: str

    # The family.

    @classmethod
    @abstractmethod
    def describes(cls, spec: ModelSpec) -> bool:
        """Whether the family covers the spec's number of columns, its tails and its dependence in time."""

    @classmethod
    @abstractmethod
    def of(cls, spec: ModelSpec) -> Self: ...

    @classmethod
    def candidates(cls, spec: ModelSpec, rank: int) -> list[Self]:
        """The family's candidates in model choice, smallest first, for data that span `rank` dimensions."""
        return [cls.of(spec)]

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        """Whether the family takes part in model choice when the user names no family."""
        return False

    # Parameters and priors.

    @property
    @abstractmethod
    def spec(self) -> ModelSpec:
        """The spec from which `of` would build this model."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def oldest_format(self) -> int:
        """The oldest results format that can hold this model. Releases that predate it ask the user to upgrade."""
        return 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def indices(self, role: Role) -> list[int]:
        """The indices, within a row, of the parameters that have this role."""
        return [column for column, parameter in enumerate(self.parameters) if parameter.role is role]

    def priors_of(self, role: Role) -> list[Prior]:
        return [self.priors[self.names[column]] for column in self.indices(role)]

    @cached_property
    def fixed(self) -> dict[int, float]:
        """The value of each fixed parameter, by its index within a row."""
        priors = (self.priors.get(name) for name in self.names)
        return {column: prior.value for column, prior in enumerate(priors) if isinstance(prior, Fixed)}

    @property
    def free(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in self.fixed]

    def with_fixed(self, rows: Array) -> Array:
        """A copy of `rows` in which every fixed parameter is set to its exact value."""
        rows = rows.copy()
        for column, value in self.fixed.items():
            rows[..., column] = value
        return rows

    def priors_for_ties(self, values: Array) -> dict[str, Prior]:
        """Priors that replace the defaults if the (n, d) `values` have too many ties for the defaults."""
        return {}

    def check_priors(self) -> None:
        """Raise an `InputError` if the priors are valid one by one, but not together."""
        if not self.free:
            raise InputError("model.priors fixes every parameter, which leaves nothing to fit; free one")

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        """Rows drawn from the priors, which must be proper."""
        raise InputError(f"{self.spec.description} has no proper prior to draw a law from; give data.law its values")

    def true_row(self, law: Law) -> Array:
        """The row for a known true law, for display only. A parameter with no counterpart in that law is NaN."""
        row = np.full(len(self.names), np.nan)
        row[self.indices(Role.INDEX)] = getattr(law, "alpha", np.nan)
        return row

    def law(self, row: Array) -> Law:
        """The law of the data under one row: the inverse of `true_row`."""
        raise InputError(f"{self.spec.description} cannot be simulated from")

    # Residuals and forecasts. The defaults are those of independent data.

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        """The residuals at the posterior mean. Under the model they are independent draws from `residual_laws`."""
        return Residuals(observations.values)

    def column_residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        """Each column standardised by its own centre and scale. Override this if `residuals` mixes columns."""
        return self.residuals(rows, weights, observations)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        """Under each row, the law of this linear combination of the residuals."""
        raise InputError(f"{self.spec.description} has no law for its rows")

    def components(self, rows: Array, observations: Observations) -> list[Component]:
        """Series that the check tests in place of the residuals, if the residuals' law changes through time.

        The rows must be equally weighted.
        """
        return []

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        """Under each row, the law of this combination of the columns, summed over the next `horizon` periods."""
        return Forecast(self.residual_laws(rows, direction).summed(horizon))

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        """A simulator of all the columns together, continuing from the end of the data.

        The simulator is called many times for each row. It should support common random numbers: equally seeded
        generators should give similar paths under two rows, so that Monte Carlo error adds little to the differences
        between their risks.
        """

        def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
            return self.law(rows[index]).sample(periods * paths, rng).reshape(periods, paths, -1)

        return simulate

    def past_quantiles(
        self, rows: Array, weights: Array, observations: Observations, direction: Array, probabilities: Array
    ) -> Array:
        """One-step-ahead quantiles of this combination of the columns, for each past period.

        The shape is (periods, probabilities), and the last period is the last observation. An implementation may use
        one central row in place of the whole posterior. Only models of several columns with volatility are asked.
        """
        laws = self.residual_laws(self.centre_of(rows, weights)[None], direction)
        return np.repeat(laws.quantiles(log_odds_of(probabilities)), len(observations.values), axis=0)

    def dispersion(self, rows: Array, weights: Array) -> Array | None:
        """The posterior mean shape matrix S of elliptical residuals, or None if the residuals are not elliptical.

        The scale of the linear combination with coefficients a is proportional to √(aᵀSa).
        """
        return None

    def min_variance_portfolio(self, rows: Array, weights: Array, observations: Observations) -> Array:
        """The weights, summing to 1, whose combination of the columns varies least in the next period."""
        return self._min_variance_at(rows, weights, np.ones(self.spec.dimension))

    def _min_variance_at(self, rows: Array, weights: Array, scales: Array) -> Array:
        """The weights proportional to (D S D)⁻¹ 1, where S is `dispersion` and D = diag(`scales`)."""
        shape = self.dispersion(rows, weights)
        if shape is None:
            raise InputError(
                f"{self.spec.description} has no minimum-variance portfolio, which needs several columns and "
                "--family elliptical or factor; give --portfolio its weights"
            )
        portfolio = np.linalg.solve(shape, 1 / scales) / scales
        return np.asarray(portfolio / portfolio.sum())

    def rolling_forecasts(self, rows: Array, observations: Observations, start: int) -> tuple[Array, Array]:
        """For one column: the one-step-ahead centre and scale of each observation from index `start` on.

        Both arrays have shape (len(rows), n - start). `rows` were fitted to the observations before `start`.
        """
        shape = len(rows), len(observations.values) - start
        return np.zeros(shape), np.ones(shape)

    def joint_forecasts(self, rows: Array, observations: Observations, start: int) -> JointForecasts:
        """One-step-ahead joint forecasts from index `start` on, mixed over the equally weighted `rows`."""
        raise InputError(f"{self.spec.description} has no joint forecasts")

    def predictive_sample(self, rows: Array, observations: Observations, count: int, rng: np.random.Generator) -> Array:
        """A posterior predictive sample of shape (count, d), from equally weighted rows.

        For independent data, each observation is drawn under a row picked at random. A model in time instead returns a
        single path that continues the data, under a single row.
        """
        shares = rng.multinomial(count, np.full(len(rows), 1 / len(rows)))
        sample = np.empty((count, self.spec.dimension))
        for row, indices in zip(rows, np.split(rng.permutation(count), np.cumsum(shares)[:-1]), strict=True):
            if len(indices):
                sample[indices] = self.law(row).sample(len(indices), rng).reshape(len(indices), -1)
        return sample

    def projected(self, rows: Array, direction: Array) -> tuple[ModelSpec, Array]:
        """The one-column model of this linear combination of the columns, and its row for each of these rows."""
        raise InputError(
            f"{self.spec.description} cannot be projected; "
            "fit the combination's own series, or ask risk for a portfolio"
        )

    # Label switching and averages. Only a family with spectral masses needs to override the defaults.

    def centre_of(self, rows: Array, weights: Array) -> Array:
        """The posterior mean (MMSE estimate) of rows whose labels are aligned. A constant keeps its exact value."""
        return rows[0] + weights @ (rows - rows[0])

    def deviations(self, rows: Array, centre: Array) -> Array:
        return rows - centre

    def near(self, rows: Array, centre: Array) -> Array:
        """Equivalent rows that lie as close to `centre` as possible, for instance with angles shifted by 2π."""
        return rows

    def aligned(self, rows: Array, weights: Array) -> Array:
        """Equivalent rows with label switching undone, so that a label means the same mass in every row."""
        return rows

    def relabelled(self, rows: Array, target: Array, source: Array | None = None) -> Array:
        """Relabel each row to match the row `target`.

        If `source` is given, find the one relabelling that matches `source` to `target`, and apply it to every row.
        """
        return rows

    def conventional(self, row: Array) -> Array:
        """The row with the labels that a report gives it."""
        return row

    # Warnings and derived quantities.

    def data_warnings(self, values: Array) -> Iterator[str]:
        """Warnings that the model cannot describe these data, whatever its parameters."""
        yield from ()

    def derived(self, rows: Array) -> dict[Parameter, Array]:
        """Functions of the parameters that the data determine better than the parameters themselves, under each row."""
        return {}

    def location_jumps(self, rows: Array) -> bool:
        """Whether the location of these laws goes to infinity as α nears 1, as a skewed law's does in S1."""
        return False

    @property
    def known_indices(self) -> list[int]:
        """The indices, in a residual law's (α, β, γ, δ) in S0, of the parameters that are fixed and not estimated."""
        return []


def log_prior_of(priors: dict[str, Prior], names: tuple[str, ...], rows: Array) -> Array:
    """The sum of the independent priors' log densities. Parameters with no entry in `priors` are skipped."""
    density = np.zeros(rows.shape[:-1])
    columns = np.ascontiguousarray(np.moveaxis(rows, -1, 0))
    for name, column in zip(names, columns, strict=False):
        if name in priors:
            density += priors[name].log_density(column)
    return density
