"""Compares a run's posterior means (MMSE estimates) with the exact posterior for the same data.

The comparison splits the error in two: exact mean - truth is the data's sampling error, and estimate - exact mean is
the error of the method's approximation.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.analysis.marginals import Moments
from stablefit.arrays import Array
from stablefit.reporting.text.estimate_tables import mmse_table
from stablefit.reporting.text.wording import Table, rounded
from stablefit.store.results import Estimates

# In exact posterior standard deviations. A smaller gap changes no conclusion, and may be Monte Carlo error.
_CLOSE = 0.3


@dataclass(frozen=True)
class BesideExact:
    estimates: Estimates
    exact: Moments
    """The exact posterior's moments, with its masses labelled to match the estimates."""
    summary_label: str
    """The name of the summary statistic, shown only for a method that has a tolerance."""

    @property
    def table(self) -> Table:
        header, *rows = mmse_table(self.estimates)
        figures = zip(rows, self._exact_means.tolist(), self.exact.sd.tolist(), strict=True)
        body = [[*row, rounded(mean, sd), rounded(sd, sd)] for row, mean, sd in figures]
        return [[*header, "exact mean", "exact sd"], *body]

    @property
    def sentences(self) -> list[str]:
        opening = "The exact posterior is all that these data can tell, under the same priors."
        from_exact = self._in_exact_sd(self._gaps(self.estimates.means, self.exact.mean))
        from_truth = self._in_exact_sd(self._gaps(self.estimates.means, self.estimates.truths))
        if from_exact.max() < _CLOSE:
            rest = ", so the gaps from the truth are this data set's own" if from_truth.any() else ""
            return [opening, f"Every MMSE is within {_CLOSE:g} exact sd of its mean{rest}."]
        index = int(from_exact.argmax())
        if np.isnan(self.estimates.truths[index]):
            name = self.estimates.model.names[index]
            return [
                opening,
                f"With {self._approximation}, {name} is farthest from it: {from_exact[index]:.1f} exact sd.",
            ]
        return [opening, self._shares_of_the_gap(index)]

    @property
    def _approximation(self) -> str:
        """The approximation that the run makes, in words, such as "summary S1 at ε = 0.8"."""
        summary = self.estimates.summary
        if summary.diagnostics.epsilon is None:
            return f"method {summary.method}"
        return f"summary {self.summary_label} at ε = {summary.diagnostics.epsilon:.3g}"

    @property
    def _exact_means(self) -> Array:
        return self.estimates.near_means(self.exact.mean)

    def _shares_of_the_gap(self, index: int) -> str:
        estimates = self.estimates
        of_the_data = self._gaps(self.exact.mean, estimates.truths)[index]
        of_the_method = self._gaps(estimates.means, self.exact.mean)[index]
        sd = float(self.exact.sd[index])
        return (
            f"The MMSE of {estimates.model.names[index]}, which is farthest from it, misses the truth by "
            f"{_signed(of_the_data + of_the_method, sd)}. Of that, {_signed(of_the_data, sd)} is this data set's "
            f"own (exact minus truth), and {_signed(of_the_method, sd)} comes from {self._approximation} "
            "(MMSE minus exact)."
        )

    def _gaps(self, row: Array, origin: Array) -> Array:
        return self.estimates.model.deviations(row, origin)

    def _in_exact_sd(self, gaps: Array) -> Array:
        """|gaps| in exact posterior standard deviations. Zero for a fixed parameter, or if the gap is unknown."""
        known = np.isfinite(gaps) & (self.exact.sd > 0)
        return np.divide(np.abs(gaps), self.exact.sd, out=np.zeros(len(gaps)), where=known)


def _signed(gap: float, sd: float) -> str:
    text = rounded(float(gap), sd)
    return text if text.startswith("-") else f"+{text}"
