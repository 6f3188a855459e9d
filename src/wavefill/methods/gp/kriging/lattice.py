"""Kriging stations or segments that all report on one clock.

Along a band of road, every window of time then holds the same points at the same lags. So one
matrix is inverted for the whole band. The windows differ only in their missing readings and in
their strengths, and conjugate gradients make up for that in all of them at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import between_columns
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.system import System, factorise
from wavefill.methods.gp.kriging.table import Table

#: Fewer points than this are quickly solved box by box.
FEWEST = 1000
#: The points that a window should hold in each lane, and the most that it may hold in all.
USUAL, MOST = 200, 1500
#: The field is solved at most so many times in a period, and interpolated between.
FINEST = 4
#: A window that misses more than this share of its readings needs others from further away.
GAPPY = 0.15
#: The rounds of conjugate gradients.
ROUNDS = 8


@dataclass(frozen=True)
class Lattice:
    """The readings of some sites at each step of a clock. A site is one lane at one place."""

    #: A point for each site, in order of row.
    sites: Points
    #: Sites by steps, in SI: NaN where there is no reading, and the noise of those that there are.
    values: Floats
    noise: Floats
    #: The seconds of a step, and those from the middle of the first column to the first step.
    period: float
    start: float
    #: The steps that a window needs before and after those that it is solved for.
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
        sites = replace(points.take(first), noise=np.nanmin(noise, axis=1))
        gap = float(np.median(np.diff(np.unique(sites.row * grid.dx), prepend=0)))
        margin = 3 + round(1.5 * gap * abs(process.parameters["wave.pace"]) / period)
        if 5 * process.lanes * 3.5 * margin > MOST:
            return None
        return cls(sites, values, noise, period, start + step.min() * period, margin)

    def krige(self, grid: LaneGrid, process: Process) -> tuple[Floats, Floats, Bools]:
        """Each lane's standard mean and variance, and the cells that had readings enough."""
        parts = int(np.clip(round(self.period / grid.dt), 1, FINEST))
        table = Table(replace(grid, dt=self.period / parts), process.parameters)
        places = np.unique(self.sites.row)
        # Of the places in a band, so many on each side are there only to inform the rest.
        beside = 2 if process.lanes == 1 else 1
        within = max(2, round(USUAL / (3.5 * self.margin)) - 2 * beside)
        cuts = np.linspace(0, len(places) - 1, -(-(len(places) - 1) // within) + 1).astype(int)
        edges = np.r_[0, places[cuts[1:-1]], grid.shape[0]]
        bands = []
        for (first, last), rows in zip(
            pairwise(np.r_[0, cuts[1:-1], cuts[-1]]), pairwise(edges), strict=True
        ):
            used = places[max(first - beside, 0) : last + beside + 1]
            band = _Band(self, np.isin(self.sites.row, used), process, table, parts)
            bands.append(band.solve(np.arange(*rows)))
        solved = np.concatenate(bands, axis=1)
        times = self.start + (np.arange(solved.shape[2]) - parts) * table.dt
        cells = between_columns(solved, times, np.arange(grid.shape[1]) * grid.dt)
        return cells[: process.lanes], cells[process.lanes : -1], cells[-1] > 0.5


class _Band:
    """The windows of some neighbouring sites. Arrays have a row for each window."""

    def __init__(
        self, lattice: Lattice, chosen: Bools, process: Process, table: Table, parts: int
    ) -> None:
        self.process, self.table, self.parts, self.margin = process, table, parts, lattice.margin
        self.core = 3 * self.margin // 2 + 2
        sites, steps = lattice.sites.take(chosen), self.core + 2 * self.margin
        sites = sites.take(np.repeat(np.arange(len(sites)), steps))
        column = np.arange(len(sites)) % steps * parts
        average = process.restored(np.zeros(len(sites)), sites.lane)
        self.points = replace(sites, column=column, value=average)
        self.system = System(
            process, table.among(self.points), Noise(self.points, process, table.dt)
        )

        def windows(values: Floats) -> Floats:
            after = self.margin + 1 + -(values.shape[1] + 2) % self.core
            padded = np.pad(values, ((0, 0), (self.margin + 1, after)), constant_values=np.nan)
            cut = sliding_window_view(padded, steps, axis=1)[:, :: self.core]
            return cut.swapaxes(0, 1).reshape(-1, len(sites))

        values = process.standard(windows(lattice.values[chosen]), sites.lane).astype(np.float32)
        self.seen, self.values = ~np.isnan(values), np.nan_to_num(values)
        excess = (windows(lattice.noise[chosen]) ** 2 - sites.noise**2) / process.spread**2
        growth = np.expm1(2 * process.parameters["noise.growth"] * level_of(self.values))
        white = process.parameters["white.variance"] / sites.vehicles / np.sqrt(sites.weight)
        #: The variance of each reading's noise beyond that in `system`.
        self.extra = (np.nan_to_num(excess) + white * growth).astype(np.float32)
        expected = ~np.isnan(windows(np.ones_like(lattice.values[chosen])))
        self.sound = (self.seen & (self.extra < 0.25)).sum(1) >= (1 - GAPPY) * expected.sum(1)

    def solve(self, rows: Ints) -> Floats:
        """In these rows: the lanes' means, their variances, and 1 where the window is sound."""
        process, lanes = self.process, self.process.lanes
        columns = range(self.margin * self.parts, (self.margin + self.core) * self.parts)
        ties = process.ties[:, self.points.lane, :-1, None]
        toward = np.array(self.table.toward(self.points, rows, columns))
        cross = (toward[:, :, None] * ties).reshape(len(ties), len(self.points), -1)
        inverse = self.system.inverse.astype(np.float32)
        strengths = process.strengths(self.values) * self.seen
        mean = process.settle((strengths * self._weights(strengths, inverse)) @ cross)[0]
        variance = self._variance(cross, inverse, mean, len(columns))
        sound = np.broadcast_to(self.sound[:, None], (len(mean), mean.shape[1] // lanes))
        cells = np.hstack([mean, variance, sound]).reshape(len(mean), -1, len(rows), len(columns))
        return cells.transpose(1, 2, 0, 3).reshape(2 * lanes + 1, len(rows), -1)

    def _weights(self, strengths: Floats, inverse: Floats) -> Floats:
        """The kriging weights of each window's readings."""
        families = self.system.families.copy()
        families[-1] = self.system.covariance - families[:-1].sum(axis=0)  # It takes the noise.
        damping = self.seen / np.sqrt(1 + np.maximum(self.extra, 0) * inverse.diagonal())
        return _conjugate_gradients(
            lambda x: (strengths * ((strengths * x) @ families)).sum(axis=0) + self.extra * x,
            lambda x: damping * ((damping * x) @ inverse),
            self.values,
        )

    def _variance(self, cross: Floats, inverse: Floats, mean: Floats, columns: int) -> Floats:
        """That of a full window, with each family at its strength, and more for what is missing."""
        total = cross.sum(axis=0)
        influence = inverse @ total
        variance = self.table.sills.sum() - np.einsum("ij,ij->j", influence, total)
        # The error that is due to a family repeats with each step, so one step is worked out.
        cell = np.arange(len(variance)).reshape(-1, columns // self.parts, self.parts)
        middle = cell[:, cell.shape[1] // 2].ravel()
        some = influence[:, middle]
        shares = self.system.families[:-1] @ some - 2 * cross[:-1, :, middle]
        shares = self.table.sills[:-1, None] + (shares * some).sum(axis=1)
        shares = np.tile(shares.reshape(len(shares), -1, self.parts), cell.shape[1])
        growth = self.process.strengths(mean)[:-1] ** 2 - 1
        variance = variance + (growth * shares.reshape(len(shares), 1, -1)).sum(axis=0)
        for window in np.flatnonzero(~self.seen.all(axis=1)):
            out = np.flatnonzero(~self.seen[window])
            factor = factorise(self.system.inverse[out][:, out]).astype(np.float32)
            lost = blas.strsm(1, factor, influence[out].T, side=1, lower=1, trans_a=1)
            variance[window] += np.einsum("ij,ij->i", lost, lost)
        return np.maximum(variance, 0)


def _conjugate_gradients(
    times: Callable[[Floats], Floats], nearly_undo: Callable[[Floats], Floats], target: Floats
) -> Floats:
    """Each row x for which `times(x)` is that row of the target."""

    def dot(first: Floats, second: Floats) -> Floats:
        return np.einsum("ij,ij->i", first, second)[:, None]

    answer, left, direction = np.zeros_like(target), target.copy(), np.zeros_like(target)
    size = np.ones((len(target), 1), np.float32)
    for _ in range(ROUNDS):
        guess = nearly_undo(left)
        before, size = size, dot(left, guess)
        direction = guess + size / (before + 1e-20) * direction
        change = times(direction)
        share = size / (dot(direction, change) + 1e-20)
        answer += share * direction
        left -= share * change
    return answer
