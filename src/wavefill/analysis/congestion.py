"""The ranked table of a field's congestion events."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from wavefill.analysis import terms
from wavefill.analysis.events import Event, find_events, rests_on_little
from wavefill.analysis.patches import Scene
from wavefill.analysis.places import named_places, place_name
from wavefill.analysis.terms import Amount
from wavefill.core import units
from wavefill.core.errors import InputError
from wavefill.field import Field

THRESHOLD = "60%"
MIN_DURATION = 20.0

_TIMES = ("start", "end", "lowest_time")
_COLUMNS = {
    "kind": "str",
    "start": float,
    "end": float,
    "duration": float,
    "head": float,
    "tail": float,
    "longest_queue": float,
    "lowest_speed": float,
    "lowest_time": float,
    "lowest_position": float,
    "wave_speed": float,
    "severity": float,
    "records": np.int64,
    "little_data": bool,
    "cut_off": "str",
    "within": "Int64",
}


def congestion(
    field: xr.Dataset | Field,
    threshold: Amount = THRESHOLD,
    *,
    free_flow: Amount | None = None,
    min_duration: float | str = MIN_DURATION,
    origin: Amount | None = None,
    destination: Amount | None = None,
    start: Any = None,
    end: Any = None,
) -> pd.DataFrame:
    """Find the queues and waves in a speed field, the most severe first.

    Args:
        field: A speed field. The forecast of a live one is left out.
        threshold: Traffic under this is congested: a share of the free-flow speed like `"60%"`, a
            speed like `"45mph"`, or a number from 1 up in the field's own unit.
        free_flow: The free-flow speed. Read from the field if not given.
        min_duration: Briefer events are left out. Like `"5min"`, or in seconds.
        origin: Look only from this position on, like `"1.5km"` or a number in the field's unit.
        destination: Look only up to this position.
        start: Look only from this time on, like `"07:30"`, a datetime, or seconds.
        end: Look only up to this time. The free-flow speed is still that of the whole field.

    Returns:
        A row for each event, in the field's units: `rank`; `kind` (`standing` or `moving`);
        `start`, `end` and `duration` (s); `head` and `tail`; `longest_queue`; `lowest_speed`,
        at `lowest_time` and `lowest_position`; `wave_speed` (negative upstream); `severity`;
        `records`; `little_data`; `cut_off` (which of its start, end, head and tail lie on the
        field's edge); and `within` (the rank of the queue that a wave runs through). If the
        field names places, `place` is the one near the head. `attrs` holds the `units` of the
        columns and what was chosen.

    Raises:
        InputError: The field is not one of speeds, or an option is wrong.
    """
    road = terms.speed_field(field, "congestion")
    limit, free_speed = threshold_of(road, threshold, free_flow)
    free_facts = terms.free_flow_facts(road, free_speed, free_flow)
    road = terms.part_of(road, origin, destination, start, end)
    shortest = units.parse(min_duration, "duration")
    if shortest < 0:
        raise InputError(f"The least duration {min_duration} cannot be negative.")
    events, specks = find_events(Scene(road.values, road.dx, road.dt), limit, shortest)
    table = _table(events, road, limit)
    if named_places(road.places):
        metres = table["head"] * road.frame.direction * road.length_unit
        table["place"] = pd.Series([place_name(road.places, head) for head in metres], dtype="str")
    table.attrs = {
        "units": _units(road),
        "threshold": limit / road.value_unit,
        **free_facts,
        "forecast_left_out": Field.of(field).forecast_seconds,
        "speed_unit": road.frame.unit,
        "position_unit": road.frame.position_unit,
        "min_duration": shortest,
        "left_out": specks,
    }
    return table


def threshold_of(
    road: Field, threshold: Amount, free_flow: Amount | None
) -> tuple[float, float | None]:
    """The speed that a threshold states, and the free-flow speed if it is known; both in m/s."""
    if isinstance(threshold, str) and threshold.strip().endswith("%"):
        share = (terms.bare_number(threshold.strip()[:-1]) or 0) / 100
        if not 0 < share <= 1:
            raise InputError(
                f"The threshold {threshold} is not a share of the free-flow speed. "
                "Give one above 0% and up to 100%, or a speed like 60km/h."
            )
        free_speed = terms.free_flow_of(road, free_flow)
        return share * free_speed, free_speed
    if 0 < (number := terms.bare_number(threshold) or 0) < 1:
        raise InputError(
            f"The threshold {number:g} could be a share or a speed. Write {100 * number:g}% for "
            f"that share of the free-flow speed, or {number:g}{road.frame.unit} for the speed."
        )
    given = None if free_flow is None else terms.free_flow_of(road, free_flow)
    return terms.speed_of(road, threshold, "threshold"), given


def _table(events: list[Event], road: Field, threshold: float) -> pd.DataFrame:
    """Events by severity, and then the waves inside them, so that none is counted twice."""

    def by_severity(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
        return sorted(rows, key=lambda row: -row["severity"])

    outer = by_severity(
        [{**_row(event, road, threshold), "waves": event.waves} for event in events]
    )
    inner = [
        {**_row(wave, road, threshold), "within": rank}
        for rank, row in enumerate(outer, 1)
        for wave in row["waves"]
    ]
    table = pd.DataFrame(outer + by_severity(inner), columns=list(_COLUMNS)).astype(_COLUMNS)
    table.insert(0, "rank", np.arange(1, len(table) + 1))
    return table.assign(**{name: terms.times(road, table[name]) for name in _TIMES})


def _row(event: Event, road: Field, threshold: float) -> dict[str, Any]:
    patch, grid = event.patch, road.grid
    rows, columns = patch.box
    slowest_row, slowest_column = patch.slowest
    speeds = patch.speeds[patch.mask]
    cell = grid.dx / road.length_unit * grid.dt / 60
    return {
        "kind": "standing" if event.wave_speed is None else "moving",
        "start": columns.start,
        "end": columns.stop,
        "duration": patch.duration,
        "head": float(road.positions(event.head)),
        "tail": float(road.positions(rows.start)),
        "longest_queue": event.longest * grid.dx / road.length_unit,
        "lowest_speed": speeds.min() / road.value_unit,
        "lowest_time": slowest_column + 0.5,
        "lowest_position": float(road.positions(slowest_row + 0.5)),
        "wave_speed": (event.wave_speed or np.nan) / road.value_unit,
        "severity": (1 - speeds / threshold).sum() * cell,
        "records": grid.count[patch.box][patch.mask].sum(),
        "little_data": rests_on_little(patch, threshold, grid),
        "cut_off": _cut_off(event),
        "within": None,
    }


def _cut_off(event: Event) -> str:
    patch = event.patch
    (rows, columns), shape = patch.box, patch.scene.speeds.shape
    on_edge = {
        "start": columns.start == 0,
        "end": columns.stop == shape[1],
        "head": event.comes_in,
        "tail": rows.start == 0,
    }
    return " ".join(name for name, cut in on_edge.items() if cut)


def _units(road: Field) -> dict[str, str]:
    length, speed = road.frame.position_unit, road.frame.unit
    return {
        **({} if road.frame.datetimes else dict.fromkeys(_TIMES, "s")),
        "duration": "s",
        **dict.fromkeys(("head", "tail", "longest_queue", "lowest_position"), length),
        **dict.fromkeys(("lowest_speed", "wave_speed"), speed),
        "severity": f"{length} min",
    }
