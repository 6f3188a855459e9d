"""The correlation of a field with its own top left part, by FFT."""

import math

import numpy as np
from numpy import fft

from wavefill.core.arrays import Floats


class Seeds:
    """The entries of the Gram matrix from which its running sums start.

    For i < a and |d| < b, `values()[i, b - 1 + d]` is the sum over u < n and v < t of
    W[u, v] W[u + i, v + d] if d ≥ 0, and of W[u, v - d] W[u + i, v] if not. That is the sum over
    every v, less the same sum within the last b - 1 columns.
    """

    def __init__(self, field: Floats, window: tuple[int, int]) -> None:
        self._t = field.shape[1] - window[1] + 1
        self._whole = _Correlation(field, window)
        self._end = _Correlation(field[:, self._t :], window) if window[1] > 1 else None

    def values(self) -> Floats:
        """The a × (2b - 1) sums."""
        values = self._whole.values()
        return values - self._end.values() if self._end else values

    def gradient(self, weights: Floats) -> Floats:
        """The gradient of ⟨weights, values⟩ with respect to the field."""
        total = self._whole.gradient(weights)
        if self._end:
            total[:, self._t :] -= self._end.gradient(weights)
        return total


class _Correlation:
    """Σ W[u, v] W[u + i, v + d] over u < n and every v, with zeros beyond the last column.

    All transforms are orthonormal, since NumPy computes an unscaled one in float64.
    """

    def __init__(self, field: Floats, window: tuple[int, int]) -> None:
        (self._rows, self._columns), (self._a, b) = field.shape, window
        self._n = self._rows - self._a + 1
        self._height = _smooth(self._rows)
        self._width = _smooth(max(self._columns, b) + b - 1)
        self._scale = math.sqrt(self._height * self._width)
        self._lags = np.arange(1 - b, b)
        rows = fft.rfft(field, self._width, norm="ortho")
        self._all, self._top = self._down(rows), self._down(rows[: self._n])

    def values(self) -> Floats:
        rows = self._up(self._all * self._top.conj())[: self._a]
        return fft.irfft(rows, self._width, norm="ortho")[:, self._lags] * self._scale

    def gradient(self, weights: Floats) -> Floats:
        wrapped = np.zeros((self._a, self._width), weights.dtype)
        wrapped[:, self._lags] = weights * self._scale
        kernel = self._down(fft.rfft(wrapped, norm="ortho"))
        rows = self._up(kernel * self._top)[: self._rows]
        rows[: self._n] += self._up(kernel.conj() * self._all)[: self._n]
        return fft.irfft(rows, self._width, norm="ortho")[:, : self._columns]

    def _down(self, rows: np.ndarray) -> np.ndarray:
        padded = np.zeros((self._height, rows.shape[1]), rows.dtype)
        padded[: len(rows)] = rows
        return fft.fft(padded, axis=0, norm="ortho", out=padded)

    def _up(self, spectrum: np.ndarray) -> np.ndarray:
        return fft.ifft(spectrum, axis=0, norm="ortho", out=spectrum)


def _smooth(length: int) -> int:
    """The first length from this one with no prime factor above 5. Importing SciPy's is slow."""
    while pow(30, length.bit_length(), length):
        length += 1
    return length
