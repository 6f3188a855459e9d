"""The removal matrix when many values survive, without a large eigenproblem.

Once its strongest eigenpairs are set aside, the Gram matrix changes little along time, so a
cosine transform in time makes it nearly block diagonal, with one block for each band of
frequencies. The blocks are decomposed exactly, and what couples nearby bands is a perturbation.
In the eigenbases of the blocks, with eigenvalues d, coupling C and loss f:

- to first order, R[x, y] = C[x, y] f[d_x, d_y], a divided difference (Daleckii and Krein);
- to second order only the diagonal is kept, R[x, x] = f(d_x) + Σ_y C[x, y]² f[d_x, d_x, d_y],
  since its terms add up where the others cancel. Its size measures the error that is left.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.core.arrays import Floats
from wavefill.methods.hankel.leading import Leading
from wavefill.methods.hankel.shrinkage import eigenpairs, losses

#: Frequencies further apart than this are taken as uncoupled.
_REACH = 6
#: The error left, as a share of the second-order term. Real grids give 0.5 to 0.9.
_ERROR_SHARE = 0.65
#: Eigenvalues are moved this far apart, so that float32 can divide by their differences.
_LEAST_GAP = 2e-5
#: The second-order term fades for eigenvalues closer than this: f has a corner at the threshold.
_BLUR = 0.1


class Bands:
    """A Gram matrix of patches `a` rows high, less its `top` pairs, in bands of `width`."""

    def __init__(self, gram: Floats, a: int, top: Leading, width: int) -> None:
        self._a, self._top = a, top
        b = len(gram) // a
        count = -(-b // width)
        self._reach = reach = min(-(-_REACH // width), count - 1)
        # Rows of zeros fill up the last band, and stand for bands beyond both ends.
        cosines = np.zeros(((count + 2 * reach) * width, b), gram.dtype)
        cosines[reach * width : reach * width + b] = _cosines(b)
        self._own = cosines[reach * width : (reach + count) * width]
        self._near = _windows(cosines, width, 2 * reach + 1)[:, None]

        m = width * a
        rows = (self._own @ gram.reshape(b, -1)).reshape(count, m, b, a)
        # Each band's block, and those to its right.
        strips = (self._near[:, :, reach * width :] @ rows).reshape(count, m, -1)
        self._level(strips, cosines[reach * width :])
        squares, bases = eigenpairs(strips[:, :, :m])
        self._blocks = np.zeros((count, m, 2 * reach + 1, m), gram.dtype)
        second = self._couple(strips, _spread(squares), bases)
        self._blocks[:, :, reach] = (bases.mT * (losses(squares) + second)[:, None]) @ bases
        #: Roughly how many values survive: those near the threshold may fall on either side.
        self.alive = int(np.count_nonzero(squares > 1))
        #: An estimate of the error in R H, in the Frobenius norm.
        self.error = _ERROR_SHARE * float(np.sqrt(np.vdot(second**2, np.abs(squares))))

    def removal(self, rank: int, out: Floats) -> Floats:
        """R, with the top pairs put back exactly."""
        (count, m), (frequencies, b) = self._blocks.shape[:2], self._own.shape
        rows = self._near.mT @ self._blocks.reshape(count, m, -1, self._a)
        np.matmul(self._own.T, rows.reshape(frequencies, -1), out=out.reshape(b, -1))
        vectors = self._top.vectors
        excess = vectors @ out
        excess -= (excess @ vectors.T + np.diag(losses(self._top.squares, rank))) @ vectors / 2
        out -= np.vstack([vectors, excess]).T @ np.vstack([excess, vectors])
        return out

    def _level(self, strips: Floats, cosines: Floats) -> None:
        """Make the top vectors exact eigenvectors, all with the least of their eigenvalues."""
        (count, m), top = strips.shape[:2], self._top
        excess = top.images - ((top.squares + top.squares[-1]) / 2)[:, None] * top.vectors
        both = np.vstack([top.vectors, excess])
        left = (cosines @ both.reshape(len(both), -1, self._a)).reshape(len(both), -1).T
        right = _windows(np.roll(left, len(excess), axis=1), m, self._reach + 1)
        strips -= left[: count * m].reshape(count, m, -1) @ right.mT

    def _couple(self, strips: Floats, squares: Floats, bases: Floats) -> Floats:
        """Fill in the blocks off the diagonal, and return the second-order term."""
        m, loss = bases.shape[1], losses(squares)
        slope = np.where(squares > 1, -(loss**3) / 2, 0)
        second = np.zeros_like(loss)
        for gap in range(1, self._reach + 1):
            these, those = slice(-gap), slice(gap, None)
            coupling = bases[these] @ strips[these, :, gap * m : (gap + 1) * m] @ bases[those].mT
            apart = squares[these, :, None] - squares[those, None, :]
            first = loss[these, :, None] - loss[those, None, :]
            first /= apart
            first *= coupling
            block = bases[these].mT @ first @ bases[those]
            self._blocks[these, :, self._reach + gap] = block
            self._blocks[those, :, self._reach - gap] = block.mT

            turn = coupling * apart / (apart * apart + _BLUR**2)
            coupling *= turn
            first *= turn
            ones = np.ones(m, turn.dtype)
            second[these] += slope[these] * (coupling @ ones) - first @ ones
            second[those] -= slope[those] * (ones @ coupling) - ones @ first
        return second


def _cosines(length: int) -> Floats:
    """The orthonormal cosine transform."""
    steps = np.arange(length)
    matrix = np.cos(np.pi / length * np.outer(steps, steps + 0.5))
    return matrix / np.linalg.norm(matrix, axis=1, keepdims=True)


def _windows(rows: Floats, step: int, steps: int) -> Floats:
    """Runs of `step` × `steps` rows, one starting every `step` rows."""
    return sliding_window_view(rows, step * steps, axis=0)[::step].mT


def _spread(squares: Floats) -> Floats:
    """The eigenvalues, each raised as little as will part it from the one below."""
    order = np.argsort(squares, axis=None)
    ramp = _LEAST_GAP * np.arange(squares.size)
    logs = np.log1p(np.maximum(squares.ravel()[order], 0), dtype=float)
    spread = np.empty(squares.size, squares.dtype)
    spread[order] = np.expm1(np.maximum.accumulate(logs - ramp) + ramp)
    return spread.reshape(squares.shape)
