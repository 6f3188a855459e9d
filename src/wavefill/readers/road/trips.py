"""Vehicles' rows to trips: order, duplicates, breaks, parking and speeds from positions."""

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.readers.tables.ordering import sort_by
from wavefill.readers.tables.rows import Rows

#: A trip ends at a silence longer than this, in seconds, or than five usual intervals.
SILENCE = 300.0
#: No road vehicle is faster, in m/s.
FASTEST = 100.0
#: The error of a fix that is allowed for, in metres.
_SLACK = 30.0
#: A vehicle may be parked once it stands this long, in seconds, and surely is after the second.
_LONG_STOP, _PARKED = 300.0, 3600.0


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
    return np.cumsum(starts, dtype=np.int32) - 1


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
    silence = max(SILENCE, 5 * usual_interval(rows["time"], who))
    pause = np.diff(rows["time"])
    starts[1:] |= pause > silence
    reach = FASTEST * np.maximum(pause, 1.0) + _SLACK
    for role in rows.keys() & {"position", "x", "y"}:
        starts[1:] |= np.abs(np.diff(rows[role])) > reach
    rows["trip"] = number(starts)


def derive_speeds(rows: Rows) -> Floats:
    """The speed at each fix, from those half a second or more to either side. NaN if alone."""
    time, position, trip = rows["time"], rows["position"], rows["trip"]
    lag = int(np.clip(round(0.5 / (usual_interval(time, trip) or 1)), 1, 50))
    firsts = np.flatnonzero(starts_of(trip))
    lasts = np.r_[firsts[1:], len(trip)] - 1
    own, at = number(starts_of(trip)), np.arange(len(time))
    before, after = np.maximum(at - lag, firsts[own]), np.minimum(at + lag, lasts[own])
    span, distance = time[after] - time[before], position[after] - position[before]
    return np.divide(np.maximum(distance, 0), span, out=np.full(len(time), np.nan), where=span > 0)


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
