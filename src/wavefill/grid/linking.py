"""Joining records without ids into trips, so that whole vehicles can be held out.

A second later, a vehicle is where its speed took it, and hardly another is. Records are joined
only across gaps too short for `paths` to fill, so the cell means are the same either way.
"""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Ints
from wavefill.core.records import Records
from wavefill.grid.paths import DENSE

#: The seconds between fixes that are tried.
INTERVALS = (0.04, 0.1, 0.2, 0.25, 0.5, 1.0, 2.0)
#: The share of records that must find a successor for the result to be believed.
CONVINCING = 0.85
#: So few records make no traces; so many take too long, and cell means serve as well.
FEWEST, MOST = 50, 1_000_000
_SAMPLE, _CANDIDATES = 2000, 4


def link_trips(records: Records) -> Records:
    """The records with trips as their sources, if they had none and are dense traces."""
    anonymous = records.source is None and records.period is None
    if not anonymous or records.frame.quantity != "speed" or not FEWEST <= len(records) <= MOST:
        return records
    by_time = np.argsort(records.time, kind="stable")
    middle = by_time[max(0, len(records) // 2 - 10 * _SAMPLE) :][: 20 * _SAMPLE]
    tried = middle[: 9 * len(middle) // 10 : 1 + len(middle) // _SAMPLE]
    for interval in INTERVALS:
        if len(_pairs(records, tried, middle, interval)[0]) >= CONVINCING * len(tried):
            break
    else:
        return records
    first = np.arange(len(records))
    has_next = np.zeros(len(records), bool)
    for gap in (interval, 2 * interval)[: 1 + (2 * interval <= DENSE)]:
        starts = np.flatnonzero(first == np.arange(len(records)))
        before, after = _pairs(records, np.flatnonzero(~has_next), starts, gap)
        first[after], has_next[before] = before, True
    while (first != (further := first[first])).any():
        first = further
    trips, source = np.unique(first, return_inverse=True)
    log = records.log.copy()
    log.assume(f"There are no vehicle ids; by their motion, the records form {len(trips):,} trips.")
    return replace(records, source=source, log=log)


def _pairs(records: Records, tails: Ints, heads: Ints, interval: float) -> tuple[Ints, Ints]:
    """Records among `tails`, and the one among `heads` that follows each after about so long."""
    from scipy.spatial import KDTree

    time, position, speed = records.time, records.position, records.value
    # What a record may differ by from where it is expected: in seconds, metres and m/s.
    allowed = np.array([0.3 * interval, 1.5 + 1.5 * interval, 1.5 + 3 * interval])
    known = np.column_stack([time, position, speed])
    expected = known[tails] + np.outer(speed[tails], [0, interval, 0]) + [interval, 0, 0]
    found = KDTree(known[heads] / allowed).query(
        expected / allowed, _CANDIDATES, distance_upper_bound=2
    )[1]
    tail, rank = np.nonzero(found < len(heads))
    before, after = tails[tail], heads[found[tail, rank]]
    span = time[after] - time[before]
    miss = position[after] - position[before] - span * (speed[after] + speed[before]) / 2
    errors = np.column_stack([span - interval, miss, speed[after] - speed[before]]) / allowed
    fits = (np.abs(errors) <= 1).all(axis=1) & (span <= DENSE)
    order = np.argsort(np.square(errors[fits]).sum(axis=1), kind="stable")
    before, after = before[fits][order], after[fits][order]
    for side in (0, 1):  # Each record keeps only its best match, looking on and then looking back.
        best = np.sort(np.unique((before, after)[side], return_index=True)[1])
        before, after = before[best], after[best]
    return before, after
