"""The returns of intraday bars that span a night or a weekend, and so are usually much wider than the others."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import centred_ranks, sample_rows
from stablefit.data.table.raw_table import counted
from stablefit.errors import InputError

LEFT_OUT = "left out for spanning a night"
"""In the note of every fit that was asked to leave them out."""

_LONGEST_BAR = np.timedelta64(12, "h")
_SHORTEST_NIGHT = np.timedelta64(4, "h")  # Longer than any market's break for lunch.
_BARS_IN_A_NIGHT = 2.5
_FEWEST_NIGHTS = 5
_WIDER = 1.5  # Times the typical size of the other returns.
_SCORE = 3.7  # In standard errors of the rank-sum test: passed by chance once in 10,000 times.


@dataclass(frozen=True)
class Nights:
    kept: Array
    """A mask over the returns."""
    remark: str = ""
    warning: str | None = None


def treat_nights(source: str, values: Array, calendar: Array | None, drop: bool) -> Nights:
    """Drops the overnight returns, or warns of them. `calendar` also has the time of a first price, if there is one."""
    overnight = overnight_rows(calendar)
    if overnight is None:
        if drop:
            raise InputError(
                f"{source}: --overnight drop needs several bars a day, each with its date and time. "
                "Leave the flag out, or name the column of times with --date."
            )
        return Nights(np.ones(len(values), bool))
    overnight = overnight[-len(values) :]
    if drop:
        return Nights(~overnight, f"{counted(int(overnight.sum()), 'return')} {LEFT_OUT}")
    return Nights(np.ones(len(values), bool), warning=overnight_warning(values, overnight))


def overnight_rows(dates: Array | None) -> Array | None:
    """A mask of the rows that follow a break in trading. None unless the dates are those of intraday bars."""
    if dates is None or len(dates) < 2:
        return None
    steps = np.diff(dates)
    ordered = np.sort(steps[sample_rows(len(steps))])
    bar = ordered[len(ordered) // 4]  # Not the median, since with two bars a day half the steps are nights.
    if not np.timedelta64(0, "us") < bar < _LONGEST_BAR:
        return None
    return np.r_[False, (steps >= _SHORTEST_NIGHT) & (steps / bar >= _BARS_IN_A_NIGHT)]


def overnight_warning(values: Array, overnight: Array) -> str | None:
    """If the overnight rows of `values` are clearly wider than the others, by Wilcoxon's rank-sum test."""
    nights = np.flatnonzero(overnight)
    days = np.flatnonzero(~overnight)
    if min(len(nights), len(days)) < _FEWEST_NIGHTS:
        return None
    samples = [values[rows[sample_rows(len(rows))]] / 2 for rows in (nights, days)]
    centre = np.median(samples[1], axis=0)
    by_night, by_day = (np.abs(sample - centre) for sample in samples)
    ratios = [_ratio_if_wider(night, day) for night, day in zip(by_night.T, by_day.T, strict=True)]
    if max(ratios) < _WIDER:
        return None
    return (
        f"The {len(nights):,} overnight returns are {'up to ' * (len(ratios) > 1)}{max(ratios):.1f} times as wide as "
        "those within a day. The fit mixes the two, so it understates the risk of a night and overstates that of a "
        "bar. To fit the trading hours alone, pass --overnight drop."
    )


def _ratio_if_wider(night: Array, day: Array) -> float:
    """The ratio of typical sizes, or 1 if the difference could be chance. Upper quartiles survive many zeros."""
    ranks = centred_ranks(np.r_[night, day])
    error = np.sqrt(len(night) * len(day) * (len(ranks) + 1) / 12)
    typical = np.quantile(day, 0.75)
    if ranks[: len(night)].sum() < _SCORE * error or not typical:
        return 1.0
    return float(np.quantile(night, 0.75) / typical)
