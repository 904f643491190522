"""The posterior predictive check: does a stable law fit the centre and the tails, and would a Gaussian do?"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from stablefit.analysis.check_alphas import OwnAlphas, own_alphas
from stablefit.analysis.check_series import Comparison, compare, gaussian_row, with_estimation_error
from stablefit.arrays import Array, resample
from stablefit.laws.batches import Laws
from stablefit.laws.tables import MIN_ALPHA

FALSE_ALARM_RATE = 0.05
_DRAWS = 400
_ALL_PAIRS_UP_TO = 4
# A combination of standardised columns that varies less than this is rounding error.
_FLAT = 1e-6
# Below this size, even a plainly wrong law often passes.
_SMALL_SAMPLE = 200
_NAMES_SHOWN = 4


@dataclass(frozen=True)
class SeriesCheck:
    """A column, or a combination of the columns with these coefficients. `stable` is None if it cannot be checked."""

    name: str
    coefficients: Array
    stable: Comparison | None
    gaussian: Comparison

    def as_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "centre_p": self.stable.centre_p if self.stable else None,
            "tails_p": self.stable.tails_p if self.stable else None,
            "gaussian_centre_p": self.gaussian.centre_p,
            "gaussian_tails_p": self.gaussian.tails_p,
        }


@dataclass(frozen=True)
class Check:
    n: int
    columns: tuple[SeriesCheck, ...]
    combinations: tuple[SeriesCheck, ...]
    alphas: OwnAlphas | None

    @property
    def threshold(self) -> float:
        """A p-value below this is a failure. Bonferroni's rule shares the false alarms among all the tests."""
        return FALSE_ALARM_RATE / (2 * len(self.columns + self.combinations) + (self.alphas is not None))

    @property
    def checked(self) -> bool:
        return all(series.stable for series in self.columns)

    @property
    def centre_fits(self) -> bool | None:
        return not self._bad_centres(self.columns + self.combinations) if self.checked else None

    @property
    def tails_fit(self) -> bool | None:
        return not self._bad_tails(self.columns + self.combinations) if self.checked else None

    @property
    def gaussian_would_do(self) -> bool:
        gaussians = (series.gaussian for series in self.columns + self.combinations)
        return all(min(gaussian.centre_p, gaussian.tails_p) >= self.threshold for gaussian in gaussians)

    @property
    def alphas_differ(self) -> bool:
        return self.alphas is not None and self.alphas.p < self.threshold

    @property
    def flagged(self) -> bool:
        return self.centre_fits is False or self.tails_fit is False or self.alphas_differ

    @property
    def warnings(self) -> tuple[str, ...]:
        return tuple(self._problems())

    @property
    def verdict(self) -> tuple[str, ...]:
        fitting = [part for part, fits in (("centre", self.centre_fits), ("tails", self.tails_fit)) if fits]
        sentences = [f"A stable law fits the {' and the '.join(fitting)} of the data."] if fitting else []
        sentences += self.warnings
        sentences.append(
            "A Gaussian would do: the data show no clear departure from one."
            if self.gaussian_would_do
            else "A Gaussian would not do."
        )
        if self.n < _SMALL_SAMPLE:
            sentences.append(f"With only {self.n} observations, the check can find only a gross misfit.")
        return tuple(sentences)

    def as_dict(self) -> dict[str, Any]:
        columns = [series.as_dict() for series in self.columns]
        if self.alphas:
            for column, estimate, error in zip(columns, self.alphas.estimates, self.alphas.errors, strict=True):
                column.update(own_alpha=float(estimate), own_alpha_sd=float(error))
        return {
            "flagged": self.flagged,
            "centre_fits": self.centre_fits,
            "tails_fit": self.tails_fit,
            "gaussian_would_do": self.gaussian_would_do,
            "alphas_differ": self.alphas_differ,
            "verdict": list(self.verdict),
            "threshold": self.threshold,
            "equal_alphas_p": self.alphas.p if self.alphas else None,
            "columns": columns,
            "combinations": [{**s.as_dict(), "coefficients": s.coefficients.tolist()} for s in self.combinations],
        }

    def _bad_centres(self, among: Sequence[SeriesCheck]) -> list[SeriesCheck]:
        return [series for series in among if series.stable and series.stable.centre_p < self.threshold]

    def _bad_tails(self, among: Sequence[SeriesCheck]) -> list[SeriesCheck]:
        return [series for series in among if series.stable and series.stable.tails_p < self.threshold]

    def _problems(self) -> Iterator[str]:
        if not self.checked:
            yield f"The fit was not checked against the data: that needs finite laws with alpha of {MIN_ALPHA} or more."
        centres, tails = self._bad_centres(self.columns), self._bad_tails(self.columns)
        if centres:
            yield f"The fitted stable law does not match the centre of {self._subject(centres)}."
        for heavier, comparison, effect in ((True, "more", "understate"), (False, "fewer", "overstate")):
            if found := [series for series in tails if series.stable and series.stable.tails_heavier == heavier]:
                yield (
                    f"The fitted stable law does not match the tails of {self._subject(found)}: there are "
                    f"{comparison} extreme values than it predicts, so it may {effect} extreme risks."
                )
        # A column that misfits spoils its combinations too, which then say nothing about the dependence.
        spoilt = np.any([series.coefficients != 0 for series in centres + tails], axis=0)
        sound = [series for series in self.combinations if not (spoilt & (series.coefficients != 0)).any()]
        if mixed := self._bad_centres(sound) + self._bad_tails(sound):
            yield (
                f"The fitted law does not match {self._subject(mixed)} (columns scaled alike), so it misses some "
                "of the dependence between the columns. Try another family or more masses."
            )
        if self.alphas and self.alphas_differ:
            first, second = (f"{self.alphas.estimates[j]:.2f} for {self.columns[j].name}" for j in self.alphas.pair)
            yield (
                f"The columns' own alphas differ ({first}, {second}), but the model gives them all the same one. "
                "Fit the columns separately to see each one's tails."
            )

    def _subject(self, found: Sequence[SeriesCheck]) -> str:
        if len(self.columns) == 1:
            return "the data"
        names = list(dict.fromkeys(series.name for series in found))
        if len(names) > _NAMES_SHOWN:
            names[_NAMES_SHOWN - 1 :] = [f"{len(names) - _NAMES_SHOWN + 1} more"]
        return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def predictive_check(
    values: Array,
    columns: Sequence[str],
    laws: Laws,
    weights: Array,
    rng: np.random.Generator,
    known: Sequence[int] = (),
) -> Check:
    """Check observations of shape (n, d) against weighted posterior laws, or the one law of a point estimate.

    `known` lists the places in each series' S0 row that were fixed, and so have no error of estimation.
    """
    values = np.asarray(values, dtype=float)
    laws = laws[resample(weights, _DRAWS, rng)]
    axes = np.eye(len(columns))
    # A poor posterior may overflow anywhere. Infinite quantiles still count observations correctly.
    with np.errstate(all="ignore"):
        singles, spreads = [], np.empty(len(columns))
        for j, name in enumerate(columns):
            ordered = np.sort(values[:, j])
            spreads[j] = _half_spread(ordered) or 1.0
            singles.append(_check_series(name, axes[j], ordered, laws, known, rng))
        mixed = []
        for name, signs in _combinations(columns):
            coefficients = signs / spreads
            ordered = np.sort(values @ coefficients)
            if np.isfinite(ordered).all() and _half_spread(ordered) > _FLAT:
                mixed.append(_check_series(name, coefficients, ordered, laws, known, rng))
        alphas = own_alphas(values / spreads) if len(columns) > 1 else None
    return Check(len(values), tuple(singles), tuple(mixed), alphas)


