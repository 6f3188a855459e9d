"""Adaptive smoothing (Treiber, Kesting and Wilson 2011).

The observations are smoothed twice: along the waves of free traffic, and along those of congested
traffic. The slower the two results are, the more the congested one counts.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.core.units import FOOT, parse_positive
from wavefill.grid import LaneGrid
from wavefill.methods.base import Context, Estimate
from wavefill.methods.settings import duration, length, setting, speed
from wavefill.methods.smoothing import sheared_mean


def _wave(value: Any) -> float:
    result = speed(value)
    if abs(result) < 0.1:
        raise ValueError("give a wave speed of at least 0.1 m/s, in either direction.")
    return result


def _positive_speed(value: Any) -> float:
    return parse_positive(value, "speed")


@dataclass(frozen=True)
class Settings:
    """The defaults are the paper's, in SI."""

    c_free: float = setting(54.6 * FOOT, _wave, "The speed of waves in free traffic.")
    c_cong: float = setting(-10 * FOOT, _wave, "The speed of waves in congestion; negative.")
    v_thr: float = setting(40 * FOOT, _positive_speed, "The speed between the two regimes.")
    delta_v: float = setting(9.1 * FOOT, _positive_speed, "The width of the change between them.")
    sigma: float = setting(200 * FOOT, length, "The reach of the smoothing along the road.")
    tau: float = setting(10.0, duration, "The reach of the smoothing in time.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Smooth the observations. Observed cells are smoothed too."""
    if not grid.seen.any():
        raise InputError("There are no observations. Check the file and the selection options.")

    def along(wave: float, done: int) -> Floats:
        context.progress("smoothing", done, 2)
        rates = grid.dx / settings.sigma, grid.dt / settings.tau
        return sheared_mean(grid.values, *rates, shear=grid.dx / (wave * grid.dt))

    free, congested = along(settings.c_free, 0), along(settings.c_cong, 1)
    cautions: tuple[str, ...] = ()
    if grid.quantity == "speed":
        weight = (
            1 + np.tanh((settings.v_thr - np.minimum(free, congested)) / settings.delta_v)
        ) / 2
    else:
        weight = np.full((1, 1), 0.5)
        cautions = (
            f"asm tells free from congested traffic by speed. For {grid.quantity} it weighs the "
            "two equally.",
        )
    congested -= free
    congested *= weight
    free += congested
    context.progress("smoothing", 2, 2)
    return Estimate(free, settings, cautions=cautions)
