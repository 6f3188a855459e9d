"""A speed field as the analyses see it, and the conversions between its cells and users' terms."""

import datetime
import math
import re
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame
from wavefill.field.building import Plain, from_seconds, plain, to_seconds
from wavefill.field.clock import zone_of
from wavefill.field.layout import check_field
from wavefill.grid import LaneGrid

#: A position or a speed: text with a unit, or a number in the field's own unit.
Amount = float | str

_CLOCK = re.compile(r"\s*(\d{1,2}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?\s*")


@dataclass(frozen=True)
class Road:
    """A field in SI. A `row` or `column` is a place or a time, in cells from the field's corner."""

    values: Floats
    grid: LaneGrid
    frame: Frame

    @classmethod
    def of(cls, field: xr.Dataset) -> Self:
        """A field of any quantity."""
        data = _checked(field)
        return cls(np.maximum(data.values, 0.0), data.grid, data.frame)

    @classmethod
    def of_speeds(cls, field: xr.Dataset, purpose: str) -> Self:
        """A field that must be one of speeds, for the purpose named. Any forecast is left out."""
        road = cls.of(without_forecast(check_field(field)))
        if road.frame.quantity != "speed":
            raise InputError(
                f"This field holds {road.frame.quantity}, and {purpose} can only be found from "
                "speeds. Estimate a speed field from the same data."
            )
        return road

    @property
    def length_unit(self) -> float:
        """The user's unit of position, in metres."""
        return units.factor(self.frame.position_unit, "length")

    @property
    def value_unit(self) -> float:
        """The user's unit of the quantity, in SI."""
        return units.factor(self.frame.unit, self.frame.quantity)

    def positions(self, rows: Any) -> Floats:
        """Places as the user has them."""
        metres = self.grid.x0 + np.asarray(rows, float) * self.grid.dx
        return np.round(self.frame.direction * metres / self.length_unit, 9) + 0.0

    def times(self, columns: Any) -> pd.Index:
        """Times as the user has them: seconds, or datetimes with the zone if it is known."""
        seconds = self.grid.t0 + np.asarray(columns, float) * self.grid.dt
        times = pd.Index(from_seconds(seconds, self.frame))
        if self.frame.datetimes and self.frame.timezone:
            return times.tz_localize("UTC").tz_convert(zone_of(self.frame.timezone))
        return times

    def row(self, position: Amount) -> float:
        """The place of a position on the road. One beyond the field's ends is a mistake."""
        metres = _in_si(position, "length", self.length_unit)
        row = (self.frame.direction * metres - self.grid.x0) / self.grid.dx
        rows = self.grid.shape[0]
        if not -1e-4 <= row <= rows + 1e-4:
            first, last = self.positions([0, rows])
            raise InputError(
                f"The position {position} is outside the field, which runs from {first:.10g} to "
                f"{last:.10g} {self.frame.position_unit}. Give a position between them."
            )
        return float(round(row)) if abs(row - round(row)) <= 1e-4 else row

    def column(self, time: Any) -> float:
        """The place of a time, which may be outside the field."""
        seconds = self._instant(time) if self.frame.datetimes else _elapsed(time)
        column = (seconds - self.grid.t0) / self.grid.dt
        # Seconds since 1970 are good to about a microsecond.
        return float(round(column)) if abs(column - round(column)) * self.grid.dt < 2e-6 else column

    def speed(self, amount: Amount, name: str) -> float:
        """A speed above zero that the user gave, in m/s."""
        value = _in_si(amount, "speed", self.value_unit)
        if value <= 0:
            raise InputError(f"The {name} {amount} must be above zero.")
        return value

    def free_flow(self, given: Amount | None) -> float:
        """The free-flow speed in m/s: as given, or the 85th percentile of uncongested cells."""
        if given is not None:
            return self.speed(given, "free-flow speed")
        speeds = self.values[np.isfinite(self.values)]
        top = np.percentile(speeds, 99) if len(speeds) else 0.0
        if top <= 0:
            raise InputError(
                "Nothing moves in this field, so it does not show the free-flow speed. "
                "Give it, like --free-flow 100km/h."
            )
        return float(np.percentile(speeds[speeds >= 0.6 * top], 85))

    def _instant(self, time: Any) -> float:
        """Seconds since 1970. A time of day is its occurrence in, or nearest to, the field."""
        if isinstance(time, datetime.time):
            time = time.isoformat()
        if isinstance(time, str) and (clock := _CLOCK.fullmatch(time)):
            since = pd.Timedelta(seconds=_clock_seconds(clock))
            first, last = self.times([0, self.grid.shape[1]]).tz_localize(None)
            days = pd.date_range(first.normalize(), last.normalize()) + since
            return self._instant(
                min(days, key=lambda day: max(first - day, day - last, first - first))
            )
        try:
            stamp = pd.NaT if bare_number(time) is not None else pd.Timestamp(time)
        except (TypeError, ValueError):
            stamp = pd.NaT
        if stamp is pd.NaT:
            raise InputError(
                f"{time!r} is not a time. This field has dates: write a time of day, like 07:30, "
                f"or a date and a time, like '{self.times([0])[0]:%Y-%m-%d %H:%M}'."
            )
        return float(to_seconds(np.array([self._on_clock(stamp).to_datetime64()]))[0])

    def _on_clock(self, stamp: pd.Timestamp) -> pd.Timestamp:
        zone = self.frame.timezone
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


def forecast_seconds(field: xr.Dataset) -> float:
    """How much of a live field is forecast; 0 for any other field."""
    columns = int(field["forecast"].sum()) if "forecast" in field.coords else 0
    return columns * float(field.attrs["dt_s"])


def without_forecast(field: xr.Dataset) -> xr.Dataset:
    """The columns of a field that lie before its present."""
    if not forecast_seconds(field):
        return field
    if field["forecast"].all():
        raise InputError(
            "This field holds only a forecast. Use the whole field, or call "
            "field.drop_vars('forecast') to treat the forecast as fact."
        )
    return field.isel(time=~field["forecast"].to_numpy().astype(bool))


def _checked(field: xr.Dataset) -> Plain:
    data = plain(check_field(field))
    metres = data.frame.direction * units.factor(data.frame.position_unit, "length")
    steps = (
        np.diff(field["position"].to_numpy()) * metres / data.grid.dx,
        np.diff(to_seconds(field["time"].to_numpy())) / data.grid.dt,
    )
    if not all(np.allclose(step, 1, atol=1e-3) for step in steps):
        raise InputError(
            "The field's cells were thinned, merged or reordered after it was estimated. "
            "Use it whole or cropped, or estimate it again with other --dx and --dt."
        )
    return data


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
