"""The distinct lags between some points, so that a covariance is worked out once for each."""

from typing import Any

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.gp.kriging.points import Points


class Lags:
    """The lags `dx` and `dt`, in metres and seconds, from which any pair's covariance follows.

    A segment's covariance with anything is the mean of that of its nodes.
    """

    def __init__(self, points: Points, dx: float, dt: float) -> None:
        nodes = points.nodes(dt)
        width = 2 * int(np.ptp(nodes.column)) + 1
        self._means: Any = None
        if points.segment.any():
            from scipy.sparse import csr_array

            first, second, self._index = _distinct_pairs(points)
            sizes = nodes.sizes[first] * nodes.sizes[second]
            pair = np.repeat(np.arange(len(first)), sizes)
            within = np.arange(len(pair)) - (np.cumsum(sizes) - sizes)[pair]
            here, there = np.divmod(within, nodes.sizes[second][pair])
            key = nodes.row * width + nodes.column
            lag = key[nodes.starts[first][pair] + here] - key[nodes.starts[second][pair] + there]
            used, index = _distinct(np.abs(lag))
            shares = (1 / sizes).astype(np.float32)[pair]
            self._means = csr_array((shares, index, np.r_[0, np.cumsum(sizes)]))
        else:
            key = points.row * width + points.column
            used, self._index = _distinct(np.abs(key[:, None] - key))
        rows, columns = np.divmod(used + width // 2, width)
        self.dx, self.dt = rows * dx, (columns - width // 2) * dt

    def spread(self, at_lags: Floats) -> Floats:
        """Values at the lags, along the last axis, as matrices over the points."""
        if self._means is not None:
            at_lags = (self._means @ at_lags.T).T
        return at_lags.take(self._index, axis=-1, mode="wrap")


def _distinct(numbers: Ints) -> tuple[Ints, Ints]:
    """Like `np.unique` with the inverse, for small whole numbers and without sorting."""
    used = np.zeros(numbers.max() + 1, bool)
    used[numbers] = True
    return np.flatnonzero(used), (np.cumsum(used) - 1)[numbers]


def _distinct_pairs(points: Points) -> tuple[Ints, Ints, Ints]:
    """One pair of points for each pair of shapes at each lag, and which of these any pair is."""
    shapes = np.column_stack([points.rows, points.period * points.segment])
    shape = np.unique(shapes, axis=0, return_inverse=True)[1].ravel()
    key = points.row * (2 * int(np.ptp(points.column)) + 1) + points.column
    kinds = shape.max() + 1
    code = ((key[:, None] - key) * kinds + shape[:, None]) * kinds + shape
    _, chosen, index = np.unique(np.maximum(code, code.T), return_index=True, return_inverse=True)
    return chosen // len(points), chosen % len(points), index.reshape(code.shape)
