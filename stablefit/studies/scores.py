"""Scoring a cell's fits against the truth and the exact posterior, one data set at a time, and ranking the cells."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from stablefit.analysis.marginals import Moments
from stablefit.analysis.study_record import CellScores, Failure, ParameterScores, Standing
from stablefit.arrays import TINY, Array
from stablefit.models.base import Model
from stablefit.models.families import model_name
from stablefit.studies.c2st import c2st
from stablefit.studies.jackknife import GroupedMeans, measured, measured_share
from stablefit.studies.ranks import RankTally

# The central 90% interval covers the truth if the truth's rank (see `ranks.py`) is within this distance of 1/2.
_HALF_COVERAGE = 0.45
# Error messages may differ between data sets. After this many distinct ones, the rest are counted together.
_KINDS_OF_FAILURE = 3
_OTHER_FAILURES = "other errors"
_NAMED_SETS = 5


@dataclass(frozen=True)
class ExactFit:
    """What a study keeps of the exact posterior of one data set."""

    mean: Array
    sd: Array
    sample: Array


@dataclass(frozen=True)
class SetFit:
    """What a study keeps of one fit to one data set. NaN marks what is not known."""

    method: str
    family: str
    masses: int
    """The number of spectral masses, or 0 for a family without any."""
    converged: bool
    simulations: int
    mean: Array
    sd: Array
    truth: Array
    ranks: Array
    exact_mean: Array
    exact_sd: Array
    c2st: float = np.nan
    sample: Array = field(default_factory=lambda: np.empty(0))
    """Equally weighted draws, kept only until they have been compared with the exact posterior's."""

    def against(self, model: Model, exact: ExactFit) -> "SetFit":
        """A copy with the exact moments and the c2st score, after matching the exact masses' labels to this fit's."""
        moments = Moments(exact.mean, exact.sd).labelled_like(model, self.mean)
        score = np.nan
        if len(self.sample) and len(exact.sample):
            reference = model.relabelled(exact.sample, self.mean, source=exact.mean)
            score = c2st(*(model.deviations(rows, self.mean)[:, model.free] for rows in (self.sample, reference)))
        return replace(self, exact_mean=moments.mean, exact_sd=moments.sd, c2st=score, sample=np.empty(0))


class _Terms(NamedTuple):
    """The quantities that are averaged over the data sets."""

    estimate: Array
    error: Array
    squared_error: Array
    covered: Array
    sd: Array
    log_sd_ratio: Array
    squared_shift: Array
    paired_squared_error: Array
    """The squared error, or NaN on a data set with no exact posterior, so that it pairs with the next term."""
    exact_squared_error: Array


def _terms(model: Model, fit: SetFit, anchor: Array) -> _Terms:
    """One fit's terms. Angles are unwrapped to within π of `anchor`, so that they can be averaged."""
    error = model.deviations(fit.mean, fit.truth)
    exact_error = model.deviations(fit.exact_mean, fit.truth)
    ranks = np.where(fit.sd == 0, np.nan, fit.ranks)
    with np.errstate(all="ignore"):
        return _Terms(
            estimate=model.near(fit.mean, anchor),
            error=error,
            squared_error=error**2,
            covered=np.where(np.isnan(ranks), np.nan, np.abs(ranks - 0.5) <= _HALF_COVERAGE),
            sd=fit.sd,
            log_sd_ratio=np.log(fit.sd / fit.exact_sd),
            squared_shift=(model.deviations(fit.mean, fit.exact_mean) / fit.exact_sd) ** 2,
            paired_squared_error=np.where(np.isnan(exact_error), np.nan, error**2),
            exact_squared_error=exact_error**2,
        )


class _ParameterTally:
    def __init__(self, sets: int, truth: float, fixed: bool, ranked: bool) -> None:
        self.means = GroupedMeans(sets, len(_Terms._fields))
        self.ranks = RankTally(sets) if ranked and not fixed else None
        self.truth = truth
        self.fixed = fixed
        self.sets = 0
        self.converged = 0

    @property
    def terms(self) -> _Terms:
        return _Terms(*self.means.versions())

    def scores(self) -> ParameterScores:
        terms = self.terms
        return ParameterScores(
            sets=self.sets,
            converged=self.converged,
            fixed=self.fixed,
            truth=self.truth if np.isfinite(self.truth) else None,
            mean=measured(terms.estimate),
            bias=measured(terms.error),
            rmse=measured(_root(terms.squared_error)),
            coverage_90=measured_share(terms.covered, _Terms(*self.means.counts).covered),
            posterior_sd=measured(terms.sd),
            sd_over_exact=measured(np.exp(terms.log_sd_ratio)),
            shift_from_exact=measured(_root(terms.squared_shift)),
            rank_counts=self.ranks.counts.tolist() if self.ranks else [],
            uniformity_p=self.ranks.p_value() if self.ranks else None,
        )


