"""Refusing a grid that would not fit in memory, or that a few stray records have stretched."""

import numpy as np

from wavefill.core import memory, units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Records

#: The memory that a cell takes on its way to a field, in bytes.
CELL_BYTES = 200
#: Records are strays if they are few and make the grid this many times as long.
_STRETCH = 10
#: A grid that strays have stretched is refused above this many cells, and warned of below.
_TOLERATED = 1_000_000


def check_extent(records: Records, dx: float, dt: float) -> None:
    """Raise, with the cause, before any memory is taken for a grid that cannot be meant."""
    length, period = (
        0 if held is None else held.max() for held in (records.length, records.period)
    )
    rows = float(np.ptp(records.position) + length) / dx + 1
    columns = float(np.ptp(records.time) + period) / dt + 1
    size = f"{rows:,.0f} × {columns:,.0f}" if rows * columns < 1e18 else "over 10^18"
    fits = memory.fits(rows * columns * CELL_BYTES)
    for axis, cell in (("time", dt), ("position", dx)):
        if cause := _strays(getattr(records, axis), axis, cell, records.frame):
            if not fits or rows * columns > _TOLERATED:
                raise InputError(f"The grid would be too large, at {size} cells. {cause}")
            records.log.warn(cause)
    if not fits:
        raise InputError(
            f"The grid would have {size} cells of {dx:g} m × {dt:g} s, too large for the "
            f"{memory.total() / 1e9:.0f} GB of memory here: the records span "
            f"{rows * dx / 1000:,.6g} km and {columns * dt / 3600:,.6g} h. Check their units, use "
            "larger cells (--dx, --dt), or take a part (--start, --end, --min-position, "
            "--max-position)."
        )


def _strays(values: Floats, axis: str, cell: float, frame: Frame) -> str | None:
    """A sentence on the few records that lie far from all the others, if there are such."""
    some = values[:: len(values) // 50_000 + 1]
    few = max(1, len(some) // 100)
    if len(some) < 4:
        return None
    low, high = np.partition(some, [few, -1 - few])[[few, -1 - few]]
    reach = _STRETCH * max(high - low, 50 * cell)
    if np.ptp(values) <= reach:
        return None
    far = (values < low - reach / 2) | (values > high + reach / 2)
    if not far.any():
        return None
    ends = [values[~far].min(), values[~far].max()]
    first, last = (
        _show(end, axis, frame) for end in ends[:: frame.direction if axis != "time" else 1]
    )
    count = int(far.sum())
    which = "One record has a stray" if count == 1 else f"{count:,} records have a stray"
    flags = "--start and --end" if axis == "time" else "--min-position and --max-position"
    return (
        f"{which} {axis}, {'' if count == 1 else 'such as '}{_show(values[far][0], axis, frame)}, "
        f"while the rest run from {first} to {last}. Correct that, or pass {flags}."
    )


def _show(value: float, axis: str, frame: Frame) -> str:
    if axis == "position":
        shown = frame.direction * value / units.factor(frame.position_unit, "length")
        return f"{shown + 0.0:.8g} {frame.position_unit}"
    if frame.datetimes and abs(value) < 2e11:
        return str(np.datetime64(int(value), "s")) + ("Z" if frame.timezone else "")
    return f"{value:.12g} s"
