"""What the waves of traffic show: which way it goes, and whether places are in their true order.

A slowdown reaches the places upstream later. Only drops in speed show the direction: a queue may
clear from either end, but it grows against the traffic.
"""

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.core.times import DAY

#: Waves in congestion run upstream at about this many m/s.
WAVE_SPEED = 5.0
#: Speeds above this share of the free speed are all alike: their patterns move with the traffic.
_CONGESTED = 0.8
#: A drop counts by as much as it exceeds this share of the free speed.
_NOISE = 0.04
#: One way must lead by so many standard errors, and by this share of all the evidence.
_SURE, _LEAD = 3.0, 0.25
#: Places are compared with the next that is at least this many metres away.
_APART = 80.0
#: Twins correlate by more than the first, and neighbours fall short of that by under the second.
_TWIN, _UNLIKE = 0.7, 0.2
_MOST_PLACES, _MOST_STEPS, _MOST_RECORDS = 400, 5000, 400_000
_NO_CELLS = np.full((1, 1), np.nan), np.zeros(1), 1.0


def travel_direction(time: Floats, position: Floats, speed: Floats) -> int:
    """1 if traffic moves towards higher positions, -1 if lower, and 0 if the waves do not say.

    The records may be in any order. Times are in seconds and positions in metres.

    >>> time, position = np.meshgrid(np.arange(0, 3600, 30.0), np.arange(0, 3000, 400.0))
    >>> speed = 20 + 10 * np.sin((time + position / 5) / 100)
    >>> travel_direction(time.ravel(), position.ravel(), speed.ravel())
    1
    """
    return direction_on_cells(*on_cells(time, position, speed))


def direction_on_cells(speeds: Floats, places: Floats, dt: float) -> int:
    """The same, for speeds with a row for each of some rising places and a column every `dt`."""
    seen = ~np.isnan(speeds)
    used = seen.mean(axis=1) > 0.2 * seen.mean(axis=1).max()
    if used.sum() < 2:
        return 0
    speeds, places = speeds[used], places[used]
    slow = np.minimum(speeds / (np.nanquantile(speeds, 0.95) or 1), _CONGESTED)
    matches, row = [], 0
    while (ahead := int(np.searchsorted(places, places[row] + _APART))) < len(places):
        lag = (places[ahead] - places[row]) / WAVE_SPEED / dt
        if lag < speeds.shape[1] / 4:
            matches.append(_matches(slow[row], slow[ahead], max(1, round(lag))))
        row = ahead
    if not matches:
        return 0
    against, along = np.concatenate(matches, axis=1)
    lead = against - along
    needed = max(_SURE * np.linalg.norm(lead), _LEAD * np.abs(lead).sum())
    return int(np.sign(lead.sum())) if abs(lead.sum()) > needed else 0


def are_shuffled(speeds: Floats, places: Floats, dt: float) -> bool:
    """Whether places have twins elsewhere, yet are unlike the next, even with a wave's delay."""
    used = np.isnan(speeds).mean(axis=1) < 0.5
    if used.sum() < 8 or speeds.shape[1] < 30:
        return False
    series = np.nan_to_num(speeds[used] - np.nanmean(speeds[used], axis=1, keepdims=True))
    size = np.linalg.norm(series, axis=1)
    series /= np.maximum(size, 1e-9)[:, None]
    twins = (series @ series.T - np.eye(len(series))).max(axis=1)
    # Where traffic hardly ever slows, a place is like no other.
    shortfalls = []
    for row in np.flatnonzero((twins[:-1] > _TWIN) & (size[:-1] > np.median(size) / 2)):
        delay = np.diff(places[used])[row] / WAVE_SPEED / dt
        lags = np.round(delay * np.linspace(-1.5, 1.5, 13)).astype(int)
        shortfalls.append(twins[row] - max(series[row] @ np.roll(series[row + 1], n) for n in lags))
    return len(shortfalls) >= 6 and bool(np.median(shortfalls) > _UNLIKE)


def _matches(low: Floats, high: Floats, lag: int) -> Floats:
    """For each spell, how much the drops at the low place follow those at the high, and precede."""
    span = (lag + 1) // 2
    low, high = ((row[:-span] - row[span:] - _NOISE).clip(0) for row in (low, high))
    both = np.sqrt([high[:-lag] * low[lag:], low[:-lag] * high[lag:]])
    both[:, np.isnan(both).any(axis=0)] = 0  # Or a lone vehicle's path would pass for a wave.
    return np.add.reduceat(both, np.arange(0, both.shape[1], 4 * lag), axis=1)


def _slowest_days(time: Floats, speed: Floats) -> Ints:
    """The indices of all the records, or of the slowest days of very many."""
    if len(time) <= _MOST_RECORDS:
        return np.arange(len(time))
    some = np.random.default_rng(0).integers(len(time), size=_MOST_RECORDS // 4)
    some = some[np.isfinite(time[some] + speed[some])]
    days, day, counts = np.unique(time[some] // DAY, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(day, speed[some]) / counts)
    fit = np.searchsorted(np.cumsum(counts[order]) * len(time), _MOST_RECORDS * len(some))
    chosen = np.zeros(len(time), bool)
    for start in days[order[: min(fit + 1, 20)]] * DAY:
        chosen |= (time >= start) & (time < start + DAY)
    return np.flatnonzero(chosen)[:: np.count_nonzero(chosen) // (3 * _MOST_RECORDS) + 1]


def on_cells(time: Floats, position: Floats, speed: Floats) -> tuple[Floats, Floats, float]:
    """Mean speeds on cells that the records mostly fill; the places of the rows; the time step."""
    some = _slowest_days(time, speed)
    some = some[np.isfinite(time[some] + position[some] + speed[some])]
    if len(some) < 50:
        return _NO_CELLS
    time, position, speed = time[some], position[some], speed[some]
    places, row = np.unique(position, return_inverse=True)
    if len(places) > min(_MOST_PLACES, len(time) / 10):
        size = max(1.25 * _APART, float(np.ptp(places)) / _MOST_PLACES)
        places, row = np.unique(position // size * size, return_inverse=True)
    steps = np.diff(np.unique(time[row == np.bincount(row).argmax()]))
    if not len(steps):
        return _NO_CELLS
    # Of all the time between records at one place, half passes in pauses no longer than the step.
    steps = np.sort(steps[steps <= max(3600, steps.min())])
    dt = max(float(steps[np.searchsorted(np.cumsum(steps), steps.sum() / 2)]), 4.0)
    ticks, column = np.unique(np.floor((time - time.min()) / dt + 0.25), return_inverse=True)
    column = np.cumsum(np.diff(ticks, prepend=0).clip(max=50)).astype(np.int64)[column]
    early = column < _MOST_STEPS
    shape = len(places), int(column[early].max()) + 1
    cell = np.ravel_multi_index((row[early], column[early]), shape)
    total, count = (np.bincount(cell, part, np.prod(shape)) for part in (speed[early], None))
    return (total / np.where(count, count, np.nan)).reshape(shape), places, dt
