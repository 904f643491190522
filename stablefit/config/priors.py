"""A model's priors: its defaults, overlaid with those that a config gives, each checked against its parameter."""

from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.config.fields import PriorSpec, build_prior, prior_spec
from stablefit.errors import InputError, nearest
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.base import Model
from stablefit.models.parameters import BETA, MU, Accepts, Parameter, Role
from stablefit.models.priors import Fixed, LogUniform, Normal, Prior, Uniform
from stablefit.models.tempering import SKEW

# The bounded default priors extend this many interquartile ranges, or this factor for a scale: well past the data's
# law.
_REACH = 20
# Rounding to single precision may move a quartile by at most this fraction of the interquartile range.
_MOST_BLUR = 0.01


def default_priors(model: Model) -> dict[str, PriorSpec]:
    """The default priors that do not depend on the data or their units."""
    by_role = sorted(model.parameters, key=lambda parameter: parameter.role.value)
    return {parameter.name: prior_spec(parameter.default_prior) for parameter in by_role if parameter.default_prior}


def proper_priors(model: Model, values: Array, standardised: bool) -> dict[str, PriorSpec]:
    """Proper priors on scale and location, set from the data's quartiles. The paper's sampler draws from the prior."""
    lower, median, upper = _rounded_quartiles(values)
    spread = float((upper - lower).mean()) or 1.0
    priors: dict[int, Prior] = dict.fromkeys(model.indices(Role.SCALE), LogUniform(spread / _REACH, spread * _REACH))
    for index, centre in zip(model.indices(Role.LOCATION), median.tolist(), strict=True):
        if len(median) == 1:
            priors[index] = Uniform(centre - _REACH * spread, centre + _REACH * spread)
        else:
            priors[index] = Normal(centre, spread) if standardised else Normal(0.0, 1.0)
    return {model.names[index]: prior_spec(prior) for index, prior in priors.items()}


def given_priors(model: Model, given: dict[str, PriorSpec]) -> dict[str, PriorSpec]:
    """The config's priors, with a prior on `mu` copied to each of mu1, mu2, ... that has none of its own."""
    locations = [parameter.name for parameter in model.parameters if parameter.stem == MU.stem]
    if not locations or MU.stem not in given:
        return given
    own = {name: spec for name, spec in given.items() if name != MU.stem}
    return dict.fromkeys(locations, given[MU.stem]) | own


def built_priors(model: Model, specs: dict[str, PriorSpec]) -> dict[str, Prior]:
    settable = {parameter.name: parameter for parameter in model.parameters if parameter.accepts is not Accepts.NOTHING}
    for name in specs:
        if name not in settable:
            # A tempered law calls its skewness `skew`. By spelling alone, the suggestion for `beta` would be `theta`.
            meant = SKEW.name if name == BETA.name and SKEW.name in settable else name
            raise InputError(
                f"model.priors.{name} is not a key of {model.spec.description}; {nearest(meant, settable)}"
            )
    return {name: _checked(settable[name], spec) for name, spec in specs.items()}


def _checked(parameter: Parameter, spec: PriorSpec) -> Prior:
    prior = build_prior(spec, _normal_cut(parameter, spec), parameter.high)
    key = f"model.priors.{parameter.name}"
    if parameter.accepts is Accepts.FIXED_VALUE and not isinstance(prior, Fixed):
        raise InputError(f"{key} can only be fixed; weights are Dirichlet and directions uniform")
    if parameter.role is Role.ANGLE:
        return prior
    only_zero = prior.high == parameter.low and not parameter.allows(parameter.low)
    if prior.low < parameter.low or prior.high > parameter.high or only_zero:
        asked = f"{prior.low:g}" if isinstance(prior, Fixed) else f"{prior.low:g} to {prior.high:g}"
        raise InputError(f"{key}: {parameter.name} must be {parameter.limits}, not {asked}")
    if parameter.high < inf and not prior.proper:
        raise InputError(f"{key}: a log-uniform prior on {parameter.name} must start above 0")
    return prior


def _normal_cut(parameter: Parameter, spec: PriorSpec) -> float:
    """The lower truncation point of a normal prior.

    For α it is `MIN_ALPHA`, or the prior's far tail would rule out every method that needs the tabulated density.
    """
    mean, _ = spec.get("normal", (0, 0))
    return MIN_ALPHA if parameter.role is Role.INDEX and mean > MIN_ALPHA else parameter.low


def _rounded_quartiles(values: Array) -> Array:
    """The quartiles, rounded to single precision so that the saved config is the same on any processor.

    They are left unrounded if rounding would move them too far: see `_MOST_BLUR`.
    """
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    with np.errstate(over="ignore"):
        rounded = quartiles.astype(np.float32).astype(float)
    blur = np.abs(rounded - quartiles).max()
    return rounded if blur <= _MOST_BLUR * np.ptp(quartiles, axis=0).mean() else quartiles
