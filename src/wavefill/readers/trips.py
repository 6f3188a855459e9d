"""Vehicles' rows to trips: order, duplicates, breaks, parking and speeds from positions."""

import numpy as np

from wavefill.arrays import Bools, Floats, Ints
from wavefill.readers.rows import Rows

#: A trip ends at a silence longer than this, in seconds, or than five usual intervals.
SILENCE = 300.0
#: No road vehicle is faster, in m/s.
FASTEST = 100.0
#: The error of a fix that is allowed for, in metres.
_SLACK = 30.0
#: A vehicle may be parked once it stands this long, in seconds, and surely is after the second.
_LONG_STOP, _PARKED = 300.0, 3600.0


def sort_by(rows: Rows, role: str) -> None:
    """Put rows in order of a role's codes, then of time."""
    who, time = rows[role], rows["time"]
    if (who[1:] < who[:-1]).any():
        order = _stable_order(who)
        del who, time
        rows.take(order)
        who, time = rows[role], rows["time"]
    if ((time[1:] < time[:-1]) & (who[1:] == who[:-1])).any():
        order = np.argsort(time)
        order = order[_stable_order(who[order])]
        del who, time
        rows.take(order)


def _stable_order(codes: Ints) -> Ints:
    """As a stable `argsort`, but by sorting codes and row numbers packed together: much faster."""
    packed = codes.astype(np.int64)
    packed <<= 32
    packed += np.arange(len(codes), dtype=np.uint32)
    packed.sort()
    packed &= 2**32 - 1
    return packed


def drop_duplicates(rows: Rows, role: str) -> None:
    """Drop rows that repeat another in all that is read. They are in order of `role` and time."""
    tied = (rows["time"][1:] == rows["time"][:-1]) & (rows[role][1:] == rows[role][:-1])
    if not tied.any():
        return
    import pandas as pd

    suspects = np.flatnonzero(np.r_[tied, False] | np.r_[False, tied])
    compared = {name: rows[name][suspects] for name in rows if name not in ("file", "carried")}
    keep = np.ones(rows.size, bool)
    keep[suspects] = ~pd.DataFrame(compared, copy=False).duplicated().to_numpy()
    rows.keep(keep, "duplicate")


def separate_files(rows: Rows, axis: str) -> bool:
    """Tell vehicles apart by file, if an id is in two places at once. Returns whether it did."""
    who, file = rows["vehicle"], rows["file"]
    at = np.flatnonzero((who[1:-1] == who[:-2]) & (file[1:-1] != file[:-2]))
    step, following = (rows[axis][at + n + 1] - rows[axis][at + n] for n in (0, 1))
    clash = (rows["time"][at + 1] == rows["time"][at]) & (step != 0)
    zigzag = (step * following < 0) & (who[at + 2] == who[at]) & (file[at + 2] == file[at])
    if not len(at) or (clash.mean() < 0.05 and zigzag.mean() < 0.3):
        return False
    pairs = np.unique(file.astype(np.int64) << 32 | who + 1, return_inverse=True)[1]
    rows["vehicle"] = np.where(who < 0, -1, pairs).astype(np.int32)
    sort_by(rows, "vehicle")
    return True


def number(starts: Bools) -> Ints:
    """The number of each row's run, given where runs start."""
    runs = np.cumsum(starts, dtype=np.int32)
    runs -= 1
    return runs


def starts_of(codes: np.ndarray) -> Bools:
    """Which rows differ from the one before."""
    starts = np.ones(len(codes), bool)
    np.not_equal(codes[1:], codes[:-1], out=starts[1:])
    return starts


def usual_interval(time: Floats, who: Ints) -> float:
    """The median time between a source's rows; 0 if none has two."""
    at = np.arange(0, len(time) - 1, max(1, len(time) // 50_000))
    steps = (time[at + 1] - time[at])[(who[at] == who[at + 1]) & (who[at] >= 0)]
    return float(np.median(steps[steps > 0])) if (steps > 0).any() else 0.0


def split_trips(rows: Rows) -> None:
    """Number the trips: a new one starts with each vehicle, long silence and impossible leap."""
    who = rows.get("trip", rows["vehicle"])
    starts = starts_of(who) | (rows["vehicle"] < 0)
    reach = np.diff(rows["time"])
    starts[1:] |= reach > max(SILENCE, 5 * usual_interval(rows["time"], who))
    np.maximum(reach, 1.0, out=reach)
    reach *= FASTEST
    reach += _SLACK
    for role in ("position", "x", "y"):
        if role in rows:
            step = np.diff(rows[role])
            starts[1:] |= np.abs(step, out=step) > reach
    rows["trip"] = number(starts)


def derive_speeds(rows: Rows) -> Floats:
    """The speed at each fix, from those half a second or more to either side. NaN if alone."""
    time, position, trip = rows["time"], rows["position"], rows["trip"]
    lag = int(np.clip(round(0.5 / (usual_interval(time, trip) or 1)), 1, 50))
    firsts = np.flatnonzero(starts_of(trip))
    lasts = np.r_[firsts[1:], len(trip)] - 1
    own = number(starts_of(trip))
    speed = np.full(len(time), np.nan)
    for start in range(0, len(time), 2**18):
        at = np.arange(start, min(start + 2**18, len(time)))
        before, after = np.maximum(at - lag, firsts[own[at]]), np.minimum(at + lag, lasts[own[at]])
        span, distance = time[after] - time[before], position[after] - position[before]
        np.divide(np.maximum(distance, 0), span, out=speed[start : start + 2**18], where=span > 0)
    return speed


def drop_parked(rows: Rows) -> None:
    """Drop long stops that other traffic drives past, and stops longer than any queue."""
    time, position, trip = rows["time"], rows["position"], rows["trip"]
    firsts, lasts = _long_stops(rows)
    if not len(firsts):
        return
    moving = np.flatnonzero(rows["speed"] > 5)
    moving = moving[np.argsort(time[moving])]
    when, keep = time[moving], np.ones(rows.size, bool)
    for first, last in zip(firsts, lasts, strict=True):
        margin = (time[last] - time[first]) / 5
        low, high = np.searchsorted(when, [time[first] + margin, time[last] - margin])
        near = moving[low:high][trip[moving[low:high]] != trip[first]]
        ahead = np.minimum(near + 1, rows.size - 1)
        ahead = np.where(trip[ahead] == trip[near], ahead, near)
        passes = (position[near] <= position[first]) & (position[ahead] > position[first])
        if passes.any() or time[last] - time[first] > _PARKED:
            keep[first : last + 1] = False
    rows.keep(keep, "parked")
    gaps = np.diff(np.flatnonzero(keep), prepend=0) > 1
    rows["trip"] = number(starts_of(rows["trip"]) | gaps)


def _long_stops(rows: Rows) -> tuple[Ints, Ints]:
    """The first and last rows of each long stand within a short stretch."""
    still = np.flatnonzero(~(rows["speed"] > 2))
    if not len(still):
        return still, still
    time, position, trip = (rows[role][still] for role in ("time", "position", "trip"))
    starts = starts_of(trip)
    starts[1:] |= np.abs(np.diff(position)) > _SLACK
    firsts = np.flatnonzero(starts)
    lasts = np.r_[firsts[1:], len(still)] - 1
    long = time[lasts] - time[firsts] > _LONG_STOP
    long &= np.abs(position[lasts] - position[firsts]) < _SLACK
    return still[firsts[long]], still[lasts[long]]
