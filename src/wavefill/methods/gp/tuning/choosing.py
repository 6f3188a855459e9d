"""From observations to a Gaussian process, keeping whatever the user has fixed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.ties import BARRIER, gap_names
from wavefill.methods.gp.sample import Sample
from wavefill.methods.gp.tuning.cycles import likely_cycle
from wavefill.methods.gp.tuning.fitting import Fit
from wavefill.methods.gp.tuning.levels import lane_levels
from wavefill.methods.gp.tuning.prior import (
    FREE_FLOW,
    MIXED_CELLS,
    MIXED_LANES,
    PACES,
    STANDING,
    WAVE_DOUBT,
    Belief,
    Prior,
    beliefs,
    signal,
    tied,
    values_of,
    with_values,
)
from wavefill.methods.gp.tuning.trial import blocks_of

#: Tuning merges this many times more cells into a point, so that a block spans more vehicles.
COARSENESS = 2.0
#: The least spread, as a share of the mean: even constant data leaves some doubt, and one
#: vehicle alone says little of how much the others vary.
LEAST_SPREAD, LONE_SPREAD = 0.02, 0.3
#: The search for the wave speed moves by this factor, at most so many times.
WAVE_STEP, WAVE_STEPS = 1.35, 3
#: The gain in log likelihood for which a less usual kind of road is believed.
CONVINCING = 2.0
_NOISES = ("habit.variance", "white.variance")


def choose_process(
    samples: Sequence[Sample], wave_speed: float | None, noise: float | None
) -> Process:
    """The process that best predicts held-out vehicles. At least one sample must have points."""
    values = np.concatenate([sample.points.value for sample in samples])
    kinds = {kind for sample in samples for kind in sample.sources}
    mean = float(values.mean())
    groups = sum(sum(sample.sources.values()) for sample in samples)
    spread = max(float(values.std()), max(LEAST_SPREAD, LONE_SPREAD / groups) * abs(mean), 1e-9)
    fullest = max(samples, key=lambda sample: len(sample.points))
    richest, lanes = (fullest.cells, fullest.points), len(fullest.grid.lanes)
    prior = beliefs(*richest) | tied(lanes)
    mixed = len({kind.removesuffix(" track") for kind in kinds}) > 1
    process = Process(mean, spread, values_of(prior), mixed, *lane_levels(samples, mean, spread))
    process = imposed(process, wave_speed, noise)
    blocks = blocks_of([(sample.cells, sample.coarser(COARSENESS)) for sample in samples], process)
    if not blocks:
        return process

    given = PACES * (wave_speed is not None) + _NOISES * (noise is not None)
    prior |= {name: Belief(process.parameters[name], 0.0) for name in given}
    fit = Fit(blocks, process)
    cost = fit.surprise(values_of(prior))
    barriers = [{name: Belief(BARRIER, 0.0)} for name in gap_names(lanes)]
    for kind in (*_kinds_of_road(*richest, noise is None), *barriers):
        changes = {name: belief for name, belief in kind.items() if name not in given}
        if (other := fit.surprise(values_of(prior | changes))) < cost - CONVINCING:
            prior, cost = prior | changes, other
    if wave_speed is None:
        prior = _with_best_wave(fit, prior, cost)
    parameters = fit.best(prior)
    if noise is None:
        excess = fit.overstatement(parameters)
        parameters |= {k: v / excess for k, v in parameters.items() if k.endswith("variance")}
    return replace(process, parameters=parameters)


def _kinds_of_road(grid: LaneGrid, points: Points, free_noise: bool) -> Iterator[Prior]:
    """Changes to the prior that are too large for small steps to find."""
    if free_noise and not points.fixed.all():
        yield MIXED_LANES if points.named else MIXED_CELLS
        yield FREE_FLOW
    yield STANDING
    if period := likely_cycle(grid, points):
        yield signal(period)


def _with_best_wave(fit: Fit, prior: Prior, cost: float) -> Prior:
    """Walk to slower waves, or else to faster ones, for as long as the evidence pays for it."""
    best, pace = prior, prior["wave.pace"].value
    for factor in (WAVE_STEP, 1 / WAVE_STEP):
        surprise = cost
        for steps in range(1, WAVE_STEPS + 1):
            other = with_values(prior, dict.fromkeys(PACES, factor**steps * pace))
            if (smaller := fit.surprise(values_of(other))) >= surprise:
                break
            surprise = smaller
            unusual = 2 * np.log1p((steps * np.log(factor) / WAVE_DOUBT) ** 2 / 3)
            if surprise + unusual < cost:
                best, cost = other, surprise + unusual
        if best is not prior:
            break
    return best


def noise_of(process: Process) -> float:
    """The standard deviation of one vehicle about the field, in SI."""
    return process.spread * float(np.sqrt(sum(process.parameters[name] for name in _NOISES)))


def imposed(process: Process, wave_speed: float | None, noise: float | None) -> Process:
    """The process with this wave speed and this noise, where they are given and differ."""
    parameters = dict(process.parameters)
    if wave_speed is not None and not np.isclose(wave_speed * parameters["wave.pace"], 1):
        parameters |= dict.fromkeys(PACES, 1 / wave_speed)
    if noise is not None and not np.isclose(noise, noise_of(process), atol=0):
        growth = max(noise / noise_of(process), 1e-3) ** 2
        parameters |= {name: parameters[name] * growth for name in _NOISES}
    return replace(process, parameters=parameters)
