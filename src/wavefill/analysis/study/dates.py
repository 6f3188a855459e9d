"""The road's own clock, and which dates are studied. A date is a number of days since 1970."""

import datetime
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Frame
from wavefill.field.clock import zone_of

DAY = 86_400
DAY_NAMES = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_EPOCH = datetime.date(1970, 1, 1)


def wall_clock(seconds: Floats, frame: Frame) -> Floats:
    """Times as the clocks beside the road showed them, so that a whole `DAY` is a midnight."""
    if not (frame.datetimes and frame.timezone):
        return seconds
    whole = pd.to_datetime(np.round(seconds).astype(np.int64), unit="s", utc=True)
    local = whole.tz_convert(zone_of(frame.timezone)).tz_localize(None)
    return seconds + (local - whole.tz_localize(None)).total_seconds().to_numpy()


def weekday(dates: Any) -> Ints:
    """The day of the week, from 0 for Monday."""
    return (np.asarray(dates, np.int64) + 3) % 7


def date_of(number: int) -> datetime.date:
    """The date with this number."""
    return _EPOCH + datetime.timedelta(int(number))


def time_of_day(seconds: float) -> datetime.time:
    """The time so long after midnight, to the second. The day's end is its last second.

    >>> str(time_of_day(27_000)), str(time_of_day(DAY))
    ('07:30:00', '23:59:59')
    """
    return (datetime.datetime.min + datetime.timedelta(seconds=min(round(seconds), DAY - 1))).time()


@dataclass(frozen=True)
class Wanted:
    """The dates that the user wants studied."""

    weekdays: bool
    #: The dates of `before` and of `after`, if two periods are compared.
    periods: dict[str, Ints]

    @classmethod
    def of(cls, weekdays: bool, before: Any, after: Any) -> Self:
        """The keywords of `study`, checked."""
        if before is None and after is None:
            return cls(bool(weekdays), {})
        if before is None or after is None:
            raise InputError("A comparison needs both --before and --after. Give the other too.")
        periods = {"before": _dates(before, "--before"), "after": _dates(after, "--after")}
        if len(shared := np.intersect1d(periods["before"], periods["after"])):
            raise InputError(
                f"{date_of(shared[0])} is in both --before and --after. "
                "Give periods that do not overlap."
            )
        return cls(bool(weekdays), periods)

    def period(self, dates: Any) -> np.ndarray:
        """For each date `before`, `after`, or nothing; `all` if no periods are compared."""
        names = np.full(np.shape(dates), "" if self.periods else "all", object)
        for name, own in self.periods.items():
            names[np.isin(dates, own)] = name
        return names

    def wants(self, dates: Any, frame: Frame) -> Bools:
        """Which of these dates are studied."""
        if (self.weekdays or self.periods) and not frame.datetimes:
            raise InputError(
                "The input's times have no dates, which --weekdays, --before and --after need. "
                "Leave those out, or give times with dates."
            )
        return (self.period(dates) != "") & (weekday(dates) < (5 if self.weekdays else 7))

    def check(self, dates: Ints, frame: Frame) -> None:
        """Raise if the input's dates leave the study, or one of its periods, with no day."""
        found = set(self.period(dates)[self.wants(dates, frame)])
        for name in self.periods or ["all"]:
            if name not in found:
                kind = "weekday" if self.weekdays else "day"
                raise InputError(
                    f"The input runs from {date_of(dates.min())} to {date_of(dates.max())}, "
                    + (
                        f"and has no {kind} in --{name}. Give dates that it has."
                        if self.periods
                        else "and has no weekday. Leave out --weekdays."
                    )
                )


def _dates(given: Any, flag: str) -> Ints:
    """The dates in `FIRST..LAST`, in several of those between commas, or in a pair of dates."""
    pair = isinstance(given, tuple | list) and len(given) == 2
    ranges = [given] if pair else [text.split("..") for text in str(given).split(",")]
    found: list[int] = []
    for ends in ranges:
        try:
            first, last = (_number(end) for end in (ends * 2 if len(ends) == 1 else ends))
        except ValueError:
            raise InputError(
                f"{flag} cannot be {given!r}. Write FIRST..LAST, like 2024-04-01..2024-05-31."
            ) from None
        if last < first:
            raise InputError(f"{flag} {given} ends before it begins. Put the earlier date first.")
        found += range(first, last + 1)
    return np.unique(found)


def _number(date: Any) -> int:
    if not isinstance(date, datetime.date):
        date = datetime.date.fromisoformat(str(date).strip())
    return date.toordinal() - _EPOCH.toordinal()
