"""Kriging a few neighbouring sites that report on one clock.

Every window of time holds the same points at the same lags, so one matrix is inverted for them all.
The windows differ only in their missing readings and in their strengths, and conjugate gradients
make up for that in all of them at once.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import lapack

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.system import System, factorise, invert
from wavefill.methods.gp.kriging.table import Table

#: A window needs readings from further away if it misses more than the first share of its own,
#: unless the gaps are scattered: no site and no step misses more than the second share.
GAPPY, SCATTERED = 0.15, 0.8
#: A reading is as good as missing if its noise has this much more variance than its site's usual.
USELESS = 0.25
#: Conjugate gradients stop at this error, as a share of each reading's surprise, or these rounds.
TOLERANCE, ROUNDS = 0.01, 40


@dataclass(frozen=True)
class Readings:
    """What some sites reported at each step of a clock. A site is one lane at one place."""

    #: A point for each site, in order of row.
    sites: Points
    #: Sites by steps, in SI, and NaN where there is no reading.
    values: Floats
    noise: Floats

    def take(self, which: Bools) -> "Readings":
        """Those of some of the sites."""
        return Readings(self.sites.take(which), self.values[which], self.noise[which])


class Band:
    """Windows that cover the readings and one step more at each end. Each is a row of the arrays.

    A window is solved for its `core` steps, and has `margin` more on each side. A step is `parts`
    columns of the table.
    """

    def __init__(
        self, readings: Readings, process: Process, table: Table, parts: int, margin: int
    ) -> None:
        self.process, self.table, self.parts, self.margin = process, table, parts, margin
        self.core = 3 * margin // 2 + 2
        steps = self.core + 2 * margin
        sites = readings.sites.take(np.repeat(np.arange(len(readings.sites)), steps))
        self.step = np.arange(len(sites)) % steps
        average = process.restored(np.zeros(len(sites)), sites.lane)
        self.points = replace(sites, column=self.step * parts, value=average)
        noise = Noise(self.points, process, table.dt)
        self.system = System(process, table.among(self.points), noise)

        def windows(values: Floats) -> Floats:
            after = margin + 1 + -(values.shape[1] + 2) % self.core
            padded = np.pad(values, ((0, 0), (margin + 1, after)), constant_values=np.nan)
            cut = sliding_window_view(padded, steps, axis=1)[:, :: self.core]
            return cut.swapaxes(0, 1).reshape(-1, len(sites))

        excess = (windows(readings.noise) ** 2 - sites.noise**2) / process.spread_in(
            sites.lane
        ) ** 2
        self.seen = excess < USELESS
        values = process.standard(windows(readings.values), sites.lane)
        self.values = np.where(self.seen, values, 0).astype(np.float32)
        growth = np.expm1(2 * process.parameters["noise.growth"] * level_of(self.values))
        white = process.parameters["white.variance"] / sites.vehicles / np.sqrt(sites.weight)
        #: The variance of each reading's noise beyond that in `system`.
        self.extra = (np.where(self.seen, excess, 0) + white * growth).astype(np.float32)
        shape = len(self.seen), -1, steps
        expected = ~np.isnan(windows(np.ones_like(readings.values)))
        self.sound = _has_enough(self.seen.reshape(shape), expected.reshape(shape))
        self.inverse = self.system.inverse.astype(np.float32)
        #: For each window that has gaps: the missing points, and their covariance given the rest.
        self.gaps = {}
        for window in np.flatnonzero(~self.seen.all(axis=1)):
            out = np.flatnonzero(~self.seen[window])
            unsure = invert(factorise(self.system.inverse[out][:, out]))
            self.gaps[window] = out, unsure.astype(np.float32)

    def held_out(self, rows: Ints) -> Floats:
        """The readings in these rows, what the other rows predict of them, and their weights.

        All families are taken at their usual strength, which spares each window a solve.
        """
        inverse, points = self.system.inverse, self.points
        weights = self._usual_weights(self.values)
        predicted, asked = self.values.copy(), np.isin(points.row, rows)
        for group in np.unique(points.group[asked]):
            own = points.group == group
            predicted[:, own] -= lapack.dposv(inverse[own][:, own], weights[:, own].T)[1].T
        asked &= (self.step >= self.margin) & (self.step < self.margin + self.core)
        window, point = np.nonzero(self.seen & asked & self.sound[:, None])
        pair = np.array([self.values[window, point], predicted[window, point]])
        return np.vstack([self.process.restored(pair, points.lane[point]), points.weight[point]])

    def solve(self, rows: Ints) -> Floats:
        """In these rows: the lanes' means, their variances, and 1 where the window is sound."""
        process, lanes = self.process, self.process.lanes
        columns = range(self.margin * self.parts, (self.margin + self.core) * self.parts)
        ties = process.ties[:, self.points.lane, :-1, None]
        toward = np.array(self.table.toward(self.points, rows, columns))
        cross = (toward[:, :, None] * ties).reshape(len(ties), len(self.points), -1)
        strengths = process.strengths(self.values) * self.seen
        mean = process.settle((strengths * self._weights(strengths)) @ cross)[0]
        variance = self._variance(cross, mean, len(columns))
        sound = np.broadcast_to(self.sound[:, None], (len(mean), mean.shape[1] // lanes))
        cells = np.hstack([mean, variance, sound]).reshape(len(mean), -1, len(rows), len(columns))
        return cells.transpose(1, 2, 0, 3).reshape(2 * lanes + 1, len(rows), -1)

    def _usual_weights(self, values: Floats) -> Floats:
        """The weights that these values would get if all families had their usual strength."""
        weights, filling = values @ self.inverse, np.zeros_like(values)
        for window, (out, unsure) in self.gaps.items():
            filling[window, out] = unsure @ weights[window, out]
        return self.seen * (weights - filling @ self.inverse)

    def _weights(self, strengths: Floats) -> Floats:
        """The kriging weights of each window's readings."""
        families = self.system.families.copy()
        families[-1] = self.system.covariance - families[:-1].sum(axis=0)  # It takes the noise.
        damping = 1 / np.sqrt(1 + np.maximum(self.extra, 0) * self.inverse.diagonal())
        return _conjugate_gradients(
            lambda x: (strengths * ((strengths * x) @ families)).sum(axis=0) + self.extra * x,
            lambda x: damping * self._usual_weights(damping * x),
            self.values,
        )

    def _variance(self, cross: Floats, mean: Floats, columns: int) -> Floats:
        """That of a full window, with each family at its strength, and more for what is missing."""
        total = cross.sum(axis=0)
        influence = self.inverse @ total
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
        for window, (out, unsure) in self.gaps.items():
            variance[window] += np.einsum("ij,ij->j", influence[out], unsure @ influence[out])
        return np.maximum(variance, 0)


def _has_enough(seen: Bools, expected: Bools) -> Bools:
    """Which windows can be solved from their own readings. The axes: windows, sites, steps."""

    def within(share: float, axis: int | tuple[int, int]) -> Bools:
        return np.asarray(seen.sum(axis) >= (1 - share) * expected.sum(axis))

    scattered = within(SCATTERED, 1).all(axis=1) & within(SCATTERED, 2).all(axis=1)
    return within(GAPPY, (1, 2)) | scattered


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
        if size.max() < TOLERANCE**2 * target.shape[1]:
            break
        direction = guess + size / (before + 1e-20) * direction
        change = times(direction)
        share = size / (dot(direction, change) + 1e-20)
        answer += share * direction
        left -= share * change
    return answer
