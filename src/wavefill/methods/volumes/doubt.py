"""How far the flow in a cell may be from its estimate."""

import numpy as np
from scipy.ndimage import uniform_filter1d

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid
from wavefill.grid.stations.table import beside, between
from wavefill.methods.volumes.counters import Counts

#: The relative error of a count, and of a lane's even share of the count of all lanes.
MISCOUNT, SHARED = 0.03, 0.2
#: The relative error that ramps usually add a kilometre from the nearest counter, and how many
#: counters it takes to move that half way to what they show of each other.
RAMPS, RAMPS_DOUBT = 0.1, 3
#: That error grows with the root of the distance, up to so many metres.
FARTHEST = 16_000.0
#: The seconds over which the difference between two counters is averaged.
STEADY = 900.0


def carrying_variance(
    flow: Floats, jump: Floats, counts: Counts, measured: Floats, grid: LaneGrid
) -> Floats:
    """The variance that comes of carrying counts along a road with unseen ramps.

    `jump` is the difference between what the counters on the two sides imply, and `measured` is
    their flow by column.
    """
    place = counts.places(len(flow))
    below, share = counts.rows[place.astype(np.int64)], place % 1
    above = counts.rows[np.ceil(place).astype(np.int64)]
    row = np.arange(len(flow))
    metres = np.minimum(np.minimum(abs(row - below), abs(above - row)) * grid.dx, FARTHEST)
    drift = _ramps(measured, counts.rows * grid.dx) ** 2 * metres[:, None] / 1000 * flow**2
    # Where two counters differ, the ramp that does it may lie anywhere between them.
    lasting = uniform_filter1d(jump**2, 1 + 2 * round(STEADY / 2 / grid.dt), axis=1)
    return np.maximum(drift, (share * (1 - share))[:, None] * lasting)


def counting_variance(
    flow: Floats, speed: Floats, counts: Counts, measured: Floats, grid: LaneGrid
) -> Floats:
    """The variance of the counts themselves, and of a cell's flow about that of a whole period.

    Vehicles that arrive at random would give a count a variance equal to its mean. Dense traffic is
    more regular, by a factor that the changes from one period to the next show.
    """
    period = float(np.median(counts.period))
    lag = max(1, round(period / grid.dt))
    change, total = measured[:, lag:] - measured[:, :-lag], measured[:, lag:] + measured[:, :-lag]
    factor = (np.nansum(change**2) * lag * grid.dt + 1) / (np.nansum(total) + 1)
    # A cell sees the vehicles that were in it at its start, and those that enter.
    watched = grid.dt + grid.dx / np.maximum(speed, 1)
    grain = min(factor, 1.5) * np.maximum(1 / watched - 1 / period, 0) * flow
    return grain + (MISCOUNT**2 + (SHARED * counts.shared) ** 2) * flow**2


def _ramps(measured: Floats, position: Floats) -> float:
    """The relative error at a kilometre, from foretelling each counter by its neighbours."""
    some = measured[:, :: 1 + measured.shape[1] // 100]
    sides, distance = beside(some, position)
    guess = between(sides, distance)
    known = (guess > 0) & ~np.isnan(some)
    if not known.any():
        return RAMPS
    errors = np.abs(some - guess)[known] / guess[known] / np.sqrt(np.fmin(*distance)[known] / 1000)
    trust = (len(position) - 1) / (len(position) - 1 + RAMPS_DOUBT)
    return trust * float(np.quantile(errors, 0.9)) / 1.645 + (1 - trust) * RAMPS
