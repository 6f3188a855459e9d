"""Extending a field ahead: part of it stands still, and part travels with the waves.

A queue at a bottleneck stays where it is, while the waves in it run upstream. So the last column is
compared with each place's mean over the last minute, and over the last five. A forecast is

    last column + a · (mean − last column) + b · (last column − mean, moved along the waves)

summed over the two means. For each distance ahead, the four weights are those that would have best
predicted the window's own observations from what was estimated that long before each. The errors
that remain widen the uncertainty, where they are larger than kriging expects.
"""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods import Estimate

#: The seconds over which the two means forget.
MEMORIES = (60.0, 300.0)
#: The weights to go by until there are many more observations than `FEW`.
USUAL, FEW = np.array([0.0, 0.5, 0.0, 0.5]), 30
#: How strongly the weights are drawn to zero, which repeats the last column.
RIDGE = 0.03
#: The weights are fitted at so many distances ahead, and interpolated between.
FITS = 7


def until(lane: Estimate, columns: int) -> Estimate:
    """The first columns of an estimate."""
    std = None if lane.std is None else lane.std[:, :columns]
    return replace(lane, values=lane.values[:, :columns], std=std)


def continued(past: LaneGrid, lane: Estimate, first: Floats, kriged: Estimate) -> Estimate:
    """A lane's estimate, and after it the forecast for the columns that kriging has beyond."""
    assert kriged.std is not None
    values, std = lane.values, np.full(past.shape, np.nan) if lane.std is None else lane.std
    if (doubt := kriged.std[:, past.shape[1] :]).size:
        ahead, doubt = forecast(past, values, first, kriged.settings.wave_speed, doubt)
        values, std = np.hstack([values, ahead]), np.hstack([std, doubt])
    return replace(lane, values=values, std=std)


def forecast(
    past: LaneGrid, values: Floats, first: Floats, wave_speed: float, std: Floats
) -> tuple[Floats, Floats]:
    """The next columns of a field, and their standard deviations.

    Args:
        past: The observations up to the present.
        values: Their estimate, as it is now.
        first: Each column as it was first estimated, when nothing later was known.
        wave_speed: In m/s; negative is upstream.
        std: The standard deviation that kriging gives each cell of the next columns.
    """
    means = np.stack([_running_mean(values, past.dt / seconds) for seconds in MEMORIES])
    pace, steps = wave_speed * past.dt / past.dx, np.arange(1, std.shape[1] + 1)
    row, column = np.nonzero(past.seen)
    fitted = np.unique(np.geomspace(1, len(steps), FITS).round().astype(int))
    waves, learned = first - means, []
    for step in fitted:
        rows, starts = row[column >= step], column[column >= step] - step
        changes = past.values[rows, starts + step] - first[rows, starts]
        terms = _terms(waves, rows, starts, pace * step)
        weights = _fit(terms, changes)
        # Most columns were first estimated with some hindsight, which the present one lacks.
        squares = (changes - weights @ terms) ** 2 + np.mean(std[:, 0] ** 2)
        learned.append([*weights, _widening(squares, std[:, step - 1])])
    *by_term, widening = (np.interp(steps, fitted, each) for each in np.transpose(learned))
    waves, rows = values[:, -1:] - means[:, :, -1:], np.arange(past.shape[0])
    moves = [
        weights @ _terms(waves, rows, np.zeros_like(rows), pace * step)
        for step, weights in zip(steps, np.transpose(by_term), strict=True)
    ]
    return np.clip(values[:, -1:] + np.transpose(moves), 0, max(values.max(), 0)), std * widening


def _running_mean(values: Floats, rate: float) -> Floats:
    """The mean of each row so far, with weights that fall by `exp(-rate)` in each column."""
    means, weight = values.copy(), 1.0
    for column in range(1, values.shape[1]):
        weight = weight * np.exp(-rate) + 1
        means[:, column] += (1 - 1 / weight) * (means[:, column - 1] - values[:, column])
    return means


def _terms(waves: Floats, rows: Ints, columns: Ints, travel: float) -> Floats:
    """The four terms at some cells, from the field less each mean. No wave enters the road."""
    _, length, width = waves.shape
    cells = waves.reshape(len(waves), -1)
    below, share = divmod(-travel, 1)
    moved = np.zeros((len(waves), len(rows)))
    for source, weight in ((rows + int(below), 1 - share), (rows + int(below) + 1, share)):
        inside = source.clip(0, length - 1)
        moved += weight * (inside == source) * cells.take(inside * width + columns, axis=1)
    return np.vstack([-cells.take(rows * width + columns, axis=1), moved])


def _fit(terms: Floats, changes: Floats) -> Floats:
    gram = terms @ terms.T
    size = np.trace(gram) / len(gram)
    if size < 1e-18:
        return USUAL
    doubt = size * FEW / len(changes)
    pull = (RIDGE * size + doubt) * np.eye(len(gram))
    return np.linalg.solve(gram + pull, terms @ changes + doubt * USUAL)


def _widening(squares: Floats, std: Floats) -> float:
    """By what factor, if any, the errors so far have been larger than these deviations say."""
    ratios = squares / (np.mean(std**2) + 1e-18)
    return max(float(np.sqrt((ratios.sum() + FEW) / (len(ratios) + FEW))), 1.0)
