"""Measurements that come already on cells, from whatever held them, to a `Matrix`."""

from dataclasses import replace

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Matrix, ReadLog
from wavefill.readers.checks import plausibility
from wavefill.readers.files.listing import short
from wavefill.readers.formats.arrays import days, lanes
from wavefill.readers.formats.arrays.cells import NARROW, Cells, CellSize, is_even, no_header
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.times.timing import Clock

_FOR_TABLES = (
    *("where", "route", "vehicle", "station", "coordinates", "per_file"),
    *("stations", "landmarks", "road", "link"),
)
#: A number this large is what some program writes for a missing one.
_FILL = 1e20


def to_matrices(cells: Cells, options: ReadOptions, size: CellSize, log: ReadLog) -> list[Matrix]:
    """A matrix for each day, in SI, with rows in the direction of travel."""
    for option in _FOR_TABLES:
        if getattr(options, option) is not None:
            raise InputError(f"{cells.name} is a matrix, to which {flag(option)} does not apply.")
    log.sources, log.noun = [cells.name], "value"
    name, values = short(cells.name), cells.values
    if options.measured == "speed" and values.ndim == 2 and cells.times is None:
        _check_is_no_table(values, name, options)
    values = _without_missing(np.array(values, float, order="C"), name, options, log)
    unit = _unit(values, cells.unit, name, options, log)
    values *= units.factor(unit, options.measured)
    if options.measured == "speed" and (sentence := plausibility.fault_code(values, unit, name)):
        log.warn(sentence)
    values, names = lanes.choose(values, cells, options, log)
    if options.transpose and not cells.wide and not cells.day_steps:
        values = values.swapaxes(-1, -2)
        cells = replace(cells, positions=None, times=None, datetimes=False, timezone=None)
    frame = Frame(options.measured, unit, datetimes=cells.datetimes, timezone=cells.timezone)
    whole = _along_road(Matrix(values, frame=frame, log=log, lanes=names), cells, options)
    times = cells.times
    if times is not None and len(times) > 1 and times[1] < times[0]:
        whole, times = replace(whole, values=whole.values[..., ::-1]), times[::-1]
    elif times is None and options.days == "each" and (dt := size[1] or cells.dt):
        times = dt * (np.arange(values.shape[-1]) + 0.5)
    found = []
    for label, columns in days.split(replace(cells, times=times), options).items():
        dt, t0 = _spacing(None if times is None else times[columns], cells.dt)
        day = replace(whole, values=whole.values[..., columns], dt=dt, t0=t0, label=label)
        found.append(_cropped(day, name, options, size))
    return _accounted(found, name, log)


def _along_road(matrix: Matrix, cells: Cells, options: ReadOptions) -> Matrix:
    """The matrix with its place on the road, and with rows in the direction of travel."""
    length, name = options.position_unit or cells.position_unit, short(cells.name)
    metres, values = cells.positions, matrix.values
    if metres is not None:
        if length is None and (sentence := plausibility.short_road(metres, name)):
            matrix.log.warn(sentence)
        elif length is None:
            matrix.log.assume("Positions are taken to be in m; see --position-unit.")
        metres = metres * units.factor(length or "m", "length")
    rising = 1 if metres is None or len(metres) < 2 or metres[1] > metres[0] else -1
    sign = {None: rising, "increasing": 1, "decreasing": -1}.get(options.direction)
    if sign is None:
        raise InputError(f"{name} is a matrix, so --direction is increasing or decreasing.")
    if sign != rising:
        values, metres = values[..., ::-1, :], None if metres is None else metres[::-1]
    dx, x0 = _spacing(None if metres is None else sign * metres, cells.dx)
    shown = 1 if metres is None else sign
    frame = replace(matrix.frame, position_unit=length or "m", direction=shown)
    return replace(matrix, values=values, dx=dx, x0=x0, frame=frame)


def _accounted(found: list[Matrix], name: str, log: ReadLog) -> list[Matrix]:
    """The days that have observations, each with its own account of the reading."""
    kept = [day for day in found if _count(day.values)]
    if not kept:
        raise InputError(
            f"{name} has no observations within --start, --end, --lane and the limits of position."
        )
    if empty := [day.label for day in found if day.values.size and not _count(day.values)]:
        log.warn(f"Left out, as they have no observations: {', '.join(empty)}.")
    if len(found) > 1:
        log.assume(f"The {log.rows:,} values of the input make {len(kept)} fields, by day.")
    parts = []
    for day in kept:
        own = log.copy()
        own.rows = _count(day.values) + sum(log.dropped.values()) if len(found) > 1 else log.rows
        parts.append(replace(day, values=np.ascontiguousarray(day.values), log=own))
    return parts


