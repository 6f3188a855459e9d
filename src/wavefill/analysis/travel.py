"""Travel times through a field, how reliable they are, and the trajectories behind them."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.analysis import driving, terms
from wavefill.analysis.support import FEW_NEAR, NEAR_TRIP, near
from wavefill.analysis.terms import Amount
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.field.clock import to_seconds

MOST_DEPARTURES = 2_000_000
MOST_TRAJECTORY_POINTS = 20_000_000


def travel_times(
    field: xr.Dataset | Field,
    origin: Amount | None = None,
    destination: Amount | None = None,
    *,
    departures: Any = None,
    every: float | str | None = None,
    start: Any = None,
    end: Any = None,
    free_flow: Amount | None = None,
) -> pd.DataFrame:
    """Drive a virtual vehicle through the field for each departure time.

    A position or a speed is text with a unit, like `"1.5km"`, or a number in the field's own unit.
    A time is a datetime, a time of day like `"07:30"`, or seconds, to suit the field.

    Args:
        field: A speed field. The forecast of a live one is left out.
        origin: Where the trips begin. The upstream end of the field if not given.
        destination: Where they end. The downstream end if not given.
        departures: The departure times. The middle of each time step if not given.
        every: The time between departures instead, like `"5min"`, or in seconds.
        start: No trip leaves before this time.
        end: No trip leaves after this time.
        free_flow: The speed that delay is measured against. Read from the field if not given.

    Returns:
        A row for each trip: `departure`, `arrival`, and in seconds `experienced`, `instantaneous`
        (as if the speeds at departure never changed), `free_flow` and `delay`. Where a trip leaves
        the field's time span, `complete` is false and it has no arrival, experienced time or delay.
        `little_data` marks a complete trip that is mostly far from any observation. `attrs` holds
        the `units` of the columns and what was chosen.

    Raises:
        InputError: The field is not one of speeds, or an option does not fit it.
    """
    road = terms.speed_field(field, "travel times")
    first, last = _stretch(road, origin, destination)
    leaving = _departures(road, departures, every, start, end)
    free_speed = terms.free_flow_of(road, free_flow)
    speed, dt = _in_cells(road), road.dt
    arriving = driving.arrivals(speed, first, last, leaving)
    experienced = (arriving - leaving) * dt
    covered = near(road.grid.seen, road.grid, NEAR_TRIP)
    supported: Floats = experienced
    if not covered.all():
        supported = driving.time_in(covered, speed, first, last, leaving) * dt
    unhindered = (last - first) * road.dx / free_speed
    table = pd.DataFrame(
        {
            "departure": terms.times(road, leaving),
            "arrival": terms.times(road, arriving),
            "experienced": experienced,
            "instantaneous": driving.frozen_durations(speed, first, last, leaving) * dt,
            "free_flow": unhindered,
            "delay": experienced - unhindered,
            "complete": ~np.isnan(arriving),
            "little_data": supported < FEW_NEAR * experienced,
        }
    )
    timed = ["experienced", "instantaneous", "free_flow", "delay"]
    table.attrs = {
        "units": dict.fromkeys(
            timed + ([] if road.frame.datetimes else ["departure", "arrival"]), "s"
        ),
        "origin": float(road.positions(first)),
        "destination": float(road.positions(last)),
        "position_unit": road.frame.position_unit,
        "free_flow_speed": free_speed / road.value_unit,
        "free_flow_given": free_flow is not None,
        "forecast_left_out": Field.of(field).forecast_seconds,
        "speed_unit": road.frame.unit,
    }
    return table


def reliability(times: pd.DataFrame) -> pd.Series:
    """The usual reliability figures of the complete trips in a table of `travel_times`.

    Trips marked `little_data` are left out.

    Returns:
        `trips`, `incomplete` and `little_data` (counts); `free_flow`, `mean`, `median`, `p95` and
        `mean_delay` (seconds); `travel_time_index` (mean / free flow), `buffer_index`
        ((p95 − mean) / mean) and `planning_time_index` (p95 / free flow). They are NaN if no trip
        counts.
    """
    if not isinstance(times, pd.DataFrame) or not {"experienced", "free_flow"} <= set(times):
        raise InputError("Pass reliability the table that wavefill.travel_times returns.")
    took, complete = counted_trips(times)["experienced"], times["experienced"].count()
    free, mean, p95 = times["free_flow"].mean(), took.mean(), took.quantile(0.95)
    figures = {
        "trips": len(took),
        "incomplete": len(times) - complete,
        "little_data": complete - len(took),
        "free_flow": free,
        "mean": mean,
        "median": took.quantile(0.5),
        "p95": p95,
        "mean_delay": mean - free,
        "travel_time_index": mean / free,
        "buffer_index": (p95 - mean) / mean,
        "planning_time_index": p95 / free,
    }
    return pd.Series(figures, dtype=float, name="reliability")


def counted_trips(times: pd.DataFrame) -> pd.DataFrame:
    """The trips that the reliability figures rest on: complete, and not on little data."""
    complete = times.dropna(subset="experienced")
    return complete[complete["little_data"].ne(True)] if "little_data" in times else complete


def trajectories(
    field: xr.Dataset | Field,
    origin: Amount | None = None,
    destination: Amount | None = None,
    *,
    departures: Any = None,
    every: float | str | None = None,
    start: Any = None,
    end: Any = None,
) -> pd.DataFrame:
    """The paths of the virtual vehicles of `travel_times`, which has the same arguments.

    Returns:
        A row wherever a vehicle crosses the edge of a cell: `vehicle` (its row in the table of
        travel times), `time`, `position`, the `speed` from there on (at its last point, the speed
        that it came with), and whether its trip is `complete`.
    """
    road = terms.speed_field(field, "trajectories")
    first, last = _stretch(road, origin, destination)
    leaving = _departures(road, departures, every, start, end)
    speed = _in_cells(road)
    arriving = driving.arrivals(speed, first, last, leaving)
    steps = np.where(np.isnan(arriving), speed.shape[1], arriving) - leaving.clip(0, speed.shape[1])
    points = steps.sum() + len(leaving) * (last - first)
    if points > MOST_TRAJECTORY_POINTS:
        raise InputError(
            f"The trajectories of {len(leaving):,} trips would have about {points:,.0f} points. "
            "Ask for fewer trips, like --every 5min."
        )
    vehicle, rows, columns = driving.paths(speed, first, last, leaving)
    cell = np.arange(len(vehicle))
    is_first, is_last = np.diff(vehicle, prepend=-1) != 0, np.diff(vehicle, append=-1) != 0
    cell -= is_last & ~is_first
    speeds = road.values[rows[cell].astype(int), driving.cell_of(columns[cell])]
    table = pd.DataFrame(
        {
            "vehicle": vehicle,
            "time": terms.times(road, columns),
            "position": road.positions(rows),
            "speed": speeds / road.value_unit,
            "complete": ~np.isnan(arriving)[vehicle],
        }
    )
    clock = {} if road.frame.datetimes else {"time": "s"}
    table.attrs = {
        "units": {**clock, "position": road.frame.position_unit, "speed": road.frame.unit},
        "position_unit": road.frame.position_unit,
        "speed_unit": road.frame.unit,
    }
    return table


def _in_cells(road: Field) -> Floats:
    return road.values * (road.dt / road.dx)


def _stretch(road: Field, origin: Amount | None, destination: Amount | None) -> tuple[float, float]:
    first = 0.0 if origin is None else terms.row_of(road, origin)
    last = float(road.shape[0]) if destination is None else terms.row_of(road, destination)
    if last <= first:
        begins, ends = road.positions([first, last])
        way = "rising" if road.frame.direction > 0 else "falling"
        raise InputError(
            f"No trip leads from {begins:g} to {ends:g} {road.frame.position_unit}: traffic runs "
            f"towards {way} positions. Give a destination downstream of the origin."
        )
    return first, last


def _departures(road: Field, departures: Any, every: Any, start: Any, end: Any) -> Floats:
    """The departure times, in columns."""
    if departures is not None:
        if any(option is not None for option in (every, start, end)):
            raise InputError("Give either the departure times, or every, start and end; not both.")
        several = isinstance(departures, Iterable) and not isinstance(departures, str)
        if isinstance(departures, xr.DataArray):
            # These are of the field's own time coordinate, which is UTC where it has a zone.
            return (to_seconds(departures.to_numpy().ravel()) - road.grid.t0) / road.dt
        return np.array(
            [terms.column_of(road, time) for time in (departures if several else [departures])]
        )
    columns = road.shape[1]
    first = 0.0 if start is None else terms.column_of(road, start, "start")
    last = float(columns) if end is None else terms.column_of(road, end, "end")
    if start is not None and end is not None and last < first:
        raise InputError(
            f"The latest departure, {end}, is before the earliest, {start}. "
            "Swap --start and --end, or give their dates."
        )
    if every is None:
        leaving = np.arange(columns) + 0.5
    else:
        leaving = _regular(
            road, units.parse_positive(every, "duration"), None if start is None else first
        )
    leaving = leaving[(leaving >= first - driving.ON_EDGE) & (leaving <= last + driving.ON_EDGE)]
    if not len(leaving):
        begins, ends = terms.times(road, [0, columns])
        raise InputError(
            f"No departure falls within the field, which runs from {begins} to {ends}. "
            "Change --start, --end or --every."
        )
    return leaving


def _regular(road: Field, seconds: float, anchor: float | None) -> Floats:
    """Departures at this interval through the field: from the anchor, or else on round times."""
    step, columns = seconds / road.dt, road.shape[1]
    if columns / step > MOST_DEPARTURES:
        raise InputError(
            f"A departure every {seconds:g} s makes {columns / step:,.0f} trips. "
            "Give a longer --every."
        )
    if anchor is None:
        anchor = -(round(road.grid.t0, 5) % seconds) / road.dt
    leaving = anchor % step + step * np.arange(-1, int(columns / step) + 1)
    return leaving[(leaving > -driving.ON_EDGE) & (leaving < columns - driving.ON_EDGE)]
