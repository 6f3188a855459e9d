"""A Gaussian process that is ready to predict."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.gp.kriging.covariance import GROWTHS, Parameters

#: Strengths stop changing this many standard deviations from the mean.
LIMIT = 2.0


@dataclass(frozen=True)
class Process:
    """The mean and standard deviation of the data in SI, and the covariance in those terms."""

    mean: float
    spread: float
    parameters: Parameters
    #: Whether probes and detectors are both present.
    mixed: bool = False

    def standard(self, values: Floats) -> Floats:
        """Values as standard deviations from the mean."""
        return (values - self.mean) / self.spread

    def strengths(self, standard: Floats) -> Floats:
        """The factor on each family of terms, along a new first axis, at these standard values."""
        return np.exp(np.multiply.outer(self._growths, level_of(standard).astype(np.float32)))

    def settle(self, parts: Floats) -> tuple[Floats, Floats]:
        """The standard value v = Σ strength(v) · part, and how it magnifies a change in that sum.

        An observation has the strengths of its own value. An empty cell's value is what is being
        sought, so Newton's method finds the one that agrees with its own strengths.
        """
        value = parts.sum(axis=0)
        for _ in range(4):
            scaled = self.strengths(value) * parts
            slope = np.tensordot(self._growths, scaled, 1) * (np.abs(value) < LIMIT)
            gain = 1 / np.maximum(1 - slope, 0.5)
            value = value + gain * (scaled.sum(axis=0) - value)
        return value, gain

    @property
    def _growths(self) -> Floats:
        return np.array([*(self.parameters[name] for name in GROWTHS), 0], np.float32)


def level_of(standard: Floats) -> Floats:
    """Standard values, held within the range over which strengths and noise change."""
    return np.clip(standard, -LIMIT, LIMIT)
