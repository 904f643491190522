"""Quantities that the data determine well, even where the parameters of the innovations trade off along a ridge."""

from stablefit.arrays import Array
from stablefit.models.parameters import Parameter, Role
from stablefit.models.series.equations import SeriesEquations

SD = Parameter("sd", Role.SCALE, "sd is the standard deviation of the errors")
INNOVATION_SD = Parameter(
    "innovation_sd", Role.SCALE, "innovation_sd only sets the unit of the raw scale, so it may be vague"
)
SKEWNESS = Parameter("skewness", Role.SKEWNESS, "skewness is the innovations' standardised third moment")
KURTOSIS = Parameter("kurtosis", Role.TEMPERING, "kurtosis is their fourth, which is 3 for a Gaussian")


def derived_quantities(equations: SeriesEquations, rows: Array) -> dict[Parameter, Array]:
    """Each one's value under each row. There are none unless the innovations have moments."""
    moments = equations.innovations.moments(equations.shapes(rows))
    if moments is None:
        return {}
    coefficients = equations.scale_coefficients(rows)
    spread = {INNOVATION_SD: moments.sd} if equations.volatility.varies else {SD: coefficients[:, 0] * moments.sd}
    shape = {SKEWNESS: moments.skewness, KURTOSIS: moments.kurtosis}
    return spread | shape | equations.volatility.derived(coefficients, moments)
