"""The mean and the count of the records in each cell.

A cell's count is its number of records. A detector's record counts once in each column of its
period. A cell without a record counts each vehicle that crossed it between two far-apart fixes.
So the count is positive exactly where there is a value, and that value is the mean of the cell's
visits, weighted by their counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, Records
from wavefill.grid.cell_size import choose_cell_size
from wavefill.grid.cells import Grid, LaneGrid, Visits
from wavefill.grid.extent import check_extent
from wavefill.grid.paths import points_between

#: The cell size, in metres and seconds, of a matrix that states none.
MATRIX_CELL = (10.0, 5.0)
#: Records are worked on so many at a time, which bounds the memory that the work takes.
_BLOCK = 2**19


def to_grid(
    data: Records | Matrix,
    dx: float | None = None,
    dt: float | None = None,
    stretch: tuple[float, float] | None = None,
) -> Grid:
    """Put measurements on cells, whose size is chosen if it is not given.

    The rows cover the records, or else the `stretch`: a first and a last position that hold them.
    """
    if isinstance(data, Matrix):
        return _from_matrix(data, dx, dt)
    if not len(data):
        raise InputError("There are no observations. Check the file and the selection options.")
    dx, dt = choose_cell_size(data, dx, dt)
    check_extent(data, dx, dt)
    records = _over_periods(_in_order(data), dt)
    cells = _Cells.around(stretch or stretch_of(records), records.time, dx, dt)
    if records.lane is None:
        return Grid((_from_records(records, cells),))
    across, *lanes = (
        _from_records(records.take(records.lane == lane), cells)
        for lane in range(-1, len(records.lanes))
    )
    return Grid(tuple(lanes), across if across.seen.any() else None)


def to_lane_grid(
    data: Records | Matrix, dx: float | None = None, dt: float | None = None
) -> LaneGrid:
    """The cells of measurements that are of one lane, or pooled."""
    (lane,) = to_grid(data, dx, dt).lanes
    return lane


def stretch_of(records: Records) -> tuple[float, float]:
    """The first and the last position that the records cover."""
    return float(records.position.min()), float(records.position.max())


def cell_index(coordinate: Floats, size: float) -> Ints:
    """The cell of each coordinate. One on an edge, to within rounding, is in the upper cell."""
    return np.floor(coordinate / size + 1e-6).astype(np.int64)


@dataclass(frozen=True)
class _Cells:
    """The cells that just hold some records, numbered column by column."""

    dx: float
    dt: float
    top: int
    left: int
    rows: int
    columns: int

    @classmethod
    def around(cls, stretch: tuple[float, float], time: Floats, dx: float, dt: float) -> "_Cells":
        (top, bottom), (left, right) = (
            cell_index(np.array([values.min(), values.max()]), size).tolist()
            for values, size in ((np.array(stretch), dx), (time, dt))
        )
        return cls(dx, dt, top, left, bottom - top + 1, right - left + 1)

    def of(self, position: Floats, time: Floats) -> Ints:
        row = (cell_index(position, self.dx) - self.top).clip(0, self.rows - 1)
        return (cell_index(time, self.dt) - self.left) * self.rows + row

    def shaped(self, flat: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(flat.reshape(self.columns, self.rows).T)


def _in_order(records: Records) -> Records:
    """The records by source and then by time, as the readers hand them on."""
    source, time = records.source, records.time
    if source is None:
        return records
    falls = (source[1:] < source[:-1]) | ((source[1:] == source[:-1]) & (time[1:] < time[:-1]))
    return records.take(np.lexsort((time, source))) if falls.any() else records


def _over_periods(records: Records, dt: float) -> Records:
    """A detector's record, repeated in each column whose middle lies in its period."""
    if records.period is None or records.period.max() <= dt:
        return records
    first, after = (
        np.ceil((records.time + side * records.period) / dt - 0.5 - 1e-6) for side in (-0.5, 0.5)
    )
    long = records.period > dt
    copies = np.where(long, after - first, 1).astype(np.int64)
    own = np.repeat(np.arange(len(records)), copies)
    column = first[own] + np.arange(len(own)) - (np.cumsum(copies) - copies)[own]
    spread = records.take(own)
    return replace(spread, time=np.where(long[own], (column + 0.5) * dt, spread.time))


