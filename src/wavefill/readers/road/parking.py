"""Vehicles that stand beside the traffic, and not in it."""

import numpy as np

from wavefill.core.arrays import Ints
from wavefill.readers.road import trips
from wavefill.readers.tables.rows import Rows

#: A vehicle is parked if it stands for longer than so many seconds while so many others pass it:
#: in its own lane, or where lanes are not known. A wait to turn at a signal is shorter.
_IN_LANE, _BESIDE = (60.0, 2), (130.0, 3)
#: Of vehicles with receivers, of which few pass, one is enough after the first of these seconds;
#: and no queue stands for the second.
_LONG, _SURELY = 300.0, 3600.0
#: A vehicle stands below the first speed and passes above the second, in m/s.
_STANDING, _PASSING = 2.0, 5.0
#: It stays within so many metres.
_DRIFT = 30.0


def drop_parked(rows: Rows, receivers: bool) -> None:
    """Drop long stops that other traffic drives past. `receivers` is false of models and video."""
    firsts, lasts = _long_stops(rows)
    if not len(firsts):
        return
    time, position, trip = rows["time"], rows["position"], rows["trip"]
    lane = rows["lane"] + 1 if "lane" in rows else np.zeros(rows.size, np.int8)
    moving = np.flatnonzero((rows["speed"][:-1] > _PASSING) & (trip[1:] == trip[:-1]))
    moving = moving[np.argsort(time[moving])]
    # A lane that hardly anyone drives in, like a shoulder, has no traffic of its own to pass.
    driven = np.bincount(lane[moving], minlength=lane.max() + 1) > 0.03 * len(moving)
    when, start, end = time[moving], position[moving], position[moving + 1]
    keep = np.ones(rows.size, bool)
    for first, last in zip(firsts, lasts, strict=True):
        stood, own = time[last] - time[first], lane[first]
        during = slice(*np.searchsorted(when, time[first] + stood * np.array([0.2, 0.8])))
        near = moving[during][(start[during] <= position[first]) & (end[during] > position[first])]
        near = near[trip[near] != trip[first]]
        if own and driven[own]:
            near = near[(lane[near] == own) & (lane[near + 1] == own)]
            parked = stood > _IN_LANE[0] and len(near) >= _IN_LANE[1]
        else:
            parked = stood > _BESIDE[0] and len(near) >= _BESIDE[1]
            parked |= receivers and stood > (_LONG if len(near) else _SURELY)
        keep[first : last + 1] = not parked
    rows.keep(keep, "parked")
    trips.cut(rows, np.diff(np.flatnonzero(keep)) > 1)


def _long_stops(rows: Rows) -> tuple[Ints, Ints]:
    """The first and last rows of each long stand within a short stretch."""
    still = np.flatnonzero(~(rows["speed"] > _STANDING))
    time, position, trip = (rows[role][still] for role in ("time", "position", "trip"))
    starts = trips.starts_of(trip)
    starts[1:] |= np.abs(np.diff(position)) > _DRIFT
    firsts, lasts = trips.runs_of(trips.number(starts))
    long = time[lasts] - time[firsts] > _IN_LANE[0]
    long &= np.abs(position[lasts] - position[firsts]) < _DRIFT
    return still[firsts[long]], still[lasts[long]]
