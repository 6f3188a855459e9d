"""Times as numbers that do not count seconds: 071530, Excel's days, a column for each part."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.readers.columns import naming
from wavefill.readers.columns.guessing import holds_moments
from wavefill.readers.tables.table import Batch, Table

#: The name of the column that `join_parts` makes.
JOINED = "time (from its parts)"
_PARTS = {
    3600: ("hour", "hours", "hr", "hh"),
    60: ("minute", "minutes", "min", "mins"),
    1: ("second", "seconds", "sec", "secs", "ss"),
}
_CALENDAR = ("year", "month", "day")


def are_spreadsheet_days(values: Floats, unit: str | None) -> bool:
    """Whether numbers are like 45365.2917. As seconds, they would span under a minute."""
    if not len(values) or not 30_000 < np.median(values) < 60_000:
        return False
    if unit or np.ptp(values) > 60:
        return unit == "d"
    return bool(np.mean(np.abs(values * 1000 - np.round(values * 1000)) > 1e-3) > 0.5)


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
    even = np.ptp(np.diff(from_clock_digits(found))) == 0 < np.ptp(np.diff(found))
    varied = len(np.unique(seconds)) > 5 or (scale == 1 and not seconds.any())
    spread = len(np.unique(found // (100 if seconds.any() else 10_000))) > 2 and minutes.any()
    return scale if even or (len(found) >= 25 and varied and spread) else 0


def from_clock_digits(values: Floats) -> Floats:
    """The seconds since midnight."""
    return values // 10_000 * 3600 + values // 100 % 100 * 60 + values % 100


def join_parts(table: Table) -> Table:
    """The table with a time and a date, where it has only the hour, the minute and such."""
    named = {naming.key(name): name for name in table.names}
    parts = {
        size: name
        for size, keys in _PARTS.items()
        if (name := next((named[key] for key in keys if key in named), None))
    }
    whole = set(naming.candidates(table, "time")) - set(naming.candidates(table, "date"))
    if not {3600, 60} <= set(parts) or whole - set(parts.values()):
        return table
    timed = any(holds_moments(table, name) for name in table.names)
    if timed or not all(map(table.holds_numbers, parts.values())):
        return table
    floats = table.floats

    def seconds(batch: Batch) -> Floats:
        return np.sum([size * floats(batch, name) for size, name in parts.items()], axis=0)

    def date(batch: Batch) -> list[str]:
        digits = np.column_stack([floats(batch, named[key]) for key in _CALENDAR]) @ [1e4, 100, 1]
        return [f"{number:.0f}" for number in digits]

    table = table.with_column(JOINED, dict.fromkeys(parts.values(), True), seconds)
    table = replace(table, units=table.units | {JOINED: "s"})
    if all(key in named and table.holds_numbers(named[key]) for key in _CALENDAR):
        table = table.with_column("date", {named[key]: True for key in _CALENDAR}, date)
    return table
