"""The demo: estimate simulated traffic from a few of its vehicles, and score the result."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.estimation import api
from wavefill.field import Field
from wavefill.grid import to_lane_grid
from wavefill.methods.base import Progress

#: The size of a cell, in metres and seconds.
DX, DT = 25.0, 5.0


@dataclass(frozen=True)
class Outcome:
    """An estimate, and the mean speed of all vehicles in the same cells and unit."""

    field: Field
    truth: Floats

    @property
    def errors(self) -> Floats:
        """The error in each cell that some vehicle passed, but no probe."""
        scored = np.isnan(self.field["observed"]) & ~np.isnan(self.truth)
        return (self.field["speed"] - self.truth)[scored]


def attempt(
    traffic: pd.DataFrame, probes: pd.DataFrame, method: str, progress: Progress
) -> Outcome:
    """Estimate from the probes alone. The rest of the traffic is only the truth."""
    found = api.estimate(
        probes,
        method=method,
        dx=DX,
        dt=DT,
        units="metric",
        speed_unit="m/s",
        position_unit="m",
        time_unit="s",
        progress=progress,
    )
    whole = to_lane_grid(Records(*traffic[["time", "position", "speed"]].to_numpy().T), DX, DT)
    field = Field.of(found)
    cells = field.grid
    top, left = round((cells.x0 - whole.x0) / DX), round((cells.t0 - whole.t0) / DT)
    truth = whole.values[top : top + cells.shape[0], left : left + cells.shape[1]]
    return Outcome(field, truth / field.value_unit)
