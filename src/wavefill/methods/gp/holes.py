"""Holes in the data that are large enough to hide a whole jam.

Kriging expects of a hole only as much variation as it saw elsewhere, which may be none.
"""

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.grid import Grid, LaneGrid

#: The metres and seconds from any observation at which traffic may be doing anything; but at
#: least so many cells.
REACH, CELLS = (4500.0, 900.0), 3
#: The standard deviation there, as a share of the mean.
UNKNOWN = 0.25
#: How much of that doubt remains in a lane whose neighbours were seen.
BORROWED = 0.6


def blindness(grid: Grid) -> Floats:
    """For each cell of each lane: 0 near the observations, rising to 1 deep in a hole."""
    seen = [lane.seen for lane in grid.layers]
    road = _blindness(np.any(seen, axis=0), grid.lanes[0])
    if len(seen) == 1:
        return road[None]
    lanes = zip(seen, grid.lanes, strict=False)
    return np.array([np.maximum(road, BORROWED * _blindness(*lane)) for lane in lanes])


def _blindness(seen: Bools, grid: LaneGrid) -> Floats:
    distance = np.where(seen, 0, 3).astype(np.float32)
    for axis, (size, reach) in enumerate(zip((grid.dx, grid.dt), REACH, strict=True)):
        place = np.arange(grid.shape[axis], dtype=np.float32) * min(size / reach, 1 / CELLS)
        place = np.expand_dims(place, 1 - axis)
        ahead = np.flip(np.minimum.accumulate(np.flip(distance + place, axis), axis), axis) - place
        distance = np.minimum(np.minimum.accumulate(distance - place, axis) + place, ahead)
    return -np.expm1(-np.square(np.square(distance)))


def cautions_of(blind: Floats) -> tuple[str, ...]:
    """What to say of the holes, if they are a fair part of the field."""
    if (share := float(np.mean(blind > 0.5))) < 0.02:
        return ()
    return (
        f"{share:.0%} of the field is so far from any observation that a whole jam could be "
        "missed there. Its standard deviation shows where.",
    )
