"""Correcting the kriged speed and its uncertainty by what held-out vehicles showed.

A Gaussian process treats all speeds alike. Traffic does not: it dwells in free flow or in a queue
and seldom between, and is more predictable in some states than in others. Both corrections are
therefore piecewise linear in the predicted speed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats

#: The independent errors that it takes to move a correction half way from doing nothing.
SHIFT_DOUBT, SCALE_DOUBT = 25.0, 8.0
#: The share of errors that the interval is fitted to hold, and its half-width for a Gaussian.
COVERAGE, WIDTH = 0.9, 1.645
KNOTS = 7


@dataclass(frozen=True)
class Calibration:
    """At each of some predicted values, what to add, and the factor for the standard deviation."""

    knots: Sequence[float] = (0.0,)
    shifts: Sequence[float] = (0.0,)
    scales: Sequence[float] = (1.0,)
    #: The variance from which a prediction gets the whole shift. Surer ones get less of it.
    variance: float = 1.0
    #: The variance of detail too fine for the merged points to show, in SI.
    grain: float = 0.0

    def shift(self, predicted: Floats, variance: Floats | float) -> Floats:
        """What to add to these predictions."""
        share = np.minimum(variance / self.variance, 1.0)
        return share * np.interp(predicted, self.knots, self.shifts)

    def scale(self, predicted: Floats) -> Floats:
        """What to multiply their standard deviations by."""
        return np.interp(predicted, self.knots, self.scales)


def calibrate(
    predicted: Floats, variance: Floats, actual: Floats, std: Floats, evidence: Floats
) -> Calibration:
    """Fit the corrections. `evidence` is each point's share of an independent error."""
    low, high = np.quantile(predicted, [0.005, 0.995])
    knots = np.linspace(low, high + 1e-6 * (1 + abs(high)), KNOTS)
    basis = np.column_stack([np.interp(predicted, knots, one) for one in np.eye(KNOTS)])
    errors = actual - predicted
    typical = float(np.average(variance, weights=evidence)) + 1e-9
    damped = basis * np.minimum(variance / typical, 1.0)[:, None]
    shifts = least_absolute(damped, errors, evidence, SHIFT_DOUBT)
    # A faster prediction never becomes a slower answer.
    shifts = np.maximum.accumulate(knots + shifts) - knots
    ratio = np.abs(errors - damped @ shifts) / std / WIDTH + 1e-3
    overall = _toward(1.0, ratio, evidence, 1.0)
    scales = [_toward(overall, ratio, evidence * share, SCALE_DOUBT) for share in basis.T]
    return Calibration(tuple(knots.tolist()), tuple(shifts.tolist()), tuple(scales), typical)


def least_absolute(basis: Floats, target: Floats, evidence: Floats, doubt: float) -> Floats:
    """The coefficients with the least absolute error, drawn to zero as if by `doubt` points."""
    coefficients = np.zeros(basis.shape[1])
    typical = float(np.average(np.abs(target), weights=evidence)) + 1e-12
    for _ in range(12):
        pull = evidence * typical / np.hypot(target - basis @ coefficients, 0.3 * typical)
        normal = basis.T @ (basis * pull[:, None]) + doubt * np.eye(len(coefficients))
        coefficients = np.linalg.solve(normal, basis.T @ (pull * target))
    return coefficients


def _toward(default: float, ratio: Floats, evidence: Floats, doubt: float) -> float:
    """The quantile of the ratios, or the default as far as evidence is lacking."""
    total = float(evidence.sum())
    if total <= 0:
        return default
    found = np.quantile(ratio, COVERAGE, weights=evidence, method="inverted_cdf")
    trust = total / (total + doubt)
    return float(found**trust * default ** (1 - trust))
