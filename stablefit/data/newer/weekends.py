"""Sums the weekend returns of newer rows into the next trading day's, for the columns in which the fit did so."""

from dataclasses import replace

import numpy as np

from stablefit.data.observations import Observations
from stablefit.data.prepare.calendars import LONGEST_CLOSURE, daily_values, summed_over_weekends, sums_between
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.prices import Corrected, Levels

_DAY = "datetime64[D]"


def summed_like_the_fit(levels: Levels, joined: Joined, fitted: Observations) -> Corrected:
    if not fitted.treatment.weekend_columns or fitted.dates is None or joined.calendar is None:
        return summed_over_weekends(levels, joined)
    fitted_days = fitted.dates.astype(_DAY).astype(np.int64)
    newer_days = joined.calendar.astype(_DAY).astype(np.int64)
    # The first newer row's weekend starts after the fit's last day before it.
    days = np.r_[fitted_days[fitted_days < newer_days[0]][-1:], newer_days]
    steps = np.diff(days, prepend=days[0])
    follows_a_closure = (steps > 1) & (steps <= LONGEST_CLOSURE) & (days > fitted_days[-1])

    parts = {part.variables.part: part for part in joined.parts}
    values = levels.values.copy()
    warnings = []
    for position in fitted.treatment.weekend_columns:
        column = levels.columns[position]
        own_days, own_values = daily_values(column, parts[column.part], days)
        values[:, position] += sums_between(days, own_days, own_values)[-len(values) :]
        lacking = days[follows_a_closure & (sums_between(days, own_days, np.ones(len(own_days))) == 0)]
        if len(lacking):
            warnings.append(
                f"The fit sums the weekend returns of {levels.names[position]} into the next day's, but the newer data "
                f"have none just before {lacking.astype(_DAY)[-1]}. That understates the risk, so give them too."
            )
    return Corrected(replace(levels, values=values), warnings=warnings)
