"""Extending a field ahead: part of it stands still, and part travels with the waves.

A queue at a bottleneck stays where it is, while the waves in it run upstream. So the last column is
compared with each place's mean over the last minute, and over the last five. A forecast is

    last column + a · (mean − last column) + b · (last column − mean, moved along the waves)

summed over the two means. For each distance ahead, the four weights are those that would have best
predicted the window's own observations from what was estimated that long before each.
"""

import numpy as np

from wavefill.arrays import Floats, Ints
from wavefill.grid import Grid

#: The seconds over which the two means forget.
MEMORIES = (60.0, 300.0)
#: The weights to go by until there are many more observations than `FEW`.
USUAL, FEW = np.array([0.0, 0.5, 0.0, 0.5]), 30
#: How strongly the weights are drawn to zero, which repeats the last column.
RIDGE = 0.03
#: The weights are fitted at so many distances ahead, and interpolated between.
FITS = 7


def forecast(past: Grid, values: Floats, first: Floats, wave_speed: float, steps: int) -> Floats:
    """The next columns of a field.

    Args:
        past: The observations up to the present.
        values: Their estimate, as it is now.
        first: Each column as it was first estimated, when nothing later was known.
        wave_speed: In m/s; negative is upstream.
        steps: How many columns.
    """
    means = np.stack([_running_mean(values, past.dt / seconds) for seconds in MEMORIES])
    pace = wave_speed * past.dt / past.dx
    row, column = np.nonzero(past.seen)
    fitted = np.unique(np.geomspace(1, steps, FITS).round().astype(int))
    weights = []
    for step in fitted:
        rows, starts = row[column >= step], column[column >= step] - step
        changes = past.values[rows, starts + step] - first[rows, starts]
        weights.append(_fit(_terms(first, means, rows, starts, pace * step), changes))
    rows, last = np.arange(past.shape[0]), np.full(past.shape[0], past.shape[1] - 1)
    ahead = np.empty((len(rows), steps))
    for step in range(1, steps + 1):
        own = np.array([np.interp(step, fitted, each) for each in np.transpose(weights)])
        ahead[:, step - 1] = values[:, -1] + own @ _terms(values, means, rows, last, pace * step)
    return np.clip(ahead, 0, max(values.max(), 0))


def _running_mean(values: Floats, rate: float) -> Floats:
    """The mean of each row so far, with weights that fall by `exp(-rate)` in each column."""
    means, weight = values.copy(), 1.0
    for column in range(1, values.shape[1]):
        weight = weight * np.exp(-rate) + 1
        means[:, column] += (1 - 1 / weight) * (means[:, column - 1] - values[:, column])
    return means


def _terms(field: Floats, means: Floats, rows: Ints, columns: Ints, travel: float) -> Floats:
    """The four terms at some cells, for waves that travel so many rows. None enters the road."""
    below, share = divmod(-travel, 1)
    moved = np.zeros((len(means), len(rows)))
    for source, weight in ((rows + int(below), 1 - share), (rows + int(below) + 1, share)):
        inside = source.clip(0, len(field) - 1)
        moved += weight * (inside == source) * (field[inside, columns] - means[:, inside, columns])
    return np.vstack([means[:, rows, columns] - field[rows, columns], moved])


def _fit(terms: Floats, changes: Floats) -> Floats:
    gram = terms @ terms.T
    size = np.trace(gram) / len(gram)
    if size < 1e-18:
        return USUAL
    doubt = size * FEW / len(changes)
    pull = (RIDGE * size + doubt) * np.eye(len(gram))
    return np.linalg.solve(gram + pull, terms @ changes + doubt * USUAL)
