"""Small fields, and the Hankel tensor written out in full."""

import itertools

import numpy as np

from wavefill import methods
from wavefill.grid import LaneGrid


def waves(shape, share=0.5, seed=0):
    """Noisy waves in m/s, with this share of the cells observed."""
    rng = np.random.default_rng(seed)
    row, column = np.indices(shape)
    field = 14 + 8 * np.sin(0.5 * row + 0.6 * column) + rng.normal(0, 1, shape)
    return np.where(rng.random(shape) < share, field, np.nan)


def solve(method, values, **settings):
    settings = methods.configure(method, settings)
    return methods.load(method).solve(LaneGrid.of(values, 10, 5), settings, methods.Context())


def cells_of_tensor(shape, window):
    """The flat index of the cell behind each entry of the Hankel tensor."""
    sizes = (*window, shape[0] - window[0] + 1, shape[1] - window[1] + 1)
    entries = itertools.product(*map(range, sizes))
    return np.reshape([(i + u) * shape[1] + j + v for i, j, u, v in entries], sizes)


def unfold(tensor, mode):
    return np.moveaxis(tensor, mode, 0).reshape(tensor.shape[mode], -1)


def fold(matrix, mode, sizes):
    others = [size for other, size in enumerate(sizes) if other != mode]
    return np.moveaxis(matrix.reshape(-1, *others), 0, mode)


def average(tensor, cells, shape):
    return (np.bincount(cells.ravel(), tensor.ravel()) / np.bincount(cells.ravel())).reshape(shape)
