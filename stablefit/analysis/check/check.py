"""The posterior predictive check: are the residuals independent, does the law fit them, and would a Gaussian do?

`counts` tests the law of each column and of some sums and differences. `serial` and `correlation` test for dependence
in time, and `alphas` compares the columns' own tails. `Findings` decides which p-values are misfits, and `Verdict` puts
them in words.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from math import sqrt
from typing import Any

import numpy as np

from stablefit.analysis.check.alphas import JointAlpha, OwnAlphas, joint_alpha, own_alphas
from stablefit.analysis.check.correlation import changing_correlation_p
from stablefit.analysis.check.counts import compare
from stablefit.analysis.check.findings import Findings, LawTests, serial_threshold
from stablefit.analysis.check.record import Check, ColumnCheck, CombinationCheck
from stablefit.analysis.check.serial import serial_tests
from stablefit.analysis.check.verdict import Verdict
from stablefit.analysis.risk.baselines import Gaussian, moments_p
from stablefit.arrays import Array, resample
from stablefit.data.observations import Observations
from stablefit.laws.line import POINT_ERROR, UnivariateLaws
from stablefit.models.base import Component, Model

# Enough laws to measure their spread to a few per cent.
_DRAWS = 400
_ALL_PAIRS_UP_TO = 4
# Each further pair costs time, and lowers the threshold of every test.
_MOST_PAIRS = 20
# A combination of standardised columns that varies less than this is rounding error.
_FLAT = 1e-6


def predictive_check(
    model: Model, rows: Array, weights: Array, observations: Observations, rng: np.random.Generator
) -> Check:
    """Check the residuals against weighted posterior rows, or against the one row of a point estimate."""
    # A poor posterior may overflow anywhere. Infinite quantiles still count observations correctly.
    with np.errstate(all="ignore"):
        fitted = _FittedLaws.of(model, rows, weights, rng)
        if components := model.components(fitted.rows, observations):
            findings = _component_findings(fitted, components, observations)
        else:
            residuals = np.asarray(model.residuals(rows, weights, observations).values, dtype=float)
            findings = _findings(fitted, residuals, observations)
    whole = "the data" if model.spec.independent else "the residuals"
    return _record(Verdict(findings, model.spec, whole))


def portfolio_check(
    model: Model,
    rows: Array,
    weights: Array,
    observations: Observations,
    portfolio: Array,
    rng: np.random.Generator,
    already_named: Sequence[str] = (),
) -> Check:
    """Check the law of one combination of the columns, at their latest scales. It names no remedy a second time."""
    with np.errstate(all="ignore"):
        residuals = model.residuals(rows, weights, observations)
        coefficients = portfolio if residuals.scales is None else portfolio * residuals.scales[-1]
        fitted = _FittedLaws.of(model, rows, weights, rng)
        tests = fitted.tests("the portfolio", coefficients, np.sort(residuals.values @ coefficients))
        findings = Findings(len(residuals.values), fitted.noun, [tests], [])
    whole = "the portfolio's values" if model.spec.independent else "the portfolio's residuals"
    return _record(Verdict(findings, model.spec, whole, already_named))


@dataclass(frozen=True)
class _FittedLaws:
    model: Model
    rows: Array
    """Equally weighted. A point estimate has one."""
    rng: np.random.Generator

    @classmethod
    def of(cls, model: Model, rows: Array, weights: Array, rng: np.random.Generator) -> "_FittedLaws":
        rows = rows[resample(weights, _DRAWS, rng)]
        return cls(model, rows[:1] if (rows == rows[0]).all() else rows, rng)

    @property
    def noun(self) -> str:
        return self.model.residual_laws(self.rows[:1], np.ones(self.model.spec.dimension)).noun

    def tests(self, name: str, coefficients: Array, ordered: Array) -> LawTests:
        return self.tests_under(self.model.residual_laws(self.rows, coefficients), name, coefficients, ordered)

    def tests_under(self, laws: UnivariateLaws, name: str, coefficients: Array, ordered: Array) -> LawTests:
        """The Gaussian is fitted to these same values, which errs in its favour."""
        gaussian = compare(ordered, Gaussian.of(ordered).laws)
        gaussian = replace(gaussian, tails_p=min(gaussian.tails_p, moments_p(ordered)))
        laws = laws[laws.is_finite]
        if not len(laws) or laws.is_slow.mean() > 1 / 2:
            return LawTests(name, coefficients, None, gaussian)
        if len(laws) == 1:
            # A point estimate's own error would otherwise count as misfit.
            laws = laws.scattered(len(ordered), self.model.known_indices, _DRAWS, self.rng)
        return LawTests(name, coefficients, compare(ordered, laws.tabulated()), gaussian)

    def joint_alpha(self, own: OwnAlphas | None, n: int) -> JointAlpha | None:
        """Only for stable tails. Under tempering, α is not the index that a column's own estimate measures."""
        if own is None or not self.model.spec.has_stable_tails:
            return None
        alphas = self.rows[:, 0]
        error = POINT_ERROR / sqrt(n) if len(alphas) == 1 else alphas.std()
        return joint_alpha(float(alphas.mean()), float(error), own)


