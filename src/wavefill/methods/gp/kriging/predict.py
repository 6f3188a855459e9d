"""The posterior of the field, solved box by box and blended.

Each box is predicted from the points most correlated with it, so the cost grows in step with the
data.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import blas

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import Box, between_columns, between_rows, partition
from wavefill.methods.gp.kriging.covariance import FAMILIES
from wavefill.methods.gp.kriging.lattice import Lattice
from wavefill.methods.gp.kriging.merging import WAVE, patch_of
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points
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
    """Arrays of lanes, rows and columns. Means are in SI, and variances shares of the lane's."""

    mean: Floats
    #: The variance of the field, without any source's own error.
    variance: Floats
    #: The mean without each of the sets of points that were to be withheld.
    without: Sequence[Floats] = ()


def boxes_of(points: Points, table: Table) -> list[tuple[Box, Ints]]:
    """The boxes in which a grid is solved, and the points in each."""
    most = NEIGHBOURS if len(points) <= CLOSEST else round(CORE * points.crowd)
    return list(partition(points, table.shape, most, table.aspect)) if len(points) else []


class Neighbourhood:
    """A box with its overlap, and the equations of the points that bear on it most."""

    def __init__(
        self, box: Box, core: Ints, points: Points, process: Process, table: Table
    ) -> None:
        self.margin = [max(2, round(OVERLAP * size)) for size in box.shape]
        self.box = box.grown(self.margin[0], self.margin[1], table.shape)
        ranked = _neighbours(points, self.box, core, table)
        #: The rank of each point of the system, from the box's own to the least correlated.
        self.rank = np.argsort(points.group[ranked], kind="stable")
        self.chosen = ranked[self.rank]
        some = points.take(self.chosen)
        self.system = System(process, table.among(some), Noise(some, process, table.dt))


def krige(
    grid: LaneGrid,
    points: Points,
    process: Process,
    withheld: Sequence[Bools] = (),
    on_box: Callable[[int, int], None] = lambda done, total: None,
    solved: dict[Box, Neighbourhood] | None = None,
) -> Posterior:
    """Predict every cell of every lane. All lanes have the cells of `grid`.

    Boxes that are already `solved` for these points and this process are used up.
    """
    table = Table(grid, process.parameters)
    # The means, then the variance.
    sums = np.zeros((2 + len(withheld), process.lanes, *grid.shape), np.float32)
    tapers = np.zeros(grid.shape, np.float32)
    sound = np.zeros(grid.shape, bool)
    if not withheld and (lattice := Lattice.of(grid, points, process)):
        # Boxes are needed only for its gaps, and prevail there.
        sums[0], sums[1], sound = lattice.krige()
        tapers[:] = np.where(sound, 0.1, 1e-4)
        sums *= tapers
    boxes = [] if sound.all() else boxes_of(points, table)
    boxes = [(box, core) for box, core in boxes if not sound[box.cells].all()]
    fine, coarse = _steps(grid, points)
    for done, (box, core) in enumerate(boxes):
        on_box(done, len(boxes))
        near = (solved or {}).pop(box, None) or Neighbourhood(box, core, points, process, table)
        system, wide = near.system, near.box
        weights = [system.weights_without(np.flatnonzero(out[near.chosen])) for out in withheld]
        means = _means(system, table, wide, np.array([system.weights, *weights]), fine)
        closest = near.rank < max(CLOSEST * points.crowd, len(core))
        variance = _variance(system, table, wide, means[0], closest, coarse)
        taper = np.outer(
            _ramp(wide.top, wide.bottom, near.margin[0], grid.shape[0]),
            _ramp(wide.left, wide.right, near.margin[1], grid.shape[1]),
        )
        sums[:-1, :, *wide.cells] += taper * means
        sums[-1, :, *wide.cells] += taper * variance
        tapers[wide.cells] += taper
    if not len(points):
        sums[-1], tapers[:] = table.sills.sum(), 1
    sums /= tapers
    fields = process.restored(sums[:-1], np.arange(process.lanes)[:, None, None])
    return Posterior(fields[0], sums[-1], list(fields[1:]))


