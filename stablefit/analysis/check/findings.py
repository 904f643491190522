"""The results of the check's tests, and which of them count as misfits."""

from dataclasses import dataclass

from stablefit.analysis.check.alphas import JointAlpha, OwnAlphas
from stablefit.analysis.check.counts import CountComparison
from stablefit.analysis.check.serial import SerialTests
from stablefit.arrays import Array

# A fit of the right model is flagged at most this often, by Bonferroni's rule.
FALSE_ALARM_RATE = 0.05
# The tests in time get a small part of that rate, since dependence that matters passes any threshold by far.
_SERIAL_RATE = 0.01
_LAW_RATE = FALSE_ALARM_RATE - _SERIAL_RATE


def serial_threshold(columns: int, tests_correlation: bool = False) -> float:
    """Each column has two tests in time, and their correlation may have one."""
    return _SERIAL_RATE / (2 * columns + tests_correlation)


@dataclass(frozen=True)
class LawTests:
    """A column, or a combination of the columns with these coefficients."""

    name: str
    coefficients: Array
    fitted: CountComparison | None
    """None if it cannot be checked."""
    gaussian: CountComparison


@dataclass(frozen=True)
class Findings:
    n: int
    noun: str
    """What the fitted law is called."""
    columns: list[LawTests]
    combinations: list[LawTests]
    serial: list[SerialTests] | None = None
    alphas: OwnAlphas | None = None
    joint_alpha: JointAlpha | None = None
    correlation_p: float | None = None
    """Of the test for a changing correlation, if it was made."""

    @property
    def series(self) -> list[LawTests]:
        return self.columns + self.combinations

    @property
    def threshold(self) -> float:
        tests = 2 * len(self.series) + (self.alphas is not None) + (self.joint_alpha is not None)
        return _LAW_RATE / tests

    @property
    def serial_threshold(self) -> float:
        return serial_threshold(len(self.columns), self.correlation_p is not None)

    @property
    def checked(self) -> bool:
        return all(column.fitted for column in self.columns)

    @property
    def centre_fits(self) -> bool | None:
        return not self.bad_centres(self.series) if self.checked else None

    @property
    def tails_fit(self) -> bool | None:
        return not self.bad_tails(self.series) if self.checked else None

    @property
    def gaussian_would_do(self) -> bool:
        least_p = min(min(tests.gaussian.centre_p, tests.gaussian.tails_p) for tests in self.series)
        return least_p >= self.threshold

    @property
    def alphas_differ(self) -> bool:
        return self.alphas is not None and self.alphas.p < self.threshold

    @property
    def joint_alpha_outside(self) -> bool | None:
        return None if self.joint_alpha is None else self.joint_alpha.p < self.threshold

    @property
    def clustered(self) -> list[int]:
        """The columns whose volatility clusters."""
        return [j for j, tests in enumerate(self.serial or []) if tests.clustering_p < self.serial_threshold]

    @property
    def autocorrelated(self) -> list[int]:
        return [j for j, tests in enumerate(self.serial or []) if tests.autocorrelation.p < self.serial_threshold]

    @property
    def correlation_changes(self) -> bool:
        return self.correlation_p is not None and self.correlation_p < self.serial_threshold

    @property
    def flagged(self) -> bool:
        wrong_law = self.centre_fits is False or self.tails_fit is False
        wrong_alpha = self.alphas_differ or self.joint_alpha_outside
        return bool(wrong_law or wrong_alpha or self.clustered or self.autocorrelated or self.correlation_changes)

    def bad_centres(self, among: list[LawTests]) -> list[LawTests]:
        threshold = self.threshold
        return [tests for tests in among if tests.fitted and tests.fitted.centre_p < threshold]

    def bad_tails(self, among: list[LawTests]) -> list[LawTests]:
        threshold = self.threshold
        return [tests for tests in among if tests.fitted and tests.fitted.tails_p < threshold]

    @property
    def bad_dependence(self) -> list[LawTests]:
        """The combinations that misfit although their columns fit. A column that misfits spoils its combinations."""
        misfits = self.bad_centres(self.columns) + self.bad_tails(self.columns)
        spoilt = sum(column.coefficients for column in misfits)
        sound = [tests for tests in self.combinations if not (spoilt * tests.coefficients).any()]
        return self.bad_centres(sound) + self.bad_tails(sound)
