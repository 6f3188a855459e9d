"""Vehicles' rows to trips: runs, breaks and speeds from positions."""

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


def runs_of(codes: np.ndarray) -> tuple[Ints, Ints]:
    """The first and the last row of each run of equal codes."""
    firsts = np.flatnonzero(starts_of(codes))
    return firsts, np.r_[firsts[1:], len(codes)][: len(firsts)] - 1


def cut(rows: Rows, steps: Bools) -> None:
    """Start a new trip after each of these steps from one row to the next."""
    rows["trip"] = number(starts_of(rows["trip"]) | np.r_[False, steps])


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


def derive_speeds(rows: Rows, tick: float = 0.0) -> Floats:
    """The speed at each fix, from those half a second or more to either side. NaN if alone.

    Where times were rounded to a `tick`, the fixes are half of that to either side.
    """
    time, position, trip = rows["time"], rows["position"], rows["trip"]
    lag = int(np.clip(round(max(0.5, tick / 2) / (usual_interval(time, trip) or 1)), 1, 50))
    firsts, lasts = runs_of(trip)
    own, at = number(starts_of(trip)), np.arange(len(time))
    before, after = np.maximum(at - lag, firsts[own]), np.minimum(at + lag, lasts[own])
    span, distance = time[after] - time[before], position[after] - position[before]
    return np.divide(np.maximum(distance, 0), span, out=np.full(len(time), np.nan), where=span > 0)
