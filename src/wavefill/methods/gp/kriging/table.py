"""Covariances depend only on the lag in cells, so they are worked out once and looked up."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.core.arrays import Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import Box
from wavefill.methods.gp.kriging.covariance import FAMILIES, Parameters, family_covariances
from wavefill.methods.gp.kriging.points import Points


class Table:
    """Each family's covariance at every lag that a grid has."""

    def __init__(self, grid: LaneGrid, parameters: Parameters) -> None:
        self.shape = rows, columns = grid.shape
        dx, dt = np.arange(rows) * grid.dx, np.arange(1 - columns, columns) * grid.dt
        self.values = np.empty((FAMILIES, 2 * rows - 1, 2 * columns - 1), np.float32)
        step = max(1, 30_000 // len(dt))
        for top in range(0, rows, step):
            part = family_covariances(parameters, dx[top : top + step, None], dt)
            self.values[:, rows - 1 + top : rows - 1 + top + step] = part
        self.values[:, : rows - 1] = self.values[:, : rows - 1 : -1, ::-1]
        self.total = self.values.sum(axis=0)
        #: The variance of each family.
        self.sills = self.values[:, rows - 1, columns - 1]
        #: The rows over which the field changes as much as it does in one column.
        self.aspect = _reach(parameters, grid.dx, 0) / _reach(parameters, 0, grid.dt)

    def among(self, points: Points) -> Floats:
        """Each family's covariance between the points."""
        key = self._key(points.row, points.column)
        lags = key[:, None] - (key - self.total.size // 2)
        return self.values.reshape(FAMILIES, -1).take(lags, axis=1, mode="wrap")

    def toward(self, points: Points, rows: Ints, left: int, columns: int) -> list[Floats]:
        """Each family's covariance between the points and the cells of some stretches of rows."""
        down = rows + self.shape[0] - 1 - points.row[:, None]
        across = left + self.shape[1] - 1 - points.column[:, None]
        lines = sliding_window_view(self.values, columns, axis=2)
        return [family[down, across].reshape(len(points), -1) for family in lines]

    def closeness(self, row: Ints, column: Ints, box: Box) -> Floats:
        """About the greatest covariance between each of some cells and any cell of a box."""
        rows = np.linspace(box.top, box.bottom - 1, 5).astype(int)
        columns = np.linspace(box.left, box.right - 1, 5).astype(int)
        nearest = self._key(np.clip(row, *rows[[0, -1]]), np.clip(column, *columns[[0, -1]]))
        lattice = self._key(rows[:, None], columns).reshape(-1, 1)
        key = self._key(row, column) - self.total.size // 2
        return np.maximum(self.total.take(lattice - key).max(0), self.total.take(nearest - key))

    def _key(self, row: Ints, column: Ints) -> Ints:
        return row * self.total.shape[1] + column


def _reach(parameters: Parameters, dx: float, dt: float) -> float:
    """How many steps of this size it takes for the covariance to fall by a third of its range."""
    steps = np.r_[0, np.geomspace(0.5, 2000, 60)]
    values = family_covariances(parameters, steps * dx, steps * dt).sum(axis=0)
    return float(steps[np.argmax(values <= values[0] - np.ptp(values) / 3)]) or 1.0
