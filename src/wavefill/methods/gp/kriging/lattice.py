"""Stations or segments that all report on one clock, which makes them quick to krige.

The road is cut at its sites into bands. The field is solved on the clock's own steps, and then
interpolated to the grid's columns.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.band import Band, Readings
from wavefill.methods.gp.kriging.blocks import between_columns
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.table import Table

#: Fewer points than this are quickly solved box by box.
FEWEST = 1000
#: The points that a window should hold in each lane, and the most that it may hold in all.
USUAL, MOST = 200, 1500
#: The field is solved at most so many times in a period.
FINEST = 4
#: Sites are held out in bands whose windows have about so many points together.
CHECKED = 3000


@dataclass(frozen=True)
class Lattice:
    """The readings of a grid's sites, and how they are cut up."""

    grid: LaneGrid
    process: Process
    readings: Readings
    #: The seconds of a step, and those from the middle of the first column to the first step.
    period: float
    start: float
    #: The steps on each side of a reading that bear on it: enough for a wave to cross a gap.
    margin: int

    @classmethod
    def of(cls, grid: LaneGrid, points: Points, process: Process) -> "Lattice | None":
        """The points as a lattice, if they fill most of one."""
        if len(points) < FEWEST or not points.fixed.all() or np.ptp(points.period) > 1e-3:
            return None
        period, time = float(points.period[0]), points.column * grid.dt
        start = np.angle(np.exp(2j * np.pi * time / period).sum()) / (2 * np.pi) * period
        step = np.round((time - start) / period).astype(np.int64)
        late = np.abs(time - start - step * period) > max(0.6 * grid.dt, 0.1 * period)
        key = (2 * points.row + points.segment) * (process.lanes + 1) + points.lane + 1
        _, first, site = np.unique(key, return_index=True, return_inverse=True)
        values, noise = np.full((2, len(first), np.ptp(step) + 1), np.nan, np.float32)
        values[site, step - step.min()], noise[site, step - step.min()] = points.value, points.noise
        filled = np.count_nonzero(~np.isnan(values))
        if late.mean() > 0.05 or filled < max(0.99 * len(points), 0.5 * values.size):
            return None
        gaps = np.diff(np.unique(points.row[first] * grid.dx))
        crossing = float(np.median(gaps)) * process.parameters["wave.pace"] if len(gaps) else 0
        margin = 3 + round(1.5 * abs(crossing) / period)
        # The smallest window has five places, and lasts for three and a half margins.
        if 5 * process.lanes * 3.5 * margin > MOST:
            return None
        sites = replace(points.take(first), noise=np.nanmin(noise, axis=1))
        readings = Readings(sites, values, noise)
        return cls(grid, process, readings, period, start + step.min() * period, margin)

    def krige(self) -> tuple[Floats, Floats, Bools]:
        """Each lane's standard mean and variance, and the cells that had readings enough."""
        grid, lanes = self.grid, self.process.lanes
        parts = int(np.clip(round(self.period / grid.dt), 1, FINEST))
        solved = np.hstack([band.solve(rows) for band, rows in self._bands(parts)])
        times = self.start + (np.arange(solved.shape[2]) / parts - 1) * self.period
        cells = between_columns(solved, times, np.arange(grid.shape[1]) * grid.dt)
        return cells[:lanes], cells[lanes:-1], cells[-1] > 0.5

    def held_out(self) -> Floats:
        """Readings from all along the road, their predictions from other places, and weights."""
        every = -(-len(self.readings.sites) * 6 * self.margin // CHECKED)
        return np.hstack([band.held_out(rows) for band, rows in self._bands(1, every)])

    def _bands(self, parts: int, every: int = 1) -> Iterator[tuple[Band, Ints]]:
        """Every so many bands, each with the rows that it is solved for."""
        table = Table(replace(self.grid, dt=self.period / parts), self.process.parameters)
        row = self.readings.sites.row
        places = np.unique(row)
        # So many places on each side of a band are there only to inform the rest.
        beside = 2 if self.process.lanes == 1 else 1
        within = max(2, round(USUAL / (3.5 * self.margin)) - 2 * beside)
        count = max(1, -(-(len(places) - 1) // within))
        cuts = np.linspace(0, len(places) - 1, count + 1).astype(int)
        edges = np.r_[0, places[cuts[1:-1]], self.grid.shape[0]]
        for k in range(min(every, count) // 2, count, every):
            used = np.isin(row, places[max(cuts[k] - beside, 0) : cuts[k + 1] + beside + 1])
            band = Band(self.readings.take(used), self.process, table, parts, self.margin)
            yield band, np.arange(edges[k], edges[k + 1])
