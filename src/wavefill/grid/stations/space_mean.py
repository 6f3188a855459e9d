"""From a detector's time-mean speed towards the space-mean speed.

A detector averages the vehicles that pass it, so the seconds in which traffic stands count for
nothing, and it reads too fast in stop-and-go traffic. Flow over occupancy has no such bias. It is a
speed but for the length of a vehicle, which each station shows in free flow.
"""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid.stations.table import Table, row_quantiles

#: Below the first speed in m/s, flow over occupancy has this weight. Above the second it has none.
SPEEDS, WEIGHT = (10.0, 16.0), 0.39
#: The least speed in m/s, and share of a station's own top speed, that counts as free flow.
FREE_FLOW = (15.0, 0.8)
#: If flow over occupancy is typically at least the second share of the speed in slow traffic, the
#: speed is a space-mean already, or was derived from the two. At the first it plainly is not.
AGREEMENT = (0.88, 0.95)
#: The slow readings that it takes to tell.
FEW = 20


def space_mean_speeds(table: Table) -> Floats:
    """The speeds, lowered where occupancy shows that traffic stood for part of the period."""
    lengths = table.vehicle_lengths
    free = table.speed > np.maximum(FREE_FLOW[0], FREE_FLOW[1] * table.free_speeds[:, None])
    ratio = row_quantiles(np.where(free, lengths, np.nan))[:, None] / lengths.clip(1e-3)
    slow = ratio[(table.speed < np.mean(SPEEDS)) & ~np.isnan(ratio)]
    if len(slow) < FEW:
        return table.speed
    weight = np.interp(np.median(slow), AGREEMENT, (WEIGHT, 0))
    shortfall = 1 - np.nan_to_num(ratio, nan=1).clip(0.2, 1)
    return table.speed * (1 - weight * np.interp(table.speed, SPEEDS, (1, 0)) * shortfall)