def _from_records(records: Records, cells: _Cells) -> LaneGrid:
    dx, dt = cells.dx, cells.dt
    count = np.zeros(cells.rows * cells.columns, np.int64)
    total = np.zeros(len(count))
    source, fixed = records.source, records.fixed
    found = []
    for block in _blocks(records):
        cell, value = cells.of(records.position[block], records.time[block]), records.value[block]
        np.add.at(count, cell, 1)
        np.add.at(total, cell, value)
        if source is not None:
            found.append(_visits(cells, cell, source[block], value, fixed[block]))
    for crossings in _crossings(records, cells, count == 0):
        cell = crossings.column.astype(np.int64) * cells.rows + crossings.row
        np.add.at(count, cell, 1)
        np.add.at(total, cell, crossings.value)
        found.append(crossings)
    periods = np.empty(0) if records.period is None else records.period[fixed]
    values = np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0)
    return LaneGrid(
        cells.shaped(values),
        cells.shaped(count.astype(np.int32)),
        dx,
        dt,
        cells.top * dx,
        cells.left * dt,
        Visits.joined(found) if found else None,
        records.frame.quantity,
        float(np.median(periods)) if len(periods) else None,
    )


def _blocks(records: Records) -> Iterator[slice]:
    """Runs of records, none of which cuts a source in two."""
    start, source = 0, records.source
    while start < len(records):
        end = min(start + _BLOCK, len(records))
        if source is not None:
            end = int(np.searchsorted(source, source[end - 1], "right"))
        yield slice(start, end)
        start = end


def _crossings(records: Records, cells: _Cells, empty: Bools) -> Iterator[Visits]:
    """The visits that vehicles paid to empty cells between their fixes."""
    if records.source is None or records.frame.quantity != "speed":
        return
    for block in _blocks(records):
        found = []
        for source, position, time, speed in points_between(records, block, cells.dx, cells.dt):
            cell = cells.of(position, time)
            new = empty[cell]
            if new.any():
                found.append((cell[new], source[new], speed[new]))
        if found:
            cell, source, speed = map(np.concatenate, zip(*found, strict=True))
            visits = _visits(cells, cell, source, speed, np.zeros(len(cell), bool))
            yield replace(visits, count=np.ones(len(visits), np.int32))


def _visits(cells: _Cells, cell: Ints, source: Ints, value: Floats, fixed: Bools) -> Visits:
    """The mean of each source in each cell."""
    key = source.astype(np.int64) * (cells.rows * cells.columns) + cell
    order = np.argsort(key, kind="stable")
    key, cell, source = key[order], cell[order], source[order]
    value, fixed = value[order], fixed[order]
    first = np.flatnonzero(np.r_[True, key[1:] != key[:-1]])
    count = np.diff(first, append=len(key))
    column, row = np.divmod(cell[first], cells.rows)
    return Visits(
        row.astype(np.int32),
        column.astype(np.int32),
        source[first].astype(np.int32),
        np.add.reduceat(value, first) / count,
        count.astype(np.int32),
        fixed[first],
    )


def _from_matrix(matrix: Matrix, dx: float | None, dt: float | None) -> Grid:
    if np.isnan(matrix.values).all():
        raise InputError("The matrix has no observations: every cell is missing. Check the file.")
    for flag, given, own, unit in (("--dx", dx, matrix.dx, "m"), ("--dt", dt, matrix.dt, "s")):
        if given and own and abs(given / own - 1) > 1e-3:
            matrix.log.warn(
                f"The matrix states cells of {own:g} {unit}, and {flag} calls them "
                f"{given:g} {unit}, which stretches it. A matrix is not regridded; leave out "
                f"{flag} to keep its scale."
            )
    dx, dt = dx or matrix.dx, dt or matrix.dt
    if dx is None or dt is None:
        dx, dt = dx or MATRIX_CELL[0], dt or MATRIX_CELL[1]
        matrix.log.warn(
            f"The matrix does not state its cell size; {dx:g} m × {dt:g} s is assumed. "
            "Pass --dx and --dt."
        )
    values = np.asarray(matrix.values, float).reshape(-1, *matrix.values.shape[-2:])
    count = (~np.isnan(values)).astype(np.int32)
    place = dx, dt, matrix.x0, matrix.t0
    return Grid(
        tuple(
            LaneGrid(lane, seen, *place, quantity=matrix.frame.quantity)
            for lane, seen in zip(values, count, strict=True)
        )
    )
