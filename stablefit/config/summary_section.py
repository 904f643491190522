"""The config's `summary` section."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PrivateAttr, model_validator

from stablefit.arrays import Array
from stablefit.config.fields import Number, Section, as_list, chosen, is_list, one_of, parse_number, parse_whole
from stablefit.errors import InputError, shown
from stablefit.laws.multi.multivariate import MultivariateStable
from stablefit.models.base import Law
from stablefit.summaries.options import EFFICIENT, FUNCTION, PROJECTED, SummaryOptions
from stablefit.summaries.paper import SUMMARIES
from stablefit.summaries.plugin import Plugin, UserFunction

_MAX_PROJECTIONS = 200
_TRUE_DIRECTIONS = "true_directions"
# The ridge added to the diagonal of the statistics' correlation matrix. S6 is nearly collinear, so it needs more.
_RIDGE = 0.01
_PROJECTED_RIDGE = 0.3


def _projections(value: Any) -> Any:
    if isinstance(value, str) and value == _TRUE_DIRECTIONS:
        return value
    if is_list(value):
        parsed: Any = [[parse_number(item) for item in as_list(row)] for row in value]
        count = len(parsed)
    else:
        parsed = count = parse_whole(value)
    if not 1 <= count <= _MAX_PROJECTIONS:
        raise ValueError(f"must be {_TRUE_DIRECTIONS}, a count from 1 to {_MAX_PROJECTIONS}, or a list of vectors")
    return parsed


def function_name(value: Any) -> str:
    if not isinstance(value, str) or not value.isidentifier():
        raise ValueError(f"must be the bare name of a function in the file given to --plugin, not {shown(value)}")
    return value


def _over(value: Any) -> str | dict[str, str]:
    if not isinstance(value, Mapping):
        return chosen(value, list(SUMMARIES))
    if list(value) != [FUNCTION]:
        raise ValueError(f"must be a summary such as S1, or {{{FUNCTION}: NAME}}, not {shown(value)}")
    return {FUNCTION: function_name(value[FUNCTION])}


class SummaryConfig(Section):
    later_keys: ClassVar = ("function", "plugin_sha256", "learn")

    name: Annotated[str, one_of(lambda: [EFFICIENT, *SUMMARIES, PROJECTED, FUNCTION])] = EFFICIENT
    over: Annotated[Any, BeforeValidator(_over)] = "S1"
    projections: Annotated[Any, BeforeValidator(_projections)] = 20
    ridge: Annotated[Number, Field(ge=1e-8, le=100)] | None = None
    function: Annotated[str, AfterValidator(function_name)] | None = None
    learn: bool = False
    plugin_sha256: str | None = None
    """The hash of the plugin's source. It is saved with the config, and so is part of the run's identity."""

    # The plugin is private and no config key can set it, so a config alone never runs code.
    _plugin: Plugin | None = PrivateAttr(default=None)

    @classmethod
    def expanded(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and value.get(FUNCTION) is not None and value.get("name") is None:
            return {**value, "name": FUNCTION}
        return {"name": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_summary(self) -> Self:
        if self.name == FUNCTION and self.function is None:
            raise ValueError("needs the function's name, as in {function: octiles}")
        if self.function is not None and self.projected:
            raise ValueError(f"takes a function of each projection as over: {{function: {self.function}}}")
        if self.function is not None and self.name != FUNCTION:
            raise ValueError(f"names both {self.name} and a function; write summary: {{function: {self.function}}}")
        if self.learn and self.efficient:
            raise ValueError("has learn, but no statistics to learn from; add function: NAME, or a name from S1 to S5")
        return self

    @property
    def efficient(self) -> bool:
        return self.name == EFFICIENT

    @property
    def projected(self) -> bool:
        return self.name == PROJECTED

    @property
    def named_function(self) -> str | None:
        """The name of the user's function, if the summary uses one."""
        if self.projected and isinstance(self.over, Mapping):
            return self.over[FUNCTION]
        return self.function

    def with_plugin(self, plugin: Plugin | None) -> Self:
        """A copy that can call the plugin's function. The plugin is ignored if the summary uses no function."""
        if plugin is None or self.named_function is None:
            return self
        bound = self.model_copy(update={"plugin_sha256": plugin.sha256})
        bound._plugin = plugin
        return bound

    def filled(self) -> Self:
        return self.model_copy(update={"ridge": self._ridge})

    def options(self, dimension: int, true_law: Law | None) -> SummaryOptions:
        if dimension == 1 and self.projected:
            raise InputError("summary S6 needs several columns, but the data have one; leave it out")
        if dimension > 1 and self.name in SUMMARIES:
            raise InputError(
                f"summary {self.name} is for one column; for several, write summary: {{name: S6, over: {self.name}}}"
            )
        projections = self._directions(dimension, true_law) if self.projected else 0
        return SummaryOptions(self.name, self._statistics(), projections, self._ridge, self.learn)

    @property
    def _ridge(self) -> float:
        return self.ridge or (_PROJECTED_RIDGE if self.projected else _RIDGE)

    def _statistics(self) -> str | UserFunction:
        name = self.named_function
        if name is None:
            return self.over if self.projected else self.name
        return UserFunction.bound(self._plugin, name)

    def _directions(self, dimension: int, true_law: Law | None) -> int | Array:
        given = self.projections
        if given == _TRUE_DIRECTIONS:
            if not isinstance(true_law, MultivariateStable):
                raise InputError("summary.projections true_directions needs data simulated from a spectral law")
            return true_law.directions
        if isinstance(given, int):
            return given
        if any(len(vector) != dimension or not any(vector) for vector in given):
            raise InputError(f"summary.projections needs vectors of {dimension} numbers, none of them all zero")
        return np.array(given) / np.linalg.norm(given, axis=1, keepdims=True)
