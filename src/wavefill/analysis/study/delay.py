"""What a field says of the vehicles on the road, and of the time that they lose."""

import numpy as np
from scipy.special import ndtr

from wavefill.analysis.study.dates import DAY, weekday
from wavefill.core.arrays import Floats

#: Slower traffic counts as moving at this many m/s, so that no pace is endless.
CRAWL = 0.5
#: A standard deviation counts up to this share of its speed. Beyond that, little is known.
WIDEST = 0.3
#: A generic day's traffic, hour by hour from midnight, in any unit.
WEEKDAY = 8, 5, 5, 5, 10, 25, 52, 72, 64, 52, 50, 52, 55, 57, 63, 72, 78, 78, 59, 43, 34, 28, 20, 13
WEEKEND = 15, 9, 7, 6, 7, 12, 21, 31, 43, 56, 66, 71, 74, 74, 73, 73, 72, 67, 59, 49, 41, 34, 24, 15


def paces(speed: Floats, std: Floats | None, threshold: float | Floats) -> tuple[Floats, Floats]:
    """The seconds that a vehicle takes for a metre, and those beyond what the threshold allows.

    Both are convex in speed, so their values at the mean speed are too low. With a standard
    deviation they are their means over a log-normal speed, which is never negative.

    >>> paces(np.array([10.0, 20.0, 40.0]), None, 20.0)
    (array([0.1  , 0.05 , 0.025]), array([0.05, 0.  , 0.  ]))
    """
    pace = 1 / np.maximum(speed, CRAWL)
    if std is None:
        return pace, np.maximum(pace - 1 / threshold, 0)
    growth = 1 + np.clip(np.nan_to_num(std * pace), 1e-4, WIDEST) ** 2
    pace, spread = pace * growth, np.sqrt(np.log(growth))
    z = np.log(pace * threshold) / spread
    return pace, pace * ndtr(z + spread / 2) - ndtr(z - spread / 2) / threshold


def share_of_day(wall: Floats) -> Floats:
    """The share of an average day's vehicles that passes in a second, at these times."""
    shares = np.array([np.divide(hours, sum(hours) * 3600) for hours in (WEEKDAY, WEEKEND)])
    return shares[(weekday(wall // DAY) >= 5).astype(int), (wall % DAY // 3600).astype(int)]
