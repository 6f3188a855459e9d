"""A two-way bus line through a city, as its feed reports it: a fix every 80 s.

The line runs 30 km from south to north, round many corners. For 2 km the two directions use
streets 180 m apart, and at each end the buses turn in a loop round a block.
"""

import numpy as np
import pandas as pd
from pyproj import Geod

#: The streets from the southern end, in metres east and north.
_SOUTH = [2400j, -900, 1800j, 500, 1300j, 1100 + 1500j, 400, 2600j, -700, 900j]
_PAIR = [2000j]
_NORTH = [1500j, 1200, 700j, -300 + 1200j, -900 + 2100j, -300 + 2000j, 600, 1900j, -800, 2900j]
_EXPRESS = (19_500, 25_000)
TOP_SPEED = 23.0


def _through(steps):
    return np.r_[0, np.cumsum(steps)]


NORTHBOUND = _through([*_SOUTH, *_PAIR, *_NORTH])
SOUTHBOUND = _through([*_SOUTH, -180, *_PAIR, 180, *_NORTH])[::-1]
_LOOP = _through([300j, -250, -300j])[1:]
_LAP = np.r_[NORTHBOUND, NORTHBOUND[-1] + _LOOP, SOUTHBOUND, -_LOOP, 0]


def marks(line):
    return np.r_[0, np.cumsum(np.abs(np.diff(line)))]


_TURN = marks(NORTHBOUND)[-1] + 850
_LENGTHS = {"north": marks(NORTHBOUND)[-1], "south": marks(SOUTHBOUND)[-1]}


def length(way):
    """The length of the line going north or south, without the loops."""
    return _LENGTHS[way]


def degrees(points):
    start = np.ones(len(points))
    azimuth = np.degrees(np.arctan2(points.real, points.imag))
    return Geod(ellps="WGS84").fwd(-97.7 * start, 30.2 * start, azimuth, np.abs(points))[:2]


def feed(buses=10, hours=5, every=80.0, noise=6.0, seed=0):
    """vehicle, time, lon, lat and speed; and the truth: `way`, and metres `along` that way."""
    rng = np.random.default_rng(seed)
    lap = marks(_LAP)[-1]
    parts = []
    for bus in range(buses):
        clock, driven = _drive(rng, lap, bus * lap / buses, hours * 3600)
        time = np.arange(rng.uniform(0, every), hours * 3600, every).round()
        now = np.interp(time, clock, driven)
        speed = np.interp(time + 0.5, clock, driven) - np.interp(time - 0.5, clock, driven)
        now %= lap
        points = np.interp(now, marks(_LAP), _LAP) + rng.normal(0, noise, (len(now), 2)) @ [1, 1j]
        lon, lat = degrees(points)
        south = (now >= _TURN) & (now <= _TURN + length("south"))
        way = np.where(now <= length("north"), "north", np.where(south, "south", "loop"))
        columns = {"vehicle": 800 + bus, "time": time, "lon": lon, "lat": lat}
        truth = {"way": way, "along": now - _TURN * south}
        parts.append(pd.DataFrame(columns | {"speed": speed.round(2)} | truth))
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


def _drive(rng, lap, start, seconds):
    """Times and distances driven. A bus calls at most stops, and waits long in the loops."""
    stops = np.arange(0, lap, 500.0)
    on_line = np.where(stops < _TURN, stops, lap - 850 - stops)
    express = (on_line > _EXPRESS[0]) & (on_line < _EXPRESS[1])
    rests = np.searchsorted(stops, [_TURN - 600, lap - 600])
    clock, driven = [0.0], [start]
    stop = int(np.searchsorted(stops, start, "right"))
    while clock[-1] < seconds + 1:
        laps, own = divmod(stop, len(stops))
        place = laps * lap + stops[own]
        speed = rng.uniform(19, TOP_SPEED) if express[own] else rng.uniform(7, 14)
        wait = rng.uniform(5, 50) * (rng.random() < 0.7 and not express[own])
        arrival = clock[-1] + (place - driven[-1]) / speed
        clock += [arrival, arrival + 1e-3 + (rng.uniform(200, 600) if own in rests else wait)]
        driven += [place, place]
        stop += 1
    return np.array(clock), np.array(driven)
