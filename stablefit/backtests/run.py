"""Running a backtest. Each refit is a job: it fits one window, and forecasts the rows that follow it."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from math import nan

import numpy as np

from stablefit.analysis.risk.baselines import Gaussian, empirical_risk
from stablefit.analysis.risk.predictive import PredictiveLaws
from stablefit.arrays import Array, generator, resample
from stablefit.backtests.design import BacktestDesign
from stablefit.backtests.folder import GARCH_T, GAUSSIAN, HISTORICAL, MODEL, STABLE, BacktestResults, UnconvergedRefit
from stablefit.backtests.scores import RiskForecasts
from stablefit.config.experiment import Experiment
from stablefit.config.model_section import ModelConfig
from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.engine.assembly import pooled_posterior
from stablefit.engine.planning import make_plan
from stablefit.errors import InputError
from stablefit.methods.base import CHECK_STREAM, Task
from stablefit.methods.point.series import series_maximum_likelihood
from stablefit.methods.records import Record, packed, unpacked
from stablefit.models.base import Model
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job, JobContext
from stablefit.parallel.progress import Monitor
from stablefit.parallel.scheduler import check_scheduler
from stablefit.store.folder import Folder

# The mixture over this many draws misses the predictive value at risk by a fourteenth of its posterior sd.
_DRAWS = 200


@dataclass(frozen=True)
class _Refit:
    """Names one job."""

    forecaster: str
    start: int


@dataclass(frozen=True)
class _Diagnosis:
    point_estimate: bool
    converged: bool
    stop: str


def run_backtest(
    design: BacktestDesign, folder: Folder | None, monitor: Monitor, workers: int | None, scheduler: str | None
) -> BacktestResults:
    """The folder, which must be claimed, keeps the finished refits."""
    if scheduler is not None:
        check_scheduler(scheduler)
    # A plain model is itself the independent stable one.
    fitted = [MODEL, GARCH_T] if design.whole.spec.plain else [MODEL, GARCH_T, STABLE]
    refits = [_Refit(forecaster, start) for forecaster in fitted for start in design.starts]
    jobs = (_job(design, refit, folder) for refit in refits)
    with closing(run_jobs(jobs, len(refits), monitor, unit="fits", workers=workers, scheduler=scheduler)) as finished:
        records = dict(finished)

    forecasts = {}
    for forecaster in fitted:
        parts = [unpacked(RiskForecasts, records[_Refit(forecaster, start)]) for start in design.starts]
        forecasts[forecaster] = RiskForecasts.joined(parts)
    forecasts[GAUSSIAN] = _rolled(design, _gaussian_forecasts)
    forecasts[HISTORICAL] = _rolled(design, _historical_forecasts)
    diagnoses = {refit: unpacked(_Diagnosis, records[refit]) for refit in refits}
    return BacktestResults(design, forecasts, _unconverged(design, diagnoses), diagnoses[refits[0]].point_estimate)


def _job(design: BacktestDesign, refit: _Refit, folder: Folder | None) -> Job:
    name = f"{refit.forecaster.replace(' ', '-')}-{refit.start}"
    return Job(
        key=refit,
        work=partial(_run_refit, refit=refit),
        shared=design,
        checkpoint=folder.checkpoint(name) if folder else None,
        label=f"the window of {design.window_before(refit.start)}",
    )


def _run_refit(design: BacktestDesign, context: JobContext, refit: _Refit) -> Record:
    config = design.config
    observations = design.rows_for(refit.start)
    if refit.forecaster == GARCH_T:
        return _garch_t_refit(design, _without_regressors(observations))
    if refit.forecaster == STABLE:
        config, observations = _as_independent(config, observations)
    experiment = Experiment.of(config, observations[: design.window])
    experiment = replace(experiment, setup=replace(experiment.setup, weigh_tails=False))
    plan = make_plan(experiment, note=lambda text: None)
    records = [plan.estimator.run(Task(config.seed, replicate)) for replicate in range(1, config.replicates + 1)]
    posterior = pooled_posterior(experiment, plan, records)

    rows = posterior.draws.rows
    if len(rows) > 1:
        rows = rows[resample(posterior.draws.weights, _DRAWS, generator(config.seed, CHECK_STREAM))]
    forecasts = _predictive_forecasts(plan.model, rows, observations, design)
    diagnosis = _Diagnosis(len(rows) == 1, posterior.outcome.converged, posterior.outcome.stop)
    return packed(forecasts) | packed(diagnosis)


def _garch_t_refit(design: BacktestDesign, observations: Observations) -> Record:
    """By maximum likelihood, as is customary. A window that it cannot fit must not stop the model's own backtest."""
    model = SeriesModel.of(ModelSpec(1, "S0", tails="student", volatility="garch"))
    try:
        estimate = series_maximum_likelihood(observations[: design.window], model)
    except InputError:
        log_density = np.full(len(observations.values) - design.window, nan)
        return packed(_constant(log_density, [(nan, nan)] * len(design.levels))) | packed(_Diagnosis(True, True, ""))
    forecasts = _predictive_forecasts(model, estimate.row[None], observations, design)
    return packed(forecasts) | packed(_Diagnosis(True, estimate.converged, "the search stopped short of a maximum"))


