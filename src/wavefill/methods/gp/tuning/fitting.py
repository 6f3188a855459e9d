"""Choosing the covariance that best predicts held-out vehicles.

The loss is the absolute error of each point when its whole group is left out. Likelihood would
reward predicting a vehicle from itself, which no empty cell can do. The prior holds the answer
back by as much as the evidence is thin, and Gauss-Newton steps find the minimum.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.gp.kriging.covariance import Parameters
from wavefill.methods.gp.kriging.model import Process
from wavefill.methods.gp.tuning.prior import Belief
from wavefill.methods.gp.tuning.trial import Block, Tried

#: Errors below this share of the mean error count as squares.
SOFTNESS = 0.5
#: The most steps, and the gain in log probability below which they stop.
STEPS, WORTHWHILE = 4, 0.3
#: No parameter goes further from its prior than this many standard deviations.
FURTHEST = 4.0


class Fit:
    """The loss of a covariance on some blocks."""

    def __init__(self, blocks: Sequence[Block], process: Process) -> None:
        self.blocks, self.process = blocks, process
        evidence = np.concatenate([block.evidence for block in blocks])
        self.evidence = float(evidence.sum())
        self.weight = evidence / self.evidence
        #: The try with the least error so far, since each stage starts from the last one's best.
        self._best: tuple[Parameters, list[Tried], Floats] | None = None

    def surprise(self, parameters: Parameters) -> float:
        """The negative log likelihood of the held-out errors, as if they followed Laplace's law."""
        error = self.weight @ np.abs(self._try(parameters)[1])
        return self.evidence * float(np.log(error + 1e-9))

    def best(self, prior: Mapping[str, Belief]) -> dict[str, float]:
        """The most probable parameters."""
        names = [name for name, belief in prior.items() if belief.doubt > 0]
        doubt = np.array([prior[name].doubt for name in names])
        place = np.zeros(len(names))
        tried, errors = self._try(_moved(prior, names, place))
        soft = SOFTNESS * self.weight @ np.abs(errors) + 1e-6

        def cost(errors: Floats, place: Floats) -> float:
            return self.evidence * np.log(self.weight @ np.hypot(errors, soft)) + place @ place / 2

        for _ in range(STEPS):
            size = np.hypot(errors, soft)
            pull = self.evidence * self.weight / size / (self.weight @ size)
            slopes = np.vstack([one.jacobian(names) for one in tried]) * doubt
            curvature = slopes.T @ (slopes * pull[:, None]) + np.eye(len(names))
            step = -np.linalg.solve(curvature, slopes.T @ (pull * errors) + place)
            step *= min(1.0, 1.5 / (np.abs(step).max() + 1e-12))
            before = cost(errors, place)
            for share in (1.0, 0.3):
                further = np.clip(place + share * step, -FURTHEST, FURTHEST)
                again, smaller = self._try(_moved(prior, names, further))
                if cost(smaller, further) < before:
                    place, tried, errors = further, again, smaller
                    break
            if before - cost(errors, place) < WORTHWHILE:
                break
        return _moved(prior, names, place)

    def overstatement(self, parameters: Parameters) -> float:
        """How many times too large the variances are. The errors alone fix only their ratios."""
        tried, errors = self._try(parameters)
        expected = np.sqrt(2 / np.pi * np.concatenate([one.variances() for one in tried]))
        ratio = (self.weight @ expected) / (self.weight @ np.abs(errors) + 1e-9)
        return float(np.clip(ratio**2, 0.1, 30))

    def _try(self, parameters: Parameters) -> tuple[list[Tried], Floats]:
        if self._best and self._best[0] == parameters:
            return self._best[1:]
        process = replace(self.process, parameters=parameters)
        tried = [Tried(block, process) for block in self.blocks]
        errors = np.concatenate([one.errors for one in tried])
        if not self._best or self.weight @ np.abs(errors) < self.weight @ np.abs(self._best[2]):
            self._best = dict(parameters), tried, errors
        return tried, errors


def _moved(prior: Mapping[str, Belief], names: Sequence[str], place: Floats) -> dict[str, float]:
    """The parameters that lie so many standard deviations from the prior's."""
    values = {name: belief.value for name, belief in prior.items()}
    for name, steps in zip(names, place, strict=True):
        belief = prior[name]
        change = steps * belief.doubt
        moved = belief.value + change if belief.linear else belief.value * np.exp(change)
        values[name] = float(moved)
    return values
