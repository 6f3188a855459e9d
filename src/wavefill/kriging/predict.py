"""The posterior of the field, solved box by box and blended.

Each box is predicted from the points most correlated with it, so the cost grows in step with the
data. Covariances depend only on the lag in cells, and are read from one table.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import blas, lapack

from wavefill.arrays import Bools, Floats, Ints
from wavefill.grid import Grid
from wavefill.kriging.blocks import Box, partition
from wavefill.kriging.covariance import Noise, field_covariance
from wavefill.kriging.holdout import factorise, group_covariance, invert
from wavefill.kriging.model import Process
from wavefill.kriging.points import Points, patch_of

#: The points in a box, and the points from which it is predicted.
CORE, NEIGHBOURS = 170, 520
#: The overlap of boxes, as a share of their size.
OVERLAP = 0.12
#: The most covariances between points and cells that are held at once.
BATCH = 1_000_000


@dataclass(frozen=True)
class Posterior:
    """Means in SI; variances as shares of the data's."""

    mean: Floats
    #: The variance of the field, without any source's own error.
    variance: Floats
    #: The mean without each of the sets of points that were to be withheld.
    without: Floats
    #: At each point, the field's mean and variance when its group is held out, if asked for.
    held_mean: Floats
    held_variance: Floats


def krige(
    grid: Grid,
    points: Points,
    process: Process,
    withheld: list[Bools] | None = None,
    on_box: Callable[[int, int], None] = lambda done, total: None,
) -> Posterior:
    """Predict every cell. With `withheld`, even if empty, held-out predictions are made too."""
    table = _Table(grid, process)
    means = np.zeros((1 + len(withheld or ()), *grid.shape), np.float32)
    variance, cover = np.zeros(grid.shape, np.float32), np.zeros(grid.shape, np.float32)
    held = np.zeros((2, len(points)))
    boxes = list(partition(points, grid.shape, CORE, table.aspect)) if len(points) else []
    if 0 < len(points) <= NEIGHBOURS:
        boxes = [(Box(0, grid.shape[0], 0, grid.shape[1]), np.arange(len(points)))]
    for done, (box, core) in enumerate(boxes):
        on_box(done, len(boxes))
        margin = [max(2, round(OVERLAP * size)) for size in box.shape]
        wide = box.grown(margin[0], margin[1], grid.shape)
        system = _System(points, _neighbours(points, wide, core, table), process, table, grid.dt)
        weights = system.weights[None]
        if withheld is not None:
            weights = np.vstack([weights, *(system.weights_without(out) for out in withheld)])
            system.hold_out(core, held)
        taper = np.outer(
            _ramp(wide.top, wide.bottom, margin[0], grid.shape[0]),
            _ramp(wide.left, wide.right, margin[1], grid.shape[1]),
        )
        mean, spread = system.predict(wide, weights, patch_of(grid, 1.5)[0])
        means[:, *wide.cells] += taper * mean
        variance[wide.cells] += taper * spread
        cover[wide.cells] += taper
    if not boxes:
        variance[:], cover[:] = table.sill, 1
    fields = process.mean + process.spread * (means / cover).astype(float)
    held_mean = process.mean + process.spread * held[0]
    return Posterior(fields[0], variance / cover, fields[1:], held_mean, held[1])


