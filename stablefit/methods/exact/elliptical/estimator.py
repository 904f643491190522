"""The estimator of the elliptical Gibbs sampler, with its stopping rule.

Each replicate sweeps its chains in rounds of growing length (`schedule.py`). After each round it refits the proposals,
and stops if the effective sample size (ESS) has reached its target and R-hat shows that the chains have mixed.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import ceil

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.base import TRACE_COLUMNS, Outcome, Replicate, TailEvidence, Task
from stablefit.methods.exact.elliptical.run import CHAINS, GibbsRun, Sampler
from stablefit.methods.exact.elliptical.schedule import LEAST_WARM_UP, round_around
from stablefit.methods.records import Record, packed, unpacked
from stablefit.methods.setup import SamplerOptions
from stablefit.samplers.mcmc.convergence import chain_ess, have_mixed, split_rhat
from stablefit.samplers.stopping import REACHED_ESS, Budget, first_failure

# Chains that need more sweeps than this for each effective draw are given up as not mixing.
MOST_SWEEPS_PER_DRAW = 60
# Progress is only an estimate, so it is capped below 1 until the run ends.
MOST_PROGRESS = 0.99
# The trace is stored as text, with a column for every parameter. This limit allows 4 lines for 300 columns of data.
MOST_TRACE_VALUES = 200_000
_ESS_COLUMN = TRACE_COLUMNS.index("ess")


@dataclass(frozen=True)
class _End:
    rows: Array
    """(chains, kept sweeps, parameters)"""
    trace: Array
    stop: str
    sweeps: int
    """The number of sweeps, summed over the chains."""
    log_bayes_factor: float
    evidence_error: float
    """The Monte Carlo error of the log Bayes factor. Both are NaN if no stable rival was run."""


@dataclass(frozen=True)
class GibbsEstimator:
    sampler: Sampler
    monitored: dict[str, int]
    """The names and columns of the parameters on which R-hat and the ESS are computed."""
    target_ess: float
    options: SamplerOptions
    rival: str | None = None
    """How the stable rival's priors differ from the model's, or None under the default priors."""

    def run(self, task: Task) -> Record:
        budget = self.options.budget()
        saved = task.checkpoint.load() if task.checkpoint else None
        run = GibbsRun.from_record(saved, len(self.sampler.spaces)) if saved else self.sampler.start(task.rng())
        proposals = self.sampler.proposals(run)
        while True:
            self.sampler.sweep(run, proposals, task.rng(1 + run.sweeps))
            stop = self._reason_to_give_up(run, budget)
            if stop or round_around(run.sweeps)[0] == run.sweeps:
                stop = REACHED_ESS if self._end_round(run) else stop
                proposals = self.sampler.proposals(run)
            if stop:
                break
            task.report(self._progress(run))
            if task.checkpoint:
                task.checkpoint.offer(run.record)
        evidence = run.tail_evidence() if len(run.chains) > 1 else (np.nan, np.nan)
        return packed(_End(run.rows(), _shortened(run.trace), stop, CHAINS * run.sweeps, *evidence))

    def combine(self, records: Sequence[Record]) -> Outcome:
        ends = [unpacked(_End, record) for record in records]
        stop = first_failure((end.stop for end in ends), REACHED_ESS)
        monitored = [end.rows[:, :, list(self.monitored.values())] for end in ends]
        sizes = np.sum([_ess(chains) for chains in monitored], axis=0)
        shortest = min(chains.shape[1] for chains in monitored)
        rhats = split_rhat(np.concatenate([chains[:, -shortest:] for chains in monitored]))
        diagnostics = {
            "rhat": rhats.max(),
            "rhat_by_parameter": dict(zip(self.monitored, rhats, strict=True)),
            "ess_by_parameter": dict(zip(self.monitored, sizes, strict=True)),
            "sweeps": sum(end.sweeps for end in ends),
        }
        return Outcome(
            [_replicate(end) for end in ends],
            converged=stop == REACHED_ESS,
            stop=stop,
            ess=sizes.min(),
            diagnostics=diagnostics,
            tail_evidence=_pooled_evidence(ends, self.rival) if len(self.sampler.spaces) > 1 else None,
        )

    def _reason_to_give_up(self, run: GibbsRun, budget: Budget) -> str | None:
        if reason := budget.spent(CHAINS * run.sweeps):
            return reason
        if CHAINS * (run.sweeps - LEAST_WARM_UP) >= MOST_SWEEPS_PER_DRAW * self.target_ess:
            return f"the chains had not mixed after {CHAINS * run.sweeps:,} sweeps"
        return None

    def _end_round(self, run: GibbsRun) -> bool:
        """Thin the draws, add a line to the trace, and return whether the stopping rule is met."""
        run.thin(self.sampler.capacity)
        monitored = run.rows(list(self.monitored.values()))
        ess = _ess(monitored).min()
        run.trace.append(np.append([CHAINS * run.sweeps, np.nan, ess, 0], run.mean()))
        if run.sweeps < 2 * LEAST_WARM_UP or ess < self.target_ess:
            return False
        return have_mixed(split_rhat(monitored), length=monitored.shape[1])

    def _progress(self, run: GibbsRun) -> float:
        """The share of the run that is done, estimated from the sweeps that each effective draw has cost so far."""
        needed = CHAINS * LEAST_WARM_UP + self.target_ess
        if run.sweeps >= 2 * LEAST_WARM_UP:
            last_round = run.trace[-1]
            cost = (last_round[0] - CHAINS * LEAST_WARM_UP) / last_round[_ESS_COLUMN]
            needed = CHAINS * LEAST_WARM_UP + cost * self.target_ess
        return min(CHAINS * run.sweeps / needed, MOST_PROGRESS)


def _ess(chains: Array) -> Array:
    """Each parameter's ESS, capped at the number of draws: for these chains, any excess is noise."""
    count, length, _ = chains.shape
    return np.minimum(chain_ess(chains), count * length)


def _shortened(trace: list[Array]) -> Array:
    """The trace thinned to evenly spaced lines, ending with the last."""
    stride = ceil(len(trace) * len(trace[0]) / MOST_TRACE_VALUES)
    return np.array(trace[::-stride][::-1])


def _replicate(end: _End) -> Replicate:
    rows = end.rows.reshape(-1, end.rows.shape[-1])
    return Replicate(rows, np.full(len(rows), 1 / len(rows)), end.trace)


def _pooled_evidence(ends: list[_End], rival: str | None) -> TailEvidence:
    error = np.linalg.norm([end.evidence_error for end in ends]) / len(ends)
    return TailEvidence(float(np.mean([end.log_bayes_factor for end in ends])), float(error), rival)
