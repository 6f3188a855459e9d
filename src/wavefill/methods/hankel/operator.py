"""The Hankel operator, without its matrix.

H(W) has one a × b patch of the N × T field W in each column, for each of the n × t places where
the patch fits. Its row j·a + i holds cell (i, j) of the patches. The Gram matrix G = H Hᵀ is

    G[j, i, l, k] = Σ W[i+u, j+v] W[k+u, l+v],    u < n, v < t.

Adding one to both i and k swaps one row of these products for another, and adding one to both j
and l swaps one column. So G is the running sum, along those two diagonals, of a matrix with

- four products of corner cells in every entry where no index is zero;
- correlations of the first and last rows where j or l is zero;
- correlations of the first and last columns where i or k is zero;
- G itself, from an FFT correlation of the whole field, where both hold.

The sum of the copies of each cell in P H(W) is the gradient of ½⟨P, G(W)⟩, so it is the same
steps run backwards. Both cost O(p² + N T log N T + (a + b)(a T + b N)) with p = a b.
"""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.hankel.seeds import Seeds
from wavefill.methods.hankel.swaps import Swaps

_CORNER_SIGNS = np.array([[1], [-1], [-1], [1]], np.int8)
#: NumPy copies the rows of a strided sum into a buffer unless they are longer than it.
_BUFFER = 256


class Hankel:
    """Patches of `window` cells, from fields of `shape` cells. Results have the field's dtype."""

    def __init__(self, shape: tuple[int, int], window: tuple[int, int]) -> None:
        if not all(1 <= side <= whole for side, whole in zip(window, shape, strict=True)):
            raise ValueError(f"A window of {window} does not fit a field of {shape}.")
        self.shape, self.window = (int(shape[0]), int(shape[1])), (int(window[0]), int(window[1]))
        #: The number of places for a patch, in space and in time.
        self.places = self.shape[0] - self.window[0] + 1, self.shape[1] - self.window[1] + 1
        #: The number of rows of H.
        self.size = self.window[0] * self.window[1]
        #: How often each cell appears in H.
        self.copies = np.outer(*map(copies, shape, window)).astype(np.float32)

    def __call__(self, field: Floats) -> "Patches":
        """H(field), for more than one use."""
        return Patches(self, field)


class Patches:
    """The Hankel matrix of one field, held as the transforms that both of its uses need."""

    def __init__(self, hankel: Hankel, field: Floats) -> None:
        self._hankel, self.dtype = hankel, field.dtype
        a, b = hankel.window
        self._seeds = Seeds(field, hankel.window)
        self._rows, self._columns = Swaps(field.T, a - 1, b), Swaps(field, b - 1, a)
        corners = np.zeros((4, b, a), field.dtype)
        corners[:, 1:, 1:] = [corner.T for corner in self._corners_of(field)]
        self._corners = corners.reshape(4, hankel.size)

    def gram(self, out: Floats | None = None) -> Floats:
        """H Hᵀ."""
        a, b = self._hankel.window
        gram = np.matmul((self._corners * _CORNER_SIGNS).T, self._corners, out=out)
        steps = gram.reshape(b, a, b, a)
        rows, columns, seeds = self._rows.values(), self._columns.values(), self._seeds.values()
        steps[0, 1:, :, 1:] = rows.transpose(1, 0, 2)
        steps[1:, 0, 1:, :] = columns.transpose(1, 2, 0)
        steps[0, 0] = seeds[:, b - 1 :].T
        # The entries with k = 0, by [i, j, l].
        edge = np.empty((a, b, b), gram.dtype)
        edge[:, 1:, 1:] = columns.transpose(0, 2, 1)
        edge[:, 0], edge[:, :, 0] = seeds[:, b - 1 :: -1], seeds[:, b - 1 :]
        steps[:, 0, 0, :] = edge[:, 0].T
        steps[:, 1:, 0, 1:] = rows.transpose(0, 2, 1)
        _sum_forwards(steps, edge)
        return gram

    def average(self, weights: Floats) -> Floats:
        """H⁻¹(weights H), for symmetric, contiguous weights, which are overwritten."""
        a, b = self._hankel.window
        steps = weights.reshape(b, a, b, a)
        _sum_backwards(steps)
        # Each part stands in G twice, bar the entries that it shares with its mirror image.
        seeds = np.concatenate([steps[:0:-1, 0, 0, :].T, steps[0, 0].T], axis=1)
        seeds[0, : b - 1] = 0
        seeds[0, b - 1] /= 2
        rows = steps[0, 1:, :, 1:].transpose(1, 0, 2).copy()
        columns = steps[1:, 0, 1:, :].transpose(2, 0, 1).copy()
        rows[0] /= 2
        columns[0] /= 2

        total = self._seeds.gradient(seeds)
        self._rows.add_gradient(rows, total.T)
        self._columns.add_gradient(columns, total)
        pulls = ((self._corners * _CORNER_SIGNS) @ weights).reshape(4, b, a)
        for corner, pull in zip(self._corners_of(total), pulls, strict=True):
            corner += pull[1:, 1:].T
        return total / self._hankel.copies

    def _corners_of(self, field: Floats) -> list[Floats]:
        (a, b), (n, t) = self._hankel.window, self._hankel.places
        return [field[: a - 1, : b - 1], field[n:, : b - 1], field[: a - 1, t:], field[n:, t:]]


def copies(length: int, side: int) -> Floats:
    """How many of the windows of `side` cells cover each cell of a line."""
    return np.convolve(np.ones(length - side + 1), np.ones(side))


def _sum_forwards(steps: Floats, edge: Floats) -> None:
    """Running sums along both kinds of diagonal, in place. `edge` has the entries with k = 0.

    Whole rows are added, which is far faster than their pieces. That spills into k = 0.
    """
    b, a = steps.shape[:2]
    rows = steps.reshape(b, a, a * b)
    with np.errstate():
        np.setbufsize(_BUFFER)
        for i in range(1, a):
            rows[:, i, 1:] += rows[:, i - 1, :-1]
            rows[:, i, ::a] = edge[i]
        for j in range(1, b):
            rows[j, :, a:] += rows[j - 1, :, :-a]


def _sum_backwards(steps: Floats) -> None:
    """The adjoint of `_sum_forwards`. Entries with k = 0 are lost, unless i = 0 too."""
    b, a = steps.shape[:2]
    rows = steps.reshape(b, a, a * b)
    with np.errstate():
        np.setbufsize(_BUFFER)
        for j in range(b - 1, 0, -1):
            rows[j - 1, :, :-a] += rows[j, :, a:]
        for i in range(a - 1, 0, -1):
            rows[:, i, ::a] = 0
            rows[:, i - 1, :-1] += rows[:, i, 1:]
