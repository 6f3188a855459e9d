"""Fields whose answers are known by hand: 10 km from 06:00 to 10:00, at 30 m/s outside a queue."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavefill.core.records import Frame, Places, ReadLog
from wavefill.field import build
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate

FREE, SLOW, FLOW = 30.0, 10.0, 1.0
#: A queue's tail and head in km, and its start and end in hours.
QUEUE = (4, 6, 7, 8)
NOWHERE = Places()


@dataclass
class NoSettings:
    pass


def day(
    date="2024-04-01",
    queues=(QUEUE,),
    *,
    hours=(6, 10),
    km=(0, 10),
    dx=200.0,
    dt=300.0,
    flow=FLOW,
    std=None,
    zone=None,
    unseen=None,
    places=NOWHERE,
):
    """A dataset in km, km/h and veh/h. Without a date its times are seconds."""
    start = hours[0] * 3600.0
    t0 = start + (pd.Timestamp(date, tz=zone).timestamp() if date else 0)
    x = np.arange(km[0] * 1000 + dx / 2, km[1] * 1000, dx)[:, None] / 1000
    t = np.arange(start + dt / 2, hours[1] * 3600, dt) / 3600

    def inside(tail, head, first, last):
        return (tail < x) & (x < head) & (first < t) & (t < last)

    speed = np.full((len(x), len(t)), FREE)
    for queue in queues:
        speed[inside(*queue)] = SLOW
    observed = speed if unseen is None else np.where(inside(*unseen), np.nan, speed)
    grid = LaneGrid(observed, np.isfinite(observed).astype(int), dx, dt, km[0] * 1000.0, t0)
    others = {} if flow is None else {"flow": (np.full_like(speed, flow), 0 * speed)}
    spread = None if std is None else np.full_like(speed, std)
    estimate = Estimate(speed, NoSettings(), spread, others=others)
    frame = Frame("speed", "km/h", "km", 1, bool(date), zone)
    return build(grid, estimate, "gp", frame, ReadLog(), date or "", places).to_dataset()


def days(first, count, **options):
    return [day(f"{date:%Y-%m-%d}", **options) for date in pd.date_range(first, periods=count)]
