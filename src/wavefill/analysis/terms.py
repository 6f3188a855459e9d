"""Between a field's cells and users' terms: positions, times and speeds.

A `row` or a `column` is a place or a time, in cells from the field's corner.
"""

import datetime
import math
import re
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wavefill.core import units
from wavefill.core.errors import InputError
from wavefill.field import Field, FieldLike
from wavefill.field.clock import from_seconds, to_seconds, zone_of

#: A position or a speed: text with a unit, or a number in the field's own unit.
Amount = float | str

_CLOCK = re.compile(r"\s*(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*")


def evenly_spaced(given: FieldLike) -> Field:
    """A field whose cells still touch, as they do if it is whole or cropped."""
    field = Field.of(given)
    steps = (
        np.diff(field["position"]) * field.frame.direction * field.length_unit / field.dx,
        np.diff(to_seconds(field["time"])) / field.dt,
    )
    if not all(np.allclose(step, 1, atol=1e-3) for step in steps):
        raise InputError(
            "The field's cells were thinned, merged or reordered after it was estimated. "
            "Use it whole or cropped, or estimate it again with other --dx and --dt."
        )
    return field


def speed_field(given: FieldLike, purpose: str) -> Field:
    """A field that must be one of speeds, for the purpose named. Any forecast is left out."""
    field = evenly_spaced(Field.of(given).without_forecast())
    if field.quantity != "speed":
        raise InputError(
            f"This field holds {field.quantity}, and {purpose} can only be found from "
            "speeds. Estimate a speed field from the same data."
        )
    return field


def times(field: Field, columns: Any) -> pd.Index:
    """Times as the user has them: seconds, or datetimes with the zone if it is known."""
    seconds = field.grid.t0 + np.asarray(columns, float) * field.grid.dt
    index = pd.Index(from_seconds(seconds, field.frame))
    if field.frame.datetimes and field.frame.timezone:
        return index.tz_localize("UTC").tz_convert(zone_of(field.frame.timezone))
    return index


def row_of(field: Field, position: Amount) -> float:
    """The place of a position on the road. One beyond the field's ends is a mistake."""
    metres = _in_si(position, "length", field.length_unit)
    row = (field.frame.direction * metres - field.grid.x0) / field.grid.dx
    rows = field.grid.shape[0]
    if not -1e-4 <= row <= rows + 1e-4:
        first, last = field.positions([0, rows])
        raise InputError(
            f"The position {position} is outside the field, which runs from {first:.10g} to "
            f"{last:.10g} {field.frame.position_unit}. Give a position between them."
        )
    return float(round(row)) if abs(row - round(row)) <= 1e-4 else row


def column_of(field: Field, time: Any) -> float:
    """The place of a time, which may be outside the field."""
    seconds = _instant(field, time) if field.frame.datetimes else _elapsed(time)
    column = (seconds - field.grid.t0) / field.grid.dt
    # Seconds since 1970 are good to about a microsecond.
    return float(round(column)) if abs(column - round(column)) * field.grid.dt < 2e-6 else column


def speed_of(field: Field, amount: Amount, name: str) -> float:
    """A speed above zero that the user gave, in m/s."""
    value = _in_si(amount, "speed", field.value_unit)
    if value <= 0:
        raise InputError(f"The {name} {amount} must be above zero.")
    return value


def free_flow_of(field: Field, given: Amount | None) -> float:
    """The free-flow speed in m/s: as given, or the 85th percentile of uncongested cells."""
    if given is not None:
        return speed_of(field, given, "free-flow speed")
    speeds = field.values[np.isfinite(field.values)]
    top = np.percentile(speeds, 99) if len(speeds) else 0.0
    if top <= 0:
        raise InputError(
            "Nothing moves in this field, so it does not show the free-flow speed. "
            "Give it, like --free-flow 100km/h."
        )
    return float(np.percentile(speeds[speeds >= 0.6 * top], 85))


def _instant(field: Field, time: Any) -> float:
    """Seconds since 1970. A time of day is its occurrence in, or nearest to, the field."""
    if isinstance(time, datetime.time):
        time = time.isoformat()
    if isinstance(time, str) and (clock := _CLOCK.fullmatch(time)):
        since = pd.Timedelta(seconds=_clock_seconds(clock))
        first, last = times(field, [0, field.grid.shape[1]]).tz_localize(None)
        days = pd.date_range(first.normalize(), last.normalize()) + since
        return _instant(
            field, min(days, key=lambda day: max(first - day, day - last, first - first))
        )
    try:
        stamp = pd.NaT if bare_number(time) is not None else pd.Timestamp(time)
    except (TypeError, ValueError):
        stamp = pd.NaT
    if stamp is pd.NaT:
        raise InputError(
            f"{time!r} is not a time. This field has dates: write a time of day, like 07:30, "
            f"or a date and a time, like '{times(field, [0])[0]:%Y-%m-%d %H:%M}'."
        )
    return float(to_seconds(np.array([_on_clock(field, stamp).to_datetime64()]))[0])


def _on_clock(field: Field, stamp: pd.Timestamp) -> pd.Timestamp:
    zone = field.frame.timezone
    if stamp.tz is not None and not zone:
        raise InputError(f"The field's times have no zone, but {stamp} has. Leave it out.")
    if stamp.tz is not None or not zone:
        return stamp
    local = stamp.tz_localize(zone_of(zone), ambiguous="NaT", nonexistent="NaT")
    if local is pd.NaT:
        raise InputError(
            f"The clocks change around {stamp} in {zone}. Add the offset from UTC, like +01:00."
        )
    return local


def bare_number(amount: Any) -> float | None:
    """A bare number, or its text; None for anything else."""
    if isinstance(amount, bool | np.timedelta64) or not isinstance(amount, Real | str):
        return None
    try:
        value = float(amount)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _in_si(amount: Amount, kind: str, own_unit: float) -> float:
    number = bare_number(amount)
    return units.parse(amount, kind) if number is None else number * own_unit


def _clock_seconds(clock: re.Match[str]) -> float:
    return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3] or 0)


def _elapsed(time: Any) -> float:
    if isinstance(time, str) and (clock := _CLOCK.fullmatch(time)):
        return _clock_seconds(clock)
    try:
        return units.parse(time, "duration")
    except InputError:
        raise InputError(
            f"{time!r} is not a time. This field counts seconds: write one like 600 or 10min."
        ) from None
