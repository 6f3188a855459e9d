"""The readings of a row of detectors, as arrays of station by period."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.core.records import Records


@dataclass(frozen=True)
class Table:
    """One lane's stations, or its segments, in order along the road. NaN is missing."""

    lane: int
    segments: bool
    #: For each row: its number in `Records.source`, or -1, and its position.
    source: Ints
    position: Floats
    #: The middle of each column's period, and the seconds between them.
    time: Floats
    step: float
    speed: Floats
    flow: Floats
    occupancy: Floats
    #: Which of the records are here, and the row and the column of each.
    index: Ints
    cells: tuple[Ints, Ints]

    @cached_property
    def free_speeds(self) -> Floats:
        """The speed of each station in free flow, or as near to it as the day came."""
        return row_quantiles(self.speed, 0.9)

    @property
    def vehicle_lengths(self) -> Floats:
        """The length of a vehicle that each reading's speed, flow and occupancy imply."""
        usable = (self.flow > 0) & (self.occupancy > 0)
        return self.speed * self.occupancy / np.where(usable, self.flow, np.nan)

    def periods(self, seconds: float, least: int) -> int:
        """How many columns last so long; but at least so many."""
        return max(least, round(seconds / self.step))


def tables_of(records: Records) -> list[Table]:
    """A table for each set of fixed sources that can be compared: of one lane, and of one kind."""
    fixed = np.flatnonzero(records.fixed)
    kind = np.zeros(len(fixed), np.int64)
    if records.lane is not None:
        kind += 2 * (records.lane[fixed] + 1)
    if records.length is not None:
        kind += records.length[fixed] > 0
    return [
        _table(records, fixed[kind == k], k // 2 - 1, bool(k % 2))
        for k in np.flatnonzero(np.bincount(kind)).tolist()
    ]


def nearest(known: Bools) -> tuple[Ints, Ints]:
    """For each cell, the next row before it and after it that is known in its column.

    Where there is none the row is -1, or the number of rows.
    """
    rows = np.arange(len(known))[:, None]
    before, after = np.full(known.shape, -1), np.full(known.shape, len(known))
    before[1:] = np.maximum.accumulate(np.where(known, rows, -1))[:-1]
    after[:-1] = np.minimum.accumulate(np.where(known, rows, len(known))[::-1])[::-1][1:]
    return before, after


def beside(values: Floats, position: Floats) -> tuple[Floats, Floats]:
    """The nearest value upstream and downstream of each cell, and their distances; or NaN."""
    rows = np.array(nearest(~np.isnan(values)))
    padded = np.vstack([values, np.full(values.shape[1], np.nan)])
    distance = np.abs(np.append(position, np.nan)[rows] - position[:, None])
    return padded[rows, np.arange(values.shape[1])], distance


def between(sides: Floats, distance: Floats) -> Floats:
    """The straight line between the values on the two sides, or the one value that there is."""
    share = (distance[0] + 1) / (distance[0] + distance[1] + 2)
    line = sides[0] + share * (sides[1] - sides[0])
    return np.where(np.isnan(line), np.fmax(*sides), line)


def row_quantiles(values: Floats, share: float = 0.5) -> Floats:
    """A quantile of each row's values that are not NaN. It is far quicker than NumPy's own."""
    count = np.sum(~np.isnan(values), axis=1)
    place = np.round(share * (count - 1)).astype(np.int64).clip(0)
    return np.sort(values, axis=1)[np.arange(len(values)), place]


def _table(records: Records, index: Ints, lane: int, segments: bool) -> Table:
    assert records.period is not None
    time, position = records.time[index], records.position[index]
    source = np.full(len(index), -1) if records.source is None else records.source[index]
    # A station without a number is known by its place.
    key = np.where(source >= 0, source, -1.5 - np.round(position - position.min()))
    _, first, station = np.unique(key, return_index=True, return_inverse=True)
    order = np.argsort(position[first], kind="stable")
    row, first = np.argsort(order)[station], first[order]
    step = float(np.median(records.period[index]))
    # Only the periods that have a reading get a column, so a stray time costs no memory.
    ticks, column = np.unique(np.round((time - time.min()) / step - 1e-3), return_inverse=True)
    shape = len(first), len(ticks)
    cell = row * shape[1] + column

    def means(values: Floats | None) -> Floats:
        if values is None:
            return np.full(shape, np.nan)
        known = ~np.isnan(values[index])
        total, count = (
            np.bincount(cell[known], part, shape[0] * shape[1])
            for part in (values[index][known], None)
        )
        return (total / np.where(count > 0, count, np.nan)).reshape(shape)

    speed, flow, occupancy = map(means, (records.value, records.flow, records.occupancy))
    clock = time.min() + ticks * step
    place = source[first], position[first], clock, step
    return Table(lane, segments, *place, speed, flow, occupancy, index, (row, column))
