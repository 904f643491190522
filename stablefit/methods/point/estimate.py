"""What a point estimator returns."""

from dataclasses import dataclass

from stablefit.arrays import Array


@dataclass(frozen=True)
class PointEstimate:
    """A row of parameters, and a covariance whose diagonal holds their squared standard errors.

    A fixed parameter has variance zero; one whose error is undefined has NaN.
    """

    row: Array
    covariance: Array
    converged: bool = True
    warnings: tuple[str, ...] = ()
