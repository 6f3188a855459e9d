"""The places and the steps of time at which the days of a road are compared.

A site is a station, a segment, or a short stretch that probes drive through. Sites are kept in
metres, so days on different cells, or with different hours, can be set side by side.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.grid import Grid, LaneGrid

#: A station's row is observed in this share of the columns. Such rows hold `FIXED` of all the
#: observations, or else the road counts as seen by probes.
STEADY, FIXED = 0.1, 0.8
#: Probes are pooled over at least so many metres and seconds, in at most so many stretches.
STRETCH, STEP, MOST_STRETCHES = 200.0, 60.0, 60
#: Detectors are pooled over at least so many seconds.
SHORTEST_STEP = 20.0
#: About how fast congestion waves travel, in m/s.
WAVE_SPEED = 5.0


@dataclass(frozen=True)
class Day:
    """The mean reading of each site in each step; NaN where there is none."""

    #: Steps by sites. The sites of the first lane come first, then those of the second.
    readings: Floats
    #: The number of the first step since 1970, on the road's own clock.
    first: int

    def __len__(self) -> int:
        return len(self.readings)


@dataclass(frozen=True)
class Sites:
    """Stretches of road in order of travel, which every lane shares."""

    #: The upstream and the downstream end of each, in metres.
    start: Floats
    end: Floats
    #: In seconds.
    step: float
    lanes: int
    #: Whether they are stations or segments.
    fixed: bool

    @classmethod
    def of(cls, grids: Sequence[Grid], others: Sequence[Grid] = ()) -> Self:
        """The sites of some days. Stations that only the `others` have are out on these."""
        lanes = [lane for grid in grids for lane in grid.lanes]
        found = [_stations(lane) for lane in lanes]
        first, count = lanes[0], len(grids[0].lanes)
        if 2 * sum(len(ends) > 0 for ends in found) <= sum(lane.seen.any() for lane in lanes):
            low = min(lane.x0 for lane in lanes)
            road = max(lane.x0 + lane.shape[0] * lane.dx for lane in lanes) - low
            length = first.dx * math.ceil(max(STRETCH, road / MOST_STRETCHES) / first.dx)
            edges = low + length * np.arange(math.ceil(road / length - 1e-6) + 1)
            return cls(edges[:-1], edges[1:], _at_least(STEP, first.dt), count, fixed=False)
        known = np.empty((0, 2))
        for ends in [*found, *(_stations(lane) for grid in others for lane in grid.lanes)]:
            known = np.vstack([known, ends[~_overlap(*ends.T, *known.T).any(axis=1)]])
        start, end = known[np.argsort(known[:, 0])].T
        step = _at_least(SHORTEST_STEP, max(first.dt, first.period or 0))
        return cls(start, end, step, count, fixed=True)

    def __len__(self) -> int:
        return len(self.start)

    def share_in(self, other: "Sites") -> float:
        """The share of these sites that lie on one of the others."""
        return float(_overlap(self.start, self.end, other.start, other.end).any(axis=1).mean())

    def waves(self, days: Sequence[Day]) -> float:
        """How clearly changes in slow traffic run downstream, in standard errors; or upstream."""
        if len(self) < 2:
            return 0.0
        lag = max(round(np.median(np.diff(self.start)) / WAVE_SPEED / self.step), 1)
        speeds = np.concatenate([day.readings for day in days]).reshape(-1, self.lanes, len(self))
        known = speeds[~np.isnan(speeds)]
        slow = np.minimum(speeds, 0.6 * np.quantile(known, 0.95) if len(known) else 0)
        change = np.nan_to_num(np.diff(slow[::lag], axis=0))
        earlier, later = change[:-1], change[1:]
        lead = earlier[..., :-1] * later[..., 1:] - earlier[..., 1:] * later[..., :-1]
        return float(lead.sum() / (np.linalg.norm(lead.sum(axis=(1, 2))) + 1e-30))

    def rows(self, cells: LaneGrid, sites: slice) -> slice:
        """The rows from the first of some sites to the last."""
        ends = np.array([self.start[sites][0] + 0.01, self.end[sites][-1] - 0.01])
        top, bottom = np.maximum((ends - cells.x0) // cells.dx, 0).astype(int).tolist()
        return slice(top, bottom + 1)

    def within(self, low: float, high: float) -> Self:
        """The sites that reach into a stretch of the road."""
        kept = (self.end > low - 0.01) & (self.start <= high + 0.01)
        return replace(self, start=self.start[kept], end=self.end[kept])

    def steps(self, cells: LaneGrid) -> Ints:
        """The step of each column, counted from that of the first."""
        steps = (cells.t0 + (np.arange(cells.shape[1]) + 0.5) * cells.dt) // self.step
        return (steps - steps[0]).astype(np.int64)

    def day(self, grid: Grid, offset: float) -> Day:
        """The observations of a grid, whose clock is so many seconds behind the road's."""
        cells = grid.lanes[0]
        first = (cells.t0 + cells.dt / 2) // self.step + round(offset / self.step)
        return Day(self.means(cells, [lane.values for lane in grid.lanes]), int(first))

    def means(self, cells: LaneGrid, lanes: Sequence[Floats]) -> Floats:
        """Each lane's array on these cells, as means by step and site."""
        edges = cells.x0 + cells.dx * np.arange(cells.shape[0] + 1)
        overlap = _overlap(self.start, self.end, edges[:-1], edges[1:])
        rows = np.flatnonzero(overlap.any(axis=0))
        values = np.stack([lane[rows] for lane in lanes])
        known = ~np.isnan(values)
        steps, columns = np.unique(self.steps(cells), return_index=True)
        total, weight = (
            np.add.reduceat(overlap[:, rows] @ part, columns, axis=2).reshape(-1, len(steps)).T
            for part in (np.where(known, values, 0), known)
        )
        means = np.full((steps[-1] + 1, total.shape[1]), np.nan, np.float32)
        means[steps] = total / np.where(weight > 0, weight, np.nan)
        return means

    def on_cells(self, cells: LaneGrid, by_site: Floats) -> Floats:
        """An array by step and site, as lanes of cells: level in a site, and linear in between."""
        centres = cells.x0 + cells.dx * (np.arange(cells.shape[0]) + 0.5)
        inset = np.minimum(cells.dx, self.end - self.start) / 2.001
        knots = np.column_stack([self.start + inset, self.end - inset]).ravel()
        place = np.interp(centres, knots, np.arange(len(knots)) // 2)
        shares = np.maximum(1 - np.abs(place[:, None] - np.arange(len(self))), 0)
        lanes = by_site.T.reshape(self.lanes, len(self), -1)
        return (shares @ lanes)[:, :, self.steps(cells)]


def _stations(grid: LaneGrid) -> Floats:
    """The two ends of each station or segment; none if the grid is seen mostly by probes."""
    share = grid.seen.mean(axis=1)
    rows = np.flatnonzero(share >= STEADY)
    if grid.visits is not None and len(grid.visits):
        fixed = grid.visits.fixed.mean() >= FIXED
    else:
        # Probes leave every row about as empty as the next.
        fixed = len(rows) > 0 and np.median(share[rows]) > 0.5
    if not fixed or not len(rows) or share[rows].sum() < FIXED * share.sum():
        return np.empty((0, 2))
    # A segment gives all its rows the same readings.
    values = np.nan_to_num(grid.values[rows], nan=-1)
    parted = (np.diff(rows) > 1) | (values[1:] != values[:-1]).any(axis=1)
    ends = rows[np.r_[True, parted]], rows[np.r_[parted, True]] + 1
    return grid.x0 + grid.dx * np.column_stack(ends)


def _overlap(start: Floats, end: Floats, other_start: Floats, other_end: Floats) -> Floats:
    """The metres that each stretch shares with each of the others."""
    shared = np.minimum(end[:, None], other_end) - np.maximum(start[:, None], other_start)
    return np.where(shared > 0.01, shared, 0)


def _at_least(seconds: float, step: float) -> float:
    return step * math.ceil(seconds / step - 1e-6)
