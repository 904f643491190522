"""How to read the risk figures, and reasons to doubt them."""

from collections.abc import Iterator
from math import ceil, isfinite

from stablefit.analysis.check.remedies import Remedies
from stablefit.analysis.risk.figures import LevelRisk, Risk
from stablefit.analysis.risk.measures import percent

# With fewer observations or paths than this in the tail, a figure is called unreliable.
_ENOUGH_IN_TAIL = 10
# One decimal of a percentage would show a smaller chance as zero.
_LEAST_CHANCE_SHOWN = 0.001
# Two sound models of one portfolio seldom differ by this factor.
_DISAGREEMENT = 2.0


def risk_notes(risk: Risk) -> Iterator[str]:
    yield f"Positive figures are losses, in {'money' if risk.in_money else 'the units of the fitted data'}."
    if risk.point_estimate:
        yield "The fit is a point estimate, so there are no credible intervals."
    else:
        yield (
            "The median is that of the posterior draws' own figures; the predictive figure is that of their mixture, "
            "which allows for the uncertainty of the parameters and is what backtest scores."
        )
    yield from risk.forecast_notes
    yield from _simulation_notes(risk)
    yield from _baseline_notes(risk)
    yield from _history_notes(risk)
    if any(entry.contributions for entry in risk.levels):
        yield (
            "A column's contribution is its mean loss when the whole loss is beyond the value at risk. The "
            "contributions are found by simulation, and sum to the predictive expected shortfall."
        )
    allows_no_mean = risk.spec.has_stable_tails and risk.alpha_at_most_one_probability > 0
    if allows_no_mean and risk.infinite_shortfall_probability == 0 and not risk.in_money:
        yield "The fit allows alpha ≤ 1, but the shortfall is finite because the loss tail is light."


def risk_warnings(risk: Risk) -> Iterator[str]:
    yield from _history_warnings(risk)
    yield from _own_shortfall_warnings(risk)
    yield from _shortfall_warnings(risk)
    for entry in risk.levels:
        yield from _thin_tail_warnings(risk, entry)


def _simulation_notes(risk: Risk) -> Iterator[str]:
    if risk.simulated_paths is None:
        return
    highest = max(entry.level for entry in risk.levels)
    yield (
        f"The figures are simulated, on {risk.simulated_paths:,} paths. The value at risk at {percent(highest)}% has a "
        f"Monte Carlo error of about {_two_digits(risk.simulation_error or 0)}, and the shortfall has a larger one."
    )
    figures = (figure for entry in risk.levels for figure in entry.figures.values())
    if not risk.point_estimate and any(figure.fitted.interval_90 is None for figure in figures):
        yield (
            "Intervals are left out where too few paths can be simulated under each draw to tell the draws apart. "
            "The median is then only approximate, so use the predictive figure."
        )


def _two_digits(value: float) -> str:
    return f"{float(f'{value:.2g}'):,.10g}"


def _baseline_notes(risk: Risk) -> Iterator[str]:
    if risk.observed_sums is None:
        if risk.conditional and risk.horizon > 1:
            yield "There are no empirical or Gaussian figures: past sums did not start from where the series is now."
    elif risk.conditional:
        yield (
            "The empirical and Gaussian figures keep the fit's centre and scale for the next period, and replace its "
            "law by that of the past residuals, or by a Gaussian fitted to them."
        )
    elif risk.horizon > 1:
        yield (
            f"The loss is summed over {risk.horizon} periods, which the {risk.spec.tails} and Gaussian figures take to "
            f"be independent. The empirical figures use non-overlapping sums, of which the data give "
            f"{risk.observed_sums}."
        )


def _history_notes(risk: Risk) -> Iterator[str]:
    for entry in risk.levels:
        if entry.history and not entry.history.exceedances_fail:
            yield f"{_exceedances(entry)}."
    if risk.levels[0].value_at_risk.own_series is not None:
        restored = ", as if the amounts were restored every period" * risk.in_money
        yield f'"Own series" is from a fit to the portfolio\'s own history, taken as one column{restored}.'


def _exceedances(entry: LevelRisk) -> str:
    history = entry.history
    assert history
    return (
        f"In the last {history.periods:,} periods, the portfolio's loss exceeded that period's own "
        f"{percent(entry.level)}% value at risk {history.exceedances:,} time{'s' * (history.exceedances != 1)}, "
        f"where {history.expected:,.1f} would be expected"
    )


