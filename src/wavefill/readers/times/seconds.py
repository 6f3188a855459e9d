"""A column of times, however it is written, to seconds."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from wavefill.core import times, units, zones
from wavefill.core.arrays import Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.zones import DAY
from wavefill.readers.tables.rows import Codes, Reading, Rows
from wavefill.readers.tables.table import Table
from wavefill.readers.times import clock_numbers, dates
from wavefill.readers.times.clock_numbers import EPOCH
from wavefill.readers.times.timing import Clock

_EPOCH_UNITS = {"seconds": 1.0, "milliseconds": 1e3, "microseconds": 1e6, "nanoseconds": 1e9}
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d[0-2]\d[0-5]\d([0-5]\d)?")


def clock_of(reading: Reading) -> Clock:
    """The clock of rows that have been extracted."""
    return reading.timing.clock or Clock()


def are_numbers(table: Table, name: str) -> bool:
    """Whether a column of times holds plain numbers, as against 20240301120000 or 1.3.2024."""
    first = next((cell for cell in table.sample[name] if cell), "")
    dated = _COMPACT.fullmatch(first) or re.match(r"\d\d?\.\d\d?\.\d\d(\d\d)?\b", first)
    return table.holds_numbers(name) and not dated


def lacks_date(sample: list[str]) -> bool:
    """Whether times are of the day only."""
    day, seconds, _ = times.split(next(filter(None, sample), ""))
    return not day and not np.isnan(seconds)


def add_times(rows: Rows, pieces: dict[str, list[Any]], reading: Reading) -> None:
    """Set the rows' `time` and `end`, and the reading's clock."""
    for role in ("time", "end"):
        if role in pieces:
            rows[role], clock = _seconds(pieces.pop(role), pieces.get("date"), rows, reading)
            reading.timing.clock = reading.timing.clock or clock


def _seconds(
    pieces: list[Any], days: list[pa.Array] | None, rows: Rows, reading: Reading
) -> tuple[Floats, Clock]:
    zone = zones.checked(reading.options.timezone)
    if all(isinstance(piece, np.ndarray) for piece in pieces):
        seconds, clock = _from_numbers(pieces[0], reading, zone)
        if clock.datetimes and not reading.timing.day_count:
            return seconds, clock
        if clock.datetimes:
            return _on_the_wall(seconds, rows, reading, zone)
        if not days or not _restart_daily(seconds, days, reading):
            return _across_midnight(
                seconds, reading
            ) if reading.timing.day_count else seconds, clock
    elif any(isinstance(piece, np.ndarray) for piece in pieces):
        raise InputError(
            f"{reading.name} has times both as numbers and as dates. Write them all one way."
        )
    else:
        moments = _parse(pieces, reading)
        pieces.clear()
        if moments.zone:
            return moments.seconds, Clock(True, zone or moments.zone)
        if moments.dated:
            return _on_the_wall(moments.seconds, rows, reading, zone)
        seconds, clock = _as_minutes_and_seconds(moments.seconds, reading), Clock()
        if not days:
            return _across_midnight(seconds, reading), clock
    try:
        midnights = np.floor(_parse(days, reading).seconds / DAY) * DAY
    except dates.Unreadable:  # Days like 1, 2, 3 or Monday.
        return seconds + 2 * DAY * _day_numbers(days), clock
    return _on_the_wall(seconds + midnights, rows, reading, zone)


def _as_minutes_and_seconds(seconds: Floats, reading: Reading) -> Floats:
    """12:30 is hours and minutes, unless the unit is said to be seconds."""
    first = next(filter(None, reading.tables[0].sample[reading.layout.roles["time"]]), "")
    if re.fullmatch(r"\d+:\d\d\.\d+", first) and np.nanmax(seconds) - np.nanmin(seconds) > 3500:
        reading.warn(
            f"The times of {reading.name}, like {first!r}, have no hours, so all fall in one. "
            "A spreadsheet saves them so, unless their cells are formatted as hh:mm:ss.0."
        )
    unit = reading.options.time_unit or reading.layout.unit("time")
    short = unit == "s" or "mm:ss" in reading.layout.roles["time"].lower()
    return seconds / 60 if short and re.fullmatch(r"\d+:\d\d", first) else seconds


def _day_numbers(days: list[pa.Array]) -> Ints:
    codes = Codes()
    return np.concatenate([codes.encode(piece) for piece in days])


def _restart_daily(seconds: Floats, days: list[pa.Array], reading: Reading) -> bool:
    """Whether numbers count from each day's midnight, and not on from one start."""
    if (
        reading.timing.clock_digits
        or reading.timing.day_count
        or reading.layout.roles["time"] == clock_numbers.JOINED
    ):
        return True
    spans = (
        pd.Series(seconds).groupby(_day_numbers(days)).agg(["min", "max"]).drop(-1, errors="ignore")
    )
    again = (spans["min"] <= spans["max"].shift()).any()
    if again := bool(again and spans["max"].max() <= 1.25 * DAY):
        reading.log.assume("Times start again with each date, and are counted from its midnight.")
    return again


