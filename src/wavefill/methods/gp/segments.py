"""Segments report the inverse of their mean pace, which is below their mean speed.

Kriging is linear in speed. So it is solved once with the readings as they are, and again with each
raised by the difference between the two kinds of mean that the first field leads one to expect.
"""

from dataclasses import replace

import numpy as np

from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.predict import Posterior

#: Slower cells count as this share of their segment's reading: one near zero would outweigh all.
SLOWEST = 0.4


def as_mean_speeds(points: Points, first: Posterior, process: Process, dt: float) -> Points:
    """The points, with each segment's reading turned into the mean speed of its nodes."""
    own = points.take(points.segment)
    nodes = own.nodes(dt)
    cells = nodes.row, nodes.column.clip(0, first.mean.shape[2] - 1)
    speed = np.maximum(first.mean[:, *cells], SLOWEST * np.repeat(own.value, nodes.sizes) + 1e-3)
    variance = first.variance[:, *cells] * process.spread_in(np.arange(process.lanes)[:, None]) ** 2
    # Waves too fine for the field to show slow a trip down too.
    pace = (1 + variance / (speed**2 + variance)) / speed
    # A last row is for the readings of all the lanes together.
    speed, pace = (np.vstack([lanes, lanes.mean(axis=0)]).T for lanes in (speed, pace))
    excess = nodes.means(speed) - 1 / nodes.means(pace)
    value = points.value.copy()
    value[points.segment] += excess[np.arange(len(own)), own.lane]
    return replace(points, value=value)