def _history_warnings(risk: Risk) -> Iterator[str]:
    findings = []
    for entry in risk.levels:
        if entry.history and entry.history.exceedances_fail:
            effect = "low" if entry.history.exceedances > entry.history.expected else "high"
            findings.append(f"{_exceedances(entry)}, so on the whole that figure has been too {effect}.")
    first = risk.levels[0]
    if first.history and first.history.width_fails:
        ratio = first.history.width_ratio
        findings.append(
            f"In the {first.history.alike_periods} past periods whose forecast was most like the next one's, the "
            f"portfolio typically moved {ratio:.2g} times as much as forecast, so these figures are probably too "
            f"{'low' if ratio > 1 else 'high'}."
        )
    joint, own = first.value_at_risk.fitted.median, first.value_at_risk.own_series
    if own is not None and min(joint, own) > 0 and not 1 / _DISAGREEMENT < joint / own < _DISAGREEMENT:
        findings.append(f"The value at risk is {joint / own:.2g} times that from the portfolio's own series.")
    if findings:
        remedy = Remedies(risk.spec).changing_correlation
        advice = f", or fit again with {remedy}, which lets the correlations change" if remedy else ""
        yield " ".join([*findings, f"Compare the figures from the portfolio's own series{advice}."])


def _own_shortfall_warnings(risk: Risk) -> Iterator[str]:
    """One extreme value can drive the maximum-likelihood tails to a limit, and the shortfall with them."""
    shortfall = risk.levels[0].expected_shortfall
    joint, own = shortfall.fitted.median, shortfall.own_series
    if own is not None and joint > 0 and own > _DISAGREEMENT * joint:
        yield (
            "The shortfall from the portfolio's own series is far above the model's. It rests on a point estimate of "
            "the tails, which a single extreme value can decide. For an interval, fit that series as one column."
        )


def _shortfall_warnings(risk: Risk) -> Iterator[str]:
    chance = risk.infinite_shortfall_probability
    if chance > 0:
        yield _infinite_for_short(risk) if risk.in_money else _infinite_for_tail(risk)
    if any(entry.shares is not None and entry.contributions is None for entry in risk.levels):
        yield "The predictive expected shortfall is infinite, so it cannot be shared among the columns."


def _infinite_for_tail(risk: Risk) -> str:
    cause = "The estimate has" if risk.point_estimate else f"With probability {_chance(risk)} the posterior has"
    return (
        f"{cause} {risk.spec.innovations.index_name} ≤ 1, where the expected shortfall is infinite. "
        "The value at risk stays finite."
    )


def _infinite_for_short(risk: Risk) -> str:
    is_certain = not isfinite(risk.levels[0].expected_shortfall.fitted.median) and _chance(risk) == "100.0%"
    return (
        f"The expected shortfall is infinite{'' if is_certain else f' with posterior probability {_chance(risk)}'}. "
        "A short position loses as much as the price rises, and under this model large rises are likely enough that "
        "the future price has no finite mean. The value at risk stays finite, so use it at several levels."
    )


def _chance(risk: Risk) -> str:
    chance = risk.infinite_shortfall_probability
    return f"{chance:.1%}" if chance >= _LEAST_CHANCE_SHOWN else f"below {_LEAST_CHANCE_SHOWN:.1%}"


def _thin_tail_warnings(risk: Risk, entry: LevelRisk) -> Iterator[str]:
    if risk.simulated_paths is not None and risk.simulated_paths * (1 - entry.level) < _ENOUGH_IN_TAIL:
        yield (
            f"The figures at {percent(entry.level)}% are unreliable, and probably too low: fewer than "
            f"{_ENOUGH_IN_TAIL} of the simulated paths lie that far in the tail. Choose a lower level."
        )
    if risk.observed_sums is None or entry.tail_observations >= _ENOUGH_IN_TAIL:
        return
    unit = "observations" if risk.horizon == 1 else f"sums of {risk.horizon} periods"
    missing = entry.tail_observations < 1
    needed = ceil(round((1 if missing else _ENOUGH_IN_TAIL) / (1 - entry.level), 3))
    yield (
        f"The empirical figures at {percent(entry.level)}% are {'missing' if missing else 'unreliable'}, since the "
        f"tail holds too few observations: they need {needed:,} {unit}, and the data give {risk.observed_sums:,}."
    )
