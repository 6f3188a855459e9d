"""Travel times through a field, how reliable they are, and the trajectories behind them."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.analysis import driving, terms
from wavefill.analysis.places import place_name
from wavefill.analysis.support import FEW_NEAR, NEAR_TRIP, near
from wavefill.analysis.terms import Amount
from wavefill.analysis.trips import departures_of, stretch_of
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.field import Field

MOST_TRAJECTORY_POINTS = 20_000_000
#: The errors of a field along a trip stay alike for about so many seconds. This share of their
#: variance lasts the whole trip, as a driver's habits do.
ERROR_SECONDS, LASTING = 30.0, 0.25
#: Nine values in ten lie within so many standard deviations of the mean.
Z_90 = 1.645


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
    measured: Any = None,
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
        measured: Trips that were timed over the same stretch, as a file or a DataFrame with a
            `departure` and a `travel_time` or an `arrival`. The departures are then theirs.

    Returns:
        A row for each trip: `departure`, `arrival`, and in seconds `experienced`, `instantaneous`
        (as if the speeds at departure never changed), `free_flow` and `delay`. Where a trip leaves
        the field's time span, `complete` is false and it has no arrival, experienced time or delay.
        `little_data` marks a complete trip that is mostly far from any observation. If the field
        has a `speed_std`, one driver's time has the standard deviation `experienced_std`, and
        lies from `experienced_low` to `experienced_high` nine times in ten. `measured` holds the
        measured times, if any. `attrs` holds the `units` of the columns and what was chosen.

    Raises:
        InputError: The field is not one of speeds, or an option does not fit it.
    """
    road = terms.speed_field(field, "travel times")
    first, last = stretch_of(road, origin, destination)
    if measured is None:
        leaving = departures_of(road, departures, every, start, end)
    elif any(option is not None for option in (departures, every, start, end)):
        raise InputError("Measured trips have their own departures. Give no others with them.")
    else:
        from wavefill.analysis.measured import measured_trips

        leaving, took = measured_trips(road, measured)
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
    if road.std is not None:
        # Bounded by 1, since a speed near zero is wrong by less than its own std suggests.
        doubt = road.std / np.maximum(np.hypot(road.values, road.std), 1e-9)
        spread = dt * driving.spreads(
            doubt, ERROR_SECONDS / dt, LASTING, speed, first, last, leaving
        )
        factor = np.exp(Z_90 * spread / experienced)
        table["experienced_std"] = np.where(table["complete"], spread, np.nan)
        table["experienced_low"] = experienced / factor
        table["experienced_high"] = experienced * factor
    if measured is not None:
        table["measured"] = took
    timed = [name for name in table.columns[2:] if table[name].dtype == float]
    table.attrs = {
        "units": dict.fromkeys(
            timed + ([] if road.frame.datetimes else ["departure", "arrival"]), "s"
        ),
        "origin": float(road.positions(first)),
        "destination": float(road.positions(last)),
        "places": [place_name(road.places, road.grid.x0 + row * road.dx) for row in (first, last)],
        "position_unit": road.frame.position_unit,
        **terms.free_flow_facts(road, free_speed, free_flow),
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
    first, last = stretch_of(road, origin, destination)
    leaving = departures_of(road, departures, every, start, end)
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