def _findings(fitted: _FittedLaws, residuals: Array, observations: Observations) -> Findings:
    n, dimension = residuals.shape
    spreads = np.empty(dimension)
    columns = []
    for j, axis in enumerate(np.eye(dimension)):
        ordered = np.sort(residuals[:, j])
        spreads[j] = _half_spread(ordered) or 1.0
        columns.append(fitted.tests(observations.columns[j], axis, ordered))

    mixed = []
    for name, signs in _combinations(observations.columns):
        coefficients = signs / spreads
        ordered = np.sort(residuals @ coefficients)
        if np.isfinite(ordered).all() and _half_spread(ordered) > _FLAT:
            mixed.append(fitted.tests(name, coefficients, ordered))

    # Events that share a date have no order to test.
    serial = None if observations.shared_dates else serial_tests(residuals, serial_threshold(dimension))
    # Without volatility, the columns' changing scales would pass for a changing correlation.
    correlation_p = changing_correlation_p(residuals / spreads) if serial and fitted.model.spec.has_volatility else None
    own = own_alphas(residuals / spreads) if dimension > 1 else None
    return Findings(n, fitted.noun, columns, mixed, serial, own, fitted.joint_alpha(own, n), correlation_p)


def _component_findings(fitted: _FittedLaws, components: list[Component], observations: Observations) -> Findings:
    """Each component is tested as a column would be."""
    axes = zip(components, np.eye(len(components)), strict=True)
    tests = [fitted.tests_under(one.laws, one.name, axis, np.sort(one.values)) for one, axis in axes]
    values = np.column_stack([one.values for one in components])
    serial = None if observations.shared_dates else serial_tests(values, serial_threshold(len(components)))
    nouns = {one.laws.noun for one in components}
    noun = nouns.pop() if len(nouns) == 1 else f"{fitted.model.family} model"
    return Findings(len(values), noun, tests, [], serial)


def _combinations(columns: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Sums and differences of pairs, and the sum of all."""
    axes = np.eye(len(columns))
    for i, j in _pairs(len(columns)):
        yield f"{columns[i]} + {columns[j]}", axes[i] + axes[j]
        yield f"{columns[i]} - {columns[j]}", axes[i] - axes[j]
    if len(columns) > 2:
        yield "the sum of all columns", axes.sum(axis=0)


def _pairs(dimension: int) -> list[tuple[int, int]]:
    """All pairs of a few columns. Of many, some neighbours, evenly spread."""
    if dimension <= _ALL_PAIRS_UP_TO:
        return list(combinations(range(dimension), 2))
    firsts = np.linspace(0, dimension - 2, min(dimension - 1, _MOST_PAIRS)).round().astype(int)
    return [(first, first + 1) for first in firsts.tolist()]


def _half_spread(ordered: Array) -> float:
    quarter = len(ordered) // 4
    return float(ordered[-1 - quarter] / 2 - ordered[quarter] / 2)


def _record(verdict: Verdict) -> Check:
    findings = verdict.findings
    in_time = findings.serial is not None
    return Check(
        flagged=findings.flagged,
        centre_fits=findings.centre_fits,
        tails_fit=findings.tails_fit,
        gaussian_would_do=findings.gaussian_would_do,
        alphas_differ=findings.alphas_differ,
        joint_alpha_outside=findings.joint_alpha_outside,
        volatility_clusters=bool(findings.clustered) if in_time else None,
        autocorrelated=bool(findings.autocorrelated) if in_time else None,
        correlation_changes=None if findings.correlation_p is None else findings.correlation_changes,
        verdict=verdict.sentences,
        misfits=verdict.misfits,
        next_flags=verdict.next_flags,
        warnings=verdict.warnings,
        remedies=verdict.remedies,
        threshold=findings.threshold,
        serial_threshold=findings.serial_threshold,
        equal_alphas_p=findings.alphas.p if findings.alphas else None,
        joint_alpha_p=findings.joint_alpha.p if findings.joint_alpha else None,
        correlation_p=findings.correlation_p,
        columns=[_column_record(findings, j) for j in range(len(findings.columns))],
        combinations=[
            CombinationCheck(**_law_fields(tests), coefficients=tests.coefficients.tolist())
            for tests in findings.combinations
        ],
    )


def _column_record(findings: Findings, j: int) -> ColumnCheck:
    fields = _law_fields(findings.columns[j])
    if findings.alphas:
        fields.update(own_alpha=findings.alphas.estimates[j], own_alpha_sd=findings.alphas.errors[j])
    if findings.serial:
        serial = findings.serial[j]
        fields.update(clustering_p=serial.clustering_p, autocorrelation_p=serial.autocorrelation.p)
    return ColumnCheck(**fields)


def _law_fields(tests: LawTests) -> dict[str, Any]:
    return {
        "name": tests.name,
        "centre_p": tests.fitted.centre_p if tests.fitted else None,
        "tails_p": tests.fitted.tails_p if tests.fitted else None,
        "gaussian_centre_p": tests.gaussian.centre_p,
        "gaussian_tails_p": tests.gaussian.tails_p,
    }