def _count(values: Floats) -> int:
    return int(np.count_nonzero(~np.isnan(values)))


def _check_is_no_table(values: np.ndarray, name: str, options: ReadOptions) -> None:
    """Refuse many rows of a few full columns, which differ in size as times and positions do."""
    rows, width = values.shape
    if options.matrix or options.transpose or not 2 < width <= NARROW or rows < 10 * width:
        return
    tops = np.abs(values).max(axis=0)
    if np.isfinite(tops).all() and tops.max() > max(250, 3 * tops.min()):
        raise no_header(name)


def _without_missing(values: Floats, name: str, options: ReadOptions, log: ReadLog) -> Floats:
    if options.missing is not None:
        values[values == options.missing] = np.nan
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0, -2:] + 1
        raise InputError(
            f"{name} holds an infinite value, in row {row} and column {column}. "
            "Correct it, or use NaN for missing."
        )
    log.rows = _count(values)
    filled, negative = np.abs(values) >= _FILL, (values < 0) & (values > -_FILL)
    log.drop("a fill value", int(filled.sum()))
    log.drop(f"negative {options.measured}", int(negative.sum()))
    values[filled | negative] = np.nan
    if np.isnan(values).all():
        raise InputError(f"{name} has no observations: every cell is missing. Check the file.")
    zeros = np.mean(values == 0)
    if options.missing is None and log.rows == values.size and zeros > 0.2:
        log.warn(
            f"{name} has no missing cell, but {zeros:.0%} are 0, which counts as a measurement. "
            "If 0 stands for missing, pass --missing 0."
        )
    return values


def _unit(values: Floats, stated: str | None, name: str, options: ReadOptions, log: ReadLog) -> str:
    quantity = options.measured
    option = "speed_unit" if quantity == "speed" else "value_unit"
    if given := getattr(options, option) or stated:
        return units.canonical(given, quantity)
    unit = next(iter(units.FACTORS[quantity]))
    if quantity != "speed":
        raise InputError(f"{name} does not state the unit of its {quantity}. Pass --value-unit.")
    if np.count_nonzero(values > 48) > 0.15 * log.rows:
        log.warn(f"{name} is taken to be in m/s, for which it is very fast. Pass --speed-unit.")
    else:
        log.assume("Speeds are taken to be in m/s; see --speed-unit.")
    return unit


def _spacing(centres: Floats | None, size: float | None) -> tuple[float | None, float]:
    """The size of a cell, and the lower edge of the first."""
    if centres is None or not len(centres):
        return size, 0.0
    if len(centres) > 1 and is_even(centres):
        step = float(f"{(centres[-1] - centres[0]) / (len(centres) - 1):.9g}")
        size = size if size and abs(step / size - 1) < 1e-4 else step or None
    return size, round(float(centres[0]) - (size or 0.0) / 2, 6)


def _cropped(matrix: Matrix, name: str, options: ReadOptions, size: CellSize) -> Matrix:
    """The part within the user's limits, which may be none."""
    timed = options.start is not None or options.end is not None
    placed = options.min_position is not None or options.max_position is not None
    if not timed and not placed:
        return matrix
    dx, dt = matrix.dx or size[0] or 0.0, matrix.dt or size[1] or 0.0
    if (placed and not dx) or (timed and not dt):
        raise InputError(f"{name} does not state its cell size. To cut it, pass --dx and --dt.")
    from wavefill.readers import selection

    values, frame = matrix.values, matrix.frame
    positions = matrix.x0 + (np.arange(values.shape[-2]) + 0.5) * dx
    times = matrix.t0 + (np.arange(values.shape[-1]) + 0.5) * dt
    rows = np.flatnonzero(selection.in_stretch(positions, frame, options))
    clock = Clock(frame.datetimes, frame.timezone)
    selection.check_bounds(times, clock, options)
    during = selection.in_period(times, clock, options)
    columns = np.flatnonzero(np.broadcast_to(during, times.shape))
    top, bottom = (rows[0], rows[-1] + 1) if len(rows) else (0, 0)
    left, right = (columns[0], columns[-1] + 1) if len(columns) else (0, 0)
    part = values[..., top:bottom, left:right]
    matrix.log.drop("outside the chosen times and positions", _count(values) - _count(part))
    x0, t0 = float(matrix.x0 + top * dx), float(matrix.t0 + left * dt)
    return replace(matrix, values=part, x0=x0, t0=t0)
