"""Choosing the covariance that best predicts held-out vehicles.

The loss is the absolute error of each point when its whole group is left out. Likelihood would
reward predicting a vehicle from itself, which no empty cell can do. The prior holds the answer
back by as much as the evidence is thin, and Gauss-Newton steps find the minimum.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from wavefill.arrays import Floats
from wavefill.grid import Grid
from wavefill.kriging.blocks import partition
from wavefill.kriging.covariance import Noise, Parameters, field_covariance, field_slopes
from wavefill.kriging.holdout import factorise, group_covariance, invert
from wavefill.kriging.model import Process
from wavefill.kriging.points import Points
from wavefill.kriging.prior import WAVE_DOUBT, WAVE_SPEED, Belief

#: The points in a block, and the most blocks that are used.
BLOCK, BLOCKS = 380, 10
#: Blocks are this many metres long for each second that they last.
BLOCK_SHAPE = 4.0
#: The errors along one group are taken to be independent after this many seconds.
MEMORY = 25.0
#: Errors below this share of the mean error count as squares.
SOFTNESS = 0.5
#: The wave speeds that the search starts from, in km/h.
WAVE_SPEEDS = (-28, -19, -13.5, -9.5, -6.5)
STEPS = 4
TOUCH = 0.1


class Block:
    """Points that are solved together, and the distinct lags between them."""

    def __init__(self, grid: Grid, points: Points, process: Process) -> None:
        points = points.take(np.argsort(points.group, kind="stable"))
        self.values = process.standard(points.value)
        self.noise = Noise(points, process.level(points.value), grid.dt, process.mixed)
        self.member = np.unique(points.group, return_inverse=True)[1]
        width = 2 * int(np.ptp(points.column)) + 1
        key = points.row * width + points.column
        lag = np.abs(key[:, None] - key)
        used = np.zeros(lag.max() + 1, bool)
        used[lag] = True
        self.lag = (np.cumsum(used) - 1)[lag]
        rows, columns = np.divmod(np.flatnonzero(used) + width // 2, width)
        self.dx, self.dt = rows * grid.dx, (columns - width // 2) * grid.dt
        self.weight = scoring_weights(points, grid, process.mixed)
        self.evidence = float(evidence_of(points, grid, process.mixed).sum())

    def solve(self, parameters: Parameters) -> "_Solved":
        """Hold out each group in turn."""
        covariance = field_covariance(parameters, self.dx, self.dt).take(self.lag)
        covariance[self.noise.first, self.noise.second] += self.noise.values(parameters)
        inverse = invert(factorise(covariance))
        # Row i of `gain` turns the values into the held-out error of point i.
        gain = np.vstack([group_covariance(inverse, g) @ inverse[g] for g in self.noise.groups])
        return _Solved(self, parameters, inverse, gain, gain @ self.values)


@dataclass(frozen=True)
class _Solved:
    block: Block
    parameters: Parameters
    inverse: Floats
    gain: Floats
    errors: Floats

    def jacobian(self, names: Sequence[str]) -> Floats:
        """The derivatives of the errors: −gain · ∂K · (the weights without the point's group)."""
        block, noise = self.block, self.block.noise
        changes = [self.inverse[g].T @ self.errors[g] for g in noise.groups]
        weights = (self.inverse @ block.values - np.array(changes)).astype(np.float32)
        gain = self.gain.astype(np.float32)
        field = field_slopes(self.parameters, block.dx, block.dt)
        own = dict(noise.slopes(self.parameters))
        columns = []
        for name in names:
            if name in field:
                slope = field[name].astype(np.float32).take(block.lag)
            else:
                slope = np.zeros(gain.shape, np.float32)
                slope[noise.first, noise.second] = own[name]
            columns.append(-np.einsum("ij,ij->i", gain, (weights @ slope)[block.member]))
        return np.column_stack(columns).astype(float)


def scoring_weights(points: Points, grid: Grid, mixed: bool) -> Floats:
    """How much the held-out error of each point says about the error in an empty cell."""
    weight = points.weight * np.where(points.fixed & mixed, 0.25, 1.0)
    if not points.named:
        # Where two tracks touch they may be one vehicle, which predicts itself too well.
        order = np.lexsort((points.row, points.column))
        touch = (np.diff(points.column[order]) == 0) & (np.diff(points.group[order]) != 0)
        touch &= np.diff(points.row[order]) * grid.dx <= max(30.0, grid.dx)
        touch = np.r_[touch, False] | np.r_[False, touch]
        weight[order[touch & ~points.fixed[order]]] *= TOUCH
    return weight


def evidence_of(points: Points, grid: Grid, mixed: bool) -> Floats:
    """Each point's scoring weight, scaled so that they add up to the independent errors."""
    weight = scoring_weights(points, grid, mixed)
    stretch = points.column * grid.dt // np.maximum(MEMORY, 3 * points.period)
    pieces = len(np.unique(points.group * (stretch.max() + 1) + stretch))
    return weight * pieces / points.weight.sum()


def blocks_of(samples: Sequence[tuple[Grid, Points]], process: Process) -> list[Block]:
    """Blocks spread over the data, the more of them where it varies most."""
    found = []
    for grid, points in samples:
        shape = BLOCK_SHAPE * grid.dt / grid.dx
        for _, inside in partition(points, grid.shape, BLOCK, shape):
            if len(np.unique(points.group[inside])) > 1:
                found.append((grid, points.take(inside[: 2 * BLOCK])))
    if len(found) > BLOCKS:
        interest = np.cumsum([points.value.std() + 0.2 * process.spread for _, points in found])
        marks = (np.arange(BLOCKS) + 0.5) / BLOCKS * interest[-1]
        found = [found[i] for i in np.unique(np.searchsorted(interest, marks))]
    return [Block(grid, points, process) for grid, points in found]


class Fit:
    """The loss of a covariance on some blocks."""

    def __init__(self, blocks: Sequence[Block]) -> None:
        self.blocks = blocks
        self.weight = np.concatenate([block.weight for block in blocks])
        self.weight /= self.weight.sum()
        self.evidence = sum(block.evidence for block in blocks)

    def solve(self, parameters: Parameters) -> tuple[list[_Solved], Floats]:
        """The solved blocks, and all their errors."""
        solved = [block.solve(parameters) for block in self.blocks]
        return solved, np.concatenate([one.errors for one in solved])

    def surprise(self, parameters: Parameters) -> float:
        """The negative log likelihood of the held-out errors, as if they followed Laplace's law."""
        error = self.weight @ np.abs(self.solve(parameters)[1])
        return self.evidence * float(np.log(error + 1e-9))

    def best_wave(self, prior: Mapping[str, Belief]) -> float:
        """The pace of the waves, from a coarse search that is drawn to the usual speed."""
        start = {name: belief.value for name, belief in prior.items()}

        def cost(pace: float) -> float:
            unusual = np.log(pace * WAVE_SPEED) / WAVE_DOUBT
            return self.surprise(start | {"wave.pace": pace, "drift.pace": pace}) + unusual**2 / 2

        return min((3.6 / speed for speed in WAVE_SPEEDS), key=cost)

    def best(self, prior: Mapping[str, Belief]) -> dict[str, float]:
        """The most probable parameters."""
        names = [name for name, belief in prior.items() if belief.doubt > 0]
        doubt = np.array([prior[name].doubt for name in names])
        place = np.zeros(len(names))
        solved, errors = self.solve(_moved(prior, names, place))
        soft = SOFTNESS * self.weight @ np.abs(errors) + 1e-6

        def cost(errors: Floats, place: Floats) -> float:
            return self.evidence * np.log(self.weight @ np.hypot(errors, soft)) + place @ place / 2

        for _ in range(STEPS):
            size = np.hypot(errors, soft)
            pull = self.evidence * self.weight / size / (self.weight @ size)
            slopes = np.vstack([one.jacobian(names) for one in solved]) * doubt
            curvature = slopes.T @ (slopes * pull[:, None]) + np.eye(len(names))
            step = -np.linalg.solve(curvature, slopes.T @ (pull * errors) + place)
            step *= min(1.0, 1.5 / (np.abs(step).max() + 1e-12))
            before = cost(errors, place)
            for share in (1.0, 0.3):
                trial = np.clip(place + share * step, -4, 4)
                again, smaller = self.solve(_moved(prior, names, trial))
                if cost(smaller, trial) < before:
                    place, solved, errors = trial, again, smaller
                    break
            if before - cost(errors, place) < 0.2:
                break
        return _moved(prior, names, place)


def _moved(prior: Mapping[str, Belief], names: Sequence[str], place: Floats) -> dict[str, float]:
    """The parameters that lie so many standard deviations from the prior's."""
    values = {name: belief.value for name, belief in prior.items()}
    for name, steps in zip(names, place, strict=True):
        belief = prior[name]
        change = steps * belief.doubt
        moved = belief.value + change if belief.linear else belief.value * np.exp(change)
        values[name] = float(moved)
    return values
