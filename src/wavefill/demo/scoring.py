"""The demo: estimate simulated traffic from a few of its vehicles, beside the truth."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.estimation.days import fields
from wavefill.estimation.plan import Plan
from wavefill.field import Field
from wavefill.grid import to_lane_grid
from wavefill.methods.base import Progress
from wavefill.readers import read

#: The size of a cell, in metres and seconds.
DX, DT = 25.0, 5.0
_UNITS = {"units": "metric", "speed_unit": "m/s", "position_unit": "m", "time_unit": "s"}


def attempt(
    traffic: pd.DataFrame, probes: pd.DataFrame, method: str, progress: Progress
) -> tuple[Field, Floats]:
    """The estimate from the probes alone, and all vehicles' mean speed in its cells and unit."""
    plan = Plan.of({"method": method, "dx": DX, "dt": DT, **_UNITS})
    (field,) = fields(read(probes, plan.reading), plan, progress)
    whole = to_lane_grid(Records(*traffic[["time", "position", "speed"]].to_numpy().T), DX, DT)
    top, left = round((field.grid.x0 - whole.x0) / DX), round((field.grid.t0 - whole.t0) / DT)
    truth = whole.values[top : top + field.shape[0], left : left + field.shape[1]]
    return field, truth / field.value_unit


def score(field: Field, truth: Floats) -> str:
    """The error in the cells that some vehicle passed, but no probe."""
    errors = (field["speed"] - truth)[np.isnan(field["observed"]) & ~np.isnan(truth)]
    mae, rmse, unit = abs(errors).mean(), (errors**2).mean() ** 0.5, field.frame.unit
    return f"MAE {mae:.2f} {unit}, RMSE {rmse:.2f} {unit} in the {errors.size:,} unobserved cells"
