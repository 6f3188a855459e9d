"""The posterior of the field, solved box by box and blended.

Each box is predicted from the points most correlated with it, so the cost grows in step with the
data.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import Box, partition
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points, patch_of
from wavefill.methods.gp.kriging.system import System, factorise
from wavefill.methods.gp.kriging.table import Table

#: The points in a box; those that its mean is predicted from; and those for its variance.
CORE, NEIGHBOURS, CLOSEST = 150, 450, 260
#: The overlap of boxes, as a share of their size.
OVERLAP = 0.12
#: The most covariances between points and cells that are held at once, for each family.
BATCH = 200_000


@dataclass(frozen=True)
class Posterior:
    """Means in SI; variances as shares of the data's."""

    mean: Floats
    #: The variance of the field, without any source's own error.
    variance: Floats
    #: The mean without each of the sets of points that were to be withheld.
    without: Floats
    #: At each point, the field's mean and variance when its group is held out, if asked for.
    held_mean: Floats
    held_variance: Floats


def krige(
    grid: LaneGrid,
    points: Points,
    process: Process,
    withheld: list[Bools] | None = None,
    on_box: Callable[[int, int], None] = lambda done, total: None,
) -> Posterior:
    """Predict every cell. With `withheld`, even if empty, held-out predictions are made too."""
    table = Table(grid, process.parameters)
    # The means, then the variance, then the sum of the tapers.
    sums = np.zeros((3 + len(withheld or ()), *grid.shape), np.float32)
    held = np.zeros((2, len(points)))
    most = NEIGHBOURS if len(points) <= CLOSEST else CORE
    boxes = list(partition(points, grid.shape, most, table.aspect)) if len(points) else []
    for done, (box, core) in enumerate(boxes):
        on_box(done, len(boxes))
        margin = [max(2, round(OVERLAP * size)) for size in box.shape]
        wide = box.grown(margin[0], margin[1], grid.shape)
        ranked = _neighbours(points, wide, core, table)
        order = np.argsort(points.group[ranked], kind="stable")
        chosen = ranked[order]
        system = _system(points.take(chosen), process, table, grid.dt)
        weights = [system.weights]
        if withheld is not None:
            weights += [system.weights_without(np.flatnonzero(out[chosen])) for out in withheld]
            result = system.hold_out(np.flatnonzero(order < len(core)))
            held[:, chosen[result.which]] = result.mean, system.influence(result)[1]
        stride = patch_of(grid)[0]
        means = _means(system, table, wide, np.array(weights), (stride + 1) // 2)
        variance = _variance(system, table, wide, means[0], order < CLOSEST, 2 * stride)
        taper = np.outer(
            _ramp(wide.top, wide.bottom, margin[0], grid.shape[0]),
            _ramp(wide.left, wide.right, margin[1], grid.shape[1]),
        )
        sums[:, *wide.cells] += taper * np.array([*means, variance, np.ones(wide.shape)])
    if not boxes:
        sums[-2], sums[-1] = table.sills.sum(), 1
    fields = process.mean + process.spread * (sums[:-2] / sums[-1]).astype(float)
    held_mean = process.mean + process.spread * held[0]
    return Posterior(fields[0], sums[-2] / sums[-1], fields[1:], held_mean, held[1])


def between_rows(values: Floats, known: Floats | Ints, wanted: Floats | Ints) -> Floats:
    """Linear interpolation from the rows at some positions to those at others."""
    place = np.interp(wanted, known, np.arange(len(known)))
    below = place.astype(int)
    above, share = np.minimum(below + 1, len(known) - 1), (place - below)[:, None]
    return (1 - share) * values[..., below, :] + share * values[..., above, :]


def _neighbours(points: Points, box: Box, core: Ints, table: Table) -> Ints:
    """The box's own points, then those most correlated with some part of it."""
    reach = np.sqrt(box.shape[0] * box.shape[1] / table.aspect) / 4
    while True:
        around = box.grown(int(reach * table.aspect) + 1, int(reach) + 1, table.shape)
        first, last = np.searchsorted(points.column, [around.left, around.right])
        rows = points.row[first:last]
        near = first + np.flatnonzero((rows >= around.top) & (rows < around.bottom))
        if len(near) >= min(4 * NEIGHBOURS, len(points)):
            break
        reach *= 1.4
    score = table.closeness(points.row[near], points.column[near], box)
    score[np.searchsorted(near, core)] = np.inf
    return near[np.argsort(-score, kind="stable")[:NEIGHBOURS]]


def _system(points: Points, process: Process, table: Table, dt: float) -> System:
    noise = Noise(points, level_of(process.standard(points.value)), dt, process.mixed)
    return System(process, table.among(points), noise)


def _means(system: System, table: Table, box: Box, weights: Floats, stride: int) -> Floats:
    """The mean for each row of weights."""
    scaled = (system.strengths[:, None] * weights).astype(np.float32)
    rows = _every(stride, box)
    parts = [
        np.array([w @ family for w, family in zip(scaled, families, strict=True)])
        for _, families in _batches(table, system.noise.points, rows, box)
    ]
    means = system.process.settle(np.concatenate(parts, axis=2))[0]
    means = means.reshape(len(weights), len(rows), -1)
    return between_rows(means, rows, np.arange(box.top, box.bottom))


def _variance(
    system: System, table: Table, box: Box, mean: Floats, closest: Bools, stride: int
) -> Floats:
    """The variance, from the closest points alone: the others take little off it."""
    factor = factorise(system.covariance[closest][:, closest]).astype(np.float32)
    rows, variances = _every(stride, box), []
    for part, families in _batches(table, system.noise.points.take(closest), rows, box):
        own = system.process.strengths(mean[part - box.top].ravel())
        cross = families[-1]
        for family, here, there in zip(families[:-1], own, system.strengths, strict=False):
            family *= here
            family *= there[closest, None]
            cross += family
        white = blas.strsm(1, factor, cross.T, side=1, lower=1, trans_a=1, overwrite_b=True)
        variances.append(table.sills @ own**2 - np.einsum("ij,ij->i", white, white))
    variance = np.maximum(np.concatenate(variances), 0).reshape(len(rows), -1)
    return between_rows(variance, rows, np.arange(box.top, box.bottom))


def _every(stride: int, box: Box) -> Ints:
    """The rows that are solved. Those between them differ too little to need it."""
    return np.unique(np.r_[np.arange(box.top, box.bottom, stride), box.bottom - 1])


def _batches(
    table: Table, points: Points, rows: Ints, box: Box
) -> Iterator[tuple[Ints, list[Floats]]]:
    step = max(1, BATCH // (len(points) * box.shape[1]))
    for part in np.split(rows, range(step, len(rows), step)):
        yield part, table.toward(points, part, box.left, box.shape[1])


def _ramp(start: int, stop: int, margin: int, size: int) -> Floats:
    """Weights that fade in over each overlap, but not at the edge of the grid."""
    place = np.arange(start, stop) + 0.5
    rise = (place - start) / (2 * margin) if start > 0 else np.inf
    fall = (stop - place) / (2 * margin) if stop < size else np.inf
    return np.minimum(np.minimum(rise, fall), np.ones(len(place)))
