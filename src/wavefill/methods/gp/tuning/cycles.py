"""Finding the cycle of a traffic signal."""

import numpy as np

from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.points import Points

#: The cycles that are looked for, in seconds.
SHORTEST, LONGEST = 40.0, 200.0
#: The road is examined in stretches of this many metres, over at most this many seconds.
STRETCH, SPAN = 40.0, 3600.0
#: A cycle must stand this many times above the periodogram's median.
PROMINENCE = 4.0
#: Where speeds stay above this many m/s, no signal stops anybody.
QUEUED = 8.0


def likely_cycle(grid: LaneGrid, points: Points) -> float | None:
    """The period with which speeds repeat at fixed places, if one stands out."""
    if grid.quantity == "speed" and np.quantile(points.value, 0.02) > QUEUED:
        return None
    time = points.column * grid.dt
    keep = np.abs(time - np.median(time)) <= SPAN / 2
    time, value = time[keep], points.value[keep]
    shortest = max(SHORTEST, 4 * grid.dt, 4 * points.period.min())
    longest = min(LONGEST, np.ptp(time) / 5) if len(time) else 0.0
    if longest <= 1.2 * shortest:
        return None
    stretch = np.unique(points.row[keep] * grid.dx // STRETCH, return_inverse=True)[1]
    column = points.column[keep] - points.column[keep].min()
    departure = value - (np.bincount(stretch, value) / np.bincount(stretch))[stretch]
    series = np.zeros((stretch.max() + 1, column.max() + 1))
    np.add.at(series, (stretch, column), departure)
    series = series[np.argsort(-np.square(series).sum(axis=1))[:20]]
    length = 16 * series.shape[1]
    power = np.square(np.abs(np.fft.rfft(series, length))).sum(axis=0)
    frequency = np.fft.rfftfreq(length, grid.dt)
    band = (frequency >= 1 / longest) & (frequency <= 1 / shortest)
    best = np.argmax(power[band])
    if power[band][best] <= PROMINENCE * np.median(power[band]):
        return None
    return float(1 / frequency[band][best])
