"""Times as numbers that do not count seconds: 071530, counted days, a column for each part."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.times import DAY, SPREADSHEET_EPOCH
from wavefill.readers.columns import naming
from wavefill.readers.columns.guessing import holds_moments
from wavefill.readers.tables.table import Batch, Table
from wavefill.readers.times.timing import DayCount

#: The name of the column that `join_parts` makes.
JOINED = "time (from its parts)"
_PARTS = {
    3600: ("hour", "hours", "hr", "hh"),
    60: ("minute", "minutes", "min", "mins"),
    1: ("second", "seconds", "sec", "secs", "ss"),
}
_CALENDAR = ("year", "month", "day")
#: Seconds since 1970 from 1985 to 2096: a number in this range is taken for a date.
EPOCH = (5e8, 4e9)
_DAY_COUNTS = (
    DayCount("the days that spreadsheets count from 1900", 30_000, 60_000, SPREADSHEET_EPOCH),
    DayCount("the day numbers of MATLAB (datenum)", 720_000, 760_000, 719_529),
    DayCount("Julian days", 2_440_000, 2_480_000, 2_440_587.5),
    DayCount("the ticks of .NET", 6.3e17, 6.5e17, 719_162, DAY * 1e7),
    DayCount("fractions of a day, as spreadsheets hold times", 0, 2, None),
)
#: The usual periods of detectors, in seconds.
_PERIODS = (10, 15, 20, 30, 60, 120, 180, 300, 360, 600, 900)


def day_count(values: Floats, unit: str | None) -> DayCount | None:
    """The count of days that numbers like 45365.2917 or 738350.4167 are, if they are one."""
    if not len(values) or unit not in (None, "d"):
        return None
    typical = np.median(values)
    count = next((count for count in _DAY_COUNTS if count.low <= typical < count.high), None)
    if count is None or unit == "d" or count.per_day > 1:
        return count if count and count.epoch is not None else None
    # As seconds, such numbers would be finer than any clock, and would span under a minute.
    fine = np.mean(np.abs(values * 1000 - np.round(values * 1000)) > 1e-3) > 0.5
    steps = np.diff(np.unique(values)) * DAY
    periodic = len(steps) > 0 and np.abs(steps.min() - np.array(_PERIODS)).min() < 1
    if count.epoch is None:
        return (
            count if fine and values.max() < 2 and len(steps) > 3 and steps.min() < 1000 else None
        )
    return count if fine and (np.ptp(values) <= 60 or periodic) else None


def clock_digits(values: Floats) -> int:
    """1 if numbers are like 71530 for 07:15:30, 100 if like 715 for 07:15, and 0 if neither.

    Counted seconds would also end in 60 to 99, and would not leap at each full hundred.
    """
    found = np.unique(np.floor(values))
    scale = 100 if len(found) and found[-1] <= 2400 else 1
    found *= scale
    seconds, minutes = found % 100, found // 100 % 100
    if len(found) < 6 or found[0] < 0 or not 10_000 <= found[-1] <= 240_000:
        return 0
    if seconds.max() >= 60 or minutes.max() >= 60:
        return 0
    steps = np.diff(from_clock_digits(found))
    usual = steps == steps.min()  # The others are outages, or the hours between two peaks.
    midnight = np.ptp(from_clock_digits(found)) + steps.min() == DAY
    even = usual.mean() > 0.85 and (midnight or np.ptp(np.diff(found)[usual]) > 0)
    varied = len(np.unique(seconds)) > 5 or (scale == 1 and not seconds.any())
    spread = len(np.unique(found // (100 if seconds.any() else 10_000))) > 2 and minutes.any()
    return scale if even or (len(found) >= 25 and varied and spread) else 0


def from_clock_digits(values: Floats) -> Floats:
    """The seconds since midnight."""
    return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100


def _steps_of_the_day(table: Table, named: dict[str, str]) -> dict[int, str]:
    """The column that counts minutes from midnight, or the five-minute epochs of early NPMRDS."""
    others = set(naming.candidates(table, "time")) - set(naming.candidates(table, "date"))
    if "minuteofday" in named and not others:
        return {60: named["minuteofday"]}
    epochs = {"epoch", "date", "tmc"} <= set(named) and table.holds_numbers(named["epoch"])
    return (
        {300: named["epoch"]} if epochs and table.first_floats(named["epoch"]).max() < 288 else {}
    )


def join_parts(table: Table) -> Table:
    """The table with a time and a date, where it has only the hour, the minute and such."""
    named, floats = {naming.key(name): name for name in table.names}, table.floats

    def date(batch: Batch) -> list[str]:
        digits = np.column_stack([floats(batch, named[key]) for key in _CALENDAR]) @ [1e4, 100, 1]
        return [f"{number:.0f}" for number in digits]

    if "date" not in named and all(k in named and table.holds_numbers(named[k]) for k in _CALENDAR):
        table = table.with_column("date", {named[key]: True for key in _CALENDAR}, date)
    parts = {
        size: name
        for size, keys in _PARTS.items()
        if (name := next((named[key] for key in keys if key in named), None))
    }
    whole = set(naming.candidates(table, "time")) - set(naming.candidates(table, "date"))
    if counted := _steps_of_the_day(table, named):
        parts = counted
    elif not {3600, 60} <= set(parts) or whole - set(parts.values()):
        return table
    timed = any(holds_moments(table, name) for name in table.names)
    if timed or not all(map(table.holds_numbers, parts.values())):
        return table

    def seconds(batch: Batch) -> Floats:
        return np.sum([size * floats(batch, name) for size, name in parts.items()], axis=0)

    table = table.with_column(JOINED, dict.fromkeys(parts.values(), True), seconds)
    return replace(table, units=table.units | {JOINED: "s"})
