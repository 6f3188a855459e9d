"""Putting two grids of one road on the same cells."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid


def reframe(grid: LaneGrid, like: LaneGrid) -> LaneGrid:
    """The grid, cropped and padded to the cells of `like`, of which only the extent is used."""
    top, left = _whole(grid.x0 - like.x0, like.dx), _whole(grid.t0 - like.t0, like.dt)
    if (top, left, grid.shape) == (0, 0, like.shape):
        return grid
    inner = grid.crop(
        slice(max(-top, 0), max(like.shape[0] - top, 0)),
        slice(max(-left, 0), max(like.shape[1] - left, 0)),
    )
    top, left = max(top, 0), max(left, 0)
    place = np.s_[top : top + inner.shape[0], left : left + inner.shape[1]]
    values, count = np.full(like.shape, np.nan), np.zeros(like.shape, grid.count.dtype)
    values[place], count[place] = inner.values, inner.count
    visits = inner.visits
    if visits is not None:
        visits = replace(visits, row=visits.row + top, column=visits.column + left)
    return replace(inner, values=values, count=count, x0=like.x0, t0=like.t0, visits=visits)


def on_cells_of(grid: Grid, like: Grid) -> Grid:
    """Every lane of the grid, reframed."""
    return grid.each(lambda lane: reframe(lane, like.lanes[0]))


def stacked(grid: Grid) -> Floats:
    """The observed means, by lane, row and column."""
    return np.array([lane.values for lane in grid.lanes])


def _whole(distance: float, size: float) -> int:
    cells = distance / size
    if abs(cells - round(cells)) > 1e-3:
        raise InputError(
            "The cells of the truth and of the observations do not line up. Give a truth whose "
            "cell edges fall on multiples of the cell size, or two matrices of one shape."
        )
    return round(cells)
