"""The check's findings in words. Misfits with one remedy share a warning, which names it once."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

from stablefit.analysis.check.findings import Findings, LawTests
from stablefit.analysis.check.remedies import Remedies
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.spec import ModelSpec

# Below this size, even a plainly wrong law often passes.
_SMALL_SAMPLE = 200
_NAMES_SHOWN = 4
# Returns never have a rank correlation this large, so it suggests levels, a trend or smoothing.
_STRONG_CORRELATION = 0.3


@dataclass(frozen=True)
class _Misfit:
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
        return [*self._passes(), *self.warnings, *self._remarks()]

    @property
    def remedies(self) -> list[str]:
        return [remedy for remedy in self._texts_by_remedy if remedy not in self.already_named]

    @property
    def warnings(self) -> list[str]:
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
        """Dependence in time comes first, since it distorts the rest."""
        remedies = Remedies(self.spec)
        return [
            *self._autocorrelation(remedies),
            *self._clustering(remedies),
            *self._law_misfits(remedies),
            *self._alpha_misfits(remedies),
        ]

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
            "which the model leaves out, so the intervals may be too narrow."
        )
        if correlation > _STRONG_CORRELATION and not self.spec.lags:
            text += " Smoothing and trends also bias alpha upwards; if these are levels, check --returns."
        yield _Misfit(text, remedies.more_lags(worst.lags_needed))

    def _clustering(self, remedies: Remedies) -> Iterator[_Misfit]:
        if not self.findings.clustered:
            return
        subject = self._columns_named(self.findings.clustered)
        if self.spec.has_volatility:
            yield _Misfit(f"Some volatility clustering is left in {subject}, so forecasts may lag behind a change.")
            return
        text = (
            f"There is volatility clustering in {subject}: large values follow large ones. A fit that ignores it "
            "makes the tails too heavy, and understates the risk in rough periods."
        )
        yield _Misfit(text, remedies.volatility)

    def _law_misfits(self, remedies: Remedies) -> Iterator[_Misfit]:
        findings = self.findings
        law = f"The fitted {findings.noun}"
        if not findings.checked:
            yield _Misfit(
                f"The fit was not checked against the data: that needs finite laws with alpha of {MIN_ALPHA} or more."
            )
        centres = findings.bad_centres(findings.columns)
        tails = findings.bad_tails(findings.columns)
        heavier = [tests for tests in tails if tests.fitted and tests.fitted.tails_heavier]
        lighter = [tests for tests in tails if tests.fitted and not tests.fitted.tails_heavier]
        # A mixture of calm and rough periods has a sharper centre and more extreme values than any one of them.
        for_mixture = remedies.volatility if findings.clustered else None
        if centres:
            text = f"{law} does not match the centre of {self._named(centres)}."
            yield _Misfit(text, remedies.tempering or for_mixture)
        if lighter:
            subject = "It" if centres and remedies.tempering else law
            yield _Misfit(self._tails_text(subject, lighter, "fewer", "overstate"), remedies.tempering)
        if heavier:
            yield _Misfit(self._tails_text(law, heavier, "more", "understate"), for_mixture)
        if mixed := findings.bad_dependence:
            text = (
                f"The fitted law does not match {self._named(mixed)} (columns scaled alike), so it misses some "
                "of the dependence between the columns."
            )
            yield _Misfit(text, remedies.dependence)

    def _tails_text(self, law: str, found: list[LawTests], comparison: str, effect: str) -> str:
        return (
            f"{law} does not match the tails of {self._named(found)}: there are {comparison} extreme values than it "
            f"predicts, so it may {effect} extreme risks."
        )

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
            # A misfit of the tails has already said what follows.
            effect = "overstate" if joint < low else "understate"
            ending = f", so the fit may {effect} extreme risks." if findings.tails_fit else "."
            yield _Misfit(text + ending, remedies.tempering if joint < low else remedies.dependence)
        if findings.alphas_differ:
            first, second = (f"{own.estimates[j]:.2f} for {findings.columns[j].name}" for j in own.pair)
            text = f"The columns' own alphas differ ({first}, {second}), but the model gives them all the same one."
            yield _Misfit(text + " Fit the columns separately to see each one's tails.", "--each")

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


def listed(words: Sequence[str]) -> str:
    """Such as "a, b and c"."""
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
