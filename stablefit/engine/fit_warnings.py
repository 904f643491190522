"""Collects a fit's warnings: about the data, the sampler, the posterior, model choice and the model check."""

from collections.abc import Iterator

from stablefit.analysis.cautions import cautions, point_cautions
from stablefit.analysis.check.record import Check
from stablefit.analysis.marginals import Marginals
from stablefit.config.experiment import Experiment
from stablefit.engine.planning import Plan
from stablefit.methods.abc.estimator import AbcEstimator
from stablefit.methods.base import Outcome
from stablefit.store.results import Draws

# With a smaller effective sample size, each end of a 95% interval depends on only two or three draws.
_LEAST_ESS = 100
# The ABC kernel adds ε² times the summary's own variance, so above this ε the posterior is clearly too wide.
_WIDE_TOLERANCE = 1.5
# Warn if the most probable model's posterior probability is below this.
_CLEAR_WINNER = 0.7


def fit_warnings(
    experiment: Experiment, plan: Plan, outcome: Outcome, draws: Draws, marginals: Marginals, check: Check
) -> Iterator[str]:
    yield from experiment.observations.warnings
    if not experiment.spec.lags and not check.autocorrelated:
        yield from experiment.observations.autocorrelation_warnings
    yield from outcome.warnings
    yield from plan.model.data_warnings(experiment.observations.values)
    if outcome.errors is None:
        yield from _of_the_sampler(experiment, plan, outcome)
        yield from cautions(plan.model, draws.rows, draws.weights, marginals)
    else:
        yield from point_cautions(plan.model, marginals)
    best = max((candidate.probability for candidate in plan.candidates), default=1)
    if best < _CLEAR_WINNER:
        yield f"No model is a clear winner: the estimates are those of the most probable, at {best:.0%}."
    yield from check.warnings


def _of_the_sampler(experiment: Experiment, plan: Plan, outcome: Outcome) -> Iterator[str]:
    effort = outcome.effort_key or plan.method.effort_key
    if not outcome.converged:
        remedy = outcome.effort_key or f"the budget or {effort}"
        yield f"The fit did not converge: {outcome.stop}. Its estimates are rough; raise {remedy}."
    elif outcome.ess is not None and outcome.ess < _LEAST_ESS:
        yield f"The effective sample size is only {outcome.ess:.0f}, so the intervals are noisy. Raise {effort}."
    # Only for the paper's sampler. The methods with a simulation budget use other units for ε, and warn themselves.
    is_papers = isinstance(plan.estimator, AbcEstimator) and not experiment.setup.summary.efficient
    if is_papers and (outcome.epsilon or 0) > _WIDE_TOLERANCE:
        yield (
            f"The sampler stopped at ε = {outcome.epsilon:.3g}, so this posterior is much wider than the exact one. "
            "The efficient summary gets closer."
        )