class _Table:
    """The covariance at every lag that the grid has."""

    def __init__(self, grid: Grid, process: Process) -> None:
        self.shape = rows, columns = grid.shape
        dx, dt = np.arange(rows) * grid.dx, np.arange(1 - columns, columns) * grid.dt
        self.exact = np.empty((2 * rows - 1, 2 * columns - 1))
        step = max(1, 30_000 // len(dt))
        for top in range(0, rows, step):
            part = field_covariance(process.parameters, dx[top : top + step, None], dt)
            self.exact[rows - 1 + top : rows - 1 + top + step] = part
        self.exact[: rows - 1] = self.exact[: rows - 1 : -1, ::-1]
        self.quick = self.exact.astype(np.float32)
        self.centre = self.exact.size // 2
        self.sill = float(self.exact.flat[self.centre])
        #: The rows over which the field changes as much as it does in one column.
        self.aspect = _reach(process, grid.dx, 0) / _reach(process, 0, grid.dt)

    def key(self, row: Ints, column: Ints) -> Ints:
        """Numbers whose differences, plus `centre`, index the flattened table."""
        return row * self.exact.shape[1] + column


def _reach(process: Process, dx: float, dt: float) -> float:
    """How many steps of this size it takes for the covariance to fall by a third of its range."""
    steps = np.r_[0, np.geomspace(0.5, 2000, 60)]
    values = field_covariance(process.parameters, steps * dx, steps * dt)
    return float(steps[np.argmax(values <= values[0] - (values[0] - values.min()) / 3)]) or 1.0


def _neighbours(points: Points, box: Box, core: Ints, table: _Table) -> Ints:
    """The points most correlated with some part of the box, best first."""
    reach = np.sqrt(box.shape[0] * box.shape[1] / table.aspect) / 4
    while True:
        around = box.grown(int(reach * table.aspect) + 1, int(reach) + 1, table.shape)
        first, last = np.searchsorted(points.column, [around.left, around.right])
        rows = points.row[first:last]
        near = first + np.flatnonzero((rows >= around.top) & (rows < around.bottom))
        if len(near) >= min(4 * NEIGHBOURS, len(points)):
            break
        reach *= 1.4
    row, column = points.row[near], points.column[near]
    rows = np.linspace(box.top, box.bottom - 1, 5).astype(int)
    columns = np.linspace(box.left, box.right - 1, 5).astype(int)
    # The box is tried at a lattice of cells, and at the cell nearest to each point.
    nearest = table.key(np.clip(row, rows[0], rows[-1]), np.clip(column, columns[0], columns[-1]))
    key = table.key(row, column) - table.centre
    lattice = table.key(rows[:, None], columns).reshape(-1, 1)
    score = np.maximum(table.quick.take(lattice - key).max(axis=0), table.quick.take(nearest - key))
    score[np.searchsorted(near, core)] = np.inf
    return near[np.argsort(-score, kind="stable")[:NEIGHBOURS]]


class _System:
    """The kriging equations of some points."""

    def __init__(
        self, points: Points, chosen: Ints, process: Process, table: _Table, dt: float
    ) -> None:
        self.index = chosen[np.argsort(points.group[chosen], kind="stable")]
        self.points, self.table = points.take(self.index), table
        noise = Noise(self.points, process.level(self.points.value), dt, process.mixed)
        errors = noise.values(process.parameters)
        self.groups, self.noise = noise.groups, errors[noise.first == noise.second]
        key = table.key(self.points.row, self.points.column)
        covariance = table.exact.take(key[:, None] - (key - table.centre))
        covariance[noise.first, noise.second] += errors
        self.factor = factorise(covariance)
        self.values = process.standard(self.points.value)
        self.weights = lapack.dpotrs(self.factor, self.values, lower=True)[0]
        self._inverse: Floats | None = None

    @property
    def inverse(self) -> Floats:
        if self._inverse is None:
            self._inverse = invert(self.factor)
        return self._inverse

    def weights_without(self, withheld: Bools) -> Floats:
        """The weights that the other points would have if these had not been seen."""
        out = np.flatnonzero(withheld[self.index])
        if not len(out):
            return self.weights
        rows = self.inverse[out]
        return self.weights - lapack.dposv(rows[:, out], self.weights[out])[1] @ rows

    def hold_out(self, core: Ints, into: Floats) -> None:
        """Store the held-out mean and variance of the field at the core's points."""
        wanted = np.isin(self.index, core)
        for group in self.groups:
            if (keep := wanted[group]).any():
                covariance = group_covariance(self.inverse, group)
                mean = self.values[group] - covariance @ self.weights[group]
                variance = np.maximum(covariance.diagonal() - self.noise[group], 0)
                into[:, self.index[group][keep]] = mean[keep], variance[keep]

    def predict(self, box: Box, weights: Floats, stride: int) -> tuple[Floats, Floats]:
        """The mean for each row of weights, and the variance, which is solved every few rows."""
        rows, columns = box.shape
        lines = sliding_window_view(self.table.quick, columns, axis=1)
        down = box.top + self.table.shape[0] - 1 - self.points.row
        across = (box.left + self.table.shape[1] - 1 - self.points.column)[:, None]
        step = max(1, BATCH // (len(down) * columns))

        def covariances(which: Ints) -> Floats:
            return lines[down[:, None] + which, across].reshape(len(down), -1)

        quick, factor = weights.astype(np.float32), self.factor.astype(np.float32)
        parts = np.split(np.arange(rows), range(step, rows, step))
        mean = np.hstack([quick @ covariances(part) for part in parts])
        solved = np.unique(np.r_[np.arange(0, rows, stride), rows - 1])
        explained = []
        for part in np.split(solved, range(step, len(solved), step)):
            white = blas.strsm(1, factor, covariances(part).T, 1, 1, 1, overwrite_b=True)
            explained.append(np.einsum("ij,ij->i", white, white))
        variance = np.maximum(self.table.sill - np.concatenate(explained), 0).reshape(-1, columns)
        return mean.reshape(-1, rows, columns), between_rows(variance, solved, np.arange(rows))


def between_rows(values: Floats, known: Floats | Ints, wanted: Floats | Ints) -> Floats:
    """Linear interpolation from the rows at some positions to those at others."""
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    share = (place - below)[:, None]
    return (1 - share) * values[below] + share * values[np.minimum(below + 1, len(known) - 1)]


def _ramp(start: int, stop: int, margin: int, size: int) -> Floats:
    """Weights that fade in over each overlap, but not at the edge of the grid."""
    place = np.arange(start, stop) + 0.5
    rise = (place - start) / (2 * margin) if start > 0 else np.inf
    fall = (stop - place) / (2 * margin) if stop < size else np.inf
    return np.minimum(np.minimum(rise, fall), np.ones(len(place)))
