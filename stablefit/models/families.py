"""The table of model families, and the functions that pick a family for a `ModelSpec` before any fit."""

from dataclasses import replace

from stablefit.errors import InputError
from stablefit.models.base import Model
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.elliptical.tempered_model import TemperedEllipticalModel
from stablefit.models.factor.model import FactorModel
from stablefit.models.filtered.model import FilteredModel
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.volatility.garch import Garch
from stablefit.models.simulator.model import SimulatorModel
from stablefit.models.spec import ModelSpec
from stablefit.models.spectral.model import SpectralModel, SymmetricModel
from stablefit.models.univariate.model import UnivariateModel

# If no family is named, the first one that describes the spec supplies the default priors. `SimulatorModel` is not
# listed, because a config selects it by naming a simulator function, not a family.
FAMILIES: list[type[Model]] = [
    UnivariateModel,
    SeriesModel,
    SpectralModel,
    SymmetricModel,
    EllipticalModel,
    TemperedEllipticalModel,
    FactorModel,
]
# The phase of complex noise is arbitrary, so its law has no preferred direction in the complex (I/Q) plane.
COMPLEX_SIGNAL_FAMILY = EllipticalModel.family


def family_names() -> list[str]:
    return list(dict.fromkeys(family.family for family in FAMILIES))


def families_named(name: object) -> list[type[Model]]:
    return [family for family in FAMILIES if family.family == name]


def implied_settings(name: object) -> dict[str, str]:
    """The defaults that naming this family gives to other keys of a config's `model` section."""
    return {key: value for family in families_named(name) for key, value in family.implied_settings.items()}


def describing(spec: ModelSpec) -> list[type[Model]]:
    """The families that can describe the spec, ignoring the family that it names."""
    if SimulatorModel.describes(spec):
        return [SimulatorModel]
    if spec.in_two_steps and spec.volatility != Garch.name:
        raise InputError(
            f"--volatility {spec.volatility} is for one column, but the data have {spec.dimension}; choose one with "
            f"--column, or use --volatility {Garch.name}"
        )
    return [family for family in FAMILIES if family.describes(spec.last_step)]


def family_of(spec: ModelSpec) -> type[Model]:
    """The family that the spec names, or else the first that describes it."""
    for family in describing(spec):
        if spec.family in (None, family.family):
            return _wide_enough(family, spec)
    raise InputError(_mismatch(spec))


def with_default_family(spec: ModelSpec) -> ModelSpec:
    return replace(spec, family=family_of(spec).family)


def model_of(spec: ModelSpec) -> Model:
    """The model for the spec. If the number of masses is not given, there is one mass for each column."""
    if spec.in_two_steps:
        return FilteredModel(model_of(spec.last_step))
    return family_of(spec).of(spec)


def candidate_models(spec: ModelSpec, rank: int) -> list[Model]:
    """The models among which to choose, possibly just one. `rank` is the dimension of the data's span."""
    if spec.family is not None:
        return list(family_of(spec).candidates(spec, rank))
    rivals = [family for family in describing(spec) if family.competes(spec, rank)]
    quick = [family for family in rivals if spec.dimension <= family.widest_in_choice]
    return [model for family in quick or rivals for model in family.candidates(spec, rank)]


def model_name(family: str, masses: int | None) -> str:
    """A model's name for display, such as "symmetric, 3 pairs"."""
    nouns = next((entry.mass_nouns for entry in families_named(family)), None)
    if masses is None or nouns is None:
        return family
    return f"{family}, {masses} {nouns[masses != 1]}"


def _wide_enough(family: type[Model], spec: ModelSpec) -> type[Model]:
    if spec.dimension <= family.most_columns:
        return family
    wider = " or ".join(other.family for other in FAMILIES if spec.dimension <= other.most_columns)
    raise InputError(
        f"the data have {spec.dimension} columns, and at most {family.most_columns} can be fitted together except by "
        f"--family {wider}; use that, choose columns with --column, or fit each alone with --each"
    )


def _mismatch(spec: ModelSpec) -> str:
    implied = implied_settings(spec.family)
    if spec.dimension > 1 and "volatility" in implied and not spec.has_volatility:
        return f"model.family {spec.family} always has volatility; leave out --volatility {spec.volatility}"
    others = list(dict.fromkeys(family.family for family in describing(spec)))
    if not others:
        subject = "--ar and --regressor are" if spec.lags or spec.regressors else f"--tails {spec.tails} is"
        return f"{subject} for one column, but the data have {spec.dimension}; choose one with --column"
    if spec.dimension == 1:
        return f"model.family {spec.family} needs several columns, but the data have one; leave it out"
    if any(family.describes(replace(spec, dimension=1)) for family in families_named(spec.family)):
        return (
            f"model.family {spec.family} fits one column, but the data have {spec.dimension}; choose one with --column"
        )
    lacking = f"cannot take as many as {spec.dimension} columns"
    if not spec.has_stable_tails:
        lacking = f"has no {spec.innovations.description}"
    return f"model.family {spec.family} {lacking}; leave it out, or choose {' or '.join(others)}"
