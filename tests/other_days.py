"""Days of a made-up road whose queue stands at the same bottleneck, at about the same hour."""

import numpy as np
import pandas as pd

STATIONS = 250.0 + 500 * np.arange(9)
MONDAY = pd.Timestamp("2026-03-02 07:00")


def speeds(day, position, minute, rush=1.0, incident=False):
    """In km/h. The queue is slowest at 2,250 m, which no neighbour's speed would suggest."""
    chance = np.random.default_rng(day)
    late, size = chance.normal(0, 6), chance.uniform(0.7, 1.1)
    when = np.exp(-(((minute - 70 - late + position / 600) / 22) ** 4))
    depth = np.interp(position, [700, 1750, 2250, 2750], [0, 35, 75, 5])
    speed = 105 - rush * size * depth * when
    return speed - incident * 75 * (position < 3500) * np.exp(-(((minute - 130) / 12) ** 4))


def detectors(day, hours=(0, 160), **kind):
    """Readings every two minutes. Days count from a Monday, and skip the weekends."""
    position, minute = (a.ravel() for a in np.meshgrid(STATIONS, np.arange(*hours, 2.0)))
    noise = np.random.default_rng(100 + day).normal(0, 1.5, len(minute))
    start = MONDAY + pd.Timedelta(days=day + 2 * (day // 5))
    return pd.DataFrame(
        {
            "station": [f"S{n}" for n in (position // 500).astype(int)],
            "time": start + pd.to_timedelta(minute, "min"),
            "position_m": position,
            "speed_kmh": (speeds(day, position, minute, **kind) + noise).round(1),
        }
    )


def days(numbers, **kind):
    return pd.concat([detectors(day, **kind) for day in numbers], ignore_index=True)


def at(field, readings, name="speed"):
    """A field's values at readings, whose times begin their periods."""
    cells = field[name].to_series()
    when = readings.time + pd.Timedelta("1min")
    return cells.loc[list(zip(readings.position_m, when, strict=True))].to_numpy()


def error(field, readings):
    return np.abs(at(field, readings) - readings.speed_kmh).mean()
