"""Segments report the inverse of their mean pace, which is below their mean speed.

Kriging is linear in speed. So it is solved once with the readings as they are, and again with each
raised by the difference between the two kinds of mean in that first field.
"""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.gp.kriging.points import Points

#: Slower cells count as this share of their segment's reading: one near zero would outweigh all.
SLOWEST = 0.4


def as_mean_speeds(points: Points, field: Floats, dt: float) -> Points:
    """The points, with each segment's reading turned into the mean speed of its nodes."""
    own = points.take(points.segment)
    nodes = own.nodes(dt)
    speeds = field[:, nodes.row, nodes.column.clip(0, field.shape[2] - 1)]
    speeds = np.maximum(speeds, SLOWEST * np.repeat(own.value, nodes.sizes) + 1e-3)
    # A last row for the readings of all the lanes together.
    speeds = np.vstack([speeds, speeds.mean(axis=0)]).T
    excess = nodes.means(speeds) - 1 / nodes.means(1 / speeds)
    value = points.value.copy()
    value[points.segment] += excess[np.arange(len(own)), own.lane]
    return replace(points, value=value)
