"""Blocks of points on which a covariance is tried: its held-out errors, and their derivatives."""

from collections.abc import Sequence

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import partition
from wavefill.methods.gp.kriging.covariance import GROWTHS, family_covariances, slopes
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.system import System

#: The points in a block, and the most blocks that are used.
BLOCK, BLOCKS = 380, 10
#: Blocks are this many metres long for each second that they last.
BLOCK_SHAPE = 4.0
#: The errors along one group are taken to be independent after this many seconds.
MEMORY = 25.0


def evidence_of(points: Points, grid: LaneGrid, mixed: bool) -> Floats:
    """What each held-out point says about empty cells, as a share of one independent error."""
    weight = points.weight * np.where(points.fixed & mixed, 0.25, 1.0)
    stretch = points.column * grid.dt // np.maximum(MEMORY, 3 * points.period)
    pieces = len(np.unique(points.group * (stretch.max() + 1) + stretch))
    return weight * pieces / points.weight.sum()


class Block:
    """Points that are solved together, and the distinct lags between them."""

    def __init__(self, grid: LaneGrid, points: Points, process: Process) -> None:
        points = points.take(np.argsort(points.group, kind="stable"))
        self.level = level_of(process.standard(points.value))
        self.noise = Noise(points, self.level, grid.dt, process.mixed)
        self.evidence = evidence_of(points, grid, process.mixed)
        width = 2 * int(np.ptp(points.column)) + 1
        key = points.row * width + points.column
        lag = np.abs(key[:, None] - key)
        used = np.zeros(lag.max() + 1, bool)
        used[lag] = True
        self.lag = (np.cumsum(used) - 1)[lag]
        rows, columns = np.divmod(np.flatnonzero(used) + width // 2, width)
        self.dx, self.dt = rows * grid.dx, (columns - width // 2) * grid.dt

    def spread(self, at_lags: Floats) -> Floats:
        """Values at the distinct lags, as matrices over the points."""
        return at_lags.take(self.lag, axis=-1, mode="wrap")


class Tried:
    """A block with each group held out in turn."""

    def __init__(self, block: Block, process: Process) -> None:
        families = block.spread(family_covariances(process.parameters, block.dx, block.dt))
        self.block, self.system = block, System(process, families, block.noise)
        self.held = self.system.hold_out(np.arange(len(block.level)))
        self.errors = self.held.mean - self.system.values

    def variances(self) -> Floats:
        """What the covariance expects of the squared errors."""
        noise = self.block.noise
        own = noise.values(self.system.process.parameters)[noise.first == noise.second]
        return self.system.influence(self.held)[1] + own

    def jacobian(self, names: Sequence[str]) -> Floats:
        """The derivatives of the errors by these parameters, in the sense of `slopes`.

        A prediction is k·w, with w = K⁻¹y. It changes by ∂k·w − (K⁻¹k)·∂K·w.
        """
        block, system, held, noise = self.block, self.system, self.held, self.block.noise
        parameters = system.process.parameters
        influence = system.influence(held)[0].astype(np.float32)
        own, each = system.process.strengths(held.mean), (noise.member, held.which)

        def change(products: Floats, here: Floats | float, there: Floats | float) -> Floats:
            return here * products[each] - (influence @ (products * there).T).T[each]

        found = {}
        for name, family, slope in slopes(parameters, block.dx, block.dt):
            if name in names:
                strength = system.strengths[family]
                products = (held.weights * strength) @ block.spread(slope)
                found[name] = change(products, own[family], strength)
        for family, name in enumerate(GROWTHS):
            strength, here = system.strengths[family], own[family]
            level, matrix = block.level.astype(np.float32), system.families[family]
            found[name] = change((held.weights * strength * level) @ matrix, here, strength)
            products = (held.weights * strength) @ matrix
            found[name] += change(products, here * level_of(held.mean), strength * level)
        matrix = np.zeros(influence.shape, np.float32)
        for name, slope in noise.slopes(parameters):
            matrix[noise.first, noise.second] = slope
            found[name] = change(held.weights @ matrix, 0.0, 1.0)
        nothing = np.zeros(len(self.errors))
        return np.column_stack([held.gain * found.get(name, nothing) for name in names])


def blocks_of(samples: Sequence[tuple[LaneGrid, Points]], process: Process) -> list[Block]:
    """Blocks spread over the data, the more of them where it varies most."""
    found = []
    for grid, points in samples:
        shape = BLOCK_SHAPE * grid.dt / grid.dx
        for _, inside in partition(points, grid.shape, BLOCK, shape):
            if len(np.unique(points.group[inside])) > 1:
                found.append((grid, points.take(inside)))
    if len(found) > BLOCKS:
        interest = np.cumsum([points.value.std() + 0.2 * process.spread for _, points in found])
        marks = (np.arange(BLOCKS) + 0.5) / BLOCKS * interest[-1]
        found = [found[i] for i in np.unique(np.searchsorted(interest, marks))]
    return [Block(grid, points, process) for grid, points in found]
