"""Noticing a matrix whose rows run against the direction of travel."""

from dataclasses import replace

import numpy as np

from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.merging import points_of
from wavefill.methods.gp.kriging.tracks import station_rows
from wavefill.methods.gp.tuning.prior import WAVE_SPEED

#: Below this many m/s, disturbances travel upstream.
CONGESTED = 14.0
#: How much better the other direction must explain the data.
MARGIN = 0.75


def flipped(grid: LaneGrid) -> LaneGrid:
    """The grid with its rows in the opposite order."""
    visits = grid.visits
    if visits is not None:
        visits = replace(visits, row=grid.shape[0] - 1 - visits.row)
    return replace(grid, values=grid.values[::-1], count=grid.count[::-1], visits=visits)


def runs_against_travel(grid: LaneGrid) -> bool:
    """Whether vehicles move to lower rows, or, where none can be followed, waves to higher ones."""
    if grid.visits is not None or grid.quantity != "speed" or not grid.seen.any():
        return False
    stations = station_rows(grid.seen)
    if grid.seen.mean() < 0.4 and grid.seen[stations].sum() < grid.seen.sum() / 2:
        forward, backward = (len(set(points_of(one).group)) for one in (grid, flipped(grid)))
        return bool(backward < MARGIN * forward - 2)
    upstream, downstream = _differences_along_waves(grid)
    return downstream < MARGIN * upstream


def _differences_along_waves(grid: LaneGrid) -> tuple[float, float]:
    """The mean change of congested speeds along waves that go upstream, and downstream."""
    rows = np.flatnonzero(grid.seen.mean(axis=1) > 0.1)
    ahead = np.searchsorted(rows, rows + max(100.0, -WAVE_SPEED * grid.dt) / grid.dx)
    changes: tuple[list, list] = [], []
    for row, other in zip(rows[ahead < len(rows)], rows[ahead[ahead < len(rows)]], strict=True):
        lag = round((other - row) * grid.dx / -WAVE_SPEED / grid.dt)
        if 0 < lag < grid.shape[1]:
            for found, (early, late) in zip(changes, ((other, row), (row, other)), strict=True):
                first, second = grid.values[early, :-lag], grid.values[late, lag:]
                found.append(np.abs(first - second)[first + second < 2 * CONGESTED])
    upstream, downstream = (np.concatenate([np.empty(0), *found]) for found in changes)
    if min(len(upstream), len(downstream)) < 200:
        return 0.0, 0.0
    return float(upstream.mean()), float(downstream.mean())
