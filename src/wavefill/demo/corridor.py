"""Weeks of made-up detector readings on a motorway, with enough in them for a study.

Each bottleneck holds a queue that grows while demand exceeds its capacity. Half-way through, the
worst of them is widened. One station is stuck on a low speed, which looks like a third bottleneck.
"""

import numpy as np
import pandas as pd
from scipy import ndimage, special

from wavefill.core.arrays import Floats

FIRST_DAY, DAYS = "2024-04-01", 28
#: The readings are in kilometres, km/h and vehicles an hour, and the times here in hours.
STEP = 5 / 60
HOURS = np.arange(5, 21, STEP)
STATIONS = {
    0.0: "Harbour",
    0.8: "Dock Street",
    1.5: "Canal Bridge",
    2.3: "Market Way",
    3.0: "Old Town",
    3.8: "University",
    4.5: "Park Lane",
    5.3: "Stadium",
    6.0: "Hospital",
    6.8: "Rail Yard",
    7.5: "Orchard",
    8.3: "Mill Road",
    9.0: "Quarry",
    9.8: "Airport",
    10.5: "Forest Gate",
    11.3: "County Line",
}
STUCK, STUCK_SPEED = 10.5, 43.0
FREE_SPEED, QUEUE_SPEED = 105.0, 30.0
#: The vehicles that a kilometre of queue holds beyond those of free traffic.
STORAGE = 130.0
#: Each bottleneck's position, and its capacity in each half of the weeks: mornings, afternoons.
BOTTLENECKS = {3.4: ((4450, 9000), (4450, 9000)), 8.7: ((9000, 4560), (9000, 4820))}


def detectors(seed: int = 0, days: int = DAYS) -> pd.DataFrame:
    """A row for each station and five minutes, from 05:00 to 21:00 of so many days."""
    random = np.random.default_rng(seed)
    dates = pd.date_range(FIRST_DAY, periods=days)
    tables = [_day(date, 2 * number >= days, random) for number, date in enumerate(dates)]
    return pd.concat(tables, ignore_index=True)


def halves() -> list[str]:
    """The first and the last date before the widening, and those after it."""
    dates = pd.date_range(FIRST_DAY, periods=DAYS).strftime("%Y-%m-%d")
    return list(dates[[0, DAYS // 2 - 1, DAYS // 2, -1]])


def _day(date: pd.Timestamp, widened: bool, random: np.random.Generator) -> pd.DataFrame:
    position = np.array(list(STATIONS))[:, None]
    demand = _demand(date.weekday() >= 5, random)
    flow, queued = np.tile(demand, (len(position), 1)), np.zeros((len(position), len(HOURS)))
    for head, capacities in BOTTLENECKS.items():
        capacity = np.where(HOURS < 12, *capacities[widened])
        surplus = np.cumsum(demand - capacity) * STEP
        length = (surplus - np.minimum.accumulate(np.minimum(surplus, 0))) / STORAGE
        inside = special.expit((position - head + length) / 0.15) * (position < head) * (length > 0)
        queued = np.maximum(queued, inside)
        flow += inside * (capacity - flow)
    waves = 1 + 0.6 * ndimage.gaussian_filter(random.normal(size=queued.shape), 0.8)
    speed = (FREE_SPEED - 14 * (flow / 5000) ** 3) * (1 - queued) + QUEUE_SPEED * waves * queued
    speed = np.maximum(speed + random.normal(0, 1.8, speed.shape), 5)
    speed[position[:, 0] == STUCK] = STUCK_SPEED
    columns = {
        "time": (date + pd.to_timedelta(HOURS, "h").round("min")).to_numpy(),
        "station": np.array(list(STATIONS.values()))[:, None],
        "position_km": position,
        "latitude": (52 + 0.0055 * position + 0.006 * np.sin(position / 2)).round(5),
        "longitude": (4 + 0.011 * position).round(5),
        "speed_kmh": speed.round(1),
        "flow_vph": 12 * random.poisson(flow / 12),
    }
    return pd.DataFrame({n: np.broadcast_to(c, speed.shape).T.ravel() for n, c in columns.items()})


def _demand(weekend: bool, random: np.random.Generator) -> Floats:
    """The vehicles an hour that want to drive the road: a broad hump, and a weekday's two peaks."""

    def hump(hour: float, width: float) -> Floats:
        return np.exp(-(((HOURS - hour - random.normal(0, 0.12)) / width) ** 2))

    peaks = 0 if weekend else 2650 * hump(7.9, 1.2) + 2500 * hump(17.1, 1.6)
    return (700 + 2500 * hump(13, 7) + peaks) * random.normal(1, 0.012)
