"""The check as summary.json holds it. Fields with a default are missing from the folders of earlier versions."""

from typing import Any

from pydantic import BaseModel, ConfigDict, SerializerFunctionWrapHandler, model_serializer


class _Stored(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    @model_serializer(mode="wrap")
    def _as_given(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Leaves out the defaults, so that a folder reads back as it was written."""
        return {key: value for key, value in dump(self).items() if key in self.model_fields_set}


class LawCheck(_Stored):
    """The p-values of one series under the fitted law and under a Gaussian. None means that it was not checked."""

    name: str
    centre_p: float | None
    tails_p: float | None
    gaussian_centre_p: float | None
    gaussian_tails_p: float | None


class ColumnCheck(LawCheck):
    own_alpha: float | None = None
    own_alpha_sd: float | None = None
    clustering_p: float | None = None
    autocorrelation_p: float | None = None


class CombinationCheck(LawCheck):
    coefficients: list[float]


class StatisticCheck(_Stored):
    """One of a summary's statistics: its value in the data, and the range of 95% of posterior simulations."""

    observed: float
    lower: float
    upper: float
    p: float
    """It allows for the number of statistics."""


class Check(_Stored):
    """A finding is None where its test could not be made."""

    flagged: bool
    centre_fits: bool | None
    tails_fit: bool | None
    gaussian_would_do: bool
    alphas_differ: bool
    joint_alpha_outside: bool | None = None
    volatility_clusters: bool | None = None
    autocorrelated: bool | None = None
    correlation_changes: bool | None = None
    verdict: list[str]
    """All that the check has to say: the misfits, what passed, and the next step."""
    misfits: list[str] = []
    """Worst first."""
    next_flags: list[str] = []
    """The words to add to the command for the next fit, such as ["--tails", "tempered"]."""
    warnings: list[str] = []
    """The misfits grouped by their remedies, for where the verdict is not shown."""
    remedies: list[str] = []
    """The flags that the warnings name, such as "--ar 2"."""
    threshold: float
    """A p-value of a law or of α below this is a misfit."""
    serial_threshold: float | None = None
    """Likewise for the tests in time."""
    equal_alphas_p: float | None
    joint_alpha_p: float | None = None
    correlation_p: float | None = None
    columns: list[ColumnCheck]
    combinations: list[CombinationCheck]
    statistics: list[StatisticCheck] = []
    """The whole check of a simulator, which has no columns' laws to test."""

    def has_said(self, warning: str) -> bool:
        """Whether one of a fit's warnings came from this check, and so adds nothing to its verdict."""
        return warning in self.warnings or warning in self.verdict
