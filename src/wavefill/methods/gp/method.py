"""A wave-aligned Gaussian process whose covariance is tuned on held-out vehicles."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.core.cores import threads_at_most
from wavefill.core.errors import InputError
from wavefill.grid import Grid, LaneGrid
from wavefill.grid.outliers import screen_cells
from wavefill.methods import settings as kinds
from wavefill.methods.base import Context, Estimate, Tuning
from wavefill.methods.gp import holes, validation
from wavefill.methods.gp.direction import flipped, runs_against_travel
from wavefill.methods.gp.kriging.merging import resolution_for
from wavefill.methods.gp.kriging.predict import Posterior, krige
from wavefill.methods.gp.model import Model, plausible
from wavefill.methods.gp.sample import Sample
from wavefill.methods.gp.segments import as_mean_speeds
from wavefill.methods.gp.sides import Side, joined, sides_of, solved
from wavefill.methods.gp.tuning.choosing import choose_process, imposed, noise_of
from wavefill.methods.queues import bridged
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
    """Krige a road of one lane."""
    return solve_lanes(Grid((grid,)), settings, context)[0]


def solve_lanes(grid: Grid, settings: Settings, context: Context) -> list[Estimate]:
    """Krige every cell of every lane, having first learned whatever the settings leave open."""
    return solved(sides_of(learn, [grid], settings, context), _solve_side, context)


def tune(grids: Sequence[Grid], settings: Settings, context: Context) -> Tuning:
    """Learn one set of choices from days or parts of a road, of any size. No cell is kriged."""
    return joined(sides_of(learn, grids, settings, context))


def _solve_side(side: Side, context: Context) -> list[Estimate]:
    return finish(side, posterior_of(side, context))


def learn(grids: Sequence[Grid], settings: Settings, context: Context) -> Side:
    """Fill in the settings, and find their error on held-out sources."""
    grids, settings, cautions = _prepared(grids, settings)
    model = settings.model
    resolution = model.resolution if model else max(map(resolution_for, grids))
    samples = [Sample(grid, resolution) for grid in grids]
    if model is None and not any(len(sample.points) for sample in samples):
        raise InputError("There are no observations. Check the file and the selection options.")
    with threads_at_most(1):  # The systems are too small for threads to pay.
        if model is None:
            context.progress("Tuning", 0, None)
            process = choose_process(samples, settings.wave_speed, settings.noise)
            model, figures = validation.calibrated(samples, process)
            if sum(sum(sample.sources.values()) for sample in samples) < FEW:
                cautions.append(
                    f"There are fewer than {FEW} vehicles or stations to validate on, so the field "
                    "and its uncertainty rest largely on what is usual on other roads."
                )
        else:
            process = model.process.on(len(grids[0].lanes))
            process = imposed(process, settings.wave_speed, settings.noise)
            model = replace(model, process=process)
            figures = validation.checked(samples, model) if context.checks else {}
    chosen = replace(
        settings,
        wave_speed=settings.wave_speed or 1 / process.parameters["wave.pace"],
        noise=noise_of(process) if settings.noise is None else settings.noise,
        model=model,
    )
    fullest = max(samples, key=lambda sample: len(sample.points))
    return Side(Tuning(chosen, figures, tuple(cautions)), fullest)


def posterior_of(side: Side, context: Context, withheld: Sequence[Bools] = ()) -> Posterior:
    """The Gaussian process in every cell, and its mean without each set of withheld points."""
    cells, points, model = side.sample.cells, side.sample.points, side.tuning.settings.model
    solved, on_box = side.sample.solved, partial(context.progress, "Kriging")
    with threads_at_most(1):
        if points.segment.any() and cells.quantity == "speed":
            first = krige(cells, points, model.process, solved=solved)
            points, solved = as_mean_speeds(points, first, model.process, cells.dt), {}
        return krige(cells, points, model.process, withheld, on_box, solved)


def finish(side: Side, posterior: Posterior, change: Floats | float = 0.0) -> list[Estimate]:
    """Each lane's answer, with its uncertainty, and its rows in the order that they came in."""
    sample, tuning = side.sample, side.tuning
    rows = slice(None, None, -1 if tuning.settings.against_travel else 1)
    model, blind = tuning.settings.model, holes.Blindness.of(sample.grid)
    values = plausible(model.corrected(posterior.mean, posterior.variance) + change, sample.grid)
    std = np.maximum(model.std(posterior), holes.UNKNOWN * abs(model.process.mean) * blind.doubt)
    return [
        Estimate(
            bridged(values[lane], posterior.variance[lane], sample.grid, lane)[rows],
            tuning.settings,
            std[lane, rows],
            validation=dict(tuning.validation),
            cautions=tuning.cautions + blind.cautions(lane),
        )
        for lane in range(len(values))
    ]


def _prepared(grids: Sequence[Grid], settings: Settings) -> tuple[list[Grid], Settings, list[str]]:
    """The grids without wild cells and with their rows along travel, and what to say of that."""
    cautions, ready = [], list(grids)
    if not settings.keep_outliers:
        ready = [grid.each(lambda lane: screen_cells(lane)[0]) for grid in grids]
        if wild := _cells_seen(grids) - _cells_seen(ready):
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
        lanes = [lane for grid in ready for lane in grid.lanes if lane.seen.any()]
        against = 2 * sum(map(runs_against_travel, lanes)) > len(lanes)
        if against:
            cautions.append(
                "The rows seem to run against the direction of travel, and were solved that way. "
                "Reverse them before you ask for travel times, or pass --set against_travel=false."
            )
    ready = [grid.each(flipped) for grid in ready] if against else ready
    return ready, replace(settings, against_travel=against), cautions


def _cells_seen(grids: Sequence[Grid]) -> int:
    return sum(int(lane.seen.sum()) for grid in grids for lane in grid.layers)
