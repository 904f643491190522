"""The factor model's one-step forecasts, of the periods in the data and of the next.

A portfolio a · y_t is a · mu + (a · b_t)(f_t - w · mu) + a · e_t. The factor and the residual are independent, so its
law is the convolution of two laws on the line.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stablefit.arrays import Array, log_sum_exp
from stablefit.laws.line import UnivariateLaws, log_odds_of
from stablefit.laws.tabulated import TabulatedLaws
from stablefit.models.factor.history import History
from stablefit.models.factor.radial import RadialLaws
from stablefit.models.joint_forecasts import JointForecasts

# A past period's law depends on the angle between its two parts' scales. It is interpolated between these.
_ANGLES = np.linspace(-np.pi / 2, np.pi / 2, 129)


@dataclass(frozen=True)
class FactorForecasts(JointForecasts):
    """Of the periods from `start` to the last row, under equally weighted draws."""

    history: History
    start: int
    innovations: UnivariateLaws
    """Under each draw, the law of (f_t - centre) / scale."""
    centres: Array
    """(draws, periods), like `scales`."""
    scales: Array
    radial: RadialLaws

    def log_densities(self) -> Array:
        """The two parts' parameters are independent in the posterior, so their predictive densities multiply."""
        history = self.history
        standardised = (history.factor[self.start :] - self.centres) / self.scales
        by_draw = self.innovations.logpdf(standardised) - np.log(self.scales)
        of_factor = log_sum_exp(by_draw.T) - np.log(len(by_draw))

        log_squares, log_determinants = history.radii
        levels = history.levels[:-1]
        fitted, coming = np.split(log_squares - levels, [self.start])
        of_radii = self.radial.mixture_log_density(coming, usual_reach=fitted.max())
        return np.asarray(of_factor + of_radii - (log_determinants + history.dimension * levels)[self.start :] / 2)

    def portfolio_laws(self, portfolios: Array) -> UnivariateLaws:
        of_factor, of_residuals = self.portfolio_parts(portfolios)
        return of_factor.plus(of_residuals)

    def portfolio_parts(self, portfolios: Array) -> tuple[TabulatedLaws, TabulatedLaws]:
        """The two independent terms of each period's portfolio."""
        history = self.history
        padded = _with_last_repeated(portfolios)
        exposures = history.exposures(padded, self.start)[:-1]
        of_factor = self._factor_laws.rescaled(history.offsets(portfolios, exposures), exposures)
        residual_laws = self._residual_law[np.zeros(len(portfolios), dtype=int)]
        return of_factor, residual_laws.rescaled(0.0, history.residual_scales(padded, self.start)[:-1])

    def precision_times(self, vectors: Array) -> Array:
        variances = _with_last_repeated(self._factor_laws.variances)
        residual_variance = self._residual_law.variances.item()
        return self.history.precision_times(_with_last_repeated(vectors), variances, residual_variance, self.start)[:-1]

    @cached_property
    def _factor_laws(self) -> TabulatedLaws:
        return TabulatedLaws.mixtures(self.innovations, self.centres, self.scales)

    @cached_property
    def _residual_law(self) -> TabulatedLaws:
        return TabulatedLaws.mixture(self.radial.line_laws)


def _with_last_repeated(values: Array) -> Array:
    """The history also has the period after the data, which a backtest does not forecast."""
    return np.concatenate([values, values[-1:]])


@dataclass(frozen=True)
class Past:
    """Every period's forecast, from the posterior means of the factor's centre and scale, and pooled laws."""

    history: History
    centres: Array
    """The factor's, like `scales`."""
    scales: Array
    innovation_law: TabulatedLaws
    residual_law: TabulatedLaws
    residual_width: float

    @property
    def innovations(self) -> Array:
        return np.asarray((self.history.factor - self.centres) / self.scales)

    def column_centres_and_scales(self) -> tuple[Array, Array]:
        """Each (n, d). A column's scale is the root of the sum of its two parts' squared widths."""
        history = self.history
        loadings = history.structure.loadings
        daily = history.loadings[:-1]
        centres = loadings.centres + daily * (self.centres - loadings.factor_centre)[:, None]
        own_widths = self.residual_width * history.column_residual_scales[:-1]
        return centres, np.hypot(daily * self.scales[:, None], own_widths)

    def quantiles(self, portfolio: Array, probabilities: Array) -> Array:
        """(n, probabilities)"""
        history = self.history
        exposures = history.exposures(portfolio)[:-1]
        of_factor = exposures * self.scales
        of_residuals = self.residual_width * history.residual_scales(portfolio)[:-1]
        alike = np.zeros(len(_ANGLES), dtype=int)
        residual_laws = self.residual_law[alike].rescaled(0.0, np.cos(_ANGLES) / self.residual_width)
        by_angle = self.innovation_law[alike].rescaled(0.0, np.sin(_ANGLES)).plus(residual_laws)
        angles = np.arctan2(of_factor, of_residuals)
        standard = [np.interp(angles, _ANGLES, values) for values in by_angle.quantiles(log_odds_of(probabilities)).T]
        centres = history.offsets(portfolio, exposures) + exposures * self.centres
        return np.transpose(centres + np.hypot(of_factor, of_residuals) * np.array(standard))

    def mean_correlations(self) -> Array:
        """Each period's, over all pairs of columns. A column with a negative weight is turned over first."""
        history = self.history
        factor_variances = _with_last_repeated(self.innovation_law.variances * self.scales**2)
        residual_variance = self.residual_law.variances
        variances = factor_variances[:, None] * history.loadings**2
        variances += residual_variance * history.column_residual_scales**2
        # The variance of the sum of d standardised columns is d + d (d - 1) times their mean correlation.
        summed = np.sign(history.structure.loadings.weights) / np.sqrt(variances)
        total = factor_variances * history.exposures(summed) ** 2
        total += residual_variance * history.residual_scales(summed) ** 2
        width = summed.shape[1]
        return np.asarray((total[:-1] - width) / (width * (width - 1)))
