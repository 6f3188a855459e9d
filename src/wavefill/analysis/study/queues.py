"""One day's queues, each with the place where its head stands. Arrays in, a table out.

At any one time, a *run* is a stretch of road that holds slow traffic and ends where the traffic has
clearly recovered. Its head is the last place in it where slow traffic was measured, as in the rule
of Chen, Skabardonis and Varaiya (2004). Comparing speeds over a run, and not between neighbouring
cells, finds a bottleneck however gradually traffic pulls away. Where heads stay, there is a
bottleneck. A run whose head travels is a wave, and belongs to the bottleneck ahead of it in the
same patch of congestion.
"""

from collections.abc import Mapping

import numpy as np
from scipy import ndimage

from wavefill.analysis.study.basis import Basis
from wavefill.core.arrays import Bools, Floats, Ints

#: A queue is under the threshold, and under this share of the free-flow speed.
QUEUE = 0.6
#: Traffic has recovered once it is faster than that by the first share of the free-flow speed; or
#: once it is faster at all, and has gained the second without slowing on the way.
CLEAR, RISE = 0.15, 0.25
#: Speeds are averaged over so many seconds, and a head must stay for so many.
SMOOTHING, STAY = 300.0, 1200.0
#: Two bottlenecks are further apart than so many times the basis's `reach`.
APART = 3

_ALONG_ROAD = [[0, 1, 0]] * 3


def find_queues(
    speed: Floats, watched: Bools, amounts: Mapping[str, Floats], basis: Basis
) -> dict[str, Floats]:
    """The columns of a table with a row for each queue.

    They are the row of its `head`, which is one of those `watched` if it can be; its `start` and
    `end` in columns; its greatest `length` in rows; the furthest rows that its `tail` and its
    `front` reached; and the sum over its cells of each amount.
    """
    width = max(round(min(SMOOTHING / basis.slot, speed.shape[1] / 10)), 1)
    speed = ndimage.uniform_filter1d(np.nan_to_num(speed, nan=basis.free_flow), width, axis=1)
    limit = min(basis.threshold, QUEUE * basis.free_flow)
    gained = _gain(speed) >= RISE * basis.free_flow
    busy = speed < np.where(gained, limit, limit + CLEAR * basis.free_flow)
    run, count = ndimage.label(busy, _ALONG_ROAD)
    patch = ndimage.label(busy, np.ones((3, 3)))[0]

    # Cells come in the order of travel, so a run's first and last slow cells are its two ends.
    column, row = np.nonzero((speed < limit).T)
    first = np.flatnonzero(np.diff(run[row, column], prepend=0))
    last = np.flatnonzero(np.diff(run[row, column], append=0))
    front, tail, column = row[last], row[first], column[first]
    head = np.maximum.accumulate(np.where(watched, np.arange(len(speed)), -1))[front]
    head = np.where(head >= tail, head, front)
    stay = min(STAY / basis.slot, speed.shape[1] / 3)
    owner = _owners(head, patch[head, column], basis.reach, stay)

    owned = owner >= 0
    keys, queue = np.unique((patch[head, column] * len(speed) + owner)[owned], return_inverse=True)

    def each(combine: np.ufunc, values: Floats | Ints) -> Floats:
        result = np.full(len(keys), 0.0 if combine is np.add else np.nan)
        combine.at(result, queue, values[owned])
        return result

    return {
        "head": (keys % len(speed)).astype(float),
        "tail": each(np.fmin, tail),
        "front": each(np.fmax, front),
        "start": each(np.fmin, column),
        "end": each(np.fmax, column + 1),
        "length": each(np.fmax, front + 1 - tail),
        **{
            name: each(np.add, np.bincount(run[busy], cells[busy], count + 1)[run[head, column]])
            for name, cells in amounts.items()
        },
    }


def gathering_places(rows: Ints, weights: Floats, reach: int, least: float) -> Ints:
    """The rows, in order, around which the most weight lies: at least so much within reach.

    >>> gathering_places(np.array([3, 4, 4, 20, 40]), np.array([1, 1, 1, 1, 5]), 2, 2)
    array([ 4, 40])
    """
    left, found = np.bincount(rows, weights, 1), []
    while (around := ndimage.convolve1d(left, np.ones(2 * reach + 1), mode="constant")).max() > 0:
        if around.max() < least:
            break
        first = max(int(np.argmax(around)) - reach, 0)
        total = left[first : first + 2 * reach + 1].cumsum()
        # A head falls back as its queue clears, so the bottleneck is downstream of their middle.
        found.append(place := first + int(np.searchsorted(total, total[-1] * 2 / 3)))
        left[max(place - APART * reach, 0) : place + APART * reach + 1] = 0
    return np.sort(np.array(found, np.int64))


def _gain(speed: Floats) -> Floats:
    """How much faster each cell is than the place upstream from which speeds have only risen."""
    rising = np.diff(speed, axis=0, prepend=np.inf) > 0
    foot = np.maximum.accumulate(np.where(rising, 0, np.arange(len(speed))[:, None]))
    return speed - np.take_along_axis(speed, foot, axis=0)


def _owners(head: Ints, patch: Ints, reach: int, stay: float) -> Ints:
    """For each run, the row where its queue's head stands; -1 if none stays ahead of it."""
    owner = np.full(len(head), -1)
    for number in np.flatnonzero(np.bincount(patch) >= stay):
        own = patch == number
        places = gathering_places(head[own], np.ones(own.sum()), reach, stay)
        owner[own] = np.append(places, -1)[np.searchsorted(places, head[own] - APART * reach)]
    return owner
