"""Between a field's cells and users' terms: positions, times and speeds.

A `row` or a `column` is a place or a time, in cells from the field's corner.
"""

import math
import warnings
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from wavefill.core import times as parser
from wavefill.core import units
from wavefill.core.errors import DataWarning, InputError
from wavefill.field import Field, FieldLike
from wavefill.field.clock import from_seconds, to_seconds, zone_of

#: A position or a speed: text with a unit, or a number in the field's own unit.
Amount = float | str
#: No road flows freely at under this speed in m/s.
SLOWEST_ROAD = 30 / 3.6
#: A bare number of seconds above this counts from 1970.
_EPOCH = 1e8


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


def column_of(field: Field, time: Any, option: str = "depart") -> float:
    """The place of a time, which may be outside the field."""
    seconds = _seconds(field, time, option)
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


def free_flow_doubt(field: Field, speed: float) -> str:
    """Why a free-flow speed that was read from the field may be wrong; empty if it looks right."""
    if speed >= SLOWEST_ROAD and np.mean(field.values < 0.75 * speed) <= 0.5:
        return ""
    return (
        "Most of this field is congested, so the free-flow speed read from it, "
        f"{speed / field.value_unit:.1f} {field.frame.unit}, may be too low, and delay and "
        "congestion understated. Pass --free-flow with the road's own."
    )


def free_flow_facts(field: Field, speed: float | None, given: Amount | None) -> dict[str, Any]:
    """What a table's `attrs` say of the free-flow speed. A doubtful one is also warned of."""
    doubt = free_flow_doubt(field, speed) if speed is not None and given is None else ""
    if doubt:
        warnings.warn(doubt, DataWarning, stacklevel=3)
    return {
        "free_flow_speed": None if speed is None else speed / field.value_unit,
        "free_flow_given": given is not None,
        "free_flow_doubt": doubt,
    }


def part_of(field: Field, origin: Any, destination: Any, start: Any, end: Any) -> Field:
    """The cells that lie, at least in part, between two positions and two times."""
    rows, columns = field.shape
    top = 0 if origin is None else row_of(field, origin)
    bottom = rows if destination is None else row_of(field, destination)
    left = 0 if start is None else max(column_of(field, start, "start"), 0)
    right = columns if end is None else min(column_of(field, end, "end"), columns)
    if top == bottom:
        raise InputError("No road lies between --from and --to. Give two different positions.")
    if left >= right:
        begins, ends = times(field, [0, columns])
        raise InputError(
            f"None of the field, which runs from {begins} to {ends}, lies between --start and "
            "--end. Give a start before the end, within it."
        )
    spans = sorted((top, bottom)), (left, right)
    return field.crop(*(slice(math.floor(low), math.ceil(high)) for low, high in spans))


def _seconds(field: Field, time: Any, option: str) -> float:
    """In the field's seconds. A time of day is its occurrence in, or nearest to, the field."""
    dated, zone = field.frame.datetimes, field.frame.timezone
    try:
        seconds, kind, stated = parser.parse(time, option)
    except InputError as error:
        if error.choices:
            raise
        raise _not_a_time(field, time) from None
    if dated and kind == "elapsed" and seconds > _EPOCH:
        return seconds
    if kind == "elapsed" if dated else kind.startswith("date"):
        raise _not_a_time(field, time)
    if stated and not zone:
        raise InputError(f"The field's times have no zone, but {time} has. Leave it out.")
    if stated or not dated:
        return seconds
    if kind == "clock":
        first, last = to_seconds(times(field, [0, field.shape[1]]).tz_localize(None).to_numpy())
        days = np.arange(first // 86400, last // 86400 + 1) * 86400 + seconds
        seconds = float(min(days, key=lambda day: max(first - day, day - last, 0)))
    wall = pd.Timestamp(round(seconds * 1e6), unit="us")
    local = wall.tz_localize(zone_of(zone), ambiguous="NaT", nonexistent="NaT")
    if local is pd.NaT:
        raise InputError(
            f"The clocks change around {wall} in {zone}. Add the offset from UTC, like +01:00."
        )
    return local.timestamp()


def _not_a_time(field: Field, time: Any) -> InputError:
    advice = "counts seconds: write one like 600 or 10min"
    if field.frame.datetimes:
        example = f"{times(field, [0])[0]:%Y-%m-%d %H:%M}"
        advice = f"has dates: write a time of day, like 07:30, or a date too, like '{example}'"
    return InputError(f"{time!r} is not a time. This field {advice}.")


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
