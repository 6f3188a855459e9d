"""Carrying each counter's flow along the road, with the vehicles that it counted.

There are two ways to tell the flow away from a counter, and their errors differ, so they are mixed:

- Vehicles are conserved. Where their paths through the speed field crowd together, flow is higher.
- Drivers keep a spacing that grows with speed, so flow dips in every slow wave.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from wavefill.core.arrays import Floats, Ints

#: Spacing is proportional to speed plus this many m/s, which is about the speed of waves.
WAVE_SPEED = 7.0
#: A change of speed that lasts much longer than this many seconds is a standing queue, not a wave.
#: Flow is the same in such a queue as on the open road beyond it.
WAVE_SECONDS = 300.0
#: Spacing follows the speed of about this many seconds around, not that of the moment.
SETTLING = 8.0
#: The weight of conservation; spacing has the rest.
CONSERVED = 0.4
#: Paths are followed at no less than this many m/s.
CRAWL = 0.5


def fullness(speed: Floats) -> Floats:
    """The flow of closely following traffic at these speeds, as a share of its upper limit."""
    speed = np.maximum(speed, CRAWL)
    return speed / (speed + WAVE_SPEED)


def waves_of(speed: Floats, dt: float) -> Floats:
    """The factor by which passing waves raise or lower the flow in each cell."""
    speed = np.maximum(speed, CRAWL)
    full = speed / (gaussian_filter1d(speed, SETTLING / dt, axis=1) + WAVE_SPEED)
    return full / gaussian_filter1d(full, WAVE_SECONDS / dt, axis=1, truncate=2.5)


@dataclass(frozen=True)
class Road:
    """A speed field, its waves, and the rows that hold counters."""

    speed: Floats
    waves: Floats
    rows: Ints
    dx: float
    dt: float

    def carried(self, steady: Floats, direction: int) -> Floats:
        """The flow in each row, from the last counter before it: downstream if `direction` is 1.

        `steady` is each counter's flow without its waves. Rows before the first counter get NaN.
        """
        columns = np.arange(self.speed.shape[1], dtype=float)
        # The columns that a vehicle takes to cross each cell.
        crossing = direction * self.dx / self.dt / np.maximum(self.speed, CRAWL)
        counters = dict(zip(self.rows.tolist(), steady, strict=True))
        # For the vehicle in each cell: how long ago it passed the counter, and what flow it was in.
        lag = np.zeros(self.speed.shape)
        level, actual = np.full((2, *self.speed.shape), np.nan)
        start = self.rows[0 if direction > 0 else -1]
        for row in range(start, len(lag) if direction > 0 else -1, direction):
            if row in counters:
                own, with_waves = counters[row], counters[row] * self.waves[row]
            else:
                earlier = np.interp(columns - crossing[row], columns, lag[row - direction])
                lag[row] = earlier + crossing[row]
            level[row] = np.interp(columns - lag[row], columns, own)
            actual[row] = np.interp(columns - lag[row], columns, with_waves)
        crowding = 1 - np.gradient(lag, axis=1) if len(columns) > 1 else np.ones(lag.shape)
        return CONSERVED * actual * crowding.clip(0, 2) + (1 - CONSERVED) * level * self.waves
