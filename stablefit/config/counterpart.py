"""Builds the experiment that computes the exact posterior for another experiment's data, as a reference."""

from stablefit.config.experiment import Experiment
from stablefit.config.fields import prior_spec
from stablefit.config.sampler_section import SamplerConfig
from stablefit.config.summary_section import SummaryConfig
from stablefit.methods.exact.method import Exact
from stablefit.models.base import Model


def exact_counterpart(experiment: Experiment, model: Model) -> Experiment:
    """The same data, seed, model and priors, with method `exact` at its defaults.

    Raises an `InputError` if that method cannot fit the model.
    """
    section = {
        "family": model.spec.family,
        "k": model.spec.masses or "auto",
        "priors": {name: prior_spec(prior) for name, prior in model.spec.priors.items()},
    }
    changes = {
        "method": Exact.name,
        "replicates": 1,
        "model": experiment.config.model.model_copy(update=section),
        "summary": SummaryConfig(),
        "sampler": SamplerConfig(),
    }
    return Experiment.of(experiment.config.model_copy(update=changes), experiment.observations, experiment.true_law)
