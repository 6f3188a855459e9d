"""What the counters saw, on the columns of the grid."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.core.errors import InputError
from wavefill.core.records import Records
from wavefill.grid import LaneGrid
from wavefill.grid.binning import cell_index
from wavefill.grid.stations.table import beside, between, nearest

#: A counter up to so many metres beyond an end of the grid stands for that end.
BEYOND = 1000.0
#: The relative error of a count that is filled in from other counters.
BORROWED = 0.15
#: With no counter at work, the relative error is this after an hour, and grows with its root.
AFTER_AN_HOUR = 0.4


@dataclass(frozen=True)
class Counts:
    """Each count, as a flow in one row of the grid and some of its columns."""

    #: The rows that hold a counter, and for each count its index among them.
    rows: Ints
    counter: Ints
    #: Its first column, and the one after its last.
    first: Ints
    after: Ints
    flow: Floats
    period: Floats
    #: Whether the counts were of all lanes together, and have been shared out evenly.
    shared: bool

    def places(self, rows: int) -> Floats:
        """For each row of the grid, its place among the counters: 1.5 is between two of them."""
        return np.interp(np.arange(rows), self.rows, np.arange(len(self.rows)))

    def means(self, field: Floats) -> Floats:
        """The mean of a field over the cells of each count."""
        total = np.pad(np.cumsum(field[self.rows], axis=1), ((0, 0), (1, 0)))
        sums = total[self.counter, self.after] - total[self.counter, self.first]
        return sums / (self.after - self.first)

    def painted(self, values: Floats, columns: int) -> Floats:
        """A value for each count, as an array of counter by column; NaN where none was made."""
        spans = self.after - self.first
        own = np.repeat(np.arange(len(spans)), spans)
        start = self.counter * columns + self.first - (np.cumsum(spans) - spans)
        cell, size = start[own] + np.arange(len(own)), len(self.rows) * columns
        total, count = np.bincount(cell, values[own], size), np.bincount(cell, minlength=size)
        return (total / np.where(count > 0, count, np.nan)).reshape(-1, columns)


def counts_of(records: Records, grid: LaneGrid, lane: int) -> Counts:
    """The counts of a lane that fall on the grid. Raises an InputError if there are none."""
    if records.flow is None or records.period is None or np.isnan(records.flow).all():
        raise InputError(
            "Flow and density need vehicles to be counted somewhere, and the input has no counts. "
            "Add a detector file with a column of flow or volume (it needs no speeds), or leave "
            "out --quantity all."
        )
    middle = (records.time - grid.t0) / grid.dt
    first, after = (
        np.ceil(middle + side * records.period / grid.dt - 0.5 - 1e-6) for side in (-0.5, 0.5)
    )
    brief = after <= first
    first, after = (
        np.where(brief, np.floor(middle) + k, edge).clip(0, grid.shape[1]).astype(np.int64)
        for k, edge in enumerate((first, after))
    )
    usable = records.fixed & (records.flow >= 0) & (after > first)
    half = grid.shape[0] * grid.dx / 2
    usable &= np.abs(records.position - grid.x0 - half) <= half + BEYOND
    chosen, shared = usable, False
    if records.lane is not None:
        shared = not (usable & (records.lane == lane)).any()
        chosen = usable & (records.lane == (-1 if shared else lane))
    if not records.flow[chosen].any():
        where = f" in lane {records.lanes[lane].removeprefix('lane')}" if records.lanes else ""
        raise InputError(
            f"Flow and density need a count, and no working detector counted a vehicle{where} "
            "where and while the speeds were measured. Check that the counts and the speeds have "
            "one clock and one scale of positions, or leave out --quantity all."
        )
    row = cell_index(records.position[chosen] - grid.x0, grid.dx).clip(0, grid.shape[0] - 1)
    rows, counter = np.unique(row, return_inverse=True)
    flow = records.flow[chosen] / (len(records.lanes) if shared else 1)
    return Counts(rows, counter, first[chosen], after[chosen], flow, records.period[chosen], shared)


def filled(flow: Floats, rows: Ints, dt: float) -> tuple[Floats, Floats]:
    """Flows of counter by column without their gaps, and the relative error of the filling.

    A counter that is out follows its neighbours, at the share of their flow that it has otherwise.
    When all are out, flow runs straight from the last count to the next.
    """
    missing = np.isnan(flow)
    error = BORROWED * missing
    if not missing.any():
        return flow, error
    others = between(*beside(flow, rows.astype(float)))
    both = ~missing & ~np.isnan(others)
    own, theirs = (np.sum(part, axis=1, where=both, keepdims=True) for part in (flow, others))
    flow = np.where(missing, others * (own + 1e-9) / (theirs + 1e-9), flow)
    counted, columns = np.sum(~missing, axis=0) > 0, np.arange(flow.shape[1])
    if not counted.all():
        flow = np.array([np.interp(columns, columns[counted], row[counted]) for row in flow])
        before, after = (side[:, 0] for side in nearest(counted[:, None]))
        wait = np.minimum(
            np.where(before < 0, np.inf, columns - before),
            np.where(after == len(columns), np.inf, after - columns),
        )
        error = np.hypot(error, AFTER_AN_HOUR * np.sqrt(np.where(counted, 0, wait) * dt / 3600))
    return flow, error
