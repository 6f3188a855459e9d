"""Small traffic with known answers, and ways to read it back."""

import warnings

import numpy as np
import pandas as pd

from wavefill.grid import to_lane_grid
from wavefill.readers import ReadOptions, read

#: 2024-03-14 07:00:00 UTC.
EPOCH = 1710399600


def speed_at(position):
    """In m/s: a slow stretch about 900 m."""
    return 24 - 14 * np.exp(-(((position - 900) / 250) ** 2))


def probes(vehicles=6, every=1.0, length=1500.0, headway=20):
    """Vehicles that all obey `speed_at`, in order of time."""
    road = np.linspace(3, length, 2000)
    clock = np.r_[0, np.cumsum(np.diff(road) / speed_at((road[1:] + road[:-1]) / 2))]
    parts = []
    for number in range(vehicles):
        age = np.arange(0, clock[-1] - 1, every)
        position = np.interp(age + (number * 0.37 * every) % every, clock, road).round(2)
        columns = {"vehicle": number + 1, "time": age + headway * number, "position": position}
        parts.append(pd.DataFrame(columns | {"speed": speed_at(position).round(2)}))
    return pd.concat(parts).sort_values("time", kind="stable", ignore_index=True)


def loops(periods=6):
    """Four detectors, every minute, in km and km/h."""
    time, km = (a.ravel() for a in np.meshgrid(60 * np.arange(periods), [0.2, 0.6, 0.9, 1.3]))
    speed = (3.6 * speed_at(1000 * km)).round(1)
    columns = {"station": (km * 10).astype(int), "time": time, "km": km, "speed (km/h)": speed}
    return pd.DataFrame(columns | {"count": 30, "occupancy": 12.5})


def parts_of(source, **options):
    """What `read` gives. Every row of a table must be a record or have a reason for not being."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        parts = read(source, ReadOptions(**options))
    for part in parts:
        if hasattr(part, "time"):
            assert len(part) + sum(part.log.dropped.values()) == part.log.rows
    return parts


def one(source, **options):
    (part,) = parts_of(source, **options)
    return part


def said(part):
    return " ".join(part.log.assumptions)


def assert_same(records, table, shift=0.0, sign=1):
    """The records are those of a table in SI, whose clock is so many seconds behind."""
    found = np.column_stack([records.time - shift, sign * records.position, records.value])
    wanted = table[["time", "position", "speed"]].to_numpy()
    assert found.shape == wanted.shape
    found, wanted = (rows[np.lexsort(rows.round(2).T[1::-1])] for rows in (found, wanted))
    np.testing.assert_allclose(found, wanted, atol=2e-3)


def cells(records, dx=50.0, dt=10.0):
    return to_lane_grid(records, dx, dt)
