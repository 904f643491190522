"""The multivariate stable model with a discrete spectral measure, as in Peters, Sisson and Fan (2012).

Mass j has a weight wⱼ and a unit direction sⱼ in d dimensions. The k weights sum to 1. Up to its location, an
observation is

    X = Σⱼ vⱼ Zⱼ,   with the loading vectors   vⱼ = scale · wⱼ^(1/α) sⱼ,

where the Zⱼ are independent standard α-stable variables with β = 1 (Modarres and Nolan, 1994). In the symmetric family
they have β = 0, which splits each weight evenly between sⱼ and -sⱼ.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, lgamma
from typing import ClassVar, Self, cast

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.batches import Laws, Loadings
from stablefit.laws.multi.multivariate import MultivariateStable
from stablefit.laws.multi.sphere import TURN, angles_of, unit_vectors, wrapped
from stablefit.models.base import Law, Units, log_prior_of
from stablefit.models.parameters import Parameter
from stablefit.models.priors import Prior
from stablefit.models.spec import ModelSpec
from stablefit.models.spectral.labels import find_pivot, matching, reordered
from stablefit.models.spectral.parameters import SCALE, spectral_parameters
from stablefit.models.stable_family import StableFamily
from stablefit.models.survey import MAX_GRID_COLUMNS, data_rank

# Fixed weights whose sum is within this distance of 1 are taken to sum to 1.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SpectralFamily(StableFamily):
    """A row holds α, the k weights, the d - 1 angles of each mass in turn, the d locations and the scale.

    α, the locations and the scale have independent priors. The weights are Dirichlet and the angles uniform, except for
    any that `priors` fixes.
    """

    family = "spectral"
    mass_nouns = ("mass", "masses")
    widest_in_choice = 10
    symmetric: ClassVar[bool] = False
    beta: ClassVar[float] = 1.0
    """The skewness of the independent variables Zⱼ."""
    extra_masses: ClassVar[dict[float, int]] = {2: 3, 4: 2, 6: 1, inf: 0}
    """Maps a largest number of columns to how many masses beyond the data's rank model choice tries."""

    dimension: int
    masses: int
    priors: dict[str, Prior]
    parameterization: str = "S1"
    dirichlet: float = 1.0

    @classmethod
    def describes(cls, spec: ModelSpec) -> bool:
        return 1 < spec.dimension <= MAX_GRID_COLUMNS and spec.plain

    @classmethod
    def of(cls, spec: ModelSpec) -> Self:
        masses = spec.masses or spec.dimension
        return cls(spec.dimension, masses, dict(spec.priors), spec.parameterization, spec.dirichlet)

    @classmethod
    def candidates(cls, spec: ModelSpec, rank: int) -> list[Self]:
        if spec.masses is not None:
            return [cls.of(spec)]
        extra = next(extra for widest, extra in cls.extra_masses.items() if spec.dimension <= widest)
        return [cls.of(replace(spec, masses=masses)) for masses in range(rank, rank + extra + 1)]

    @classmethod
    def competes(cls, spec: ModelSpec, rank: int) -> bool:
        return True

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(self.dimension, self.parameterization, self.family, self.masses, self.priors, self.dirichlet)

    @property
    def parameters(self) -> tuple[Parameter, ...]:
        return spectral_parameters(self.dimension, self.masses)

    def check_priors(self) -> None:
        left = self.free_weight_total
        possible = left > 0 if self.free_weights else abs(left) <= _ROUNDING
        if not possible:
            raise InputError("model.priors: the fixed weights must leave a share of 1 for the others, or sum to 1")
        super().check_priors()

    def true_row(self, law: Law) -> Array:
        if self.symmetric or not isinstance(law, MultivariateStable) or len(law.weights) != self.masses:
            return super().true_row(law)
        location = law.location if self.parameterization == "S1" else self.rows(law.batch)[0, self.location_columns]
        total = law.weights.sum()
        scale = law.scale * total ** (1 / law.alpha)
        return np.array([law.alpha, *law.weights / total, *angles_of(law.directions).ravel(), *location, scale])

    def law(self, row: Array) -> MultivariateStable:
        alpha = row[0]
        weights = row[self.weight_columns]
        directions = self.directions(row)
        if self.symmetric:
            weights = np.tile(weights / 2, 2)
            directions = np.vstack([directions, -directions])
        laws = self.laws(row[None])
        location = row[self.location_columns]
        if self.parameterization != "S1":
            location = (laws.centre - laws.centre_minus_location("S1"))[0]
        return MultivariateStable(alpha, weights, directions, location, row[-1])

    def data_warnings(self, values: Array) -> Iterator[str]:
        if self.masses < self.dimension and self.masses < (rank := data_rank(values)):
            yield (
                f"The data span {rank} dimensions, but this model's laws span only {self.masses}, so its estimates and "
                f"their narrow intervals mean little. Set --masses to {rank} or more."
            )

    def location_jumps(self, rows: Array) -> bool:
        return self.parameterization != "S0" and not self.symmetric

    @property
    def weight_columns(self) -> slice:
        return slice(1, 1 + self.masses)

    @property
    def angle_columns(self) -> slice:
        return slice(1 + self.masses, 1 + self.masses * self.dimension)

    @property
    def location_columns(self) -> slice:
        return slice(-1 - self.dimension, -1)

    @cached_property
    def free_weights(self) -> list[int]:
        return [column for column in self.free if 1 <= column <= self.masses]

    @cached_property
    def free_weight_total(self) -> float:
        return 1 - sum(value for column, value in self.fixed.items() if 1 <= column <= self.masses)

    @cached_property
    def exchangeable(self) -> bool:
        """Whether the labels of the masses are arbitrary, as they are until a weight or an angle is fixed."""
        return not any(1 <= column < self.angle_columns.stop for column in self.fixed)

    def directions(self, rows: Array) -> Array:
        return unit_vectors(rows[..., self.angle_columns].reshape(*rows.shape[:-1], self.masses, self.dimension - 1))

    def log_dirichlet(self, weights: Array) -> Array:
        count = weights.shape[1]
        constant = lgamma(count * self.dirichlet) - count * lgamma(self.dirichlet) if count else 0.0
        return constant + (self.dirichlet - 1) * np.log(np.maximum(weights, 1e-300)).sum(axis=1)

    def log_prior(self, rows: Array) -> Array:
        """The paper's prior, up to a constant, with its ordering of the masses by their first coordinate."""
        density = log_prior_of(self.priors, self.names, rows) + self.log_dirichlet(rows[:, self.free_weights])
        if not self.exchangeable:
            return density
        first = np.cos(rows[:, self.angle_columns][:, :: self.dimension - 1])
        return np.where((np.diff(first, axis=1) >= 0).all(axis=1), density, -np.inf)

    def sample_prior(self, count: int, rng: np.random.Generator) -> Array:
        angles = rng.uniform(0, TURN, (count, self.masses, self.dimension - 1))
        if self.exchangeable:
            angles = np.take_along_axis(angles, np.argsort(np.cos(angles[:, :, :1]), axis=1), axis=1)
        rows = np.empty((count, len(self.names)))
        rows[:, self.angle_columns] = angles.reshape(count, -1)
        if self.free_weights:
            shares = rng.dirichlet(np.full(len(self.free_weights), self.dirichlet), count)
            rows[:, self.free_weights] = self.free_weight_total * shares
        for column, name in enumerate(self.names):
            if name in self.priors:
                rows[:, column] = self.priors[name].sample(count, rng)
        return rows

    def laws(self, rows: Array) -> Loadings:
        alpha = rows[:, 0]
        lengths = rows[:, -1:] * rows[:, self.weight_columns] ** (1 / alpha[:, None])
        laws = self.loadings(alpha, lengths[:, :, None] * self.directions(rows), rows[:, self.location_columns])
        return replace(laws, centre=laws.centre + laws.centre_minus_location(self.parameterization))

    def loadings(self, alpha: Array, vectors: Array, centre: Array) -> Loadings:
        return Loadings(alpha, np.full(len(alpha), self.beta), vectors, centre)

    def rows(self, laws: Laws) -> Array:
        laws = cast(Loadings, laws)
        masses = np.hypot.reduce(laws.vectors, axis=2) ** laws.alpha[:, None]
        total = masses.sum(axis=1, keepdims=True)
        angles = angles_of(laws.vectors).reshape(len(masses), -1)
        location = laws.centre - laws.centre_minus_location(self.parameterization)
        return np.column_stack([laws.alpha, masses / total, angles, location, total[:, 0] ** (1 / laws.alpha)])

    def usable_spread(self, spread: Array) -> Array:
        """The columns may be divided by different spreads only if the masses are exchangeable and the prior is 1/scale.

        Otherwise every column is divided by the geometric mean of the spreads.
        """
        if not self.exchangeable or self.priors[SCALE.name] != SCALE.default_prior:
            spread = np.full(len(spread), np.exp(np.log(spread).mean()))
        return super().usable_spread(spread)

    def standardised(self, units: Units) -> Self:
        priors = {**self.priors, "scale": self.priors["scale"].standardised(0, float(units.spread[0]))}
        for name, centre, spread in zip(self.names[self.location_columns], units.centre, units.spread, strict=True):
            priors[name] = priors[name].standardised(centre, spread)
        return replace(self, priors=priors)

    def restored(self, rows: Array, units: Units) -> Array:
        if np.ptp(units.spread) or (rows[:, 0] == 1).any():
            return super().restored(rows, units)
        # Rescale the parameters directly, because the loading vectors underflow when α is near 0.
        rows = rows.copy()
        rows[:, self.location_columns] = units.centre + units.spread * rows[:, self.location_columns]
        rows[:, -1] *= units.spread[0]
        return self.with_fixed(rows)

    def centre_of(self, rows: Array, weights: Array) -> Array:
        """The posterior mean, except that each direction is the normalised mean of its unit vectors."""
        centre = super().centre_of(rows, weights)
        varies = np.ptp(rows[:, self.angle_columns], axis=0) > 0
        angles = angles_of(np.tensordot(weights, self.directions(rows), axes=1)).ravel()
        centre[self.angle_columns] = np.where(varies, angles, centre[self.angle_columns])
        return centre

    def deviations(self, rows: Array, centre: Array) -> Array:
        deviations = rows - centre
        deviations[..., self.angle_columns] = wrapped(deviations[..., self.angle_columns])
        return deviations

    def near(self, rows: Array, centre: Array) -> Array:
        """Shift each angle by a multiple of 2π to within π of the centre's angle."""
        rows = rows.copy()
        turns = np.round((rows[..., self.angle_columns] - centre[self.angle_columns]) / TURN)
        rows[..., self.angle_columns] -= TURN * turns
        return rows

    def aligned(self, rows: Array, weights: Array) -> Array:
        vectors = self._matching_vectors(rows)
        return self._relabel(rows, *matching(vectors, find_pivot(vectors, weights, self.symmetric), self.symmetric))

    def relabelled(self, rows: Array, target: Array, source: Array | None = None) -> Array:
        vectors = self._matching_vectors(rows if source is None else source[None])
        return self._relabel(rows, *matching(vectors, self._matching_vectors(target), self.symmetric))

    def conventional(self, row: Array) -> Array:
        """Order the masses by decreasing weight. An opposite pair takes the direction with last coordinate ≥ 0."""
        order = np.argsort(-row[self.weight_columns], kind="stable")
        signs = np.where(self.symmetric & (self.directions(row)[order, -1] < 0), -1.0, 1.0)
        return self._relabel(row[None], order[None], signs[None])[0]

    def _matching_vectors(self, rows: Array) -> Array:
        """The vectors √wⱼ sⱼ by which masses are matched. A light mass, whose direction is uncertain, counts less."""
        return np.sqrt(rows[..., self.weight_columns, None]) * self.directions(rows)

    def _relabel(self, rows: Array, order: Array, signs: Array) -> Array:
        if not self.exchangeable:
            order = np.arange(self.masses)[None]
            signs = np.ones((1, self.masses))
        result = rows.copy()
        result[:, self.weight_columns] = np.take_along_axis(rows[:, self.weight_columns], order, axis=1)
        result[:, self.angle_columns] = angles_of(reordered(self.directions(rows), order, signs)).reshape(len(rows), -1)
        return self.with_fixed(result)
