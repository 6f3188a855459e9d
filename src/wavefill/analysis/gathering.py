"""Gathering the pieces of one queue.

A queue whose speed is near the threshold breaks into many patches, and a detector that reads high
cuts it lengthwise. Pieces belong together where traffic does not recover between them.
"""

from collections import Counter

import numpy as np
from scipy.sparse import coo_array, csgraph

from wavefill.analysis.patches import Patch
from wavefill.core.arrays import Bools, Floats, Ints

#: Traffic has recovered once it is faster than this multiple of the threshold.
RECOVERED = 1.3
#: Pieces lie at most so many metres, or so many seconds, apart.
GAP_METRES, GAP_SECONDS = 1500.0, 1800.0
#: A piece is the tail of one downstream if they are linked for this share of its life.
TAIL = 0.8
#: A piece with under this share of another's weight has no bottleneck of its own beside it.
MINOR = 0.1


def unrecovered(speeds: Floats, threshold: float) -> Bools:
    """Where traffic has not recovered. One fast row may be one detector that reads high."""
    slow = speeds < RECOVERED * threshold
    slow[1:-1] |= slow[:-2] & slow[2:]
    return slow


def gathered(pieces: list[Patch]) -> list[list[int]]:
    """The numbers of the pieces of each queue."""
    if not pieces:
        return []
    scene = pieces[0].scene
    owner = np.full(scene.speeds.shape, -1, np.int32)
    for number, piece in enumerate(pieces):
        owner[piece.box][piece.mask] = number
    slow = unrecovered(scene.speeds, pieces[0].level)
    # Each piece joins one other at most, so that a scrap between two queues does not weld them.
    offers: list[tuple[float, int, int]] = [(0.0, one, one) for one in range(len(pieces))]
    for (behind, ahead), columns in _links(owner.T, slow.T, GAP_METRES / scene.dx).items():
        for one, other in ((behind, ahead), (ahead, behind)):
            share = columns / pieces[one].mask.any(axis=0).sum()
            minor = pieces[one].weight < MINOR * pieces[other].weight
            if share >= 0.5 if minor else one == behind and share >= TAIL:
                offers.append((share, one, other))
    for pair, rows in _links(owner, slow, GAP_SECONDS / scene.dt).items():
        one, other = sorted(pair, key=lambda number: pieces[number].weight)
        if (share := rows / len(pieces[one].mask)) >= 0.5:
            offers.append((share, one, other))
    joins = {one: other for _, one, other in sorted(offers)}
    graph = coo_array(([1] * len(joins), (list(joins), list(joins.values()))), [len(pieces)] * 2)
    count, group = csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(group == number).tolist() for number in range(count)]


def _links(owner: Ints, slow: Bools, gap: float) -> Counter[tuple[int, int]]:
    """For two pieces, the lines of the array along which slow cells lead from one to the next."""
    line, place = np.nonzero(owner >= 0)
    who, recoveries = owner[line, place], np.cumsum(~slow, axis=1, dtype=np.int32)[line, place]
    linked = (np.diff(who) != 0) & (np.diff(line) == 0) & (np.diff(recoveries) == 0)
    at = np.flatnonzero(linked & (np.diff(place) <= gap + 1))
    found = set(zip(who[at].tolist(), who[at + 1].tolist(), line[at].tolist(), strict=True))
    return Counter((one, other) for one, other, _ in found)
