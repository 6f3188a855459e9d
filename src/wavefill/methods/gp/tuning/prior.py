"""What is believed about the covariance before any vehicle is held out."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np

from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.merging import USUAL_SPEED
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.ties import RATES, gap_names

#: The usual speed of congestion waves, in m/s, and the doubt about its logarithm.
WAVE_SPEED, WAVE_DOUBT = -19 / 3.6, 0.12
#: The parameters that follow the wave speed.
PACES = ("wave.pace", "drift.pace")


@dataclass(frozen=True)
class Belief:
    """A parameter's likely value, and its standard deviation: of the log, unless `linear`."""

    value: float
    doubt: float
    linear: bool = False


Prior: TypeAlias = dict[str, Belief]

#: Where lanes are pooled, drivers keep speeds of their own for a long way.
MIXED_LANES: Prior = {"habit.variance": Belief(0.08, 1.0), "habit.duration": Belief(60, 0.8)}
#: Without ids, those speeds cannot be traced to their drivers, and look like noise.
MIXED_CELLS: Prior = {"white.variance": Belief(0.3, 0.6)}
#: At a standing bottleneck, place and drift matter more than waves.
STANDING: Prior = {
    "wave.variance": Belief(0.1, 0.7),
    "place.variance": Belief(0.15, 1.0),
}
#: In free flow nothing travels upstream, and platoons are all there is.
FREE_FLOW: Prior = {
    "wave.variance": Belief(0.02, 0.7),
    "drift.variance": Belief(0.05, 1.0),
    "platoon.variance": Belief(0.3, 0.8),
    "platoon.length": Belief(1000, 0.6),
    "habit.variance": Belief(0.6, 1.0),
    "habit.duration": Belief(120, 0.8),
}


def signal(period: float) -> Prior:
    """The beliefs that add a pattern which repeats every so many seconds."""
    return {
        # A queue at a red light grows backward more slowly than a motorway's waves travel.
        **dict.fromkeys(PACES, Belief(2 / WAVE_SPEED, 0.08, linear=True)),
        "cycle.variance": Belief(0.5, 1.0),
        "cycle.period": Belief(period, 0.0),
        "cycle.length": Belief(120.0, 0.6),
        "cycle.sharpness": Belief(1.0, 0.6),
    }


def tied(lanes: int) -> Prior:
    """The beliefs about the ties between so many lanes."""
    if lanes == 1:
        return {}
    rates = Belief(0.5, 0.7), Belief(1.5, 0.7), Belief(0.1, 0.9)
    return dict(zip(RATES, rates, strict=True)) | dict.fromkeys(gap_names(lanes), Belief(1.0, 0.5))


def beliefs(grid: LaneGrid, points: Points) -> Prior:
    """The prior of each parameter. Scales that the data is too coarse to show are stretched."""
    gap = grid.dx
    if points.fixed.all() and len(stations := np.unique(points.row)) > 1:
        gap = float(np.median(np.diff(stations))) * grid.dx
    step = max(grid.dt, float(points.period.min()))
    is_speed = grid.quantity == "speed"
    usual = max(float(points.value.mean()), 8.0) if is_speed else USUAL_SPEED
    return _beliefs(gap, step, usual, is_speed)


def _beliefs(gap: float, step: float, usual: float, is_speed: bool) -> Prior:
    """For data that resolves `gap` metres and `step` seconds, of traffic at `usual` m/s."""

    def length(metres: float, gaps: float) -> Belief:
        return Belief(math.hypot(metres, gaps * gap), 0.5)

    def duration(seconds: float, steps: float) -> Belief:
        return Belief(math.hypot(seconds, steps * step), 0.5)

    return {
        "wave.variance": Belief(0.35, 0.7),
        "wave.length": length(420, 2),
        "wave.duration": duration(22, 1.5),
        "wave.pace": Belief(1 / WAVE_SPEED, 0.025, linear=True),
        "wave.growth": Belief(-0.2 * is_speed, 0.05, linear=True),
        "platoon.variance": Belief(0.08, 0.8),
        "platoon.length": length(5.5 * usual, 0.3),
        "platoon.duration": duration(7, 0.3),
        "platoon.pace": Belief(1 / usual, 0.4 / usual, linear=True),
        "platoon.growth": Belief(0.15 * is_speed, 0.1, linear=True),
        "drift.variance": Belief(0.5, 0.7),
        "drift.length": length(480, 3),
        "drift.duration": duration(140, 8),
        "drift.pace": Belief(1 / WAVE_SPEED, 0.1, linear=True),
        "place.variance": Belief(0.02, 1.5),
        "place.length": length(100, 0.5),
        "place.duration": duration(1500, 20),
        "place.pace": Belief(0.0, 0.0),
        "cycle.variance": Belief(0.0, 0.0),
        "cycle.period": Belief(90.0, 0.0),
        "cycle.length": Belief(120.0, 0.0),
        "cycle.sharpness": Belief(1.0, 0.0),
        "cycle.pace": Belief(0.5 / WAVE_SPEED, 0.0),
        "habit.variance": Belief(0.005, 1.2),
        "habit.duration": duration(40, 1),
        "white.variance": Belief(0.03, 0.7),
        "noise.growth": Belief(0.05, 0.2, linear=True),
        "station.variance": Belief(0.05, 1.0),
    }


#: The names of all the parameters.
PARAMETERS = tuple(_beliefs(0, 0, USUAL_SPEED, True))


def values_of(prior: Prior) -> dict[str, float]:
    """The likely value of each parameter."""
    return {name: belief.value for name, belief in prior.items()}


def with_values(prior: Prior, values: Mapping[str, float]) -> Prior:
    """The prior, centred on other values."""
    return prior | {name: replace(prior[name], value=value) for name, value in values.items()}
