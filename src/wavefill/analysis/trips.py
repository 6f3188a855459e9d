"""Which trips the user asks about: their stretch of road, and when they leave."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from wavefill.analysis import driving, terms
from wavefill.analysis.terms import Amount
from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.field.clock import to_seconds

MOST_DEPARTURES = 2_000_000


def stretch_of(
    road: Field, origin: Amount | None, destination: Amount | None
) -> tuple[float, float]:
    """The rows where trips begin and end."""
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


def departures_of(road: Field, departures: Any, every: Any, start: Any, end: Any) -> Floats:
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
