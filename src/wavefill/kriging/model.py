"""A Gaussian process that is ready to predict."""

from dataclasses import dataclass

import numpy as np

from wavefill.arrays import Floats
from wavefill.kriging.covariance import Parameters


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

    def level(self, values: Floats) -> Floats:
        """The standard values, held within the range over which noise is taken to grow."""
        return np.clip(self.standard(values), -2.5, 0.75)
