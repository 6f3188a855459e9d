"""Hankel completion on a grid whose rows are shifted so that the waves stand upright.

Upright waves make the Hankel matrix nearly low in rank even in a small window. The completion
starts from the kriged field, and finds the patterns of this road that one covariance cannot hold.
"""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.cores import threads_at_most
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import between_columns, between_rows
from wavefill.methods.gp.kriging.merging import patch_of
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.hankel import Schedule, complete

#: The window, in metres and seconds, and the least and most rows and columns for it.
WINDOW, ROWS, COLUMNS = (180.0, 40.0), (8, 20), (8, 12)
#: The first threshold, as a share of the Hankel matrix's norm; its fall in a round; the rounds.
THRESHOLD, BETA, ROUNDS = 0.1, 1.2, 15


def default_window(grid: LaneGrid) -> tuple[int, int]:
    """The window that suits the grid, in cells."""
    patch = patch_of(grid)
    rows = int(np.clip(round(WINDOW[0] / grid.dx / patch[0]), *ROWS)) * patch[0]
    columns = int(np.clip(round(WINDOW[1] / grid.dt / patch[1]), *COLUMNS)) * patch[1]
    return max(1, min(rows, grid.shape[0] // 2)), max(1, min(columns, grid.shape[1] // 2))


def completion(
    grid: LaneGrid, points: Points, kriged: Floats, pace: float, window: tuple[int, int], rank: int
) -> Floats:
    """What completion adds to the kriged field, which it must agree with at the points."""
    patch = patch_of(grid)
    start, rows = _merged(kriged, patch[0])
    start, columns = _merged(start.T, patch[1])
    start = start.T - kriged.mean()
    window = max(1, round(window[0] / patch[0])), max(1, round(window[1] / patch[1]))
    known = np.full(start.shape, np.nan)
    cells = points.row // patch[0], points.column // patch[1]
    known[cells] = start[cells]
    spread = float(start.std())
    if not len(points) or spread < 1e-6 * max(abs(float(kriged.mean())), 1e-6):
        return np.zeros(grid.shape)

    # Rows wrap around, through a bridge from the last column to the first, so a long road's
    # shift adds no corners without data.
    share = np.linspace(0, 1, window[1] + 2)[1:-1]
    bridge = start[:, -1:] * (1 - share) + start[:, :1] * share
    start, known = np.hstack([start, bridge]), np.hstack([known, np.full_like(bridge, np.nan)])
    shift = np.round(pace * rows * grid.dx / (patch[1] * grid.dt)).astype(int)
    index = np.arange(len(rows))[:, None], (np.arange(start.shape[1]) + shift[:, None])
    index = index[0], index[1] % start.shape[1]

    norm = np.sqrt(np.prod(window) * np.prod(np.subtract(start.shape, window) + 1))
    # The solver's ρ stops growing at 1, so the data is scaled up to keep it far below that.
    scale = 100 / spread
    schedule = Schedule(1 / (THRESHOLD * norm * 100), BETA, 0.0, ROUNDS)
    with threads_at_most(1):  # The matrices are too small for threads to pay.
        result = complete(known[index] * scale, window, rank, schedule, start=start[index] * scale)
    change = np.empty_like(start)
    change[index] = result.values / scale - start[index]
    change = between_columns(change[:, : len(columns)], columns, np.arange(grid.shape[1]))
    return between_rows(change, rows, np.arange(grid.shape[0]))


def _merged(values: Floats, rows: int) -> tuple[Floats, Floats]:
    """The means of every so many rows, and where their centres lie."""
    starts = np.arange(0, len(values), rows)
    sizes = np.diff(starts, append=len(values))
    return np.add.reduceat(values, starts) / sizes[:, None], starts + (sizes - 1) / 2
