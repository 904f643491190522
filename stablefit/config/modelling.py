"""From a config's `model` section to models: default priors, their checks, and the candidates for `auto`."""

import re
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.config.fields import PriorSpec, build_prior, nearest
from stablefit.config.schema import Config, Law, ModelConfig
from stablefit.errors import InputError
from stablefit.laws.multivariate import EllipticalStable, MultivariateStable
from stablefit.laws.sphere import angles_of
from stablefit.laws.stable import Stable
from stablefit.laws.tables import MIN_ALPHA
from stablefit.models.base import Model
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.priors import Fixed, Prior, Uniform, natural_range
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.survey import survey
from stablefit.models.univariate.model import UnivariateModel

_ONE_COLUMN_METHODS = ("mle", "mcculloch", "buckle", "lombardi")
# How many masses beyond the data's rank `auto` tries, for spectral and for symmetric laws, up to each dimension.
_EXTRA_MASSES = ((2, 3, 2), (4, 2, 1), (6, 1, 0), (inf, 0, 0))
_MAX_DIMENSION_FOR_MASSES = 10


def resolved_model(config: Config, values: Array) -> ModelConfig:
    """The section with all that the data and the method decide filled in."""
    model, method, dimension = config.model, config.method, values.shape[1]
    family, masses, paper = model.family, model.k, config.summary.name != "efficient"
    if model.dimension not in (None, dimension):
        raise InputError(f"model.dimension is {model.dimension}, but the data have {dimension} column(s)")
    if dimension == 1:
        for culprit, given in {
            f"model.family {family}": family not in ("auto", "univariate"),
            "model.k (masses)": masses != "auto",
            "method grid": method == "grid",
            "summary S6": config.summary.name == "S6",
        }.items():
            if given:
                raise InputError(f"{culprit} needs several columns, but the data have one; leave it out")
        family = "univariate"
    else:
        if family == "univariate" or method in _ONE_COLUMN_METHODS:
            culprit = "model.family univariate" if family == "univariate" else f"method {method}"
            raise InputError(f"{culprit} fits one column, but the data have {dimension}; choose one with --column")
        if paper and config.summary.name != "S6":
            name = config.summary.name
            raise InputError(
                f"summary {name} is for one column; for several, write summary: {{name: S6, over: {name}}}"
            )
        if model.parameterization == "buckle":
            raise InputError("model.parameterization buckle is for one column; use S0 or S1")
        if family == "auto" and (paper or method in ("exact", "grid") or _pins_masses(model)):
            family = "spectral"
        if method == "exact" and masses == "auto" and family != "elliptical":
            masses = dimension
        if family == "elliptical" and (masses != "auto" or paper):
            raise InputError("model.family elliptical has no masses, so it takes neither model.k nor summary S6")
        if masses == "auto" and method != "grid" and (paper or _pins_masses(model)):
            raise InputError("model.k (masses) must be a number with summary S6, or with a fixed weight or angle")
    update = {
        "family": family,
        "k": masses,
        "dimension": dimension,
        "parameterization": model.parameterization or ("S0" if dimension == 1 else "S1"),
        "priors": default_prior_specs(config, family, values) | _given_priors(model, dimension),
    }
    resolved = model.model_copy(update=update)
    candidate_models(resolved, rank=dimension)
    return resolved


def _pins_masses(model: ModelConfig) -> bool:
    return any(re.match(r"(w|phi)\d", name) for name in model.priors)


def _given_priors(model: ModelConfig, dimension: int) -> dict[str, PriorSpec]:
    """`mu` stands for every coordinate that has no prior of its own."""
    given = dict(model.priors)
    if dimension > 1 and "mu" in given:
        return dict.fromkeys((f"mu{axis}" for axis in range(1, dimension + 1)), given.pop("mu")) | given
    return given


def default_prior_specs(config: Config, family: str, values: Array) -> dict[str, PriorSpec]:
    """The efficient methods take priors that ignore units. S1 to S6 start from the prior, so theirs are proper."""
    dimension = values.shape[1]
    locations = ["delta"] if dimension == 1 else [f"mu{axis}" for axis in range(1, dimension + 1)]
    scale = "gamma" if dimension == 1 else "scale"
    defaults: dict[str, PriorSpec] = {"alpha": {"uniform": [0.3, 2.0]}}
    if dimension == 1:
        defaults["beta"] = {"uniform": [-1.0, 1.0]}
    if family != "elliptical":
        defaults[scale] = {"log_uniform": [0.0, inf]}
    defaults |= {name: {"uniform": [-inf, inf]} for name in locations}
    if config.summary.name != "efficient":
        lower, median, upper = _rounded_quartiles(values)
        spread = float((upper - lower).mean()) or 1.0
        defaults[scale] = {"log_uniform": [spread / 20, spread * 20]}
        for name, centre in zip(locations, median.tolist(), strict=True):
            wide: PriorSpec = {"uniform": [centre - 20 * spread, centre + 20 * spread]}
            normal: PriorSpec = {"normal": [centre, spread] if config.data.standardise else [0.0, 1.0]}
            defaults[name] = wide if dimension == 1 else normal
    return defaults


def _rounded_quartiles(values: Array) -> Array:
    """In single precision, so that the config is the same on any processor, unless that would blur them."""
    quartiles = np.quantile(values, [0.25, 0.5, 0.75], axis=0)
    with np.errstate(over="ignore"):
        rounded = quartiles.astype(np.float32).astype(float)
    return rounded if np.abs(rounded - quartiles).max() <= 0.01 * np.ptp(quartiles, axis=0).mean() else quartiles


