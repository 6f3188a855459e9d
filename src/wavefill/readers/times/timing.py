"""What has been decided about the times of a table."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.times import DAY


class Clock(NamedTuple):
    """What the seconds count from."""

    datetimes: bool = False
    #: The zone to show. With one, the seconds are UTC; without, they are the wall clock.
    zone: str | None = None
    #: Whether the unit was given or evident, and not merely assumed.
    sure: bool = True


class DayCount(NamedTuple):
    """A way of writing times as days and their fractions."""

    name: str
    #: The range of the numbers in our times.
    low: float
    high: float
    #: The number of 1 January 1970; None if they are times of day.
    epoch: float | None
    #: How many of the numbers make a day.
    per_day: float = 1.0

    def seconds(self, days: Floats) -> Floats:
        """The seconds. Whole ones stay whole, though the days were written with few decimals."""
        seconds = (days / self.per_day - (self.epoch or 0)) * DAY
        return np.round(seconds, 3 if (np.abs(seconds - np.round(seconds)) > 0.045).any() else 0)


@dataclass
class Timing:
    """How times are written. None is not yet decided."""

    clock: Clock | None = None
    date_order: str | None = None
    #: The days that numbers count, if any; or else what makes them read as HHMMSS, or 0.
    day_count: DayCount | None = None
    clock_digits: int | None = None
    #: How many of the numbers make a second, and whether they count from 1970.
    scale: tuple[float, bool] | None = None
    #: The latest time of day in a feed so far, counted on past midnight.
    latest: float | None = None
