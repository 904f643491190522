"""Every reason to doubt a fit."""

from collections.abc import Iterator

from stablefit.analysis.cautions import cautions, point_cautions
from stablefit.analysis.check.record import Check
from stablefit.analysis.marginals import Marginals
from stablefit.config.experiment import Experiment
from stablefit.engine.planning import Plan
from stablefit.methods.abc.estimator import AbcEstimator
from stablefit.methods.base import Outcome
from stablefit.store.results import Draws

# With fewer effective draws, the ends of a 95% interval rest on two or three of them.
_LEAST_ESS = 100
# The kernel adds ε² times the summary's own variance, so past this the posterior is visibly too wide.
_WIDE_TOLERANCE = 1.5
# Below this probability, the other models together are too likely to pass over in silence.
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
    # The methods that spend a budget judge their own tolerances, which have other units.
    is_papers = isinstance(plan.estimator, AbcEstimator) and not experiment.setup.summary.efficient
    if is_papers and (outcome.epsilon or 0) > _WIDE_TOLERANCE:
        yield (
            f"The sampler stopped at ε = {outcome.epsilon:.3g}, so this posterior is much wider than the exact one. "
            "The efficient summary gets closer."
        )
