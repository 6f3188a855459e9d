"""A queue that covers two neighbouring stations covers the road between them.

Away from its observations, kriging falls back towards the usual speed of the road, so between
distant stations it draws a gap in the queue. This closes the gap. It compares speeds that are
averaged over several minutes, and so leaves the waves within the queue as they were drawn.
"""

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.grid import Grid, LaneGrid
from wavefill.grid.stations.table import beside, between

#: As shares of the free-flow speed: both stations are queued below the first; one is free above
#: the second.
QUEUED = (0.82, 0.95)
#: The metres between stations up to which one queue is presumed, and from which it is not at all.
GAP = (3000.0, 8000.0)
#: Kriging is believed where its variance is below the first share of the data's, and overruled
#: where it is above the second.
UNSURE = (0.04, 0.12)
#: The seconds over which speeds are averaged.
LASTING = 300.0
#: Probes and segments speak for themselves within these metres and seconds.
WITNESS = (400.0, 450.0)


def bridged(values: Floats, variance: Floats, road: Grid, lane: int) -> Floats:
    """A lane's speeds, no faster between two queued stations than a straight line in their pace.

    `variance` is kriging's in each cell, as a share of that of the observations.
    """
    grid = road.lanes[lane]
    stations, others = _evidence(grid)
    if road.across is not None:
        pooled, more = _evidence(road.across)
        stations, others = stations | pooled, others | more
    if grid.quantity != "speed" or stations.any(axis=1).sum() < 2:
        return values
    from scipy.ndimage import gaussian_filter1d, maximum_filter, uniform_filter

    # Averages change slowly, so a few columns of them are enough.
    step = max(1, int(LASTING / 4 / grid.dt))
    starts = np.arange(0, grid.shape[1], step)
    sizes = np.diff(starts, append=grid.shape[1])
    lasting = np.add.reduceat(values, starts, axis=1) / sizes
    lasting = gaussian_filter1d(lasting, LASTING / grid.dt / step, axis=1).clip(1)
    watched = np.logical_or.reduceat(stations, starts, axis=1)

    paces, distance = beside(
        np.where(watched, 1 / lasting, np.nan), np.arange(len(values)) * grid.dx
    )
    free = max(float(np.quantile(values[stations], 0.85)), 1.0)
    weight = np.interp(1 / paces.min(axis=0) / free, QUEUED, (1, 0))
    weight *= np.interp(distance.sum(axis=0), GAP, (1, 0)) * ~watched
    if others.any():
        size = 1 + 2 * round(WITNESS[0] / grid.dx), 1 + 2 * round(WITNESS[1] / grid.dt / step)
        near = maximum_filter(np.logical_or.reduceat(others, starts, axis=1), size)
        weight *= 1 - uniform_filter(near.astype(float), size)
    cut = np.nan_to_num(weight * np.maximum(1 - 1 / (between(paces, distance) * lasting), 0))
    if step > 1:
        columns, middles = np.arange(grid.shape[1]), starts + (sizes - 1) / 2
        cut = np.array([np.interp(columns, middles, row) for row in cut])
    return values * (1 - cut * np.interp(variance, UNSURE, (0, 1)))


def _evidence(grid: LaneGrid) -> tuple[Bools, Bools]:
    """The cells that stations observed, and those that anything else did."""
    stations = np.zeros(grid.shape, bool)
    if (visits := grid.visits) is not None:
        point = visits.fixed & (visits.filled("length") == 0)
        stations[visits.row[point], visits.column[point]] = True
    return stations & grid.seen, grid.seen & ~stations
