"""The building blocks of a config: strict sections, numbers such as pi/4, and priors."""

import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cache
from math import inf, isfinite, isnan, nan, pi
from numbers import Integral, Real
from typing import Annotated, Any, ClassVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from stablefit.errors import nearest, shown
from stablefit.models.priors import Fixed, LogUniform, Normal, Prior, Uniform

# A message shows at most this many characters of a key. If the wrong file was given, a key may be a whole line.
MAX_SHOWN_KEY = 60

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?"
_EXPRESSION = re.compile(
    rf"(?P<sign>[-+]?)(?P<factor>{_DECIMAL})?(?P<constant>\*?pi|\.?inf)?(?:/(?P<divisor>{_DECIMAL}))?", re.ASCII
)
_CONSTANTS = {"": 1.0, "pi": pi, "inf": inf}
# Matches spaces around * or /, and underscores between digits. The operator is captured so that it can be kept.
_PADDING = re.compile(r"\s*([*/])\s*|(?<=\d)_(?=\d)")
# No valid number is longer, and the limit bounds the time that the regular expressions can take.
_MAX_EXPRESSION = 100
# Plain digits are parsed as an integer, since a float would lose precision. Forty digits hold a 128-bit seed.
_DIGITS = re.compile(r"\d{1,40}", re.ASCII)


def parse_bound(value: Any) -> float:
    """Parse a number, which may be infinite, or text such as 1e-3, 3*pi/2 or 1/3."""
    number = nan
    if isinstance(value, str):
        number = _evaluated(value)
    elif isinstance(value, Real) and not isinstance(value, bool):
        with suppress(OverflowError):
            number = float(value)
    if isnan(number):
        raise ValueError(f"must be a number such as 0.5, 1e-3 or pi/4, not {shown(value)}")
    return number


def _evaluated(text: str) -> float:
    """The value of sign · factor · constant / divisor, or NaN if the text is not of that form."""
    if len(text) > _MAX_EXPRESSION:
        return nan
    match = _EXPRESSION.fullmatch(_PADDING.sub(r"\1", text.strip().lower()))
    if match is None or not (match["factor"] or match["constant"]):
        return nan
    factor = float(match["sign"] + (match["factor"] or "1"))
    constant = _CONSTANTS[(match["constant"] or "").lstrip("*.")]
    divisor = float(match["divisor"] or 1)
    return factor * constant / divisor if divisor else nan


def parse_number(value: Any) -> float:
    """Like `parse_bound`, but finite."""
    number = parse_bound(value)
    if not isfinite(number):
        raise ValueError(f"must be finite, not {shown(value)}")
    return number


def parse_whole(value: Any) -> int:
    """Parse an integer, or a number or text with an integer value, such as 1e6."""
    if isinstance(value, Integral) and not isinstance(value, bool):
        return int(value)
    if isinstance(value, str) and _DIGITS.fullmatch(value):
        return int(value)
    with suppress(ValueError):
        number = parse_number(value)
        if number.is_integer():
            return int(number)
    raise ValueError(f"must be a whole number, not {shown(value)}")


def is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | Mapping)


def as_list(value: Any) -> Any:
    """The value as a list. A single item becomes a list of one."""
    return list(value) if is_list(value) else [value]


