"""Who made each observation, where the data does not say: stations and vehicle tracks."""

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints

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
    # A row for each live track: its number, position, speed, and the time when last seen.
    live, total = np.empty((0, 4)), 0
    for now, members in zip(steps * dt, np.split(order, starts)[1:], strict=True):
        live = live[live[:, 3] >= now - max(PATIENCE, dt)]
        here, pace = position[members], speed[members]
        if len(live):
            _, x, v, last = live.T
            travel = v * (now - last)
            reach = 0.6 * dt * v + 0.25 * travel + max(SLACK, dx)
            miss = np.abs(here[:, None] - (x + travel)) / reach
            owner, orphans = miss.argmin(axis=1), (miss.min(axis=1) > 1).nonzero()[0]
        else:
            owner, orphans = np.empty(len(members), np.int64), np.arange(len(members))
        if len(orphans):
            born, limit = 0, -np.inf
            for orphan in orphans:
                if here[orphan] > limit:
                    born, limit = born + 1, here[orphan] + 1.2 * pace[orphan] * dt + SLACK
                owner[orphan] = len(live) + born - 1
            live = np.concatenate([live, np.zeros((born, 4))])
            live[-born:, 0], total = range(total, total + born), total + born
        size = np.bincount(owner)[owner]
        live[owner, 1] = np.bincount(owner, here)[owner] / size
        live[owner, 2] = np.bincount(owner, pace)[owner] / size
        live[owner, 3] = now
        track[members] = live[owner, 0]
    return track
