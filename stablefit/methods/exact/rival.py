"""Describes the stable model in a Bayes factor for tempered tails, when the user has set priors of their own."""

from collections.abc import Mapping

from stablefit.models.base import Model
from stablefit.models.parameters import ALPHA, BETA
from stablefit.models.priors import Fixed, Prior


def rival_description(model: Model, rival_priors: Mapping[str, Prior]) -> str | None:
    """The stable model's priors in words, such as "alpha free and beta fixed at 0"; None under default priors."""
    own = [
        parameter.name
        for parameter in model.parameters
        if model.priors.get(parameter.name, parameter.default_prior) != parameter.default_prior
    ]
    if not own:
        return None
    clauses = ["alpha free"]
    if BETA.name in rival_priors:
        clauses.append("beta fixed at 0" if rival_priors[BETA.name] == Fixed(0.0) else "beta free")
    if shared := [name for name in own if name in rival_priors and name != ALPHA.name]:
        clauses.append(f"your own prior or value for {', '.join(shared)}")
    return " and ".join(clauses) if len(clauses) < 3 else f"{clauses[0]}, {clauses[1]} and {clauses[2]}"