def _check_series(
    name: str, coefficients: Array, ordered: Array, laws: Laws, known: Sequence[int], rng: np.random.Generator
) -> SeriesCheck:
    rows = laws.project(coefficients)
    rows = rows[np.isfinite(rows).all(axis=1)]
    stable = None
    if len(rows) and np.median(laws.alpha) >= MIN_ALPHA - 1e-9:
        if (rows == rows[0]).all():
            rows = with_estimation_error(rows[0], len(ordered), known, _DRAWS, rng)
        stable = compare(ordered, rows)
    return SeriesCheck(name, coefficients, stable, compare(ordered, gaussian_row(ordered)))


def _combinations(columns: Sequence[str]) -> Iterator[tuple[str, Array]]:
    """Sums and differences of pairs (only of neighbours when there are many columns), and the sum of all."""
    axes, places = np.eye(len(columns)), range(len(columns))
    for i, j in combinations(places, 2) if len(columns) <= _ALL_PAIRS_UP_TO else pairwise(places):
        yield f"{columns[i]} + {columns[j]}", axes[i] + axes[j]
        yield f"{columns[i]} - {columns[j]}", axes[i] - axes[j]
    if len(columns) > 2:
        yield "the sum of all columns", axes.sum(axis=0)


def _half_spread(ordered: Array) -> float:
    quarter = len(ordered) // 4
    return float(ordered[-1 - quarter] / 2 - ordered[quarter] / 2)
