"""What a field says of the vehicles on the road, and of the time that they lose."""

import numpy as np
from scipy.special import ndtr

from wavefill.analysis.study.dates import DAY, weekday
from wavefill.core.arrays import Floats

#: Slower traffic counts as moving at this many m/s, so that no pace is endless.
CRAWL = 0.5
#: A generic day's traffic, hour by hour from midnight, in any unit.
WEEKDAY = 8, 5, 5, 5, 10, 25, 52, 72, 64, 52, 50, 52, 55, 57, 63, 72, 78, 78, 59, 43, 34, 28, 20, 13
WEEKEND = 15, 9, 7, 6, 7, 12, 21, 31, 43, 56, 66, 71, 74, 74, 73, 73, 72, 67, 59, 49, 41, 34, 24, 15


def lost_pace(speed: Floats, std: Floats | None, threshold: float | Floats) -> Floats:
    """The seconds that a vehicle loses in each metre, against one that drives at the threshold.

    Only traffic under the threshold loses time, and faster traffic gains none, so the loss at the
    mean speed is less than the mean loss. With a standard deviation this is the mean loss.

    >>> lost_pace(np.array([10.0, 20.0, 30.0]), None, 20.0)
    array([0.05, 0.  , 0.  ])
    """
    speed = np.maximum(speed, CRAWL)
    shortfall = threshold - speed
    if std is None:
        return np.maximum(shortfall, 0) / (speed * threshold)
    std = np.maximum(np.nan_to_num(std), 1e-6)
    z = shortfall / std
    expected = shortfall * ndtr(z) + std * np.exp(-(z**2) / 2) / np.sqrt(2 * np.pi)
    return expected / (speed * threshold)


def share_of_day(wall: Floats) -> Floats:
    """The share of an average day's vehicles that passes in a second, at these times."""
    shares = np.array([np.divide(hours, sum(hours) * 3600) for hours in (WEEKDAY, WEEKEND)])
    return shares[(weekday(wall // DAY) >= 5).astype(int), (wall % DAY // 3600).astype(int)]
