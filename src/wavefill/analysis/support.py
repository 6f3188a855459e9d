"""How far the observations reach, for telling the answers that rest on almost none."""

from scipy import ndimage

from wavefill.core.arrays import Bools
from wavefill.grid import LaneGrid

#: An event or a trip rests on little data if under this share of it is near an observation.
FEW_NEAR = 0.25
#: What is near, in metres and seconds. A trip sums the road's speeds, so it needs less detail.
NEAR_EVENT, NEAR_TRIP = (500.0, 120.0), (2000.0, 600.0)


def near(seen: Bools, grid: LaneGrid, reach: tuple[float, float]) -> Bools:
    """The cells within so many metres and seconds of one that was seen, or next to one."""
    sizes = zip(reach, (grid.dx, grid.dt), strict=True)
    window = [2 * max(round(far / size), 1) + 1 for far, size in sizes]
    return ndimage.maximum_filter(seen, window, mode="constant")
