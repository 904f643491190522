"""The time zone of a data frame's dates, kept so that results can be dated as the data were."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Any

import numpy as np

from stablefit.arrays import Array


@dataclass(frozen=True, eq=False)
class ZonedTimes:
    zone: tzinfo
    instants: Array
    """The distinct times, in UTC and in order. They settle the hour that occurs twice when summer time ends."""

    @classmethod
    def of(cls, series: Any) -> "ZonedTimes":
        """From a pandas Series of times that have a zone."""
        import pandas as pd

        times = pd.DatetimeIndex(series).dropna()
        return cls(times.tz, np.unique(times.tz_convert(None).to_numpy("datetime64[us]")))

    def attach(self, dates: Array) -> Any:
        """`Observations.dates`, or some of them, as a pandas DatetimeIndex in this zone.

        Those dates have no zone. They are local times, unless the end of summer time would have put local times out of
        order, in which case they are in UTC.
        """
        import pandas as pd

        given = pd.DatetimeIndex(dates)
        known = pd.DatetimeIndex(self.instants).tz_localize("UTC").tz_convert(self.zone)
        local = known.tz_localize(None)
        if not local.is_monotonic_increasing and np.isin(dates, self.instants).all():
            return given.tz_localize("UTC").tz_convert(self.zone)
        as_summer_time = given.tz_localize(self.zone, ambiguous=~given.duplicated(), nonexistent="shift_forward")
        is_summer_time = as_summer_time.isin(known) & ~given.duplicated()
        return given.tz_localize(self.zone, ambiguous=is_summer_time, nonexistent="shift_forward")
