"""The table of methods, which feeds validation, help and `auto`."""

from stablefit.errors import InputError
from stablefit.methods.abc.method import Abc
from stablefit.methods.ecf.method import Ecf
from stablefit.methods.exact.method import Exact
from stablefit.methods.mcmc.method import Buckle, Lombardi
from stablefit.methods.method import Method, Recipe
from stablefit.methods.point.method import Grid, MaximumLikelihood, McCulloch
from stablefit.methods.setup import Setup
from stablefit.methods.simulation.method import Rejection, Synthetic, UserMethod
from stablefit.models.base import Model

# `auto` takes the first that offers itself.
METHODS: list[Method] = [
    Abc(),
    Exact(),
    Ecf(),
    MaximumLikelihood(),
    McCulloch(),
    Buckle(),
    Lombardi(),
    Grid(),
    Rejection(),
    Synthetic(),
]


def method_names() -> list[str]:
    return [method.name for method in METHODS]


def method_named(name: str) -> Method:
    """The name may also be that which results give to a plugin's method."""
    return {method.name: method for method in [*METHODS, UserMethod()]}[name]


def automatic_method(setup: Setup) -> Method:
    """The first that offers itself, or else the first that serves the model at all."""
    serving = [method for method in METHODS if method.recipe(setup.model)]
    if not serving:
        raise InputError(f"no method fits {setup.model.spec.description}")
    offered = (method for method in serving if recipe_for(method, setup.model).automatic(setup))
    return next(offered, serving[0])


def recipe_for(method: Method, model: Model) -> Recipe:
    """A method that cannot serve the model refuses by name."""
    if recipe := method.recipe(model):
        return recipe
    others = " or ".join(other.name for other in METHODS if other.recipe(model))
    raise InputError(f"method {method.name} cannot fit {model.spec.description}; use method {others}")