Number = Annotated[float, BeforeValidator(parse_number)]
Whole = Annotated[int, BeforeValidator(parse_whole)]
Seed = Annotated[Whole, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Numbers = Annotated[list[Number], BeforeValidator(as_list)]
Names = Annotated[list[str], BeforeValidator(as_list)]


def chosen(value: Any, names: list[str]) -> str:
    if not isinstance(value, str) or value not in names:
        *others, last = names
        raise ValueError(f"must be {', '.join(map(repr, others))} or {last!r}, not {shown(value)}")
    return value


def one_of(choices: Callable[[], list[str]]) -> BeforeValidator:
    """A validator that accepts the names in `choices()`. It is called at validation, so later additions count."""
    return BeforeValidator(lambda value: chosen(value, choices()))


class UnknownKeyError(ValueError):
    def __init__(self, key: str, valid: Iterable[str]) -> None:
        super().__init__(f"is not a known key; {nearest(key, valid)}")
        self.key = key[:MAX_SHOWN_KEY]


class Section(BaseModel):
    """A part of a config, which refuses keys that it does not know."""

    model_config = ConfigDict(frozen=True, coerce_numbers_to_str=True, defer_build=True)

    later_keys: ClassVar[tuple[str, ...]] = ()
    """Keys added after results format 1.

    At their defaults they are left out of a saved config, so that older results keep their identity hash.
    """

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        mapping = dump(self)
        for key, default in _later_defaults(type(self)).items():
            if getattr(self, key) == default:
                mapping.pop(key, None)
        return mapping

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, value: Any) -> Any:
        """Expand shorthands, refuse unknown keys, and drop empty ones so that they take their defaults."""
        if isinstance(value, cls):
            return value
        value = cls.expanded(value)
        if not isinstance(value, Mapping):
            raise ValueError(f"must hold keys such as {next(iter(cls.model_fields))}, not {shown(value)}")
        for key in value:
            if key not in cls.model_fields:
                raise UnknownKeyError(str(key), cls.model_fields)
        return {key: item for key, item in value.items() if item is not None}

    @classmethod
    def expanded(cls, value: Any) -> Any:
        """A hook that expands a shorthand, such as `summary: S1`, into the section's keys."""
        return value


@cache
def _later_defaults(section: type[Section]) -> dict[str, Any]:
    """The defaults of the `later_keys`. Cached, since pydantic inspects a default factory's signature on each call."""
    return {key: section.model_fields[key].get_default(call_default_factory=True) for key in section.later_keys}


PriorSpec = dict[str, Any]
_KINDS = ("uniform", "log_uniform", "normal", "fixed")


def parse_prior(value: Any) -> PriorSpec:
    """Parse a prior into {kind: arguments}. A pair of numbers means uniform, and a single number means fixed."""
    if not isinstance(value, Mapping):
        value = {"uniform" if is_list(value) else "fixed": value}
    if len(value) != 1:
        raise ValueError(f"must name one of {', '.join(_KINDS)}, such as {{uniform: [1.1, 2]}}")
    ((written, arguments),) = value.items()
    kind = str(written).replace("-", "_").replace("loguniform", "log_uniform")
    if kind not in _KINDS:
        raise UnknownKeyError(kind, _KINDS)
    if kind == "fixed":
        return {kind: parse_number(arguments)}
    if kind == "normal":
        return {kind: _mean_and_sd(as_list(arguments))}
    low, high = _bounds(as_list(arguments))
    if kind == "log_uniform" and low < 0:
        raise ValueError(f"is log-uniform, so it cannot start below 0, as {low:g} does")
    return {kind: [low, high]}


def _mean_and_sd(arguments: list[Any]) -> list[float]:
    if len(arguments) != 2:
        raise ValueError("needs two numbers: a mean and an sd")
    mean, sd = map(parse_number, arguments)
    if sd <= 0:
        raise ValueError(f"needs an sd above 0, not {sd:g}")
    return [mean, sd]


def _bounds(arguments: list[Any]) -> list[float]:
    if len(arguments) != 2:
        raise ValueError("needs two numbers: a low and a high bound")
    low, high = map(parse_bound, arguments)
    if not low < high:
        raise ValueError(f"needs its low bound below its high one, not {low:g} and {high:g}")
    return [low, high]


def build_prior(spec: PriorSpec, low: float, high: float) -> Prior:
    """Build the prior. A normal prior is truncated to the parameter's range, from `low` to `high`."""
    ((kind, arguments),) = spec.items()
    if kind == "fixed":
        return Fixed(arguments)
    if kind == "normal":
        mean, sd = arguments
        return Normal(mean, sd, low, high)
    return Uniform(*arguments) if kind == "uniform" else LogUniform(*arguments)


def prior_spec(prior: Prior) -> PriorSpec:
    """The inverse of `build_prior`."""
    match prior:
        case Fixed(value):
            return {"fixed": float(value)}
        case Normal(mean, sd):
            return {"normal": [float(mean), float(sd)]}
        case Uniform(low, high):
            return {"uniform": [float(low), float(high)]}
        case LogUniform(low, high):
            return {"log_uniform": [float(low), float(high)]}
