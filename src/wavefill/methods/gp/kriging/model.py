"""A Gaussian process that is ready to predict."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.gp.kriging.covariance import GROWTHS, Parameters
from wavefill.methods.gp.kriging.ties import gap_names, ties_of

#: Strengths stop changing this many standard deviations from the mean.
LIMIT = 2.0


@dataclass(frozen=True)
class Process:
    """The mean and standard deviation of the data in SI, and the covariance in those terms."""

    mean: float
    spread: float
    parameters: Parameters
    #: Whether there are several kinds of source, of probes, detectors and segments.
    mixed: bool = False
    #: How far each lane's mean is from the road's, and its own spread, in units of `spread`.
    offsets: Sequence[float] = (0.0,)
    gains: Sequence[float] = (1.0,)

    @property
    def lanes(self) -> int:
        """How many lanes the process describes."""
        return len(self.gains)

    def on(self, lanes: int) -> "Process":
        """The process for a road of so many lanes. If it was learned on others, they are untied."""
        if lanes == self.lanes:
            return self
        gaps = gap_names(self.lanes)
        parameters = {name: value for name, value in self.parameters.items() if name not in gaps}
        return replace(self, parameters=parameters, offsets=(0.0,) * lanes, gains=(1.0,) * lanes)

    def standard(self, values: Floats, lane: Ints | int = 0) -> Floats:
        """Values as standard deviations from the mean of their lane; -1 is all lanes together."""
        return (values - self._levels[0, lane]) / self._levels[1, lane]

    def restored(self, standard: Floats, lane: Ints | int = 0) -> Floats:
        """The inverse of `standard`."""
        return self._levels[0, lane] + self._levels[1, lane] * standard

    def spread_in(self, lane: Ints | int) -> Floats:
        """The standard deviation of the data in these lanes, in SI."""
        return self._levels[1, lane]

    @cached_property
    def ties(self) -> Floats:
        """Each family's covariance between lanes, as a share of that within one."""
        return self.with_mean(ties_of(self.parameters, self.lanes))

    def with_mean(self, between_lanes: Floats) -> Floats:
        """Matrices over the lanes, with a last row and column for the mean of the lanes."""
        mixing = np.vstack([np.eye(self.lanes), np.divide(self.gains, sum(self.gains))])
        return (mixing @ between_lanes @ mixing.T).astype(np.float32)

    @cached_property
    def _levels(self) -> Floats:
        levels = self.spread * np.array([self.offsets, self.gains]) + [[self.mean], [0]]
        return np.column_stack([levels, levels.mean(axis=1)])

    def strengths(self, standard: Floats) -> Floats:
        """The factor on each family of terms, along a new first axis, at these standard values."""
        return np.exp(np.multiply.outer(self._growths, level_of(standard).astype(np.float32)))

    def settle(self, parts: Floats) -> tuple[Floats, Floats]:
        """The standard value v = Σ strength(v) · part, and how it magnifies a change in that sum.

        An observation has the strengths of its own value. An empty cell's value is what is being
        sought, so Newton's method finds the one that agrees with its own strengths.
        """
        value, growths = parts.sum(axis=0), self._growths
        for _ in range(4):
            scaled = self.strengths(value) * parts
            slope = (growths[0] * scaled[0] + growths[1] * scaled[1]) * (np.abs(value) < LIMIT)
            gain = 1 / np.maximum(1 - slope, 0.5)
            value = value + gain * (scaled.sum(axis=0) - value)
        return value, gain

    @cached_property
    def _growths(self) -> Floats:
        return np.array([*(self.parameters[name] for name in GROWTHS), 0], np.float32)


def level_of(standard: Floats) -> Floats:
    """Standard values, held within the range over which strengths and noise change."""
    return np.clip(standard, -LIMIT, LIMIT)
