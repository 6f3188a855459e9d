"""Small roads whose field is known, and vehicles that drive through them."""

import numpy as np
import pandas as pd

from benchmarks.accuracy import solve
from wavefill.core.records import Records
from wavefill.grid import LaneGrid, to_lane_grid

DX, DT = 20.0, 5.0
SHAPE = 40, 160
WAVE_SPEED = -5.0


def waves(position, time, wave_speed=WAVE_SPEED):
    """Stop-and-go traffic with no regular period, in m/s."""
    phase = time - position / wave_speed
    return 11 + 5 * np.sin(phase / 23) + 3 * np.sin(phase / 14.3 + 1) + 2 * np.sin(phase / 67)


def truth(speeds=waves):
    rows, columns = np.indices(SHAPE) + 0.5
    return speeds(rows * DX, columns * DT) + np.zeros(SHAPE)


def drive(speeds=waves, vehicles=20, habit=0.0, noise=0.2, seed=0):
    """One record a second. Each vehicle keeps an offset of standard deviation `habit`."""
    random = np.random.default_rng(seed)
    length, duration = SHAPE[0] * DX, SHAPE[1] * DT
    entry = (np.arange(vehicles) + random.random(vehicles)) / vehicles * (duration + 60) - 60
    offset, position, rows = random.normal(0, habit, vehicles), np.zeros(vehicles), []
    for time in np.arange(-60, duration) + 0.5:
        on = np.flatnonzero((entry <= time) & (position < length))
        speed = np.maximum(speeds(position[on], time) + offset[on], 0)
        reported = np.maximum(speed + random.normal(0, noise, len(on)), 0)
        rows.append([on, np.full(len(on), time), position[on], reported])
        position[on] += speed
    table = pd.DataFrame(np.hstack(rows).T, columns=["vehicle", "time", "position", "speed"])
    return table[table.time > 0].astype({"vehicle": int}).reset_index(drop=True)


def records(table, ids=True):
    columns = (table[name].to_numpy() for name in ("time", "position", "speed"))
    return Records(*columns, table.vehicle.to_numpy() if ids else None)


def grid_of(table):
    grid = to_lane_grid(records(table), DX, DT)
    assert grid.shape == SHAPE, "the vehicles must span the road and the time"
    return grid


def matrix_of(table):
    return LaneGrid.of(grid_of(table).values, DX, DT)


def error(grid, speeds=waves, method="auto", **settings):
    """The MAE on unobserved cells."""
    return np.abs(solve(grid, method, **settings).values - truth(speeds))[~grid.seen].mean()
