"""All that the default estimator learns, and the field that follows from it."""

import json
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid import Grid
from wavefill.methods.gp.calibration import Calibration
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import own_variance
from wavefill.methods.gp.kriging.predict import Posterior
from wavefill.methods.gp.tuning.prior import PARAMETERS

#: At two speeds in m/s, the share of one vehicle's own variance that remains in the mean of all the
#: vehicles in a cell. Slow traffic is dense, so more of them average out.
SPEEDS, CELL_SHARES = (12.0, 28.0), (0.25, 0.7)


@dataclass(frozen=True)
class Model:
    """The Gaussian process, and its corrections."""

    process: Process
    calibration: Calibration
    #: The `resolution` of the samples that it was learned on, which all days and tiles keep.
    resolution: float = 0.0
    #: The settings of any further lanes, which lie beyond a barrier.
    beyond: Mapping[str, Any] | None = None

    @classmethod
    def parse(cls, given: Any) -> "Model":
        """A model as a field's settings record it."""
        if isinstance(given, Model):
            return given
        try:
            data: Mapping[str, Any] = json.loads(given) if isinstance(given, str) else given
            process, calibration = Process(**data["process"]), Calibration(**data["calibration"])
            resolution = max(float(data.get("resolution", 0)), 0.0)
            model = cls(process, calibration, resolution, dict(data.get("beyond") or {}) or None)
            for name in PARAMETERS:
                float(model.process.parameters[name])
        except (KeyError, TypeError, ValueError):
            raise ValueError("give the `model` from the settings of an earlier field.") from None
        return model

    def corrected(self, kriged: Floats, variance: Floats | float = np.inf) -> Floats:
        """The kriged values, which have these variances, with their bias removed."""
        return kriged + self.calibration.shift(kriged, variance)

    def std(self, posterior: Posterior) -> Floats:
        """The standard deviation of the error in each cell."""
        process = self.process
        lane = np.arange(process.lanes)[:, None, None]
        own = own_variance(process.parameters, level_of(process.standard(posterior.mean, lane)))
        share = np.interp(posterior.mean, SPEEDS, CELL_SHARES)
        total = process.spread_in(lane) * np.sqrt(posterior.variance + share * own)
        scaled = total * self.calibration.scale(posterior.mean)
        return np.sqrt(scaled**2 + self.calibration.grain)


def plausible(values: Floats, grid: Grid) -> Floats:
    """The values, kept from going below zero or above anything that was observed."""
    seen = np.concatenate([lane.values[lane.seen] for lane in grid.layers])
    if not len(seen):
        return np.maximum(values, 0)
    return np.clip(values, min(0.0, seen.min()), seen.max() if len(seen) > 200 else None)
