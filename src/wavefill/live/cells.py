"""Moving arrays and grids along with the window, on cells of one size."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from wavefill.grid import LaneGrid


@dataclass(frozen=True)
class Place:
    """Where some arrays lie: the size of their cells, their first corner, and their lanes."""

    dx: float
    dt: float
    x0: float
    t0: float
    lanes: tuple[str, ...] = ()

    @classmethod
    def of(cls, grid: LaneGrid, lanes: tuple[str, ...] = ()) -> Self:
        """That of a grid."""
        return cls(grid.dx, grid.dt, grid.x0, grid.t0, lanes)

    def suits(self, other: "Place") -> bool:
        """Whether arrays can be moved from here to there."""
        return (self.dx, self.dt, self.lanes) == (other.dx, other.dt, other.lanes)

    def onto(self, grid: LaneGrid, values: np.ndarray, fill: Any = np.nan) -> np.ndarray:
        """An array that lies here, with its last two axes cut and padded to those of a grid."""
        offsets = round((self.x0 - grid.x0) / grid.dx), round((self.t0 - grid.t0) / grid.dt)
        target, source = [], []
        for offset, have, want in zip(offsets, values.shape[-2:], grid.shape, strict=True):
            start = min(max(offset, 0), want)
            stop = max(min(offset + have, want), start)
            target.append(slice(start, stop))
            source.append(slice(start - offset, stop - offset) if stop > start else slice(0, 0))
        result = np.full((*values.shape[:-2], *grid.shape), fill, values.dtype)
        result[..., target[0], target[1]] = values[..., source[0], source[1]]
        return result


def moved(grid: LaneGrid, x0: float, t0: float, shape: tuple[int, int]) -> LaneGrid:
    """The grid cut and padded to another rectangle of the same cells."""
    there, visits = replace(grid, values=np.empty(shape), x0=x0, t0=t0), grid.visits
    if visits is not None:
        down, across = round((grid.x0 - x0) / grid.dx), round((grid.t0 - t0) / grid.dt)
        visits = replace(visits, row=visits.row + down, column=visits.column + across)
    here = Place.of(grid)
    values, count = here.onto(there, grid.values), here.onto(there, grid.count, 0)
    return replace(there, values=values, count=count, visits=visits).crop(slice(None), slice(None))
