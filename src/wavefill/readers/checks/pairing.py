"""What probes without ids show of their motion: each is found again where its speed takes it."""

import numpy as np

from wavefill.core.arrays import Floats

#: So many records are each paired with those of the next instants: at least, and at most.
_STARTS, _FOLLOWERS = 1000, (400, 3000)
#: The width of a class of ratios, as a logarithm.
_WIDTH = 0.03


def paces(time: Floats, position: Floats, speed: Floats) -> list[float]:
    """The distance covered for each unit of speed and of time: once for each direction of travel.

    Among pairs of records with like speeds, those of one vehicle share this ratio, and the others
    scatter. The list is empty if no ratio stands out.
    """
    order = np.argsort(time[:200_000], kind="stable")
    time, position, speed = time[order], position[order], np.abs(speed[order])
    moving = np.flatnonzero(speed > np.quantile(np.nan_to_num(speed), 0.85) / 4)
    if len(moving) < 50 or len(np.unique(position)) < min(300, len(position) / 3):
        return []  # Too few; or the cells of a grid, whose ratios crowd whatever the traffic does.
    first = np.random.default_rng(0).permutation(moving)[:_STARTS, None]
    followers = np.clip(2 * len(time) // len(np.unique(time)), *_FOLLOWERS)
    later = np.searchsorted(time, time[first], "right") + np.arange(followers)
    later = np.where(later < len(time), later, first)
    span, step = time[later] - time[first], position[later] - position[first]
    alike = (np.abs(speed[later] - speed[first]) < 0.1 * speed[first]) & (span > 0) & (step != 0)
    ratio = step[alike] / (span * (speed[later] + speed[first]) / 2)[alike]
    peaks = {sign: _peak(sign * ratio[sign * ratio > 0]) for sign in (1, -1)}
    most = max(excess for excess, _ in peaks.values())
    found = [sign * value for sign, (excess, value) in peaks.items() if excess >= most / 4]
    return found if most >= len(first) / 3 else []


def _peak(ratios: Floats) -> tuple[float, float]:
    """How many more ratios crowd about one value than about any other; and that value."""
    logs = np.sort(np.log(ratios[np.isfinite(ratios)]))
    if not len(logs):
        return 0.0, 0.0
    centres = logs[:: len(logs) // 5000 + 1]

    def about(shift: float) -> np.ndarray:
        low, high = (np.searchsorted(logs, centres + (shift + end) * _WIDTH) for end in (-1, 1))
        return high - low

    excess = about(0) - 2 * np.maximum(about(-6), about(6))
    best = excess.argmax()
    rival = excess[np.abs(centres - centres[best]) > 6 * _WIDTH].max(initial=0)
    return float(excess[best] - rival), float(np.exp(centres[best]))
