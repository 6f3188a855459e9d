"""How far one vehicle or detector strays from the field."""

from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.methods.gp.kriging.covariance import Parameters
from wavefill.methods.gp.kriging.model import Process, level_of
from wavefill.methods.gp.kriging.points import Points

#: The least noise, which keeps every system well conditioned.
JITTER = 5e-4
#: How long, in seconds, a detector keeps its bias.
STATION_MEMORY = 3600.0
#: The share of a detector's bias that all its lanes have, and of its extra error that lasts.
SHARED, LASTING = 0.5, 0.5


def own_variance(parameters: Parameters, level: Floats) -> Floats:
    """The variance of one vehicle about the field, at these levels of speed."""
    variance = parameters["habit.variance"] + parameters["white.variance"]
    return variance * np.exp(2 * parameters["noise.growth"] * level)


class Noise:
    """The errors of points in order of group: a source's lasting habits, and white noise."""

    def __init__(self, points: Points, process: Process, dt: float) -> None:
        self.points, self.mixed = points, process.mixed
        self.level = level_of(process.standard(points.value, points.lane))
        self._extra = points.noise / process.spread_in(points.lane)
        edges = np.r_[0, np.flatnonzero(np.diff(points.group)) + 1, len(points)]
        #: The points of each group, and the group of each point.
        self.groups = [slice(a, b) for a, b in pairwise(edges.tolist())]
        self.member = np.repeat(np.arange(len(self.groups)), np.diff(edges))
        # The pairs of points that share a group.
        sizes = np.diff(edges)[self.member]
        self.first = np.repeat(np.arange(len(points)), sizes)
        offset = edges[self.member] - (np.cumsum(sizes) - sizes)
        self.second = np.arange(len(self.first)) + offset[self.first]
        self.lag = np.abs(points.column[self.first] - points.column[self.second]) * dt

    @cached_property
    def hidden(self) -> Bools:
        """For each group, the points that go when it is held out: all that may be its vehicles'."""
        points = self.points
        hidden = self.member == np.arange(len(self.groups))[:, None]
        if points.streak.any():
            near = points.column[:, None] == points.column
            near &= np.abs(points.row[:, None] - points.row) <= points.streak[:, None]
            near &= points.lane[:, None] == points.lane
            first, second = np.nonzero(near & (points.streak > 0))
            hidden[self.member[first], second] = True
        return hidden

    def values(self, parameters: Parameters) -> Floats:
        """The covariance of each pair (`first`, `second`)."""
        own = self.first == self.second
        total = sum(self._parts(parameters), JITTER * own)
        if self._extra.any():
            likeness = LASTING * self._lasting + (1 - LASTING) * own
            total += self._extra[self.first] * self._extra[self.second] * likeness
        return total

    def slopes(self, parameters: Parameters) -> Iterator[tuple[str, Floats]]:
        """The derivatives of `values`: by the growth, and by the log of anything else."""
        habit, white, station = self._parts(parameters)
        yield "habit.variance", habit
        yield "habit.duration", habit * self.lag / parameters["habit.duration"]
        yield "white.variance", white
        yield "noise.growth", (habit + white) * (self.level[self.first] + self.level[self.second])
        if self.mixed:
            yield "station.variance", station

    @cached_property
    def _lasting(self) -> Floats:
        """How much of a detector's bias each pair shares."""
        same = self.points.lane[self.first] == self.points.lane[self.second]
        return np.exp(-self.lag / STATION_MEMORY) * np.where(same, 1, SHARED)

    def _parts(self, parameters: Parameters) -> tuple[Floats, Floats, Floats]:
        points, own = self.points, self.first == self.second
        size = np.exp(parameters["noise.growth"] * self.level) / np.sqrt(points.vehicles)
        driver = np.where(points.fixed, 0, size)
        memory = np.exp(-self.lag / parameters["habit.duration"])
        habit = parameters["habit.variance"] * driver[self.first] * driver[self.second] * memory
        white = parameters["white.variance"] * own * (size**2 / np.sqrt(points.weight))[self.first]
        if not self.mixed:
            return habit, white, np.zeros(len(own))
        # Beside probes, a detector has a bias, and its long periods blur the waves.
        blur = points.period / (points.period + 60)
        error = self._lasting + 2 * own * blur[self.first]
        return habit, white, parameters["station.variance"] * points.fixed[self.first] * error
