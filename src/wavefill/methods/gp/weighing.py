"""How much of the Hankel completion to add to the kriged field, judged on withheld vehicles."""

from collections.abc import Sequence

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.methods.gp.aligned import completion
from wavefill.methods.gp.calibration import least_absolute
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.model import Model, plausible
from wavefill.methods.gp.sample import Sample
from wavefill.methods.gp.tuning.trial import evidence_of

#: Every `FOLD`th vehicle is withheld, `FOLDS` times over.
FOLD, FOLDS = 5, 3
#: The weight of completion that is expected, and the doubt about it.
WEIGHT, WEIGHT_DOUBT = 0.25, 0.25
#: On a lane of more cells than this, completion is not worth its time.
MOST_CELLS = 120_000


def folds_of(sample: Sample) -> list[Bools]:
    """Sets of whole groups to withhold, each spread evenly through time.

    There are none where completion does not pay: on a long record, or between stations, where it
    has nothing to learn its patterns from.
    """
    points = sample.points
    if points.fixed.all() or sample.cells.values.size > MOST_CELLS:
        return []
    _, first, member = np.unique(points.group, return_index=True, return_inverse=True)
    turn = np.argsort(np.argsort(first))[member] % FOLD
    folds = [turn == 2 * k % FOLD for k in range(FOLDS)]
    return [fold for fold in folds if fold.any() and not fold.all()]


def changes(
    sample: Sample, points: Points, kriged: Floats, model: Model, window: tuple[int, int], rank: int
) -> Floats:
    """What completion adds to each lane that was kriged from these points."""
    pace, cells = model.process.parameters["wave.pace"], sample.cells
    window = min(window[0], cells.shape[0]), min(window[1], cells.shape[1])
    lanes = [(points.take(points.lane == lane), own) for lane, own in enumerate(kriged)]
    return np.array([completion(cells, *lane, pace, window, rank) for lane in lanes])


def weighed(
    sample: Sample,
    trials: Sequence[tuple[Bools, Floats]],
    model: Model,
    window: tuple[int, int],
    rank: int,
) -> tuple[float, dict[str, float | str]]:
    """The weight of completion and each stage's error, from folds and the fields without them."""
    points, rows = sample.points, []
    evidence = evidence_of(points, sample.cells, model.process.mixed)
    for fold, kriged in trials:
        change = changes(sample, points.take(~fold), kriged, model, window, rank)
        scored = fold & (points.lane >= 0) & ~points.segment
        cells = points.lane[scored], points.row[scored], points.column[scored]
        guess = model.corrected(kriged[cells])
        error = points.value[scored] - plausible(guess, sample.grid)
        rows.append([error, change[cells], evidence[scored]])
    error, change, evidence = np.hstack(rows)
    if not len(error):
        return 0.0, {}
    typical = np.average(np.abs(error), weights=evidence) + 1e-12
    doubt = float(typical / WEIGHT_DOUBT) ** 2
    step = least_absolute(change[:, None], error - WEIGHT * change, evidence, doubt)[0]
    weight = round(float(np.clip(WEIGHT + step, 0, 1)), 2)
    stages = {"kriged_mae": 0.0, "completed_mae": 1.0, "blended_mae": weight}
    return weight, {
        name: float(np.average(np.abs(error - share * change), weights=evidence))
        for name, share in stages.items()
    }
