"""What feeds do to fixes: they round times, repeat a fix that is stale, and let others jump.

The rows are in order of vehicle and time.
"""

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.readers.road import trips
from wavefill.readers.road.trips import number, runs_of, starts_of
from wavefill.readers.tables.rows import Reading, Rows

#: A move of fewer metres than this may be the error of a fix.
_ERROR = 15.0
#: No vehicle gains speed faster than this, in m/s².
_ACCELERATION = 4.0


def spread_rounded_times(rows: Rows, reading: Reading) -> None:
    """Space out evenly the fixes of a vehicle that share a time, as when it has no seconds."""
    time, who = rows["time"], rows["vehicle"]
    same = (who[1:] == who[:-1]) & (who[1:] >= 0)
    tied = same & (time[1:] == time[:-1])
    if tied.sum() < 0.2 * same.sum() or not (tick := trips.usual_interval(time, who)):
        return
    starts = np.r_[True, ~tied]
    group, firsts, points = number(starts), np.flatnonzero(starts), _points(rows)
    sizes = np.diff(firsts, append=rows.size)
    middles = np.add.reduceat(points, firsts) / sizes
    # Which groups run on from the one before, and into the next.
    follows = np.r_[False, same[firsts[1:] - 1] & (np.diff(time[firsts]) < 1.5 * tick)]
    precedes, index = np.r_[follows[1:], False], np.arange(len(firsts))
    way = middles[index + precedes] - middles[index - follows]
    order = np.lexsort(((points * way[group].conj()).real, group))
    # Fixes in between lead on to the next group. Those of vehicles that share an id do not.
    if np.abs(np.diff(points[order]))[same].sum() > 2 * np.abs(np.diff(middles))[follows[1:]].sum():
        return
    rows.take(order)
    whole = follows & precedes
    slots = np.where(
        whole, sizes, np.maximum(sizes, np.median(sizes[whole] if whole.any() else sizes))
    )
    slot = np.arange(rows.size) - firsts[group] + ((slots - sizes) * (precedes & ~follows))[group]
    rows["time"] = time + tick * (slot + 0.5) / slots[group]
    reading.travel.tick = tick
    rounded = "have no seconds" if tick == 60 else f"are rounded to {tick:.3g} s"
    reading.warn(
        f"The times of {reading.name} {rounded}, so the fixes of a vehicle that share a time are "
        "taken to be evenly spaced."
    )


def drop_stale(rows: Rows) -> None:
    """Drop fixes that repeat the one before while the vehicle drove on, as its next fix shows."""
    time, who, points = rows["time"], rows["vehicle"], _points(rows)
    moved = starts_of(points) | starts_of(who) | (who < 0)
    ends = np.flatnonzero(~moved[:-1] & moved[1:] & (who[1:] == who[:-1]))
    if not (np.abs(points[ends + 1] - points[ends]) > _ERROR).any():
        return
    firsts, lasts = runs_of(number(moved))
    goes_on = np.r_[(who[firsts[1:]] == who[firsts[:-1]]) & (who[firsts[1:]] >= 0), False]
    following = np.r_[firsts[1:], 0]
    leap = np.abs(points[following] - points[firsts]) * goes_on
    repeated = lasts > firsts
    at = np.flatnonzero(repeated & (leap > _ERROR))
    rate = leap / np.maximum(time[following] - time[firsts], 0.01)
    around = np.max([rate[at - 1], rate[at], rate[(at + 1) % len(rate)]], axis=0)
    # Had it stood, it made the leap in the time since the last repeat, and from rest.
    span = np.maximum(time[following[at]] - time[lasts[at]], 0.01)
    brisk = np.maximum(1.5 * around, np.quantile(rate[goes_on], 0.9))
    stale = np.zeros(len(firsts), bool)
    stale[at] = leap[at] > np.minimum(brisk * span, _ERROR + _ACCELERATION * span**2 / 2)
    if stale.sum() > 0.5 * np.count_nonzero(repeated & goes_on):
        # The feed has shown its habit, which also explains the last repeats and the short ones.
        stale |= repeated & (~goes_on | (lasts - firsts <= np.median((lasts - firsts)[stale])))
    gone = ~moved & stale[number(moved)]
    if "speed" in rows:
        gone &= ~(rows["speed"] < 1)
    rows.keep(~gone, "a stale fix")


def cut_jumps(rows: Rows) -> None:
    """End trips at steps that were not driven. If speeds are derived, drop those steps' fixes."""
    step = np.diff(rows["position"])
    step[rows["trip"][1:] != rows["trip"][:-1]] = 0
    jumps = _too_fast(rows, step)
    # One step against those on both sides of it is no turn.
    for large, opposite in (
        (step > 2 * _ERROR, step < -_ERROR / 2),
        (step < -2 * _ERROR, step > _ERROR / 2),
    ):
        jumps[1:-1] |= large[1:-1] & opposite[:-2] & opposite[2:]
    if jumps.any():
        trips.cut(rows, jumps)
        if "speed" not in rows:
            remedy = "Check --vehicle, --position and --time."
            rows.keep(~(np.r_[jumps, False] | np.r_[False, jumps]), "a fix that jumps", remedy)


def _too_fast(rows: Rows, step: Floats) -> Bools:
    """Which steps are much faster than both the steps around them and any steady driving."""
    length, span = np.abs(step), np.diff(rows["time"])
    fast = length > _ERROR
    if not fast.any():
        return fast

    def steady(middles: Ints) -> Floats:
        near = (middles[:, None] + np.arange(-2, 3)).clip(0, len(step) - 1)
        return np.median(length[near] / np.maximum(span[near], 0.01), axis=1)

    some = np.flatnonzero(fast)[:: np.count_nonzero(fast) // 20_000 + 1].copy()
    limit = 1.4 * np.quantile(steady(some), 0.99)
    if "speed" in rows:
        limit = np.fmax(limit, 1.2 * np.quantile(np.nan_to_num(rows["speed"][some]), 0.999))
    fast &= length > limit * span + _ERROR
    at = np.flatnonzero(fast)
    # Between far-apart fixes, one step may hold all of a fast stretch.
    usual = np.maximum(1.5 * steady(at), np.minimum(span[at] / 2.5, 30))
    fast[at] = length[at] > usual * span[at] + _ERROR
    return fast


def _points(rows: Rows) -> np.ndarray:
    """Where the rows are: numbers along the road, or complex ones in the plane."""
    if "position" in rows:
        return rows["position"]
    east, north = ("x", "y") if "x" in rows else ("longitude", "latitude")
    return rows[east] + 1j * rows[north]
