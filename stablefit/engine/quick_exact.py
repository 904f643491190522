"""The exact posterior for a finished run's data, computed for comparison when that is cheap."""

from stablefit.analysis.marginals import Moments
from stablefit.config.experiment import Experiment
from stablefit.engine.whole_fits import exact_posterior
from stablefit.methods.exact.method import Exact
from stablefit.methods.table import method_named
from stablefit.parallel.workers import single_blas_thread
from stablefit.store.results import Estimates

# Up to this many values, one column takes a tenth of a second and two take about a second.
_MOST_VALUES = 5000
_MOST_COLUMNS = 2


def quick_exact(experiment: Experiment, estimates: Estimates) -> Moments | None:
    """The exact posterior's moments, labelled like the estimates.

    None if the run is itself exact or is a point estimate, or if the exact posterior is slow or unavailable.
    """
    summary = estimates.summary
    if summary.is_point_estimate or isinstance(method_named(summary.method), Exact):
        return None
    setup = experiment.setup
    # With more masses than columns, each density needs a numerical integral.
    has_quick_density = summary.dimension <= _MOST_COLUMNS and summary.masses in (None, summary.dimension)
    if not has_quick_density or setup.values.size > _MOST_VALUES or setup.model.names != estimates.model.names:
        return None
    recipe = Exact().recipe(setup.model)
    if summary.family != setup.model.spec.family or recipe is None or not recipe.automatic(setup):
        return None
    with single_blas_thread():
        exact = exact_posterior(experiment, setup.model)
    if exact is None:
        return None
    return Moments(exact.marginals.mean, exact.marginals.sd).labelled_like(setup.model, estimates.means)
