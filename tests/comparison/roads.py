"""Tiny traffic in which each vehicle can be told by its speed, and methods that can be checked."""

import numpy as np
import pandas as pd

SI = {"speed_unit": "m/s", "position_unit": "m"}
CELLS = {"dx": 50, "dt": 5, **SI}


def traffic(vehicles=100, headway=2.0):
    """Vehicle n enters 400 m of road at n headways, and drives at 10 + n / 1000 m/s."""
    tables = []
    for number in range(vehicles):
        speed, seconds = 10 + number / 1000, np.arange(39.0)
        columns = {"time": number * headway + seconds, "position": 1 + speed * seconds}
        tables.append(pd.DataFrame({"vehicle": f"car{number}", **columns, "speed": speed}))
    return pd.concat(tables, ignore_index=True)


def matrices():
    """Observations and their truth."""
    row, column = np.indices((12, 30))
    truth = 15 + 6 * np.sin(0.4 * row + 0.3 * column)
    return np.where(np.random.default_rng(0).random(truth.shape) < 0.4, truth, np.nan), truth


def zero(observed):
    return np.zeros(observed.shape)


def mean(observed):
    return observed.fillna(observed.mean())


def broken(observed):
    raise ZeroDivisionError("no luck")
