"""What a backtest's scores mean, in plain words."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from math import isinf, isnan

import numpy as np

from stablefit.analysis.check.verdict import listed
from stablefit.analysis.risk.measures import percent
from stablefit.arrays import Array
from stablefit.backtests.scores import RiskForecasts, Scores, difference_p, quantile_losses, scores_of

# The significance level of each test.
SIGNIFICANCE = 0.05
# If fewer exceedances than this are expected, the tests often miss even twice the correct rate.
_ENOUGH_EXCEEDANCES = 10
# The normal approximation in Diebold and Mariano's test needs about this many periods.
_ENOUGH_PERIODS = 100


def backtest_verdict(
    losses: Array, model: RiskForecasts, baselines: Mapping[str, RiskForecasts], levels: Sequence[float]
) -> list[str]:
    scores = scores_of(losses, model, levels)
    sentences = [sentence for entry in scores for sentence in _coverage(entry)]
    sentences += _reservations(scores)
    if len(losses) >= _ENOUGH_PERIODS:
        sentences += _ranking("log score", {name: _log_gain(model, other) for name, other in baselines.items()})
    # With few exceedances, the quantile loss simply favours the lowest forecast.
    if any(entry.expected >= _ENOUGH_EXCEEDANCES for entry in scores):
        own = _total_quantile_losses(losses, model, levels)
        gains = {name: _total_quantile_losses(losses, other, levels) - own for name, other in baselines.items()}
        sentences += _ranking("quantile loss", gains)
    return sentences


def joint_verdict(model: Array, baselines: Mapping[str, Array]) -> list[str]:
    """Rank the model against the baselines, given each one's joint log density in each period."""
    if len(model) < _ENOUGH_PERIODS:
        return []
    return list(_ranking("joint log score", {name: model - other for name, other in baselines.items()}))


def _coverage(scores: Scores) -> Iterator[str]:
    subject = f"The {percent(scores.level)}% value at risk"
    counts = f"in {scores.exceedances:,} of {scores.periods:,} periods, against {scores.expected:,.1f} expected"
    dependent = scores.christoffersen_p < SIGNIFICANCE
    if scores.kupiec_p < SIGNIFICANCE:
        fault = "too low" if scores.exceedances > scores.expected else "too high"
        yield f"{subject} was {fault}: it was exceeded {counts}{', and not independently' * dependent}."
    elif dependent:
        yield f"{subject} was exceeded about as often as it should be, {counts}, but not independently."
    else:
        outcome = "held" if scores.expected >= _ENOUGH_EXCEEDANCES else "did not fail"
        yield f"{subject} {outcome}: it was exceeded {counts}."
    ratio = scores.shortfall_ratio
    if isinf(ratio):
        yield "Its expected shortfall was infinite, since the fit allows alpha ≤ 1."
    elif not isnan(ratio):
        yield f"In those periods the forecast shortfall was {ratio:.2f} times the loss."


def _reservations(scores: Sequence[Scores]) -> Iterator[str]:
    p_values = [p for entry in scores for p in (entry.kupiec_p, entry.christoffersen_p) if not isnan(p)]
    if SIGNIFICANCE / len(p_values) <= min(p_values) < SIGNIFICANCE:
        yield f"Among {len(p_values)} tests, a failure this slight may be chance."
    if scarce := [f"{percent(entry.level)}%" for entry in scores if entry.expected < _ENOUGH_EXCEEDANCES]:
        yield f"At {listed(scarce)} so few exceedances are expected that the tests can find only a gross failure."


def _log_gain(model: RiskForecasts, other: RiskForecasts) -> Array:
    with np.errstate(invalid="ignore"):
        return np.asarray(model.log_density - other.log_density)


def _total_quantile_losses(losses: Array, forecasts: RiskForecasts, levels: Sequence[float]) -> Array:
    by_level = zip(forecasts.value_at_risk, levels, strict=True)
    return np.asarray(np.sum([quantile_losses(losses, at_risk, level) for at_risk, level in by_level], axis=0))


def _ranking(score: str, gains: Mapping[str, Array]) -> Iterator[str]:
    """A sentence that ranks the model. `gains` maps each baseline to the model's advantage in each period."""
    groups = defaultdict(list)
    for name, gain in gains.items():
        if np.isfinite(gain).all():
            groups[_standing(gain)].append(name)
    if groups:
        parts = [standing.format(f"the {listed(names)} forecasts") for standing, names in groups.items()]
        yield f"By the {score}, the model is {'; and '.join(parts)}."


def _standing(gain: Array) -> str:
    """A phrase such as "clearly ahead of {}", where the baselines' names will replace the braces."""
    side = "ahead of" if gain.mean() > 0 else "behind"
    return f"clearly {side} {{}}" if difference_p(gain) < SIGNIFICANCE else f"{side} {{}}, though not clearly"
