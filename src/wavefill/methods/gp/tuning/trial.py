"""Blocks of points on which a covariance is tried: its held-out errors, and their derivatives."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid
from wavefill.methods.gp.kriging.blocks import partition, telling
from wavefill.methods.gp.kriging.covariance import GROWTHS, family_covariances, slopes
from wavefill.methods.gp.kriging.lags import Lags
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.noise import Noise
from wavefill.methods.gp.kriging.points import Points
from wavefill.methods.gp.kriging.system import System
from wavefill.methods.gp.kriging.ties import tie_slopes

#: The points in a block, and the most blocks that are used.
BLOCK, BLOCKS = 380, 10
#: Blocks are this many metres long for each second that they last; and so many where they hold
#: the detectors of a pair of lanes, which would otherwise span too few stations.
BLOCK_SHAPE, PAIR_SHAPE = 4.0, 10.0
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
        self.noise = Noise(points, process, grid.dt)
        self.evidence = evidence_of(points, grid, process.mixed)
        self.lags = Lags(points, grid.dx, grid.dt)


class Tried:
    """A block with each group held out in turn."""

    def __init__(self, block: Block, process: Process) -> None:
        lags = block.lags
        families = lags.spread(family_covariances(process.parameters, lags.dx, lags.dt))
        self.block, self.system = block, System(process, families, block.noise)
        self.held = self.system.hold_out(np.arange(len(block.evidence)))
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
        system, held, noise = self.system, self.held, self.block.noise
        parameters = system.process.parameters
        influence = system.influence(held)[0].astype(np.float32)
        own, each = system.process.strengths(held.mean), (noise.member, held.which)

        def change(products: Floats, here: Floats | float, there: Floats | float) -> Floats:
            return here * products[each] - (influence @ (products * there).T).T[each]

        found: dict[str, Floats] = {}
        for name, family, slope in self._slopes(names):
            strength = system.strengths[family]
            part = change((held.weights * strength) @ slope, own[family], strength)
            found[name] = found.get(name, 0) + part
        for family, name in enumerate(GROWTHS):
            strength, here = system.strengths[family], own[family]
            level, matrix = noise.level.astype(np.float32), system.families[family]
            found[name] = change((held.weights * strength * level) @ matrix, here, strength)
            products = (held.weights * strength) @ matrix
            found[name] += change(products, here * level_of(held.mean), strength * level)
        matrix = np.zeros(influence.shape, np.float32)
        for name, slope in noise.slopes(parameters):
            matrix[noise.first, noise.second] = slope
            found[name] = change(held.weights @ matrix, 0.0, 1.0)
        nothing = np.zeros(len(self.errors))
        return np.column_stack([held.gain * found.get(name, nothing) for name in names])

    def _slopes(self, names: Sequence[str]) -> Iterator[tuple[str, int, Floats]]:
        """A name, a family, and the derivative of that family's covariance between the points."""
        process, lags, lane = self.system.process, self.block.lags, self.block.noise.points.lane
        ties = process.ties[:, lane].take(lane, axis=2) if process.lanes > 1 else None
        for name, family, slope in slopes(process.parameters, lags.dx, lags.dt):
            if name in names:
                matrix = lags.spread(slope)
                yield name, family, matrix if ties is None else matrix * ties[family]
        for name, family, slope in tie_slopes(process.parameters, process.lanes):
            if name in names:
                share = process.with_mean(slope) / np.maximum(process.ties[family], 1e-9)
                yield name, family, self.system.families[family] * share[lane].take(lane, axis=1)


def blocks_of(samples: Sequence[tuple[LaneGrid, Points]], process: Process) -> list[Block]:
    """Blocks spread over the data, the more of them where it varies most."""
    found = []
    for grid, whole in samples:
        parts = _narrowed(whole)
        shape = (PAIR_SHAPE if len(parts) > 1 else BLOCK_SHAPE) * grid.dt / grid.dx
        for points in parts:
            for _, inside in partition(points, grid.shape, round(BLOCK * points.crowd), shape):
                if len(np.unique(points.group[inside])) > 1:
                    found.append((grid, points, inside))
    most = round(BLOCKS / max(points.crowd for _, points in samples))
    chosen, _ = telling([points.value[inside] for _, points, inside in found], process.spread, most)
    return [Block(found[i][0], found[i][1].take(found[i][2]), process) for i in chosen]


def _narrowed(points: Points) -> list[Points]:
    """Detectors in each pair of neighbouring lanes, which is enough to learn that pair's tie.

    With all its lanes, a block would span too few stations to show how far a wave carries.
    """
    if not points.fixed.all() or points.lane.min(initial=0) < 0 or points.lane.max(initial=0) < 2:
        return [points]
    lanes = np.unique(points.lane)
    return [points.take(np.isin(points.lane, pair)) for pair in pairwise(lanes)] or [points]
