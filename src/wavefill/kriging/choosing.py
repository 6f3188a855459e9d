"""From observations to a Gaussian process, keeping whatever the user has fixed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavefill.grid import Grid
from wavefill.kriging.covariance import TERMS
from wavefill.kriging.fitting import Fit, blocks_of
from wavefill.kriging.model import Process
from wavefill.kriging.points import Points, points_of
from wavefill.kriging.prior import Belief, beliefs

#: Tuning merges this many times more cells into a point, so that a block spans more vehicles.
COARSENESS = 2.0
#: The least spread, as a share of the mean: even constant data leaves some doubt.
LEAST_SPREAD = 0.02
_PACES = ("wave.pace", "drift.pace")
_NOISES = ("habit.variance", "white.variance")


def choose_process(
    samples: Sequence[tuple[Grid, Points]], wave_speed: float | None, noise: float | None
) -> Process:
    """The process that best predicts held-out vehicles. At least one sample must have points."""
    values = np.concatenate([points.value for _, points in samples])
    fixed = np.concatenate([points.fixed for _, points in samples])
    mean = float(values.mean())
    spread = max(float(values.std()), LEAST_SPREAD * abs(mean), 1e-9)
    prior = beliefs(*max(samples, key=lambda sample: len(sample[1])))
    start = {name: belief.value for name, belief in prior.items()}
    process = Process(mean, spread, start, bool(fixed.any() and not fixed.all()))
    process = imposed(process, wave_speed, noise)
    blocks = blocks_of([(grid, points_of(grid, COARSENESS)) for grid, _ in samples], process)
    if not blocks:
        return process

    fit = Fit(blocks)
    given = _PACES * (wave_speed is not None) + _NOISES * (noise is not None)
    prior |= {name: Belief(process.parameters[name], 0.0) for name in given}
    if wave_speed is None:
        pace = fit.best_wave(prior)
        prior |= {name: replace(prior[name], value=pace) for name in _PACES}
    parameters = fit.best(prior)
    if noise is None:
        # Held-out errors fix only the ratios of the variances.
        total = sum(parameters[f"{term}.variance"] for term in (*TERMS, "cycle"))
        parameters |= {k: v / total for k, v in parameters.items() if k.endswith("variance")}
    return replace(process, parameters=parameters)


def noise_of(process: Process) -> float:
    """The standard deviation of one vehicle about the field, in SI."""
    return process.spread * float(np.sqrt(sum(process.parameters[name] for name in _NOISES)))


def imposed(process: Process, wave_speed: float | None, noise: float | None) -> Process:
    """The process with this wave speed and this noise, where they are given and differ."""
    parameters = dict(process.parameters)
    if wave_speed is not None and not np.isclose(wave_speed * parameters["wave.pace"], 1):
        parameters |= dict.fromkeys(_PACES, 1 / wave_speed)
    if noise is not None and not np.isclose(noise, noise_of(process), atol=0):
        growth = max(noise / noise_of(process), 1e-3) ** 2
        parameters |= {name: parameters[name] * growth for name in _NOISES}
    return replace(process, parameters=parameters)