def candidate_models(model: ModelConfig, rank: int) -> list[Model]:
    """One model, or those among which `auto` chooses. `rank` is the dimension of the space that the data span."""
    dimension, parameterization = model.dimension, model.parameterization
    assert dimension and parameterization
    priors = {name: _checked_prior(name, spec) for name, spec in model.priors.items()}
    models: list[Model] = [UnivariateModel(priors, parameterization)] if model.family == "univariate" else []
    extras = next(extra for limit, *extra in _EXTRA_MASSES if dimension <= limit)
    elliptical = model.family == "elliptical"
    if model.family == "auto" and model.k == "auto" and rank == dimension:
        elliptical = model.priors["scale"] == {"log_uniform": [0.0, inf]}
    for family, extra in zip(("spectral", "symmetric"), extras, strict=True):
        crowded = elliptical and dimension > _MAX_DIMENSION_FOR_MASSES
        if model.family in (family, "auto") and not crowded:
            counts = range(rank, rank + extra + 1) if model.k == "auto" else [model.k]
            symmetric = family == "symmetric"
            models += [
                SpectralModel(dimension, k, priors, parameterization, symmetric, model.dirichlet) for k in counts
            ]
    if elliptical:
        own = {name: prior for name, prior in priors.items() if name != "scale" or model.family == "elliptical"}
        models.append(EllipticalModel(dimension, own, parameterization))
    for candidate in models:
        _check_names(candidate)
    return models


def data_rank(values: Array) -> int:
    lower, upper = np.quantile(values[:20_000], [0.25, 0.75], axis=0)
    return 1 if values.shape[1] == 1 else survey(values[:20_000] / np.where(upper > lower, upper - lower, 1)).rank


def _checked_prior(name: str, spec: PriorSpec) -> Prior:
    low, high = natural_range(name)
    # A normal prior's far tail would otherwise rule out every method that needs the density.
    least = MIN_ALPHA if name == "alpha" and spec.get("normal", [0])[0] > MIN_ALPHA else low
    prior, key = build_prior(spec, least, high), f"model.priors.{name}"
    if isinstance(prior, Fixed) and name.startswith("phi"):
        return prior
    if prior.low < low or prior.high > high or (low == 0 and prior.high == 0):
        limits = f"above 0{f' and at most {high:g}' if high < inf else ''}" if low == 0 else f"from {low:g} to {high:g}"
        asked = f"{prior.low:g}" if isinstance(prior, Fixed) else f"{prior.low:g} to {prior.high:g}"
        raise InputError(f"{key}: {name} must be {limits}, not {asked}")
    if name in ("alpha", "beta") and not prior.proper:
        raise InputError(f"{key}: a log-uniform prior on {name} must start above 0")
    return prior


def _check_names(model: Model) -> None:
    settable = [name for name in model.names if not re.match(r"gamma\d|rho", name)]
    for name, prior in model.priors.items():
        if name not in settable:
            raise InputError(f"model.priors.{name} is not a key of the {model.family} model; {nearest(name, settable)}")
        if re.match(r"(w|phi)\d", name) and not isinstance(prior, Fixed):
            raise InputError(f"model.priors.{name} can only be fixed; weights are Dirichlet and directions uniform")
    if isinstance(model, SpectralModel):
        total = model.free_weight_total
        if total <= 0 if model.free_weights else abs(total) > 1e-9:
            raise InputError("model.priors: the fixed weights must leave a share of 1 for the others, or sum to 1")
    if not model.free:
        raise InputError("model.priors fixes every parameter, which leaves nothing to fit; free one")


def require_proper_priors(model: Model) -> None:
    for name, prior in model.priors.items():
        if not prior.proper:
            raise InputError(f"model.priors.{name} needs finite bounds, since summaries S1 to S6 start from the prior")


def geometry(family: str, dimension: int, masses: int | None, parameterization: str) -> Model:
    """A model that gives rows their meaning, for results whose priors no longer matter."""
    if family == "univariate":
        return UnivariateModel(parameterization=parameterization)
    if family == "elliptical":
        return EllipticalModel(dimension, {"alpha": Uniform(0, 2)}, parameterization)
    assert masses
    return SpectralModel(dimension, masses, {"alpha": Uniform(0, 2)}, parameterization, family == "symmetric")


def true_row(law: Law | None, model: Model) -> Array:
    """The law's parameters as the model names them, for display only. NaN where it has no counterpart."""
    row = np.full(len(model.names), np.nan)
    if isinstance(law, Stable) and isinstance(model, UnivariateModel):
        same = law.parameterization == model.parameterization
        row[:] = law.alpha, law.beta, law.gamma, (law if same else law.to("S0")).delta
        return row if same else model.from_s0(row)
    if isinstance(law, MultivariateStable) and model.family == "spectral" and len(row) == 2 + _size(law):
        total, location = law.weights.sum(), model.rows(law.batch)[0, -1 - law.dimension : -1]
        location = law.location if model.parameterization == "S1" else location
        angles = angles_of(law.directions).ravel()
        return np.array([law.alpha, *law.weights / total, *angles, *location, law.scale * total ** (1 / law.alpha)])
    if isinstance(law, EllipticalStable) and model.family == "elliptical":
        return model.rows(law.batch)[0]
    row[0] = law.alpha if law else np.nan
    return row


def _size(law: MultivariateStable) -> int:
    return (len(law.weights) + 1) * law.dimension