def _steps(grid: LaneGrid, points: Points) -> tuple[tuple[int, int], tuple[int, int]]:
    """The rows and columns between cells that are solved: for the mean, and for the variance."""
    rows, columns = patch_of(grid)[0], points.resolution / grid.dt
    coarse = (
        2 * rows if points.fixed.all() else max(2 * rows, round(points.resolution * WAVE / grid.dx))
    )
    return ((rows + 1) // 2, max(1, int(columns / 2))), (coarse, max(1, round(columns)))


def _ramp(start: int, stop: int, margin: int, size: int) -> Floats:
    """Weights that fade in over each overlap, but not at the edge of the grid."""
    place = np.arange(start, stop, dtype=np.float32) + 0.5
    rise = (place - start) / (2 * margin) if start > 0 else np.inf
    fall = (stop - place) / (2 * margin) if stop < size else np.inf
    return np.minimum(np.minimum(rise, fall), np.ones_like(place))


def _neighbours(points: Points, box: Box, core: Ints, table: Table) -> Ints:
    """The box's own points, then those most correlated with some part of it."""
    reach = np.sqrt(box.shape[0] * box.shape[1] / table.aspect) / 4
    most = max(round(NEIGHBOURS * points.crowd), len(core))
    while True:
        around = box.grown(int(reach * table.aspect) + 1, int(reach) + 1, table.shape)
        first, last = np.searchsorted(points.column, [around.left, around.right])
        rows = points.row[first:last]
        near = first + np.flatnonzero((rows >= around.top) & (rows < around.bottom))
        if len(near) >= min(4 * most, len(points)):
            break
        reach *= 1.4
    score = table.closeness(points.row[near], points.column[near], box)
    score[np.searchsorted(near, core)] = np.inf
    return near[np.argsort(-score, kind="stable")[:most]]


def _means(
    system: System, table: Table, box: Box, weights: Floats, steps: tuple[int, int]
) -> Floats:
    """The mean in each lane, for each row of weights."""
    process, points = system.process, system.noise.points
    reach = system.strengths[:, None] * process.ties[:, :-1, points.lane]
    loads = (reach[:, None] * weights[:, None].astype(np.float32)).reshape(
        FAMILIES, -1, len(points)
    )
    rows, columns = _solved(box, steps)
    parts = [
        np.array([load @ family for load, family in zip(loads, families, strict=True)])
        for _, families in _batches(table, points, rows, columns)
    ]
    means = process.settle(np.concatenate(parts, axis=2))[0]
    return _filled(means.reshape(len(weights), process.lanes, len(rows), -1), box, rows, columns)


def _variance(
    system: System, table: Table, box: Box, mean: Floats, closest: Bools, steps: tuple[int, int]
) -> Floats:
    """The variance in each lane, from the closest points alone: the others take little off it."""
    process, points = system.process, system.noise.points.take(closest)
    factor = factorise(system.covariance[closest][:, closest]).astype(np.float32)
    loads = system.strengths[:, None, closest] * process.ties[:, :-1, points.lane]
    rows, columns = _solved(box, steps)
    at_columns, variances = np.minimum(columns, box.right - 1) - box.left, []
    for part, families in _batches(table, points, rows, columns):
        own = process.strengths(mean[:, part - box.top][..., at_columns].reshape(len(mean), -1))
        cross = families[-1][:, None] * loads[-1].T[..., None]
        for family, here, there in zip(families[:-1], own, loads, strict=False):
            term = family[:, None] * here
            term *= there.T[..., None]
            cross += term
        flat = cross.reshape(len(points), -1).T
        white = blas.strsm(1, factor, flat, side=1, lower=1, trans_a=1, overwrite_b=True)
        explained = np.einsum("ij,ij->i", white, white).reshape(len(mean), -1)
        variances.append(np.einsum("f,flc->lc", table.sills, own**2) - explained)
    variance = np.maximum(np.concatenate(variances, axis=1), 0)
    return _filled(variance.reshape(len(mean), len(rows), -1), box, rows, columns)


def _solved(box: Box, steps: tuple[int, int]) -> tuple[Ints, range]:
    """The rows and columns that are solved. Those between them differ too little to need it."""
    rows = np.minimum(np.arange(box.top, box.bottom + steps[0] - 1, steps[0]), box.bottom - 1)
    return rows, range(box.left, box.right + steps[1] - 1, steps[1])


def _filled(values: Floats, box: Box, rows: Ints, columns: range) -> Floats:
    """Every cell of a box, from those that were solved."""
    if columns.step > 1:
        values = between_columns(values, np.array(columns), np.arange(box.left, box.right))
    if len(rows) < box.shape[0]:
        values = between_rows(values, rows, np.arange(box.top, box.bottom))
    return values


def _batches(
    table: Table, points: Points, rows: Ints, columns: range
) -> Iterator[tuple[Ints, list[Floats]]]:
    step = max(1, BATCH // (len(points) * len(columns)))
    for first in range(0, len(rows), step):
        yield rows[first : first + step], table.toward(points, rows[first : first + step], columns)
