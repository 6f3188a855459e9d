"""Keeping the rows that the user asked for, and refusing to mix roads."""

import re
from numbers import Real

import numpy as np

from wavefill.core import times, units, zones
from wavefill.core.arrays import Bools, Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame
from wavefill.readers.columns import naming
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.tables import numbers
from wavefill.readers.tables.rows import Reading, Rows, choose
from wavefill.readers.times.seconds import DAY, Clock, clock_of

_CLOCK_DIGITS = re.compile(r"([01]?\d|2[0-4])([0-5]\d)([0-5]\d)?")


def keep_complete(rows: Rows) -> None:
    """Drop the rows that do not say when or where."""
    rows.keep(~np.isnan(rows["time"]), "no time")
    for role in ("position", "longitude", "latitude", "x", "y"):
        if role in rows:
            rows.keep(~np.isnan(rows[role]), "no position")


def keep_one_site(rows: Rows, reading: Reading) -> None:
    """Refuse rows of several roads, sites, runs or feeds, unless `--road` or `--where` chose."""
    given = reading.options.road
    asked = {naming.key(name) for name in reading.options.conditions()}
    for role in [role for role in ("road", "site", "feed") if role in rows]:
        name, codes = reading.layout.roles[role], rows.pop(role)
        tally = reading.tally(role, codes)
        if role == "road" and given is not None:
            named = [text for text in tally if naming.key(text) == naming.key(str(given))]
            if not named:
                raise choose(reading, f"has no road {given!r}", "road", tally)
            rows.keep(np.isin(codes, reading.codes[role].among(named)), "another road")
            reading.facts.setdefault("road", named[0])
            continue
        seen = set(reading.decided.seen.setdefault(role, list(tally)))
        is_name = role == "site" and (reading.decided.fixed or len(tally) > 50)
        chosen = name in reading.layout.where or naming.key(name) in asked
        if len(seen | set(tally)) < 2 or chosen or is_name:
            continue
        if not reading.lenient:
            cause = f"holds several roads, sites or runs, in column {name!r}"
            raise choose(reading, cause, "where", tally, name)
        rows.keep(np.isin(codes, reading.codes[role].among(seen)), "another road")


def keep_period(rows: Rows, reading: Reading) -> None:
    """Apply `--start` and `--end`."""
    if reading.options.start is not None or reading.options.end is not None:
        clock = clock_of(reading)
        ends = zones.to_wall(np.array([rows["time"].min(), rows["time"].max()]), clock.zone)
        first, last = (zones.show(end) if clock.datetimes else f"{end:.10g} s" for end in ends)
        if not reading.lenient:
            check_bounds(rows["time"], clock, reading.options)
        keep = in_period(rows["time"], clock, reading.options)
        rows.keep(keep, "outside --start and --end", f"Its times run from {first} to {last}.")


def check_bounds(time: Floats, clock: Clock, options: ReadOptions) -> None:
    """Refuse a bare number for `start` or `end` that cannot be meant as seconds, like 0730."""
    first, last = time.min(), time.max()
    for option in ("start", "end"):
        text = str(getattr(options, option)).strip()
        if not text.isdecimal() or not int(text):
            continue
        early = clock.datetimes and int(text) < first / 10
        if digits := _CLOCK_DIGITS.fullmatch(text):
            parts = [part for part in digits.groups() if part]
            moment = sum(int(part) * size for part, size in zip(parts, (3600, 60, 1), strict=False))
            fits = 3600 < first <= moment <= last and not first <= int(text) <= last
            if early or fits or text[0] == "0":
                seconds = "" if clock.datetimes else f", or {int(text)}s for seconds"
                raise InputError(
                    f"{flag(option)} {text} looks like a time of day without its colon. "
                    f"Write {':'.join(parts)}{seconds}."
                )
        if early:
            raise InputError(
                f"The input's times have dates, so {flag(option)} {text} would be seconds since "
                "1970. Write it like 07:30 or 2024-03-01T07:30."
            )


def in_period(time: Floats, clock: Clock, options: ReadOptions) -> Bools:
    """Which times lie from `start` up to `end`. A time of day holds on each day."""
    tests, daily = [], []
    for option in ("start", "end"):
        if (given := getattr(options, option)) is None:
            continue
        bound, kind, zone = times.parse(given, option, options.date_order)
        values = zones.to_wall(time, clock.zone)
        if kind == "elapsed":
            values, bound = time, bound / 1e3 if clock.datetimes and bound > 5e11 else bound
        elif kind == "clock":
            values = values % DAY
            daily.append(bound)
        elif not clock.datetimes:
            raise InputError(f"The input's times have no dates, so give {flag(option)} in seconds.")
        elif kind == "date" and option == "end":
            bound += DAY  # A bare date means all of that day.
        elif zone and clock.zone:
            values = time
        else:
            bound = zones.to_wall(np.array([bound]), zone)[0]
        tests.append(values >= bound if option == "start" else values < bound)
    overnight = len(daily) == 2 and daily[0] > daily[1]
    return np.any(tests, axis=0) if overnight else np.all(tests, axis=0)


def in_stretch(position: Floats, frame: Frame, options: ReadOptions) -> Bools:
    """Which positions lie within `min_position` and `max_position`, which are as the user's."""
    keep = np.ones(len(position), bool)
    for given, sign in ((options.min_position, 1), (options.max_position, -1)):
        if given is not None:
            bare = isinstance(given, Real) or numbers.is_number(str(given))
            bound = units.parse(f"{given}{frame.position_unit}" if bare else given, "length")
            keep &= sign * (frame.direction * position - bound) >= -1e-6
    return keep
