"""A wave-aligned Gaussian process whose covariance is tuned on held-out vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.cores import threads_at_most
from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid
from wavefill.grid.outliers import screen_cells
from wavefill.methods import settings as kinds
from wavefill.methods.base import Context, Estimate, Tuning
from wavefill.methods.gp import holes
from wavefill.methods.gp.direction import flipped, runs_against_travel
from wavefill.methods.gp.kriging.choosing import choose_process, imposed, noise_of
from wavefill.methods.gp.kriging.points import points_of
from wavefill.methods.gp.kriging.predict import krige
from wavefill.methods.gp.learning import Trial, calibrated, folds_of
from wavefill.methods.gp.model import Model, plausible
from wavefill.methods.settings import setting

#: With fewer vehicles or stations than this, validation says little.
FEW = 5


def _moving(value: object) -> float:
    if (speed := kinds.speed(value)) == 0:
        raise ValueError("waves move. Give a speed like -19km/h, which is upstream.")
    return speed


def _noise(value: object) -> float:
    if (speed := kinds.speed(value)) < 0:
        raise ValueError("give a standard deviation of zero or more, like 1.5m/s.")
    return speed


@dataclass(frozen=True)
class Settings:
    """What is left as None is learned from the observations."""

    wave_speed: float | None = setting(
        None, _moving, "The speed of congestion waves; negative is upstream, like -19km/h."
    )
    noise: float | None = setting(
        None, _noise, "The standard deviation of one vehicle about the field, like 1.5m/s."
    )
    against_travel: bool | None = setting(
        None, kinds.switch, "Whether the rows of a matrix run against the direction of travel."
    )
    keep_outliers: bool = setting(False, kinds.switch, "Use even speeds that nothing bears out.")
    model: Model | None = setting(
        None, Model.parse, "All else that was learned. Pass an earlier field's to skip tuning."
    )


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Krige every cell, having first learned whatever the settings leave open."""
    tuning, (trial,) = learn([grid], settings, context)
    return finish(trial, kriged(trial, tuning.settings.model), tuning)


def solve_lanes(grid: Grid, settings: Settings, context: Context) -> list[Estimate]:
    """Estimate every lane."""
    return [solve(lane, settings, context) for lane in grid.lanes]


def tune(grids: Sequence[Grid], settings: Settings, context: Context) -> Tuning:
    """Learn one set of choices from several parts of a road."""
    return learn([lane for grid in grids for lane in grid.lanes], settings, context)[0]


def learn(
    grids: Sequence[LaneGrid], settings: Settings, context: Context, with_folds: bool = False
) -> tuple[Tuning, list[Trial]]:
    """Fill in the settings, and krige each grid with them."""
    grids, settings, cautions = _prepared(grids, settings)
    samples = [(grid, points_of(grid)) for grid in grids]
    model, validation, trials = settings.model, dict[str, float | str](), []
    if model is None and not any(len(points) for _, points in samples):
        raise InputError("There are no observations. Check the file and the selection options.")
    # The systems are too small for threads to pay.
    with threads_at_most(1):
        if model is None:
            context.progress("Tuning", 0, None)
            process = choose_process(samples, settings.wave_speed, settings.noise)
        else:
            process = imposed(model.process, settings.wave_speed, settings.noise)
        for grid, points in samples:
            folds = folds_of(points) if with_folds else []
            withheld = folds if folds or model is None else None
            posterior = krige(grid, points, process, withheld, partial(context.progress, "Kriging"))
            trials.append(Trial(grid, points, folds, posterior))
    if model is None:
        model, validation = calibrated(trials, process)
        if sum(len(set(points.group.tolist())) for _, points in samples) < FEW:
            cautions.append(
                f"There are fewer than {FEW} vehicles or stations to validate on, so the field "
                "and its uncertainty rest largely on what is usual on other roads."
            )
    chosen = replace(
        settings,
        wave_speed=settings.wave_speed or 1 / process.parameters["wave.pace"],
        noise=noise_of(process) if settings.noise is None else settings.noise,
        model=Model(process, model.calibration),
    )
    return Tuning(chosen, validation, tuple(cautions)), trials


def kriged(trial: Trial, model: Model) -> Floats:
    """The field of the Gaussian process."""
    return plausible(model.corrected(trial.posterior.mean, trial.posterior.variance), trial.grid)


def finish(trial: Trial, values: Floats, tuning: Tuning) -> Estimate:
    """The answer, with its uncertainty, and its rows in the order that they came in."""
    rows = slice(None, None, -1 if tuning.settings.against_travel else 1)
    model, blind = tuning.settings.model, holes.blindness(trial.grid)
    std = np.maximum(model.std(trial.posterior), holes.UNKNOWN * abs(model.process.mean) * blind)
    return Estimate(
        plausible(values, trial.grid)[rows],
        tuning.settings,
        std[rows],
        validation=tuning.validation,
        cautions=tuning.cautions + holes.cautions_of(blind),
    )


def _prepared(
    grids: Sequence[LaneGrid], settings: Settings
) -> tuple[list[LaneGrid], Settings, list[str]]:
    """The grids without wild cells and with their rows along travel, and what to say of that."""
    cautions, ready = [], list(grids)
    if not settings.keep_outliers:
        screened = [screen_cells(grid) for grid in grids]
        ready = [grid for grid, _ in screened]
        if wild := sum(count for _, count in screened):
            cautions.append(
                f"Ignored {wild:,} observed cell{'s' * (wild != 1)} with a wild speed, far from "
                "all the neighbours. Pass --keep-outliers to use every cell."
            )
    if settings.model is None and (settings.wave_speed or 0) > 0:
        cautions.append(
            "The wave speed is positive, which is downstream. Congestion waves travel upstream: "
            "if that is meant, give it a minus sign, like --wave-speed -19km/h."
        )
    against = settings.against_travel
    if against is None:
        against = 2 * sum(map(runs_against_travel, ready)) > len(ready)
        if against:
            cautions.append(
                "The rows seem to run against the direction of travel, and were solved that way. "
                "Reverse them before you ask for travel times, or pass --set against_travel=false."
            )
    ready = [flipped(grid) for grid in ready] if against else ready
    return ready, replace(settings, against_travel=against), cautions
