"""The table of methods, from which validation, the help text and method `auto` are derived."""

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

# The order matters: `auto` takes the first method whose recipe's `automatic` test passes.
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
    """The method with this name, which may also be the name that results record for a plugin's method."""
    return {method.name: method for method in [*METHODS, UserMethod()]}[name]


def automatic_method(setup: Setup) -> Method:
    """The first method whose `automatic` test passes, or else the first that supports the model at all."""
    serving = [method for method in METHODS if method.recipe(setup.model)]
    if not serving:
        raise InputError(f"no method fits {setup.model.spec.description}")
    offered = (method for method in serving if recipe_for(method, setup.model).automatic(setup))
    return next(offered, serving[0])


def recipe_for(method: Method, model: Model) -> Recipe:
    """The method's recipe for the model. If there is none, the error names the methods that have one."""
    if recipe := method.recipe(model):
        return recipe
    others = " or ".join(other.name for other in METHODS if other.recipe(model))
    raise InputError(f"method {method.name} cannot fit {model.spec.description}; use method {others}")
