"""The Hankel operator, without its matrix.

H(W) has one a × b patch of the N × T field W in each column, for each of the n × t places where
the patch fits. Its row j·a + i holds cell (i, j) of the patches. The Gram matrix G = H Hᵀ is

    G[j, i, l, k] = Σ W[i+u, j+v] W[k+u, l+v],    u < n, v < t.

Adding one to both i and k swaps one row of these products for another, and adding one to both j
and l swaps one column. So G is the running sum, along those two diagonals, of a matrix with

- four products of corner cells in every entry where no index is zero;
- correlations of the first and last rows where j or l is zero;
- correlations of the first and last columns where i or k is zero;
- G itself, from two FFT correlations of the whole field, where both hold.

The sum of the copies of each cell in P H(W) is the gradient of ½⟨P, G(W)⟩, so it is the same
steps run backwards. Both cost O(p² + N T log N T + p (a T + b N)) with p = a b.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.arrays import Floats
from wavefill.hankel import correlations

_CORNER_SIGNS = np.array([[1], [-1], [-1], [1]], np.int8)


class Hankel:
    """Patches of `window` cells, from fields of `shape` cells. Results have the field's dtype."""

    def __init__(self, shape: tuple[int, int], window: tuple[int, int]) -> None:
        if not all(1 <= side <= whole for side, whole in zip(window, shape, strict=True)):
            raise ValueError(f"A window of {window} does not fit a field of {shape}.")
        self.shape, self.window = shape, window
        #: The number of places for a patch, in space and in time.
        self.places = shape[0] - window[0] + 1, shape[1] - window[1] + 1
        #: The number of rows of H.
        self.size = window[0] * window[1]
        #: How often each cell appears in H.
        self.copies = np.outer(*map(_copies, shape, window)).astype(np.float32)

    def gram(self, field: Floats) -> Floats:
        """H(field) H(field)ᵀ."""
        (a, b), (n, t) = self.window, self.places
        corners = self._corners(field)
        gram = (corners * _CORNER_SIGNS).T @ corners
        steps = gram.reshape(b, a, b, a)

        rows = _swaps(field, n, t)
        steps[0, 1:, :, 1:] = rows.transpose(1, 0, 2)
        steps[:, 1:, 0, 1:] = rows.transpose(0, 2, 1)
        columns = _swaps(np.ascontiguousarray(field.T), t, n)
        steps[1:, 0, 1:, :] = columns.transpose(1, 2, 0)
        steps[1:, :, 1:, 0] = columns.transpose(2, 0, 1)
        aligned, crossed = correlations.seeds(field, self.window)
        steps[0, :, :, 0], steps[:, 0, 0, :] = crossed, crossed.T
        steps[0, 0], steps[:, :, 0, 0] = aligned.T, aligned.T

        _sum_forwards(steps)
        return gram

    def average(self, weights: Floats, field: Floats, *, overwrite: bool = False) -> Floats:
        """H⁻¹(weights H(field)): the mean of each cell's copies. `weights` must be symmetric."""
        (a, b), (n, t) = self.window, self.places
        summed = weights.astype(field.dtype, order="C", copy=not overwrite)
        steps = summed.reshape(b, a, b, a)
        _sum_backwards(steps)

        # Each part stands in G twice, bar the entries that it shares with its mirror image.
        aligned, crossed = steps[0, 0].T.copy(), steps[0, :, :, 0].copy()
        aligned[0, 0] /= 2
        crossed[0], crossed[:, 0] = 0, 0
        total = correlations.spread(aligned, crossed, field)
        _spread_swaps(steps[0, 1:, :, 1:].transpose(1, 0, 2), field, total, n, t)
        _spread_swaps(steps[1:, 0, 1:, :].transpose(2, 0, 1), field.T, total.T, t, n)
        pulls = (summed @ (self._corners(field) * _CORNER_SIGNS).T).T.reshape(4, b, a)
        for corner, pull in zip(self._corner_views(total), pulls, strict=True):
            corner += pull[1:, 1:].T
        total /= self.copies
        return total

    def _corner_views(self, field: Floats) -> list[Floats]:
        (a, b), (n, t) = self.window, self.places
        return [field[: a - 1, : b - 1], field[n:, : b - 1], field[: a - 1, t:], field[n:, t:]]

    def _corners(self, field: Floats) -> Floats:
        """The four corners as patches, moved by one cell each way."""
        corners = np.zeros((4, *self.window[::-1]), field.dtype)
        corners[:, 1:, 1:] = [view.T for view in self._corner_views(field)]
        return corners.reshape(4, self.size)


def _copies(length: int, side: int) -> Floats:
    return np.convolve(np.ones(length - side + 1), np.ones(side))


def _lagged(rows: Floats, t: int) -> Floats:
    """A view with [l, i, v] = rows[i, l + v], for v < t."""
    return sliding_window_view(rows, t, axis=1).transpose(1, 0, 2)


def _swaps(field: Floats, n: int, t: int) -> Floats:
    """[l, i, k]: the product of rows n + i and n + k at lag l, less that of rows i and k."""
    last, first = _lagged(field[n:], t), _lagged(field[: len(field) - n], t)
    return last[0] @ last.mT - first[0] @ first.mT


def _spread_swaps(weights: Floats, field: Floats, total: Floats, n: int, t: int) -> None:
    """Add the gradient of ⟨weights, _swaps(field)⟩ to `total`, with lag 0 counted half."""
    weights = weights.copy()
    weights[0] /= 2
    for rows, signed in ((slice(n, None), weights), (slice(len(field) - n), -weights)):
        strip = np.ascontiguousarray(field[rows])
        lagged, pull = _lagged(strip, t), np.zeros_like(strip)
        pull[:, :t] = (signed @ lagged).sum(axis=0)
        for lag, part in enumerate(signed.mT @ lagged[0]):
            pull[:, lag : lag + t] += part
        total[rows] += pull


def _sum_forwards(steps: Floats) -> None:
    """Running sums along both kinds of diagonal, in place."""
    b, a = steps.shape[:2]
    for i in range(1, a):
        steps[:, i, :, 1:] += steps[:, i - 1, :, :-1]
    for j in range(1, b):
        steps[j, :, 1:] += steps[j - 1, :, :-1]


def _sum_backwards(steps: Floats) -> None:
    """The adjoint of `_sum_forwards`."""
    b, a = steps.shape[:2]
    for j in range(b - 1, 0, -1):
        steps[j - 1, :, :-1] += steps[j, :, 1:]
    for i in range(a - 1, 0, -1):
        steps[:, i - 1, :, :-1] += steps[:, i, :, 1:]
