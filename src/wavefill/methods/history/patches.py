"""Predicting the unknown part of a Hankel patch from its known part.

A patch is some neighbouring sites over some steps. The patches of all days are the columns of a
Hankel matrix, which is nearly of low rank: a road queues at the same places in the same way. The
best linear guess of a patch's unknown part is a ridge regression on its known part, in which the
ridge fades out the weak singular directions.

Free and congested traffic follow different rules. So a patch also holds the nearest sites' speeds
cut off at a half and at four fifths of free flow, which makes the guess piecewise linear.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from wavefill.core.arrays import Floats, Ints

#: Where speeds are cut off, as shares of free flow.
KNEES = (0.5, 0.8)
#: The ridges that are tried, as shares of the mean squared singular value.
RIDGES = (1e-4, 1e-3, 0.006, 0.03, 0.15)
#: The fewest patches that a regression is learned from.
FEWEST = 100
#: The share of errors within `Z` standard deviations.
COVERED, Z = 0.9, 1.645


def with_knees(speeds: Floats, free: Floats, nearest: Ints) -> Floats:
    """Speeds by step and site, and beside them those of the nearest sites, cut off."""
    cut = [np.minimum(speeds[:, nearest], np.float32(knee) * free[nearest]) for knee in KNEES]
    return np.hstack([speeds, *cut])


def cut(series: Floats, limits: Ints, steps: Ints, spans: Ints) -> Floats:
    """The patch at each of some steps: the mean of each series over each span of steps from it.

    `spans` are rising edges, so `[-4, -1, 0, 1]` stands for the three steps before the last, the
    last step, and the step itself. `limits` are the first and last steps that each may reach.
    """
    sums = np.zeros((len(series) + 1, series.shape[1]))
    np.cumsum(series, axis=0, dtype=float, out=sums[1:])
    first, last = limits[steps, :1], limits[steps, 1:]
    low = np.clip(steps[:, None] + spans[:-1], first, last)
    high = np.clip(steps[:, None] + spans[1:], low + 1, last + 1)
    means = (sums.take(high, axis=0) - sums.take(low, axis=0)).astype(np.float32)
    means /= (high - low).astype(np.float32)[:, :, None]
    return means.reshape(len(steps), means.shape[1] * means.shape[2])


def spread_over(steps: np.ndarray, most: int) -> np.ndarray:
    """At most so many of these, evenly spaced."""
    return steps[np.linspace(0, len(steps) - 1, min(most, len(steps))).astype(int)]


@dataclass(frozen=True)
class Regression:
    """Some unknowns, and the size of their errors, as linear functions of a patch."""

    centre: Floats
    #: The value at the centre, then the slopes: of each unknown, and of its standard deviation.
    mean: Floats
    std: Floats
    #: The least standard deviation of each.
    floor: Floats
    #: The quadratic form that is at most 1 for nearly all the patches that were learned from.
    familiar: Floats

    @classmethod
    def fit(cls, patches: Floats, unknowns: Floats) -> Self:
        """Learn from a row of each for every step, in order of time.

        The earlier half of the rows predicts the later, and the other way round. That chooses the
        ridge, and shows how large the errors are on days that were not learned from.
        """
        centre, level = patches.mean(axis=0), unknowns.mean(axis=0)
        known, wanted = patches - centre, unknowns - level
        halves = [slice(len(known) // 2), slice(len(known) // 2, None)]
        grams = np.array([known[half].T @ known[half] for half in halves], float)
        links = np.array([known[half].T @ wanted[half] for half in halves], float)
        gram = grams.sum(axis=0)
        ridges = np.multiply.outer(RIDGES, (np.trace(gram) / len(gram) + 1e-12) * np.eye(len(gram)))
        tried = np.linalg.solve(grams + ridges[:, None], links)[:, ::-1]
        best = np.argmin((tried * (grams @ tried - 2 * links)).sum(axis=(1, 2, 3)))
        inverse = np.linalg.inv(gram + ridges[best])
        slopes = (inverse @ links.sum(axis=0)).astype(np.float32)
        crossed = [known[half] @ other for half, other in zip(halves, tried[best], strict=True)]
        errors = np.abs(wanted - np.vstack(crossed))
        size = errors.mean(axis=0)
        growth = (inverse @ (known.T @ (errors - size).astype(np.float32))).astype(np.float32)
        floor = size / 3 + 1e-9
        scale = np.quantile(errors / np.maximum(size + known @ growth, floor), COVERED, axis=0) / Z
        some = spread_over(known, 300)
        familiar = inverse / (np.quantile(((some @ inverse) * some).sum(axis=1), 0.99) + 1e-30)
        mean, std = np.vstack([level, slopes]), np.vstack([size, growth]) * scale
        return cls(centre, mean, std, floor * scale, familiar.astype(np.float32))

    def strangeness(self, patches: Floats) -> Floats:
        """How far each patch lies from those that were learned from: about 1 at their edge."""
        known = patches - self.centre
        return ((known @ self.familiar) * known).sum(axis=1)

    def __call__(self, patches: Floats) -> tuple[Floats, Floats]:
        """The unknowns of each patch, and their standard deviations."""
        known = patches - self.centre
        mean, std = (part[0] + known @ part[1:] for part in (self.mean, self.std))
        return mean, np.maximum(std, self.floor)
