"""A misfit of the tails in words: which tail, in which direction, and what that does to a risk figure."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from stablefit.analysis.check.counts import CountComparison, Tail
from stablefit.analysis.check.findings import LawTests

# Once the tails are known to misfit, a part of one is blamed if its standard score is beyond this.
_CLEAR_SCORE = 2.0

_TAILS = {
    ("lower",): ("the lower tail", "losses"),
    ("upper",): ("the upper tail", "gains"),
    ("lower", "upper"): ("both tails", "losses and gains"),
}
_TEMPLATES = {
    "more": "there are more extreme values than it predicts in {tail}, so it may understate large {moves}",
    "fewer": "there are fewer extreme values than it predicts in {tail}, so it may overstate large {moves}",
    "more, nearer in": (
        "there are more moderately large values than it predicts in {tail}, so it may understate the {moves} that "
        "come once in 30 to 100 periods"
    ),
}


@dataclass(frozen=True)
class TailMisfit:
    series: list[LawTests]
    finding: str
    """A clause, of which "it" is the fitted law."""
    too_heavy: bool
    """Whether the law predicts more extreme values than there are."""
    understates_losses: bool


def tail_misfits(failed: Sequence[LawTests]) -> Iterator[TailMisfit]:
    """One for each way in which these series' tails depart from their laws. The two tails share one where they can."""
    found: dict[str, dict[str, list[LawTests]]] = defaultdict(lambda: defaultdict(list))
    for tests in failed:
        for side, kind in _departures(tests.fitted) if tests.fitted else ():
            found[kind][side].append(tests)
    for kind, by_side in found.items():
        names = {side: [tests.name for tests in series] for side, series in by_side.items()}
        # Among many columns, which side of each happens to show a surplus of tail matters little.
        is_shared = len(by_side) == 2 and (names["lower"] == names["upper"] or kind == "fewer")
        for sides in [("lower", "upper")] if is_shared else [(side,) for side in by_side]:
            tail, moves = _TAILS[sides]
            if len(sides) == 2 and names["lower"] != names["upper"]:
                tail, moves = "one tail or both", "losses or gains"
            series = [tests for tests in failed if any(tests.name in names[side] for side in sides)]
            finding = _TEMPLATES[kind].format(tail=tail, moves=moves)
            yield TailMisfit(series, finding, kind == "fewer", kind != "fewer" and "lower" in sides)


def _departures(comparison: CountComparison) -> list[tuple[str, str]]:
    """Each side that departs, with the key of its template. The clearest is named even if none is clear alone."""
    tails = {"lower": comparison.lower, "upper": comparison.upper}
    scores = {(side, kind): score for side, tail in tails.items() for kind, score in _scores(tail).items()}
    clear = [key for key, score in scores.items() if score > _CLEAR_SCORE]
    return clear or [max(scores, key=lambda key: scores[key])]


def _scores(tail: Tail) -> dict[str, float]:
    if tail.has_stray_extreme:
        return {"more": float("inf")}
    scores = {"more": tail.outer_score, "fewer": -tail.outer_score}
    if tail.outer_score <= _CLEAR_SCORE:
        scores["more, nearer in"] = tail.inner_score
    return scores
