"""What every model offers. A row holds one value for each of its parameters."""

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
    """What is left of the last rows of the data: observation = centre + scale · residual. Each array is (rows, d)."""

    values: Array
    centres: Array | None = None
    """None, like `scales`, where the residuals are the data themselves."""
    scales: Array | None = None


@dataclass(frozen=True)
class Component:
    """A series within a model that should be independent draws from one law."""

    name: str
    values: Array
    laws: UnivariateLaws
    """One for each row of parameters."""


@dataclass(frozen=True)
class Forecast:
    laws: UnivariateLaws
    """One for each row of parameters."""
    notes: tuple[str, ...] = ()
    """Sentences on what the forecast is conditional on."""
    scenarios: Array | None = None
    """What the sum would be with each past residual in turn, at the posterior mean. None where the data serve as well,
    or where that is undefined."""


PathSimulator = Callable[[int, int, int, np.random.Generator], Array]
"""`simulate(index, periods, paths, rng)`: ways in which the data might go on, under the row of parameters with this
index. The result has shape (periods, paths, d), and is in the units of the data."""


class Law(Protocol):
    """A law that data were simulated from."""

    def sample(self, n: int, seed: int | np.random.Generator) -> Array: ...


class Model(ABC):
    """A family of laws with priors. The class stands for the family in the table `FAMILIES`."""

    family: ClassVar[str]
    """Its name in configs and results. Classes that describe different specs may share one."""
    mass_nouns: ClassVar[tuple[str, str] | None] = None
    """What one and several of its masses are called. None if it has none."""
    widest_in_choice: ClassVar[float] = np.inf
    """With more columns than this it is too slow to weigh against the other families."""
    most_columns: ClassVar[int] = 300
    implied_settings: ClassVar[Mapping[str, str]] = {}
    """Its own defaults for other keys of a config's `model` section."""
    forecasts_jointly: ClassVar[bool] = False
    """Whether it has `joint_forecasts`, and so a joint backtest."""
    has_residual_laws: ClassVar[bool] = True
    """Whether it has `residual_laws`, on which the check of its law, the plots of its data and risk all depend."""
    forecasts_sums: ClassVar[bool] = True
    """Whether `forecast` takes any horizon. If not, it is asked for one period, and longer ones are simulated."""
    correlation_drifts: ClassVar[bool] = False
    """Whether its columns' correlation changes through time. The check names such a family to data that need one."""

    priors: dict[str, Prior]
    parameterization: str

    # The family.

    @classmethod
    @abstractmethod
    def describes(cls, spec: ModelSpec) -> bool:
        """Whether it has laws for this many columns, with these tails and this dependence in time."""

    @classmethod
    @abstractmethod
    def of(cls, spec: ModelSpec) -> Self: ...

    @classmethod
    def candidates(cls, spec: ModelSpec, rank: int) -> list[Self]:
        """Its models for data that span `rank` dimensions, smallest first."""
        return [cls.of(spec)]

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        """Whether it is weighed against the others when no family is named."""
        return False

    # Parameters and priors.

    @property
    @abstractmethod
    def spec(self) -> ModelSpec:
        """The inverse of `of`."""

    @property
    @abstractmethod
    def parameters(self) -> tuple[Parameter, ...]: ...

    @property
    def oldest_format(self) -> int:
        """The first results format whose readers know this model. An older reader then asks to be upgraded."""
        return 1

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    def indices(self, role: Role) -> list[int]:
        """The columns of a row that have this role."""
        return [column for column, parameter in enumerate(self.parameters) if parameter.role is role]

    def priors_of(self, role: Role) -> list[Prior]:
        return [self.priors[self.names[column]] for column in self.indices(role)]

    @cached_property
    def fixed(self) -> dict[int, float]:
        """The value of each fixed column."""
        priors = (self.priors.get(name) for name in self.names)
        return {column: prior.value for column, prior in enumerate(priors) if isinstance(prior, Fixed)}

    @property
    def free(self) -> list[int]:
        return [column for column in range(len(self.names)) if column not in self.fixed]

    def with_fixed(self, rows: Array) -> Array:
        """A copy in which the fixed columns hold their values exactly."""
        rows = rows.copy()
        for column, value in self.fixed.items():
            rows[..., column] = value
        return rows

    def priors_for_ties(self, values: Array) -> dict[str, Prior]:
        """Priors to use in place of the defaults, where these (n, d) values have too many ties for those."""
        return {}

    def check_priors(self) -> None:
        """Refuses priors that are each valid, but not together."""
        if not self.free:
            raise InputError("model.priors fixes every parameter, which leaves nothing to fit; free one")

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        """Rows drawn from the priors, which must be proper."""
        raise InputError(f"{self.spec.description} has no proper prior to draw a law from; give data.law its values")

    def true_row(self, law: Law) -> Array:
        """The law's parameters as this model names them, for display only. NaN where it has no counterpart."""
        row = np.full(len(self.names), np.nan)
        row[self.indices(Role.INDEX)] = getattr(law, "alpha", np.nan)
        return row

    def law(self, row: Array) -> Law:
        """The law of the data under one row: the inverse of `true_row`."""
        raise InputError(f"{self.spec.description} cannot be simulated from")

    # Residuals and forecasts. The defaults are those of independent data.

    def residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        """At the posterior mean. Under the model they are independent draws from `residual_laws`."""
        return Residuals(observations.values)

    def column_residuals(self, rows: Array, weights: Array, observations: Observations) -> Residuals:
        """Each column less its own centre, over its own scale. Override it if `residuals` mixes the columns."""
        return self.residuals(rows, weights, observations)

    def residual_laws(self, rows: Array, direction: Array) -> UnivariateLaws:
        """Under each row, the law of this linear combination of the residuals."""
        raise InputError(f"{self.spec.description} has no law for its rows")

    def components(self, rows: Array, observations: Observations) -> list[Component]:
        """What the check tests in place of the residuals, if their law changes through time. Rows weigh the same."""
        return []

    def forecast(
        self, rows: Array, observations: Observations, direction: Array, horizon: int, rng: np.random.Generator
    ) -> Forecast:
        """Under each row, the law of this combination of the columns, summed over the next `horizon` periods."""
        return Forecast(self.residual_laws(rows, direction).summed(horizon))

    def path_simulator(self, rows: Array, observations: Observations) -> PathSimulator:
        """Simulates all the columns together, from the end of the data. It is called many times for each row.

        Under two rows, equal generators should give similar paths: the rows' risks then differ little by chance.
        """

        def simulate(index: int, periods: int, paths: int, rng: np.random.Generator) -> Array:
            return self.law(rows[index]).sample(periods * paths, rng).reshape(periods, paths, -1)

        return simulate

    def past_quantiles(
        self, rows: Array, weights: Array, observations: Observations, direction: Array, probabilities: Array
    ) -> Array:
        """The quantiles of this combination of the columns in each past period, forecast from the periods before it.

        The shape is (periods, probabilities), and the last period is the last observation. One central row of
        parameters may stand for the posterior. Only a model of several columns with volatility is asked.
        """
        laws = self.residual_laws(self.centre_of(rows, weights)[None], direction)
        return np.repeat(laws.quantiles(log_odds_of(probabilities)), len(observations.values), axis=0)

    def dispersion(self, rows: Array, weights: Array) -> Array | None:
        """For elliptical residuals, their mean shape matrix S: a combination a has a scale in proportion to √(aᵀSa)."""
        return None

    def min_variance_portfolio(self, rows: Array, weights: Array, observations: Observations) -> Array:
        """The weights, summing to 1, whose combination of the columns varies least in the next period."""
        return self._min_variance_at(rows, weights, np.ones(self.spec.dimension))

    def _min_variance_at(self, rows: Array, weights: Array, scales: Array) -> Array:
        """In proportion to (D S D)⁻¹ 1, where D holds the scales by which the residuals are multiplied."""
        shape = self.dispersion(rows, weights)
        if shape is None:
            raise InputError(
                f"{self.spec.description} has no minimum-variance portfolio, which needs several columns and "
                "--family elliptical or factor; give --portfolio its weights"
            )
        portfolio = np.linalg.solve(shape, 1 / scales) / scales
        return np.asarray(portfolio / portfolio.sum())

    def rolling_forecasts(self, rows: Array, observations: Observations, start: int) -> tuple[Array, Array]:
        """For one column, the centre and the scale of each observation from `start` on, given the earlier ones alone.

        Both have a row for each row of parameters. The parameters were fitted to the observations before `start`.
        """
        shape = len(rows), len(observations.values) - start
        return np.zeros(shape), np.ones(shape)

    def joint_forecasts(self, rows: Array, observations: Observations, start: int) -> JointForecasts:
        """The same for all the columns together, as the mixture over these equally weighted rows."""
        raise InputError(f"{self.spec.description} has no joint forecasts")

    def predictive_sample(self, rows: Array, observations: Observations, count: int, rng: np.random.Generator) -> Array:
        """The next `count` observations, of shape (count, d), given equally weighted rows.

        Independent draws each take a row of their own. A series is one path on from its data, under one row.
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

    # Labels and averages. Only a family with masses needs more than the defaults.

    def centre_of(self, rows: Array, weights: Array) -> Array:
        """The MMSE estimate of aligned rows. A constant column keeps its exact value."""
        return rows[0] + weights @ (rows - rows[0])

    def deviations(self, rows: Array, centre: Array) -> Array:
        return rows - centre

    def near(self, rows: Array, centre: Array) -> Array:
        """The same laws, written as close to `centre` as they can be."""
        return rows

    def aligned(self, rows: Array, weights: Array) -> Array:
        """The same laws, labelled alike."""
        return rows

    def relabelled(self, rows: Array, target: Array, source: Array | None = None) -> Array:
        """Each row labelled like `target`; or all rows given the one relabelling that takes `source` to `target`."""
        return rows

    def conventional(self, row: Array) -> Array:
        """The row with the labels that a report gives it."""
        return row

    # What a reader should be told.

    def data_warnings(self, values: Array) -> Iterator[str]:
        """Ways in which it cannot describe these data, whatever its parameters."""
        yield from ()

    def derived(self, rows: Array) -> dict[Parameter, Array]:
        """Functions of the parameters that the data determine better than the parameters themselves, under each row."""
        return {}

    def location_jumps(self, rows: Array) -> bool:
        """Whether the location of these laws goes to infinity as α nears 1, as a skewed law's does in S1."""
        return False

    @property
    def known_indices(self) -> list[int]:
        """The places in the S0 row of a residual law that are fixed, and so have no error of estimation."""
        return []


def log_prior_of(priors: dict[str, Prior], names: tuple[str, ...], rows: Array) -> Array:
    """The joint log density of the columns that have a prior of their own."""
    density = np.zeros(rows.shape[:-1])
    columns = np.ascontiguousarray(np.moveaxis(rows, -1, 0))
    for name, column in zip(names, columns, strict=False):
        if name in priors:
            density += priors[name].log_density(column)
    return density
