"""The two correlations of a whole field that seed its Gram matrix, and their gradient."""

import numpy as np
from numpy import fft

from wavefill.arrays import Floats


def seeds(field: Floats, window: tuple[int, int]) -> tuple[Floats, Floats]:
    """For each i < a and j < b: Σ W[u, v] W[i+u, j+v], and Σ W[u, j+v] W[i+u, v]."""
    a, b = window
    size = _size(field)
    whole, top, left, core = _spectra(field, window)
    aligned = fft.irfft2(whole * core.conj(), size)[:a, :b]
    crossed = fft.irfft2(left * top.conj(), size)[:a, -np.arange(b)]
    return aligned, crossed


def spread(aligned: Floats, crossed: Floats, field: Floats) -> Floats:
    """The gradient, with respect to the field, of the seeds weighted by these two."""
    (a, b), (rows, columns) = aligned.shape, field.shape
    n, t = rows - a + 1, columns - b + 1
    size = _size(field)
    whole, top, left, core = _spectra(field, (a, b))
    mirrored = np.zeros((a, size[1]), field.dtype)
    mirrored[:, -np.arange(b)] = crossed
    along, across = fft.rfft2(aligned, size), fft.rfft2(mirrored, size)
    total = fft.irfft2(along * core, size)[:rows, :columns].copy()
    total[:n, :t] += fft.irfft2(along.conj() * whole, size)[:n, :t]
    total[:, :t] += fft.irfft2(across * top, size)[:rows, :t]
    total[:n] += fft.irfft2(across.conj() * left, size)[:n, :columns]
    return total


def _spectra(field: Floats, window: tuple[int, int]) -> list[np.ndarray]:
    n, t = field.shape[0] - window[0] + 1, field.shape[1] - window[1] + 1
    parts = field, field[:n], field[:, :t], field[:n, :t]
    return [fft.rfft2(part, _size(field)) for part in parts]


def _size(field: Floats) -> tuple[int, int]:
    return field.shape[0], field.shape[1]
