"""What is believed about the covariance before any vehicle is held out."""

import math
from dataclasses import dataclass

import numpy as np

from wavefill.grid import Grid
from wavefill.kriging.points import Points

#: The usual speed of congestion waves, in m/s, and the doubt about its logarithm.
WAVE_SPEED, WAVE_DOUBT = -19 / 3.6, 0.25


@dataclass(frozen=True)
class Belief:
    """A parameter's likely value, and its standard deviation: of the log, unless `linear`."""

    value: float
    doubt: float
    linear: bool = False


def beliefs(grid: Grid, points: Points) -> dict[str, Belief]:
    """The prior of each parameter. Scales that the data is too coarse to show are stretched."""
    gap = grid.dx
    if points.fixed.all() and len(stations := np.unique(points.row)) > 1:
        gap = float(np.median(np.diff(stations))) * grid.dx
    step = max(grid.dt, float(points.period.min()))

    def length(metres: float, gaps: float) -> Belief:
        return Belief(math.hypot(metres, gaps * gap), 0.6)

    def duration(seconds: float, steps: float) -> Belief:
        return Belief(math.hypot(seconds, steps * step), 0.6)

    return {
        "wave.variance": Belief(0.35, 1.0),
        "wave.length": length(480, 2),
        "wave.duration": duration(24, 1.5),
        "wave.pace": Belief(1 / WAVE_SPEED, 0.04, linear=True),
        "drift.variance": Belief(0.5, 1.0),
        "drift.length": length(600, 3),
        "drift.duration": duration(200, 8),
        "drift.pace": Belief(1 / WAVE_SPEED, 0.08, linear=True),
        "platoon.variance": Belief(0.08, 1.0),
        "platoon.length": length(90, 0.3),
        "platoon.duration": duration(4, 0.3),
        "platoon.pace": Belief(0.1, 0.04, linear=True),
        "place.variance": Belief(0.04, 1.5),
        "place.length": length(100, 0.5),
        "place.duration": duration(1500, 20),
        "place.pace": Belief(0.0, 0.0, linear=True),
        "cycle.variance": Belief(0.0, 0.0, linear=True),
        "cycle.period": Belief(90.0, 0.0),
        "cycle.length": Belief(100.0, 0.0),
        "cycle.sharpness": Belief(1.5, 0.0),
        "habit.variance": Belief(0.02, 1.5),
        "habit.duration": duration(40, 1),
        "white.variance": Belief(0.02, 0.8),
        "noise.growth": Belief(0.2, 0.4, linear=True),
        "station.variance": Belief(0.05, 1.0),
    }
