"""What an array is: a table, the readings of stations, or cells with an axis of days or lanes."""

from dataclasses import replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.core.times import DAY
from wavefill.readers.formats.arrays import days
from wavefill.readers.formats.arrays.cells import Cells, CellSize, is_even
from wavefill.readers.options import ReadOptions

#: The steps of a day, at the periods that detectors usually have.
_USUAL_STEPS = (4320, 2880, 1440, 720, 288, 144, 96, 48, 24)
_MOST_LANES = 12


def settle(cells: Cells, options: ReadOptions, size: CellSize, log: ReadLog) -> Cells:
    """Cells of real numbers by position and time; or with `columns`, if they make a table."""
    if cells.columns is not None:
        return cells
    if isinstance(values := cells.values, np.ndarray):
        if values.dtype.names:
            return replace(cells, columns={key: values[key].ravel() for key in values.dtype.names})
        if values.ndim == 2 and str(options.time).isdecimal() and not options.matrix:
            return replace(cells, columns={f"column {n}": v for n, v in enumerate(values.T, 1)})
    cells = replace(cells, values=_numbers(values, cells.name))
    dx, dt = size[0] or cells.dx, size[1] or cells.dt
    if not cells.lanes and cells.values.ndim != 2:
        cells = _with_named_axes(cells, options, dt, log)
    placed = cells.positions is None and (
        "latitude" in cells.sites or ("station" in cells.sites and options.stations is not None)
    )
    even = is_even(cells.positions) and days.are_even(cells, options)
    if even and not placed and not cells.are_detectors(options):
        return cells
    rows, columns = (np.arange(count) for count in cells.values.shape[-2:])
    if cells.times is None and dt:
        cells = replace(cells, times=dt * columns)
    if cells.positions is None and dx and not placed:
        cells = replace(cells, positions=dx * (rows + 0.5), position_unit="m")
    if cells.times is None or (cells.positions is None and not placed):
        option = "--dt" if cells.times is None else "--dx"
        raise InputError(
            f"{cells.name} is not on even cells, and has labels along only one of its axes. "
            f"Pass {option} with the step of the other."
        )
    return replace(cells, columns=cells.as_columns(options.measured))


def _numbers(given: Any, name: str) -> np.ndarray:
    try:
        values = np.asanyarray(given)
        if values.dtype.kind == "O":
            values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a rectangle of numbers. Use NaN for missing.") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {values.dtype}, not real numbers. Check the file.")
    return values if type(values) is np.ndarray else np.ma.filled(values.astype(float), np.nan)


def _with_named_axes(cells: Cells, options: ReadOptions, dt: float | None, log: ReadLog) -> Cells:
    """An array whose axes have no names, and are not two."""
    values = cells.values.squeeze() if cells.values.ndim > 2 else cells.values
    if values.ndim == 2:
        return replace(cells, values=values)
    start = f"{cells.name} has the shape {values.shape}."
    if values.ndim != 3 or not values.size:
        raise InputError(
            f"{start} A matrix needs two dimensions: a row for each position, and a column for "
            "each time step. It may have a third, of days or lanes."
        )
    if options.lane is not None and min(values.shape) <= _MOST_LANES:
        axis = int(np.argmin(values.shape))
        log.assume(f"Axis {axis + 1} of the array is taken as the lanes, numbered from 1.")
        values = np.moveaxis(values, axis, 0)
        return replace(cells, values=values, lanes=numbered(len(values)))
    whole = [round(DAY / dt)] if dt else _USUAL_STEPS
    fitting = [axis for steps in whole for axis in (2, 1, 0) if values.shape[axis] == steps]
    axis = fitting[0] if fitting else 2
    if not fitting and not (options.days and dt and values.shape[2] * dt < DAY):
        choices = [Choice("Station × day × time of day", {"days": "each"})] * (not options.days)
        raise InputError(
            f"{start} No axis has the time steps of a whole day. If it is station × day × time of "
            "day, pass --days each, and --dt. If one axis is of lanes, pass --lane each. If one is "
            "of quantities, save only the speeds.",
            choices=[*choices, Choice("One axis is of lanes", {"lane": "each"})],
        )
    if not dt:
        dt = DAY / values.shape[axis]
        log.assume(f"{values.shape[axis]} time steps are taken to make a day; see --dt.")
    values = np.moveaxis(values, axis, 2)
    values = values.swapaxes(0, 1) if options.transpose else values
    stations, count, steps = values.shape
    if 1 < count <= 5 and not options.days and _differ_in_kind(values.swapaxes(0, 1)):
        raise InputError(
            f"{start} Its {count} layers differ in size as flow, occupancy and speed do. Save only "
            "the speeds; or, if they are days, pass --days each.",
            choices=[Choice("They are days", {"days": "each"})],
        )
    log.assume(
        f"The array is taken as {stations} stations × {count} days × {steps} time steps; "
        "--transpose exchanges stations and days."
    )
    if _likeness(values.swapaxes(0, 1)) > 0.3 and not _likeness(values) >= 0.1:
        log.doubt(
            f"In {cells.name}, one day resembles the next as neighbouring stations would, and the "
            "stations do not. To exchange the two, pass --transpose; or leave it out, if given."
        )
    times = (DAY * np.arange(count)[:, None] + dt * (np.arange(steps) + 0.5)).ravel()
    return replace(cells, values=values.reshape(stations, -1), times=times, day_steps=steps)


def _differ_in_kind(layers: Floats) -> bool:
    sizes = [np.median(layer[layer > 0]) for layer in layers if (layer > 0).any()]
    return bool(sizes and max(sizes) > 2.5 * min(sizes))


def _likeness(values: Floats) -> float:
    """By what share neighbours on the first axis differ less than those half its length apart."""
    some, half = values[:, :50].astype(float), len(values) // 2
    if half < 3:
        return np.nan
    near, far = (np.abs(some[lag:] - some[:-lag]) for lag in (1, half))
    near, far = near[np.isfinite(near)], far[np.isfinite(far)]
    return float(1 - near.mean() / far.mean()) if len(near) and far.any() else np.nan


def numbered(lanes: int) -> tuple[str, ...]:
    """Names for lanes that have none."""
    return tuple(str(number) for number in range(1, lanes + 1))
