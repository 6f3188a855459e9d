"""Which way traffic goes, from its waves: a slowdown reaches the places upstream later.

Only drops in speed count. A queue may clear from either end, but it grows against the traffic.
"""

import numpy as np

from wavefill.core.arrays import Floats, Ints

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
_MOST_PLACES, _MOST_STEPS, _MOST_RECORDS = 400, 5000, 400_000
_DAY = 86_400.0


def travel_direction(time: Floats, position: Floats, speed: Floats) -> int:
    """1 if traffic moves towards higher positions, -1 if lower, and 0 if the waves do not say.

    The records may be in any order. Times are in seconds and positions in metres.

    >>> time, position = np.meshgrid(np.arange(0, 3600, 30.0), np.arange(0, 3000, 400.0))
    >>> speed = 20 + 10 * np.sin((time + position / 5) / 100)
    >>> travel_direction(time.ravel(), position.ravel(), speed.ravel())
    1
    """
    some = _slowest_days(time, speed)
    some = some[np.isfinite(time[some] + position[some] + speed[some])]
    if len(some) < 50 or not np.ptp(time[some]) or not np.ptp(position[some]):
        return 0
    return direction_on_cells(*_on_cells(time[some], position[some], speed[some]))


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
    days, day, counts = np.unique(time[some] // _DAY, return_inverse=True, return_counts=True)
    order = np.argsort(np.bincount(day, speed[some]) / counts)
    fit = np.searchsorted(np.cumsum(counts[order]) * len(time), _MOST_RECORDS * len(some))
    chosen = np.zeros(len(time), bool)
    for start in days[order[: min(fit + 1, 20)]] * _DAY:
        chosen |= (time >= start) & (time < start + _DAY)
    return np.flatnonzero(chosen)[:: np.count_nonzero(chosen) // (3 * _MOST_RECORDS) + 1]


def _on_cells(time: Floats, position: Floats, speed: Floats) -> tuple[Floats, Floats, float]:
    """Mean speeds on cells that the records mostly fill; the places of the rows; the time step."""
    places, row = np.unique(position, return_inverse=True)
    if len(places) > min(_MOST_PLACES, len(time) / 10):
        size = max(1.25 * _APART, float(np.ptp(places)) / _MOST_PLACES)
        places, row = np.unique(position // size * size, return_inverse=True)
    steps = np.diff(np.unique(time[row == np.bincount(row).argmax()]))
    if not len(steps):
        return np.full((len(places), 1), np.nan), places, 1.0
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