def _predictive_forecasts(
    model: Model, rows: Array, observations: Observations, design: BacktestDesign
) -> RiskForecasts:
    centres, scales = model.rolling_forecasts(rows, observations, design.window)
    predictive = PredictiveLaws(model.residual_laws(rows, np.ones(1)), centres, scales)
    at_risk, shortfall = zip(*map(predictive.risk, design.levels), strict=True)
    log_density = predictive.logpdf(observations.values[design.window :, 0])
    return RiskForecasts(log_density, np.array(at_risk), np.array(shortfall))


def _as_independent(config: Config, observations: Observations) -> tuple[Config, Observations]:
    """The same method, for the default model of `fit`."""
    plain = config.model_copy(update={"model": ModelConfig()})
    return plain, _without_regressors(observations)


def _without_regressors(observations: Observations) -> Observations:
    return replace(observations, regressors=observations.regressors[:, :0], regressor_names=())


def _unconverged(design: BacktestDesign, diagnoses: dict[_Refit, _Diagnosis]) -> list[UnconvergedRefit]:
    return [
        UnconvergedRefit(refit.forecaster, design.window_before(refit.start), diagnosis.stop)
        for refit, diagnosis in diagnoses.items()
        if not diagnosis.converged
    ]


_Forecaster = Callable[[Array, Array, tuple[float, ...]], RiskForecasts]


def _rolled(design: BacktestDesign, forecaster: _Forecaster) -> RiskForecasts:
    """A forecaster that needs no fit gets the same windows as those that do."""
    parts = []
    for start in design.starts:
        past, coming = np.split(design.rows_for(start).values[:, 0], [design.window])
        parts.append(forecaster(past, coming, design.levels))
    return RiskForecasts.joined(parts)


def _gaussian_forecasts(past: Array, coming: Array, levels: tuple[float, ...]) -> RiskForecasts:
    gaussian = Gaussian.of(past)
    return _constant(gaussian.logpdf(coming), [gaussian.risk(level) for level in levels])


def _historical_forecasts(past: Array, coming: Array, levels: tuple[float, ...]) -> RiskForecasts:
    figures = [empirical_risk(past, level) or (nan, nan) for level in levels]
    return _constant(np.full(len(coming), nan), figures)


def _constant(log_density: Array, figures: list[tuple[float, float]]) -> RiskForecasts:
    """`figures` has the value at risk and the shortfall at each level."""
    at_risk, shortfall = np.repeat(np.transpose(figures)[:, :, None], len(log_density), axis=2)
    return RiskForecasts(log_density, at_risk, shortfall)
