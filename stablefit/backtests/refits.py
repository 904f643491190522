"""A backtest's refits. Each is a job, which fits one window and forecasts the rows that follow it."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from stablefit.analysis.risk.predictive import PredictiveLaws
from stablefit.arrays import Array, generator, resample
from stablefit.backtests.design import BacktestDesign
from stablefit.backtests.folder import MODEL, UnconvergedRefit
from stablefit.backtests.scores import RiskForecasts
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from stablefit.data.observations import Observations
from stablefit.engine.assembly import pooled_posterior
from stablefit.engine.planning import make_plan
from stablefit.methods.base import CHECK_STREAM, Task
from stablefit.methods.records import Record, unpacked
from stablefit.models.base import Model
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job, JobContext
from stablefit.parallel.progress import Monitor
from stablefit.parallel.scheduler import check_scheduler
from stablefit.store.folder import Folder

# The posterior draws in each predictive mixture. The value at risk then has a Monte Carlo error of about 1/14 of its
# posterior sd.
_DRAWS = 200

Work = Callable[[Any, int], Record]
"""A refit, as a function of the design and the first row to forecast.

Its record holds at least a `RiskForecasts` and a `Diagnosis`.
"""


@dataclass(frozen=True)
class Workers:
    """Where the refits run."""

    folder: Folder | None
    """The folder that keeps the finished refits' checkpoints. The caller must have claimed it."""
    monitor: Monitor
    count: int | None
    scheduler: str | None


@dataclass(frozen=True)
class Diagnosis:
    point_estimate: bool
    converged: bool
    stop: str


@dataclass(frozen=True)
class WindowFit:
    model: Model
    rows: Array
    """Equally weighted draws, or the one row of a point estimate."""
    diagnosis: Diagnosis

    @classmethod
    def of(cls, config: Config, window: Observations) -> "WindowFit":
        experiment = Experiment.of(config, window)
        draws_used = _DRAWS if config.sampler.particles is None else None
        experiment = replace(experiment, setup=replace(experiment.setup, weigh_tails=False, draws_used=draws_used))
        plan = make_plan(experiment, note=lambda text: None)
        records = [plan.estimator.run(Task(config.seed, replicate)) for replicate in range(1, config.replicates + 1)]
        posterior = pooled_posterior(experiment, plan, records)

        rows = posterior.draws.rows
        if len(rows) > 1:
            rows = rows[resample(posterior.draws.weights, _DRAWS, generator(config.seed, CHECK_STREAM))]
        return cls(plan.model, rows, Diagnosis(len(rows) == 1, posterior.outcome.converged, posterior.outcome.stop))


@dataclass(frozen=True)
class Refits:
    design: BacktestDesign
    records: dict[str, list[Record]]
    """Each forecaster's records, in the order of the windows."""

    @classmethod
    def run(cls, design: BacktestDesign, work: Mapping[str, Work], workers: Workers) -> "Refits":
        scheduler = workers.scheduler
        if scheduler is not None:
            check_scheduler(scheduler)
        keys = [(forecaster, start) for forecaster in work for start in design.starts]
        jobs = (_job(design, work[forecaster], forecaster, start, workers.folder) for forecaster, start in keys)
        running = run_jobs(jobs, len(keys), workers.monitor, unit="fits", workers=workers.count, scheduler=scheduler)
        with closing(running) as finished:
            records = dict(finished)
        return cls(design, {name: [records[name, start] for start in design.starts] for name in work})

    @property
    def forecasts(self) -> dict[str, RiskForecasts]:
        return {
            forecaster: RiskForecasts.joined([unpacked(RiskForecasts, record) for record in records])
            for forecaster, records in self.records.items()
        }

    @property
    def point_estimates(self) -> bool:
        return unpacked(Diagnosis, self.records[MODEL][0]).point_estimate

    @property
    def unconverged(self) -> list[UnconvergedRefit]:
        return [
            UnconvergedRefit(forecaster, self.design.window_before(start), diagnosis.stop)
            for forecaster, records in self.records.items()
            for start, record in zip(self.design.starts, records, strict=True)
            if not (diagnosis := unpacked(Diagnosis, record)).converged
        ]


def _job(design: BacktestDesign, work: Work, forecaster: str, start: int, folder: Folder | None) -> Job:
    return Job(
        key=(forecaster, start),
        work=partial(_run_refit, work=work, start=start),
        shared=design,
        checkpoint=folder.checkpoint(f"{forecaster.replace(' ', '-')}-{start}") if folder else None,
        label=f"the window of {design.window_before(start)}",
    )


def _run_refit(design: BacktestDesign, context: JobContext, work: Work, start: int) -> Record:
    return work(design, start)


def series_forecasts(model: Model, rows: Array, observations: Observations, design: BacktestDesign) -> RiskForecasts:
    centres, scales = model.rolling_forecasts(rows, observations, design.window)
    predictive = PredictiveLaws(model.residual_laws(rows, np.ones(1)), centres, scales)
    at_risk, shortfall = zip(*map(predictive.risk, design.levels), strict=True)
    log_density = predictive.logpdf(observations.values[design.window :, 0])
    return RiskForecasts(log_density, np.array(at_risk), np.array(shortfall))
