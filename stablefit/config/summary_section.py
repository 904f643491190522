"""The config's `summary` section."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field

from stablefit.arrays import Array
from stablefit.config.fields import (
    Number,
    Section,
    as_list,
    is_list,
    parse_number,
    parse_whole,
)
from stablefit.errors import InputError
from stablefit.laws.multivariate import MultivariateStable
from stablefit.models.base import Law
from stablefit.summaries.options import EFFICIENT, PROJECTED, SummaryOptions

_MAX_PROJECTIONS = 200
# Added to the summary's correlation matrix. S6 is nearly collinear, so it needs more.
_RIDGE = 0.01
_PROJECTED_RIDGE = 0.3


def _projections(value: Any) -> Any:
    if isinstance(value, str) and value == "true_directions":
        return value
    parsed: Any = [list(map(parse_number, as_list(row))) for row in value] if is_list(value) else parse_whole(value)
    if not 1 <= (len(parsed) if is_list(parsed) else parsed) <= _MAX_PROJECTIONS:
        raise ValueError(f"must be true_directions, a count from 1 to {_MAX_PROJECTIONS}, or a list of vectors")
    return parsed


class SummaryConfig(Section):
    name: Literal["efficient", "S1", "S2", "S3", "S4", "S5", "S6"] = "efficient"
    over: Literal["S1", "S2", "S3", "S4", "S5"] = "S1"
    projections: Annotated[Any, BeforeValidator(_projections)] = 20
    ridge: Annotated[Number, Field(ge=1e-8, le=100)] | None = None

    @classmethod
    def expanded(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value

    @property
    def efficient(self) -> bool:
        return self.name == EFFICIENT

    @property
    def projected(self) -> bool:
        return self.name == PROJECTED

    def filled(self) -> Self:
        return self.model_copy(update={"ridge": self._ridge})

    def options(self, dimension: int, true_law: Law | None) -> SummaryOptions:
        if dimension == 1 and self.projected:
            raise InputError("summary S6 needs several columns, but the data have one; leave it out")
        if dimension > 1 and not (self.efficient or self.projected):
            raise InputError(
                f"summary {self.name} is for one column; for several, write summary: {{name: S6, over: {self.name}}}"
            )
        projections = self._directions(dimension, true_law) if self.projected else 0
        return SummaryOptions(self.name, self.over, projections, self._ridge)

    @property
    def _ridge(self) -> float:
        return self.ridge or (_PROJECTED_RIDGE if self.projected else _RIDGE)

    def _directions(self, dimension: int, true_law: Law | None) -> int | Array:
        given = self.projections
        if given == "true_directions":
            if not isinstance(true_law, MultivariateStable):
                raise InputError("summary.projections true_directions needs data simulated from a spectral law")
            return true_law.directions
        if isinstance(given, int):
            return given
        if any(len(vector) != dimension or not any(vector) for vector in given):
            raise InputError(f"summary.projections needs vectors of {dimension} numbers, none of them all zero")
        return np.array(given) / np.linalg.norm(given, axis=1, keepdims=True)
