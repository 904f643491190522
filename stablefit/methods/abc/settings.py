"""From the `sampler` options to the settings of the rejection-control sampler."""

import numpy as np

from stablefit.errors import InputError, nearest
from stablefit.methods.setup import SamplerOptions
from stablefit.models.base import Model
from stablefit.models.parameters import Role
from stablefit.samplers.abc_smc.proposal import Coordinates, Steps
from stablefit.samplers.abc_smc.rejection import Settings
from stablefit.samplers.abc_smc.schedule import paper_schedule

# The diagonal of Λ, the covariance of the paper's random-walk proposal. Weights move by a Dirichlet step instead.
_PAPER_VARIANCES = {Role.INDEX: 0.25, Role.SKEWNESS: 0.25} | dict.fromkeys(
    [Role.SCALE, Role.LOCATION, Role.ANGLE, Role.USER], 1.0
)


def sampler_settings(sampler: SamplerOptions, final_epsilon: float) -> Settings:
    return Settings(
        particles=sampler.particles,
        draws=sampler.draws,
        schedule=_schedule(sampler, final_epsilon),
        final_epsilon=final_epsilon,
        ess_kept=sampler.ess_kept,
        rejection_quantile=sampler.rejection_quantile,
        ess_rule=sampler.ess_rule,
        max_simulations=sampler.max_simulations,
        max_seconds=sampler.max_seconds,
    )


def steps_for(sampler: SamplerOptions, model: Model, coordinates: Coordinates) -> Steps | None:
    """Steps with the paper's variances Λ, overridden by any in the config; None for the adaptive proposal."""
    if sampler.proposal == "adaptive":
        return None
    moving = [parameter for parameter in model.parameters if parameter.role in _PAPER_VARIANCES]
    variances = {parameter.name: _PAPER_VARIANCES[parameter.role] for parameter in moving}
    given = {} if isinstance(sampler.proposal, str) else sampler.proposal
    for name, variance in given.items():
        if name not in variances:
            raise InputError(f"sampler.proposal.{name} is not a parameter with a variance; {nearest(name, variances)}")
        variances[name] = variance
    diagonal = np.array([variances.get(name, 0) for name in model.names])
    return Steps.from_variances(coordinates, diagonal, sampler.concentration)


def _schedule(sampler: SamplerOptions, final_epsilon: float) -> tuple[float, ...] | None:
    if sampler.epsilon == "adaptive":
        return None
    if sampler.epsilon == "paper":
        schedule = tuple(epsilon for epsilon in paper_schedule() if epsilon >= final_epsilon)
    else:
        # A schedule that the user listed is cut short only by the user's own `final_epsilon`.
        schedule = tuple(epsilon for epsilon in sampler.epsilon if epsilon >= (sampler.final_epsilon or 0))
    if not schedule:
        raise InputError("sampler.final_epsilon is above every tolerance of sampler.epsilon; lower it")
    return schedule
