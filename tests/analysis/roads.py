"""Fields whose answers are known, with no reader or method behind them."""

import numpy as np

from wavefill.core.records import Frame, ReadLog
from wavefill.field import build
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate, configure

FREE, SLOW = 30.0, 4.0
MILEPOSTS = Frame("speed", "mph", "mi", -1, True, "America/Los_Angeles")
#: 2024-03-10 01:50 in California, ten minutes before the clocks went forward.
BEFORE_CLOCK_CHANGE = 1_710_064_200.0


def field_of(values, dx=10.0, dt=5.0, x0=0.0, t0=0.0, frame=None, seen=True, std=None, **more):
    """A field of these values in SI. `seen` says which cells were observed."""
    values = np.asarray(values, float)
    seen = np.broadcast_to(seen, values.shape)
    grid = LaneGrid(np.where(seen, values, np.nan), seen.astype(np.int32), dx, dt, x0, t0)
    log, label = more.pop("log", ReadLog()), more.pop("label", "")
    places = more.pop("places", None)
    std = None if std is None else np.broadcast_to(std, values.shape)
    estimate = Estimate(values, configure("asm", {}), std=std, **more)
    return build(grid, estimate, "asm", frame or Frame(), log, label, places).to_dataset()


def centres(length=3000, duration=1800, dx=10.0, dt=5.0):
    """The position and time of each cell."""
    return np.meshgrid(
        np.arange(dx / 2, length, dx), np.arange(dt / 2, duration, dt), indexing="ij"
    )


def queue(x, t, head=2000, start=300, end=1200, longest=600):
    """A queue whose head stands while its tail runs back and returns."""
    reach = longest * (1 - abs(2 * (t - start) / (end - start) - 1))
    return (x < head) & (x > head - reach - 10) & (t > start) & (t < end)


def wave(x, t, speed=-5.0, origin=2500, start=200, passing=40, run=1500):
    """A band that takes `passing` seconds to pass each place."""
    since = t - start - (x - origin) / speed
    travelled = (x - origin) * np.sign(speed)
    return (since > 0) & (since < passing) & (travelled > 0) & (travelled < run)


def slow_in(mask):
    return np.where(mask, SLOW, FREE)
