"""Measurements that come already on cells, from whatever held them, to a `Matrix`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.records import Frame, Matrix, ReadLog
from wavefill.readers.checks import plausibility
from wavefill.readers.files.listing import NotRecords, short
from wavefill.readers.options import ReadOptions, flag
from wavefill.readers.times.timing import Clock

#: Numbers without a header, in no more columns than this, may as well be a table as a matrix.
NARROW = 8
_FOR_TABLES = ("lane", "where", "route", "vehicle", "station", "coordinates", "per_file")


@dataclass(frozen=True)
class Cells:
    """A matrix as its file has it, with whatever the file says about it."""

    values: Any
    unit: str | None = None
    #: The size of a cell, in metres and seconds.
    dx: float | None = None
    dt: float | None = None
    #: The middle of each row, in `position_unit`, and of each column, in seconds.
    positions: Floats | None = None
    times: Floats | None = None
    position_unit: str | None = None
    datetimes: bool = False
    timezone: str | None = None
    #: Whether the file has a row for each time and a column for each place.
    wide: bool = False
    #: In place of `values`: arrays of one length, by name, which make a table.
    columns: dict[str, Any] | None = None

    @property
    def is_even(self) -> bool:
        """Whether the rows and the columns are evenly spaced, as far as is known."""
        steps = [np.diff(axis) for axis in (self.positions, self.times) if axis is not None]
        even = all(np.allclose(step, step[:1], rtol=1e-3, atol=0) for step in steps)
        return even or len(steps) < 2

    def are_detectors(self, options: ReadOptions) -> bool:
        """Whether this is a wide table with the periods of detectors, and not of fine cells."""
        if not self.wide or options.matrix or options.transpose:
            return False
        steps = [np.abs(np.diff(np.array(axis))) for axis in (self.positions, self.times)]
        if not all(map(len, steps)):
            return False
        length = options.position_unit or self.position_unit or "m"
        # Steps of under 3 are more likely kilometres or miles than metres.
        return steps[1].min() >= 20 and not 3 <= steps[0][0] * units.factor(length, "length") < 100

    def as_frame(self, quantity: str) -> Any:
        """A row for each cell, as in a table of detectors."""
        import pandas as pd

        position, time = np.meshgrid(np.array(self.positions), np.array(self.times), indexing="ij")
        when: Any = time.ravel()
        if self.datetimes:
            when = pd.to_datetime(when, unit="s", utc=bool(self.timezone))
            when = when.tz_convert(self.timezone) if self.timezone else when
        columns = {
            "time": when,
            f"position ({self.position_unit or ''})".removesuffix(" ()"): position.ravel(),
            f"{quantity} ({self.unit or ''})".removesuffix(" ()"): np.ravel(self.values),
        }
        return pd.DataFrame(columns)


def to_matrix(cells: Cells, name: str, options: ReadOptions) -> Matrix:
    """The matrix in SI, with rows in the direction of travel."""
    for option in _FOR_TABLES:
        if getattr(options, option) is not None:
            raise InputError(f"{name} is a matrix, to which {flag(option)} does not apply.")
    log, name = ReadLog([name], noun="value"), short(name)
    values = _checked(cells.values, name)
    if options.transpose:
        values = values.T
        cells = replace(cells, positions=None, times=None)
    if options.measured == "speed":
        _check_is_no_table(values, name, options)
    values = _without_missing(np.array(values, float, order="C"), name, options, log)
    unit = _unit(values, cells.unit, name, options, log)
    values *= units.factor(unit, options.measured)
    if options.measured == "speed" and (sentence := plausibility.fault_code(values, unit, name)):
        log.warn(sentence)
    length = options.position_unit or cells.position_unit
    if length is None and cells.positions is not None:
        if sentence := plausibility.short_road(cells.positions, name):
            log.warn(sentence)
        else:
            log.assume("Positions are taken to be in m; see --position-unit.")
    metres = (
        None if cells.positions is None else cells.positions * units.factor(length or "m", "length")
    )
    times = cells.times
    if times is not None and len(times) > 1 and times[1] < times[0]:
        values, times = values[:, ::-1], times[::-1]
    rising = 1 if metres is None or len(metres) < 2 or metres[1] > metres[0] else -1
    sign = {None: rising, "increasing": 1, "decreasing": -1}.get(options.direction)
    if sign is None:
        raise InputError(f"{name} is a matrix, so --direction is increasing or decreasing.")
    if sign != rising:
        values, metres = values[::-1], None if metres is None else metres[::-1]
    dx, x0 = _spacing(None if metres is None else sign * metres, cells.dx)
    dt, t0 = _spacing(times, cells.dt)
    shown = 1 if metres is None else sign
    frame = Frame(options.measured, unit, length or "m", shown, cells.datetimes, cells.timezone)
    return _cropped(Matrix(np.ascontiguousarray(values), dx, dt, x0, t0, frame, log), name, options)


def _checked(given: Any, name: str) -> np.ndarray:
    try:
        values = np.asanyarray(given)
        if values.dtype.kind == "O":
            values = values.astype(float)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a rectangle of numbers. Use NaN for missing.") from None
    if values.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {values.dtype}, not real numbers. Check the file.")
    values = values.squeeze() if values.ndim > 2 else values
    if values.ndim != 2:
        raise InputError(
            f"{name} has the shape {values.shape}. A matrix needs two dimensions: "
            "a row for each position, and a column for each time step."
        )
    return values if type(values) is np.ndarray else np.ma.filled(values.astype(float), np.nan)


def _check_is_no_table(values: np.ndarray, name: str, options: ReadOptions) -> None:
    """Refuse many rows of a few full columns, which differ in size as times and positions do."""
    rows, width = values.shape
    if options.matrix or not 2 < width <= NARROW or rows < 10 * width:
        return
    tops = np.abs(values).max(axis=0)
    if np.isfinite(tops).all() and tops.max() > max(250, 3 * tops.min()):
        raise no_header(name)


def no_header(name: str) -> NotRecords:
    """The error for numbers that may be a table or a matrix."""
    return NotRecords(
        f"{name} has no header. If it is a table, give its columns by number, like "
        "--time 1 --position 2 --speed 3. If it is a matrix, pass --matrix."
    )


def _without_missing(values: Floats, name: str, options: ReadOptions, log: ReadLog) -> Floats:
    if options.missing is not None:
        values[values == options.missing] = np.nan
    if np.isinf(values).any():
        row, column = np.argwhere(np.isinf(values))[0] + 1
        raise InputError(
            f"{name} holds an infinite value, in row {row} and column {column}. "
            "Correct it, or use NaN for missing."
        )
    log.rows = int(np.count_nonzero(~np.isnan(values)))
    negative = values < 0
    log.drop(f"negative {options.measured}", int(negative.sum()))
    values[negative] = np.nan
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
    if len(centres) > 1 and np.allclose(np.diff(centres), centres[1] - centres[0], rtol=1e-3):
        step = float(f"{(centres[-1] - centres[0]) / (len(centres) - 1):.9g}")
        size = size if size and abs(step / size - 1) < 1e-4 else step or None
    return size, round(float(centres[0]) - (size or 0.0) / 2, 6)


def _cropped(matrix: Matrix, name: str, options: ReadOptions) -> Matrix:
    limits = (options.start, options.end, options.min_position, options.max_position)
    if all(limit is None for limit in limits):
        return matrix
    if matrix.dx is None or matrix.dt is None:
        raise InputError(f"{name} does not state its cell size, so cut it before it is read.")
    from wavefill.readers import selection

    values, frame = matrix.values, matrix.frame
    positions = matrix.x0 + (np.arange(values.shape[0]) + 0.5) * matrix.dx
    times = matrix.t0 + (np.arange(values.shape[1]) + 0.5) * matrix.dt
    rows = np.flatnonzero(selection.in_stretch(positions, frame, options))
    clock = Clock(frame.datetimes, frame.timezone)
    selection.check_bounds(times, clock, options)
    during = selection.in_period(times, clock, options)
    columns = np.flatnonzero(np.broadcast_to(during, times.shape))
    if not len(rows) or not len(columns):
        raise InputError(f"{name} has no cell within --start, --end and the limits of position.")
    values = values[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1]
    outside = np.count_nonzero(~np.isnan(matrix.values)) - np.count_nonzero(~np.isnan(values))
    matrix.log.drop("outside the chosen times and positions", int(outside))
    x0, t0 = matrix.x0 + rows[0] * matrix.dx, matrix.t0 + columns[0] * matrix.dt
    return replace(matrix, values=values, x0=float(x0), t0=float(t0))
