"""The mean and the count of the records in each cell.

A cell's count is its number of records. A detector's record counts once in each column of its
period, and a segment's in each row of its length too. A cell with no record but a segment's counts
each vehicle that crossed it between two far-apart fixes. So the count is positive exactly where
there is a value, and that value is the mean of the cell's visits, weighted by their counts.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Matrix, Records
from wavefill.grid.cell_size import choose_cell_size
from wavefill.grid.cells import Grid, LaneGrid, Visits
from wavefill.grid.extent import check_extent
from wavefill.grid.matrices import from_matrix
from wavefill.grid.paths import points_between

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
        return from_matrix(data, dx, dt)
    if not len(data):
        raise InputError("There are no observations. Check the file and the selection options.")
    dx, dt = choose_cell_size(data, dx, dt)
    check_extent(data, dx, dt)
    records = _in_order(_named(data))
    records = _painted(records, "time", records.period, dt)
    cells = _Cells.around(stretch or stretch_of(data), records.time, dx, dt)
    if np.isnan(records.value).any():
        records = records.take(~np.isnan(records.value))
    if records.lane is None:
        return Grid((_from_records(records, cells),))
    across, *lanes = (
        _from_lane(records, np.flatnonzero(records.lane == lane), cells)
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
    # A segment that ends on the edge of a cell does not reach into the next.
    half = 0.0 if records.length is None else 0.4999 * records.length
    return float((records.position - half).min()), float((records.position + half).max())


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


def _named(records: Records) -> Records:
    """The records, with a source for each segment that had none: its cells are known by it."""
    if records.length is None:
        return records
    source = np.full(len(records), -1) if records.source is None else records.source.copy()
    nameless = (source < 0) & (records.length > 0)
    place = np.unique(records.position[nameless], return_inverse=True)[1]
    source[nameless] = source.max() + 1 + place
    return replace(records, source=source)


def _in_order(records: Records) -> Records:
    """The records by source and then by time, as the readers hand them on."""
    source, time = records.source, records.time
    if source is None:
        return records
    falls = (source[1:] < source[:-1]) | ((source[1:] == source[:-1]) & (time[1:] < time[:-1]))
    return records.take(np.lexsort((time, source))) if falls.any() else records


def _painted(records: Records, axis: str, extent: Floats | None, size: float) -> Records:
    """Each record, repeated in every cell along an axis whose middle lies within its extent."""
    if extent is None or not (long := extent > size).any():
        return records
    middle = getattr(records, axis)
    first, after = (np.ceil((middle + side * extent) / size - 0.5 - 1e-6) for side in (-0.5, 0.5))
    copies = np.where(long, after - first, 1).astype(np.int64)
    own = np.repeat(np.arange(len(records)), copies)
    cell = first[own] + np.arange(len(own)) - (np.cumsum(copies) - copies)[own]
    moved: dict[str, Any] = {axis: np.where(long[own], (cell + 0.5) * size, middle[own])}
    return replace(records.take(own), **moved)


def _from_lane(records: Records, own: Ints, cells: _Cells) -> LaneGrid:
    """The cells of some records. A vehicle that left their lane was not in it until it returned."""
    lane = records.take(own)
    if lane.source is None or not len(own):
        return _from_records(lane, cells)
    left = (np.diff(own) > 1) & ~lane.fixed[1:] & (lane.source[1:] >= 0)
    starts = np.r_[True, left | (np.diff(lane.source) != 0)]
    stay = np.where(lane.source < 0, -1, np.cumsum(starts) - 1)
    grid = _from_records(replace(lane, source=stay), cells)
    assert grid.visits is not None
    source = np.r_[lane.source[starts], -1].astype(np.int32)[grid.visits.source]
    return replace(grid, visits=replace(grid.visits, source=source))


def _from_records(records: Records, cells: _Cells) -> LaneGrid:
    count = np.zeros(cells.rows * cells.columns, np.int64)
    total, empty, found = np.zeros(len(count)), np.ones(len(count), bool), []
    for block in _blocks(records):
        some = replace(records, **{name: held[block] for name, held in records.columns.items()})
        some = _painted(some, "position", some.length, cells.dx)
        cell = cells.of(some.position, some.time)
        np.add.at(count, cell, 1)
        np.add.at(total, cell, some.value)
        empty[cell if some.length is None else cell[some.length == 0]] = False
        if some.source is not None:
            found.append(_visits(cells, cell, some))
    for crossings in _crossings(records, cells, empty):
        cell = crossings.column.astype(np.int64) * cells.rows + crossings.row
        np.add.at(count, cell, 1)
        np.add.at(total, cell, crossings.value)
        found.append(crossings)
    periods = np.empty(0) if records.period is None else records.period[records.fixed]
    values = np.divide(total, count, out=np.full(len(count), np.nan), where=count > 0)
    return LaneGrid(
        cells.shaped(values),
        cells.shaped(count.astype(np.int32)),
        cells.dx,
        cells.dt,
        cells.top * cells.dx,
        cells.left * cells.dt,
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
            new = empty[cells.of(position, time)]
            if new.any():
                found.append((time[new], position[new], speed[new], source[new]))
        if found:
            time, position, speed, source = map(np.concatenate, zip(*found, strict=True))
            passing = Records(time, position, speed, source)
            visits = _visits(cells, cells.of(position, time), passing)
            yield replace(visits, count=np.ones(len(visits), np.int32))


def _visits(cells: _Cells, cell: Ints, records: Records) -> Visits:
    """The mean of each source in each cell."""
    assert records.source is not None
    key = records.source.astype(np.int64) * (cells.rows * cells.columns) + cell
    order = np.argsort(key, kind="stable")
    first = np.flatnonzero(np.r_[True, np.diff(key[order]) != 0])
    count, one = np.diff(first, append=len(key)), order[first]
    column, row = np.divmod(cell[one], cells.rows)

    def mean(values: Floats) -> Floats:
        return np.add.reduceat(values[order], first) / count

    extras = (records.period, records.length, records.noise)
    return Visits(
        row.astype(np.int32),
        column.astype(np.int32),
        records.source[one].astype(np.int32),
        mean(records.value),
        count.astype(np.int32),
        records.fixed[one],
        *(None if extra is None else mean(extra).astype(np.float32) for extra in extras),
    )
