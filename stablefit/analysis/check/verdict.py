"""The check's findings in words: a short list of misfits, worst first, and the one thing to try next."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from functools import cached_property

from stablefit.analysis.check.findings import Findings, LawTests
from stablefit.analysis.check.remedies import Remedies, next_flags
from stablefit.analysis.check.tails import tail_misfits
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.spec import ModelSpec

# Below this size, even a plainly wrong law often passes.
_SMALL_SAMPLE = 200
_NAMES_SHOWN = 4
# Returns never have a rank correlation this large, so it suggests levels, a trend or smoothing.
_STRONG_CORRELATION = 0.3


class _Rank(IntEnum):
    """Worst first. Dependence in time leads, since it distorts every other finding."""

    UNCHECKED = auto()
    STRONG_AUTOCORRELATION = auto()
    CLUSTERING = auto()
    CHANGING_CORRELATION = auto()
    UNDERSTATED_LOSSES = auto()
    TAILS = auto()
    CENTRE = auto()
    DEPENDENCE = auto()
    ALPHAS = auto()
    CLUSTERING_LEFT = auto()
    AUTOCORRELATION = auto()


@dataclass(frozen=True)
class _Misfit:
    rank: _Rank
    text: str
    remedy: str | None = None


@dataclass(frozen=True)
class Verdict:
    findings: Findings
    spec: ModelSpec
    whole: str
    """What a single series is called, such as "the data"."""
    already_named: Sequence[str] = ()
    """Remedies that the reader has been given by another check."""

    @property
    def sentences(self) -> list[str]:
        """The misfits, then what passed, and last the next step."""
        step = [next_step_sentence(self.next_flags)] if self.next_flags else []
        return [*self.misfits, *self._passes(), *self._remarks(), *step]

    @property
    def misfits(self) -> list[str]:
        return [misfit.text for misfit in self._misfits]

    @property
    def remedies(self) -> list[str]:
        return [remedy for remedy in self._texts_by_remedy if remedy not in self.already_named]

    @property
    def next_flags(self) -> list[str]:
        return next_flags(self.remedies, self.spec)

    @property
    def warnings(self) -> list[str]:
        """The misfits again, for where the verdict is not shown. Those with one remedy share a warning."""
        warnings = []
        for remedy, texts in self._texts_by_remedy.items():
            advice = [] if remedy in self.already_named else [f"Try {remedy}."]
            warnings.append(" ".join(texts + advice))
        return warnings + [misfit.text for misfit in self._misfits if not misfit.remedy]

    @property
    def _texts_by_remedy(self) -> dict[str, list[str]]:
        groups = defaultdict(list)
        for misfit in self._misfits:
            if misfit.remedy:
                groups[misfit.remedy].append(misfit.text)
        return groups

    @cached_property
    def _misfits(self) -> list[_Misfit]:
        remedies = Remedies(self.spec)
        misfits = [
            *self._autocorrelation(remedies),
            *self._clustering(remedies),
            *self._changing_correlation(remedies),
            *self._law_misfits(remedies),
            *self._alpha_misfits(remedies),
        ]
        return sorted(misfits, key=lambda misfit: misfit.rank)

    def _passes(self) -> Iterator[str]:
        findings = self.findings
        parts = {"centre": findings.centre_fits, "tails": findings.tails_fit}
        if fitting := [part for part, fits in parts.items() if fits]:
            yield f"A {findings.noun} fits the {' and the '.join(fitting)} of {self.whole}."
        if self.spec.independent or findings.serial is None:
            return
        kinds = {"volatility clustering": findings.clustered, "autocorrelation": findings.autocorrelated}
        if absent := [kind for kind, columns in kinds.items() if not columns]:
            yield f"No {' or '.join(absent)} is left in {self.whole}."

    def _remarks(self) -> Iterator[str]:
        if self.findings.gaussian_would_do:
            yield f"A Gaussian would do: {self.whole} show no clear departure from one."
        else:
            yield "A Gaussian would not do."
        if self.findings.n < _SMALL_SAMPLE:
            yield f"With only {self.findings.n} observations, the check can find only a gross misfit."

    def _autocorrelation(self, remedies: Remedies) -> Iterator[_Misfit]:
        findings = self.findings
        if not findings.serial or not findings.autocorrelated:
            return
        found = [findings.serial[j] for j in findings.autocorrelated]
        worst = max(found, key=lambda tests: abs(tests.autocorrelation.correlation))
        correlation = worst.autocorrelation.correlation
        strong = abs(correlation) > _STRONG_CORRELATION
        text = (
            f"There is {'strong ' * strong}autocorrelation in {self._columns_named(findings.autocorrelated)} "
            f"(rank correlation {'up to ' * (len(found) > 1)}{correlation:.2f} at lag {worst.autocorrelation.lag}), "
            "so the intervals may be too narrow."
        )
        if correlation > _STRONG_CORRELATION and not self.spec.lags:
            text += " Smoothing and trends also bias alpha upwards; if these are levels, check --returns."
        rank = _Rank.STRONG_AUTOCORRELATION if strong else _Rank.AUTOCORRELATION
        yield _Misfit(rank, text, remedies.more_lags(worst.lags_needed))

    def _clustering(self, remedies: Remedies) -> Iterator[_Misfit]:
        if not self.findings.clustered:
            return
        subject = self._columns_named(self.findings.clustered)
        if self.spec.has_volatility:
            text = f"Some volatility clustering is left in {subject}, so forecasts may lag behind a change."
            yield _Misfit(_Rank.CLUSTERING_LEFT, text)
            return
        text = (
            f"There is volatility clustering in {subject}: large values follow large ones, so the fit understates "
            "the risk in rough periods."
        )
        yield _Misfit(_Rank.CLUSTERING, text, remedies.volatility)

    def _changing_correlation(self, remedies: Remedies) -> Iterator[_Misfit]:
        if self.findings.correlation_changes:
            text = (
                "The columns' correlation changes through time, but the model holds it constant, so a portfolio's "
                "risk may be far out, and a hedge's most of all."
            )
            yield _Misfit(_Rank.CHANGING_CORRELATION, text, remedies.changing_correlation)

    def _law_misfits(self, remedies: Remedies) -> Iterator[_Misfit]:
        findings = self.findings
        law = f"The {findings.noun} does not match"
        if not findings.checked:
            text = (
                f"The fit was not checked against the data: that needs finite laws with alpha of {MIN_ALPHA} or more."
            )
            yield _Misfit(_Rank.UNCHECKED, text)
        # A mixture of calm and rough periods has a sharper centre and more extreme values than any one of them.
        for_mixture = remedies.volatility if findings.clustered else None
        tails = list(tail_misfits(findings.bad_tails(findings.columns)))
        # A law whose far tails are too heavy takes that weight from nearer in, so tempering mends both.
        for_too_light = remedies.tempering if any(misfit.too_heavy for misfit in tails) else for_mixture
        for misfit in tails:
            yield _Misfit(
                _Rank.UNDERSTATED_LOSSES if misfit.understates_losses else _Rank.TAILS,
                f"{law} the tails of {self._named(misfit.series)}: {misfit.finding}.",
                remedies.tempering if misfit.too_heavy else for_too_light,
            )
        if centres := findings.bad_centres(findings.columns):
            yield _Misfit(
                _Rank.CENTRE, f"{law} the centre of {self._named(centres)}.", remedies.tempering or for_mixture
            )
        if mixed := findings.bad_dependence:
            text = (
                f"{law} {self._named(mixed)} (with the columns scaled alike), so it misses some of the dependence "
                "between the columns."
            )
            yield _Misfit(_Rank.DEPENDENCE, text, remedies.dependence)

    def _alpha_misfits(self, remedies: Remedies) -> Iterator[_Misfit]:
        findings = self.findings
        own = findings.alphas
        if own is None:
            return
        if findings.joint_alpha and findings.joint_alpha_outside:
            joint = findings.joint_alpha.estimate
            low, high = own.usual_range
            mostly = "mostly " * bool(own.estimates.min() < low)
            text = f"The joint alpha, {joint:.2f}, lies outside the columns' own ({mostly}{low:.2f} to {high:.2f})"
            # If the tails misfit, their own finding has already said what that does to the risk.
            effect = "overstate" if joint < low else "understate"
            ending = f", so the fit may {effect} both large losses and large gains." if findings.tails_fit else "."
            yield _Misfit(_Rank.ALPHAS, text + ending, remedies.tempering if joint < low else remedies.dependence)
        if findings.alphas_differ:
            first, second = (f"{own.estimates[j]:.2f} for {findings.columns[j].name}" for j in own.pair)
            text = f"The columns' own alphas differ ({first}, {second}), but the model gives them all the same one."
            yield _Misfit(_Rank.ALPHAS, text, "--each")

    def _columns_named(self, indices: list[int]) -> str:
        return self._named([self.findings.columns[j] for j in indices])

    def _named(self, found: list[LawTests]) -> str:
        if len(self.findings.columns) == 1:
            return self.whole
        names = list(dict.fromkeys(tests.name for tests in found))
        if len(names) > _NAMES_SHOWN:
            kept = _NAMES_SHOWN - 1
            names = [*names[:kept], f"{len(names) - kept} more"]
        return listed(names)


def next_step_sentence(flags: Sequence[str]) -> str:
    return f"Next, fit again with {' '.join(flags)}."


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