class CellTally:
    """Accumulates one cell's scores. Add the data sets in order, so that the sums do not depend on the workers."""

    def __init__(self, labels: dict[str, str], data_group: int, n: int, sets: int, from_prior: bool) -> None:
        self.labels = labels
        self.data_group = data_group
        self.parameters: dict[str, _ParameterTally] = {}
        self.failures: dict[str, Failure] = {}
        self._c2st = GroupedMeans(sets, 1)
        self._n = n
        self._sets = sets
        self._from_prior = from_prior
        self._methods: Counter[str] = Counter()
        self._models: Counter[str] = Counter()
        self._first_means: dict[str, Array] = {}
        self._converged = 0
        self._with_exact = 0
        self._simulations = 0

    def add(self, data_set: int, model: Model, fit: SetFit) -> None:
        kind = model_name(fit.family, fit.masses or None)
        self._methods[fit.method] += 1
        self._models[kind] += 1
        self._converged += fit.converged
        self._with_exact += bool(np.isfinite(fit.exact_mean).any())
        self._simulations += fit.simulations
        self._c2st.add(data_set, np.array([fit.c2st]))
        anchor = np.where(np.isnan(fit.truth), self._first_means.setdefault(kind, fit.mean), fit.truth)
        rows = np.column_stack(_terms(model, fit, anchor))
        for index, name in enumerate(model.names):
            if name not in self.parameters:
                truth = np.nan if self._from_prior else float(fit.truth[index])
                self.parameters[name] = _ParameterTally(self._sets, truth, index in model.fixed, self._from_prior)
            tally = self.parameters[name]
            tally.means.add(data_set, rows[index])
            tally.sets += 1
            tally.converged += fit.converged
            if tally.ranks:
                tally.ranks.add(fit.ranks[index])

    def add_failure(self, data_set: int, message: str) -> None:
        if message not in self.failures and len(self.failures) >= _KINDS_OF_FAILURE:
            message = _OTHER_FAILURES
        earlier = self.failures.get(message, Failure(message=message, count=0, sets=[]))
        named = [*earlier.sets, data_set][:_NAMED_SETS]
        self.failures[message] = Failure(message=message, count=earlier.count + 1, sets=named)

    @property
    def c2st(self) -> Array:
        """The mean c2st score over the data sets, followed by its jackknife replicates."""
        return self._c2st.versions()[0]

    def scores(self, standing: Standing | None) -> CellScores:
        fitted = self._methods.total()
        return CellScores(
            labels=self.labels,
            data_group=self.data_group,
            n=self._n,
            methods=dict(self._methods),
            models=dict(self._models),
            fitted=fitted,
            converged=self._converged,
            with_exact=self._with_exact,
            simulations=self._simulations / fitted if fitted else None,
            parameters={name: tally.scores() for name, tally in self.parameters.items()},
            failures=list(self.failures.values()),
            standing=standing,
            c2st=measured(self.c2st),
        )

    def scored_terms(self) -> dict[str, _Terms]:
        """The terms of each free parameter that has a true value and was fitted in more than one data set."""
        free = {name: tally.terms for name, tally in self.parameters.items() if tally.sets > 1 and not tally.fixed}
        return {name: terms for name, terms in free.items() if np.isfinite(terms.squared_error[0])}


def cell_scores(tallies: Sequence[CellTally]) -> list[CellScores]:
    """Every cell's scores. A cell is ranked only against cells that were fitted to the same data sets."""
    groups: dict[int, dict[int, CellTally]] = defaultdict(dict)
    for number, tally in enumerate(tallies):
        groups[tally.data_group][number] = tally
    standings: dict[int, Standing] = {}
    for rivals in groups.values():
        standings |= _standings(rivals)
    return [tally.scores(standings.get(number)) for number, tally in enumerate(tallies)]


def _standings(rivals: dict[int, CellTally]) -> dict[int, Standing]:
    """Rank cells by c2st, since a poor posterior can still have a low RMSE. Cells with no c2st follow, by RMSE."""
    scores = {cell: tally.c2st for cell, tally in rivals.items() if np.isfinite(tally.c2st[0])}
    terms = _shared_terms(rivals)
    errors = {cell: _typical_rmse(own.squared_error) for cell, own in terms.items()}
    by_c2st = sorted(scores, key=lambda cell: scores[cell][0])
    by_error = sorted((cell for cell in errors if np.isfinite(errors[cell][0])), key=lambda cell: errors[cell][0])
    standings = {}
    for place, cell in enumerate(dict.fromkeys([*by_c2st, *by_error]), start=1):
        over_best = over_exact = None
        if cell in by_error:
            own = terms[cell]
            over_best = measured(errors[cell] / errors[by_error[0]])
            over_exact = measured(_typical_rmse(own.paired_squared_error) / _typical_rmse(own.exact_squared_error))
        behind = measured(scores[cell] - scores[by_c2st[0]]) if cell in scores else None
        standings[cell] = Standing(place=place, over_best=over_best, over_exact=over_exact, c2st_behind=behind)
    return standings


def _shared_terms(rivals: dict[int, CellTally]) -> dict[int, _Terms]:
    """For each cell that can be scored against the truth, the terms of the parameters that all such cells have."""
    scored = {cell: terms for cell, tally in rivals.items() if (terms := tally.scored_terms())}
    first = next(iter(scored.values()), {})
    shared = [name for name in first if all(name in own for own in scored.values())]
    if not shared:
        return {}
    return {cell: _Terms(*np.stack([own[name] for name in shared], axis=1)) for cell, own in scored.items()}


def _typical_rmse(mean_squares: Array) -> Array:
    """The geometric mean of the parameters' RMSEs. A ratio of two such means does not depend on units."""
    return np.exp(0.5 * np.log(np.maximum(mean_squares, TINY)).mean(axis=0))


def _root(mean_squares: Array) -> Array:
    """The square root, clipped at zero: subtracting a jackknife group from a sum can round to just below it."""
    return np.sqrt(np.maximum(mean_squares, 0))