def _on_the_wall(
    seconds: Floats, rows: Rows, reading: Reading, zone: str | None
) -> tuple[Floats, Clock]:
    """Dated times without a zone of their own."""
    who = next((rows[role] for role in ("station", "vehicle", "position") if role in rows), None)
    if zone:
        return zones.to_utc(seconds, zone, who, reading.name), Clock(True, zone)
    zones.check_steady(seconds, who, reading.name)
    return seconds, Clock(True)


def _parse(pieces: list[pa.Array], reading: Reading) -> dates.Moments:
    given = reading.options.date_order or reading.tables[0].date_order
    moments = dates.parse(pieces, reading.name, given or reading.timing.date_order)
    if moments.order and not given:
        reading.timing.date_order = moments.order
        reading.log.assume(f"Dates are read in the order {moments.order}; see --date-order.")
    return moments


def _from_numbers(values: Floats, reading: Reading, zone: str | None) -> tuple[Floats, Clock]:
    unit, timing = reading.options.time_unit or reading.layout.unit("time"), reading.timing
    some = values[:: max(1, len(values) // 10_000)]
    some = some[~np.isnan(some)]
    if timing.clock_digits is None:
        count = clock_numbers.day_count(some, unit)
        # Small numbers may be a feed's first seconds, and the speeds of probes show their unit.
        unsure = reading.chunked or "vehicle" in reading.layout.roles
        timing.day_count = None if count and count.epoch is None and unsure else count
        timing.clock_digits = 0 if unit else clock_numbers.clock_digits(some)
    if count := timing.day_count:
        reading.log.assume(f"Times are taken as {count.name}; see --time-unit.")
        return count.seconds(values), Clock(count.epoch is not None)
    if scale := timing.clock_digits:
        example = "71530 for 07:15:30" if scale == 1 else "715 for 07:15"
        reading.log.assume(f"Times are taken as those of a clock, like {example}; see --time-unit.")
        return clock_numbers.from_clock_digits(scale * values), Clock()
    divisor, dated = timing.scale = timing.scale or _scale(some, unit, reading)
    clock = Clock(dated, (zone or "UTC") if dated else None, dated or unit is not None)
    return values / divisor, clock


def _scale(some: Floats, unit: str | None, reading: Reading) -> tuple[float, bool]:
    """How many of the numbers make a second, and whether they count from 1970."""
    typical = float(np.median(some)) if len(some) else 0.0
    if unit and typical / (divisor := 1 / units.factor(unit, "duration")) < EPOCH[1]:
        return divisor, typical / divisor >= EPOCH[0]
    for name, divisor in _EPOCH_UNITS.items():
        if EPOCH[0] <= typical / divisor < EPOCH[1]:
            reading.log.assume(f"Times are taken as {name} since 1970, in UTC.")
            return divisor, True
    reading.log.assume("Times are taken to be in seconds; see --time-unit.")
    return 1.0, False


def _across_midnight(seconds: Floats, reading: Reading) -> Floats:
    """Times of day, counted on past 24:00 if the records start late and end early."""
    found = np.unique(seconds[~np.isnan(seconds)])
    if not len(found) or found[-1] > DAY:
        return seconds
    if (latest := reading.timing.latest) is not None:
        seconds = seconds + DAY * np.round((latest - seconds) / DAY)
    elif len(found) > 1:
        gaps = np.diff(found)
        widest = int(gaps.argmax())
        if gaps[widest] > max(DAY / 4, 4 * (found[0] + DAY - found[-1])):
            reading.log.assume("The times have no date, and are taken to run across midnight.")
            seconds = np.where(seconds <= found[widest], seconds + DAY, seconds)
    if reading.chunked:
        reading.timing.latest = float(np.nanmax(seconds))
    return seconds
