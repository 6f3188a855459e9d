"""Covariances depend only on the lag in cells, so they are worked out once and looked up."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.core.arrays import Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import Box
from wavefill.methods.gp.kriging.covariance import FAMILIES, Parameters, family_covariances
from wavefill.methods.gp.kriging.lags import Lags
from wavefill.methods.gp.kriging.points import Points


class Table:
    """Each family's covariance within one lane. The table grows to the lags that are asked for."""

    def __init__(self, grid: LaneGrid, parameters: Parameters) -> None:
        self.shape, self.dx, self.dt, self._parameters = grid.shape, grid.dx, grid.dt, parameters
        self._fill(0, 0)
        #: The variance of each family.
        self.sills = self._values[:, 0, 0]
        #: The rows over which the field changes as much as it does in one column.
        self.aspect = _reach(parameters, grid.dx, 0) / _reach(parameters, 0, grid.dt)

    def among(self, points: Points) -> Floats:
        """Each family's covariance between the points."""
        if points.segment.any():
            lags = Lags(points, self.dx, self.dt)
            return lags.spread(family_covariances(self._parameters, lags.dx, lags.dt))
        self._cover(points.row, points.column)
        key = self._key(points.row, points.column)
        index = key[:, None] - (key - self._total.size // 2)
        return self._values.reshape(FAMILIES, -1).take(index, axis=1, mode="wrap")

    def toward(self, points: Points, rows: Ints, columns: range) -> list[Floats]:
        """Each family's covariance between the points and the cells of these rows and columns."""
        nodes = points.nodes(self.dt)
        self._cover(np.r_[nodes.row, rows], np.r_[nodes.column, columns[0], columns[-1]])
        down = rows + self._most[0] - nodes.row[:, None]
        across = columns[0] + self._most[1] - nodes.column[:, None]
        lines = sliding_window_view(self._values, columns[-1] - columns[0] + 1, axis=2)
        return [
            nodes.means(family[down, across].reshape(len(down), -1))
            for family in lines[..., :: columns.step]
        ]

    def closeness(self, row: Ints, column: Ints, box: Box) -> Floats:
        """About the greatest covariance between each of some cells and any cell of a box."""
        rows = box.top + np.arange(5) * (box.shape[0] - 1) // 4
        columns = box.left + np.arange(5) * (box.shape[1] - 1) // 4
        self._cover(np.r_[row, rows], np.r_[column, columns])
        nearest = self._key(row.clip(rows[0], rows[-1]), column.clip(columns[0], columns[-1]))
        lattice = self._key(rows[:, None], columns).reshape(-1, 1)
        key = self._key(row, column) - self._total.size // 2
        return np.maximum(self._total.take(lattice - key).max(0), self._total.take(nearest - key))

    def _key(self, row: Ints, column: Ints) -> Ints:
        return row * self._total.shape[1] + column

    def _cover(self, row: Ints, column: Ints) -> None:
        """Make room for the lags between any two of these cells."""
        needed = np.array([np.ptp(row), np.ptp(column)])
        if (needed > self._most).any():
            ample = np.maximum(np.minimum(3 * needed // 2, self.shape), needed)
            self._fill(*np.maximum(ample, self._most))

    def _fill(self, rows: int, columns: int) -> None:
        self._most = rows, columns
        dx, dt = np.arange(rows + 1) * self.dx, np.arange(-columns, columns + 1) * self.dt
        self._values = np.empty((FAMILIES, 2 * rows + 1, len(dt)), np.float32)
        step = max(1, 30_000 // len(dt))
        for top in range(0, rows + 1, step):
            part = family_covariances(self._parameters, dx[top : top + step, None], dt)
            self._values[:, rows + top : rows + top + step] = part
        self._values[:, :rows] = self._values[:, :rows:-1, ::-1]
        self._total = self._values.sum(axis=0)


def _reach(parameters: Parameters, dx: float, dt: float) -> float:
    """How many steps of this size it takes for the covariance to fall by a third of its range."""
    steps = np.r_[0, np.geomspace(0.5, 2000, 60)]
    values = family_covariances(parameters, steps * dx, steps * dt).sum(axis=0)
    return float(steps[np.argmax(values <= values[0] - np.ptp(values) / 3)]) or 1.0
