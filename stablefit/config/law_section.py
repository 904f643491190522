"""The config's `data.law`: a law to simulate from."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from stablefit.config.fields import (
    Number,
    Numbers,
    Section,
)
from stablefit.config.memory import check_data_memory
from stablefit.data.limits import MAX_FITTED_COLUMNS
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.elliptical import EllipticalStable
from stablefit.laws.multivariate import MultivariateStable
from stablefit.laws.sphere import unit_vectors
from stablefit.laws.stable import Stable

Law = Stable | MultivariateStable | EllipticalStable


class LawConfig(Section):
    """Univariate; spectral, with weights; or elliptical, with a shape."""

    alpha: Number
    beta: Number | None = None
    gamma: Number | None = None
    delta: Number | None = None
    parameterization: Literal["S0", "S1"] | None = None
    weights: Numbers | None = None
    angles: list[Numbers] | None = None
    directions: list[Numbers] | None = None
    scale: Number | None = None
    shape: list[Numbers] | None = None
    location: Numbers | None = None

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        self.build()
        return self

    def build(self) -> Law:
        given = self.model_dump(exclude_none=True)
        kind, keys = "univariate", {"beta", "gamma", "delta", "parameterization"}
        if self.weights is not None:
            kind, keys = "spectral", {"weights", "angles", "directions", "scale", "location"}
        elif self.shape is not None:
            kind, keys = "elliptical", {"shape", "location"}
        if strays := given.keys() - keys - {"alpha"}:
            raise InputError(f"{min(strays)} does not belong to a {kind} law, whose keys are {', '.join(sorted(keys))}")
        if kind != "spectral":
            return Stable(**given) if kind == "univariate" else EllipticalStable(**given)
        if (self.angles is None) == (self.directions is None):
            raise InputError("weights go with either angles or directions")
        if angles := given.pop("angles", None):
            if len({len(mass) for mass in angles}) > 1 or not angles[0]:
                raise InputError("angles needs the same number of angles for each mass")
            given["directions"] = unit_vectors(np.array(angles))
        return MultivariateStable(**{"directions": [], **given})

    def simulate(self, count: int, seed: int) -> Observations:
        law = self.build()
        width = law.sample(1, seed).size
        if width > MAX_FITTED_COLUMNS:
            raise InputError(f"data.law has {width} dimensions, but at most {MAX_FITTED_COLUMNS} can be fitted")
        check_data_memory(count, width + len(self.weights or ()))
        values = law.sample(count, seed).reshape(count, width)
        if not np.isfinite(values).all():
            raise InputError("data.law has draws too large for double precision; raise its alpha or lower its scale")
        names = ("x",) if width == 1 else tuple(f"x{column}" for column in range(1, width + 1))
        return Observations(values, names, f"{count} observations simulated with seed {seed}", (), "none")
