"""Learning the default estimator's choices from the observations alone."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.grid import LaneGrid
from wavefill.methods.gp.aligned import completion
from wavefill.methods.gp.calibration import Calibration, calibrate, least_absolute
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import own_variance
from wavefill.methods.gp.kriging.points import Points, grain_of
from wavefill.methods.gp.kriging.predict import Posterior
from wavefill.methods.gp.kriging.trial import evidence_of
from wavefill.methods.gp.model import Model, plausible

#: To weigh the stages, every `FOLD`th vehicle is withheld, `FOLDS` times over.
FOLD, FOLDS = 5, 3
#: The weight of completion that is expected, and the doubt about it.
WEIGHT, WEIGHT_DOUBT = 0.25, 0.25


@dataclass(frozen=True)
class Trial:
    """A grid, kriged with and without some of its vehicles."""

    grid: LaneGrid
    points: Points
    folds: list[Bools]
    posterior: Posterior


def folds_of(points: Points) -> list[Bools]:
    """Sets of whole groups to withhold, each spread evenly through time."""
    _, first, member = np.unique(points.group, return_index=True, return_inverse=True)
    if len(first) < 2:
        return []
    turn = np.argsort(np.argsort(first))[member] % FOLD
    folds = [turn == 2 * k % FOLD for k in range(FOLDS)]
    return [fold for fold in folds if fold.any()]


def calibrated(trials: Sequence[Trial], process: Process) -> tuple[Model, dict[str, float | str]]:
    """The corrected model, and its error when each group is held out in turn."""
    trials = [trial for trial in trials if len(np.unique(trial.points.group)) > 1]
    if not trials:
        return Model(process, Calibration()), {}
    predicted = np.concatenate([trial.posterior.held_mean for trial in trials])
    actual = np.concatenate([trial.points.value for trial in trials])
    variance = np.concatenate([trial.posterior.held_variance for trial in trials])
    total = np.concatenate([_held_variance(trial, process) for trial in trials])
    evidence = np.concatenate([evidence_of(t.points, t.grid, process.mixed) for t in trials])
    std = process.spread * np.sqrt(total)
    grain = np.average([grain_of(t.grid) for t in trials], weights=[len(t.points) for t in trials])
    calibration = calibrate(predicted, variance, actual, std, evidence)
    model = Model(process, replace(calibration, grain=float(grain)))
    errors = np.maximum(model.corrected(predicted, variance), min(0.0, actual.min())) - actual
    weight = np.concatenate([trial.points.weight for trial in trials])
    return model, {
        "mae": float(np.average(np.abs(errors), weights=weight)),
        "rmse": float(np.sqrt(np.average(errors**2, weights=weight))),
        "held_out": _describe([trial.points for trial in trials]),
    }


def weighed(
    trials: Sequence[Trial], model: Model, window: tuple[int, int], rank: int
) -> tuple[float, dict[str, float | str]]:
    """The weight of completion, and the error of each stage on the withheld vehicles."""
    pace, rows = model.process.parameters["wave.pace"], []
    for trial in trials:
        grid, points = trial.grid, trial.points
        evidence = evidence_of(points, grid, model.process.mixed)
        for fold, kriged in zip(trial.folds, trial.posterior.without, strict=True):
            cells = points.row[fold], points.column[fold]
            guess = model.corrected(kriged[cells], trial.posterior.held_variance[fold])
            change = completion(grid, points.take(~fold), kriged, pace, window, rank)
            rows.append(
                [points.value[fold] - plausible(guess, grid), change[cells], evidence[fold]]
            )
    if not rows:
        return 0.0, {}
    error, change, evidence = np.hstack(rows)
    typical = np.average(np.abs(error), weights=evidence) + 1e-12
    # Between stations there is nothing for completion to learn its patterns from.
    expected = 0.0 if all(trial.points.fixed.all() for trial in trials) else WEIGHT
    doubt = float(typical / WEIGHT_DOUBT) ** 2
    step = least_absolute(change[:, None], error - expected * change, evidence, doubt)[0]
    weight = round(float(np.clip(expected + step, 0, 1)), 2)
    stages = {"kriged_mae": 0.0, "completed_mae": 1.0, "blended_mae": weight}
    return weight, {
        name: float(np.average(np.abs(error - share * change), weights=evidence))
        for name, share in stages.items()
    }


def _held_variance(trial: Trial, process: Process) -> Floats:
    """The variance of a held-out point, without looking at its value."""
    points, posterior = trial.points, trial.posterior
    own = own_variance(process.parameters, level_of(process.standard(posterior.held_mean)))
    station = process.parameters["station.variance"] * process.mixed * points.fixed
    return posterior.held_variance + own / points.vehicles + station


def _describe(samples: Sequence[Points]) -> str:
    """What was held out, like `62 vehicles and 3 stations`."""
    counts = {"vehicle": 0, "vehicle track": 0, "station": 0}
    for points in samples:
        probes = "vehicle" if points.named else "vehicle track"
        counts[probes] += len(np.unique(points.group[~points.fixed]))
        counts["station"] += len(np.unique(points.group[points.fixed]))
    return " and ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items() if n)
