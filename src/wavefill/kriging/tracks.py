"""Who made each observation, where the data does not say: stations and vehicle tracks."""

import numpy as np

from wavefill.arrays import Bools, Floats, Ints

#: How long, in seconds, a track is followed without being seen.
PATIENCE = 12.0
#: How far, in metres, a vehicle may be from where its speed would have put it.
SLACK = 10.0


def station_rows(seen: Bools) -> Bools:
    """The rows that look like fixed detectors: far fuller than a vehicle's track leaves them."""
    share = seen.mean(axis=1)
    if seen.shape[1] < 8:
        return np.zeros(len(share), bool)
    padded = np.pad(share, 3, mode="reflect") if len(share) > 3 else np.pad(share, 3)
    around = np.lib.stride_tricks.sliding_window_view(padded, 7)
    return (share > 0.3) & (np.partition(around, 1, axis=1)[:, 1] < 0.35 * share)


def follow_tracks(column: Ints, position: Floats, speed: Floats, dx: float, dt: float) -> Ints:
    """Number the tracks that the observations lie on, by driving each on at its own speed.

    Vehicles that share cells share a track. In dense data the tracks are strips along travel.
    """
    order = np.lexsort((position, column))
    steps, starts = np.unique(column[order], return_index=True)
    track = np.empty(len(column), np.int64)
    # The live tracks: number, position, speed and the time when last seen.
    number, x, v, last = np.empty(0, np.int64), np.empty(0), np.empty(0), np.empty(0)
    total = 0
    for now, members in zip(steps * dt, np.split(order, starts)[1:], strict=True):
        live = now - last <= max(PATIENCE, dt)
        number, x, v, last = number[live], x[live], v[live], last[live]
        here, pace = position[members], speed[members]
        owner = np.full(len(members), -1)
        if len(number):
            travel = v * (now - last)
            reach = 0.6 * v * dt + 0.25 * travel + max(SLACK, dx)
            miss = np.abs(here[:, None] - (x + travel)) / reach
            owner = np.where(miss.min(axis=1) <= 1, miss.argmin(axis=1), -1)
        born, limit = 0, -np.inf
        for orphan in np.flatnonzero(owner < 0):
            if here[orphan] > limit:
                born, limit = born + 1, here[orphan] + 1.2 * pace[orphan] * dt + SLACK
            owner[orphan] = len(number) + born - 1
        number = np.concatenate([number, total + np.arange(born)])
        x, v, last = (np.concatenate([array, np.zeros(born)]) for array in (x, v, last))
        total += born
        size = np.bincount(owner, minlength=len(number))
        met = size > 0
        x[met] = np.bincount(owner, here, len(number))[met] / size[met]
        v[met] = np.bincount(owner, pace, len(number))[met] / size[met]
        last[met] = now
        track[members] = number[owner]
    return track
