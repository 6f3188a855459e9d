"""Holes in the data that are large enough to hide a whole jam.

Kriging expects of a hole only as much variation as it saw elsewhere, which may be none.
"""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid

#: The metres and seconds from any observation at which traffic may be doing anything; but at
#: least so many cells.
REACH, CELLS = (4500.0, 900.0), 3
#: The standard deviation there, as a share of the mean.
UNKNOWN = 0.25


def blindness(grid: LaneGrid) -> Floats:
    """For each cell: 0 near the observations, rising to 1 deep in a hole."""
    distance = np.where(grid.seen, 0.0, 3.0)
    for axis, (size, reach) in enumerate(zip((grid.dx, grid.dt), REACH, strict=True)):
        place = np.arange(grid.shape[axis]) * min(size / reach, 1 / CELLS)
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
