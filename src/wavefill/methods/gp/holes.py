"""Holes in the data that are large enough to hide a whole jam.

Kriging expects of a hole only as much variation as it saw elsewhere, which may be none.
"""

from dataclasses import dataclass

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


@dataclass(frozen=True)
class Blindness:
    """For each cell: 0 near the observations, rising to 1 deep in a hole."""

    #: By the observations of any lane, and by each lane's own.
    road: Floats
    lanes: Floats

    @classmethod
    def of(cls, grid: Grid) -> "Blindness":
        """That of a grid. Records of all the lanes together count as each lane's own."""
        across = False if grid.across is None else grid.across.seen
        lanes = np.array([_blindness(lane.seen | across, lane) for lane in grid.lanes])
        return cls(lanes.min(axis=0), lanes)

    @property
    def doubt(self) -> Floats:
        """The share of `UNKNOWN` that the standard deviation reaches in each cell of each lane."""
        return np.maximum(self.road, BORROWED * self.lanes)

    def cautions(self, lane: int) -> tuple[str, ...]:
        """What to say of the holes, if they are a fair part of a lane's field."""
        blind = float(np.mean(self.road > 0.5))
        borrowed = float(np.mean(self.lanes[lane] > 0.5)) - blind
        sentences = {
            f"{blind:.0%} of the field is so far from any observation that a whole jam could be "
            "missed there. Its standard deviation shows where.": blind >= 0.02,
            f"One lane has no observations near {borrowed:.0%} of its field, which is borrowed "
            "from the other lanes. Its standard deviation shows where.": borrowed >= 0.1,
        }
        return tuple(sentence for sentence, applies in sentences.items() if applies)


def _blindness(seen: Bools, grid: LaneGrid) -> Floats:
    distance = np.where(seen, 0, 3).astype(np.float32)
    for axis, (size, reach) in enumerate(zip((grid.dx, grid.dt), REACH, strict=True)):
        place = np.arange(grid.shape[axis], dtype=np.float32) * min(size / reach, 1 / CELLS)
        place = np.expand_dims(place, 1 - axis)
        ahead = np.flip(np.minimum.accumulate(np.flip(distance + place, axis), axis), axis) - place
        distance = np.minimum(np.minimum.accumulate(distance - place, axis) + place, ahead)
    return -np.expm1(-np.square(np.square(distance)))
