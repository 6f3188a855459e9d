"""Where a vehicle was between two fixes that lie far apart."""

from collections.abc import Iterator

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.core.records import Records

#: Fixes no further apart than this, in seconds, are a dense trace, and need no help.
DENSE = 2.0
#: Nothing is assumed across a silence longer than this.
LONGEST = 150.0
#: Over this many seconds, distance by time is as good a guide as the speeds at the two fixes.
_TRUST = 10.0
#: A step that is faster than this, in m/s, or goes further back than this, in m, is no driving.
_FASTEST, _BACK = 70.0, 15.0
#: Nor is a step that is faster than so many times the fastest of the records.
_OVER = 1.25
_POINTS = 2**18


def points_between(
    records: Records, block: slice, dx: float, dt: float
) -> Iterator[tuple[Ints, Floats, Floats, Floats]]:
    """The source, position, time and speed of points that touch each cell on vehicles' paths.

    The path is the cubic that joins two fixes at their speeds, held from going backwards. The
    speed along it is the cubic's own over a long gap, where the distance says more than the
    speeds at the ends do, and a straight line between those over a short one, where the distance
    is mostly noise. It never exceeds that of the fastest record.

    The records are in order of source and time.
    """
    if records.source is None:
        return
    source, time = records.source[block], records.time[block]
    at = np.flatnonzero((np.diff(time) > DENSE + 1e-6) & (source[1:] == source[:-1]))
    if records.period is not None:
        at = at[records.period[block][at] == 0]
    position, speed = records.position[block], records.value[block]
    span, step = time[at + 1] - time[at], position[at + 1] - position[at]
    driven = (source[at] >= 0) & (span <= LONGEST) & (step > -_BACK) & (step < _FASTEST * span)
    top = _top_speed(speed[np.r_[at, at + 1]], step[driven] / span[driven])
    driven &= step < _BACK + _OVER * top * span
    at, span, step = at[driven], span[driven], step[driven]
    mean = np.maximum(step, 0) / span
    slopes = [np.minimum(speed[end] / np.maximum(mean, 1e-9), 3) for end in (at, at + 1)]
    steepest = np.maximum(np.maximum(*slopes), 1.5 - (slopes[0] + slopes[1]) / 4)
    points = np.ceil(2 * np.maximum(steepest * np.abs(step) / dx, span / dt)).astype(np.int64)
    before = np.cumsum(points) - points
    for some in np.split(np.arange(len(at)), np.flatnonzero(np.diff(before // _POINTS)) + 1):
        own = np.repeat(some, points[some])
        if not len(own):
            continue
        s = (np.arange(len(own)) + before[own[0]] - before[own] + 0.5) / points[own]
        first, second = speed[at[own]], speed[at[own] + 1]
        share = s * (s * (3 - 2 * s) + (1 - s) * (slopes[0][own] * (1 - s) - slopes[1][own] * s))
        trust = span[own] ** 2 / (span[own] ** 2 + _TRUST**2)
        bulge = 6 * s * (1 - s) * trust * (mean[own] - (first + second) / 2)
        yield (
            source[at[own]],
            position[at[own]] + share * step[own],
            time[at[own]] + s * span[own],
            np.clip(first + s * (second - first) + bulge, 0, top),
        )


def _top_speed(speeds: Floats, means: Floats) -> float:
    """The fastest that the records allow. Those made only at stops say nothing of the driving."""
    top = float(speeds.max(initial=0))
    return top if not len(means) or np.median(means) <= _OVER * top else _FASTEST
