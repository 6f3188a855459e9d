"""Hankel tensor completion by a sum of nuclear norms (Liu, Musialski, Wonka and Ye 2013).

It minimises a weighted sum of the nuclear norms of the tensor's four unfoldings. Observed cells
keep their values.

The unfolding along a window of k rows has a column for each run of k cells down a column of the
field, repeated once for each window in time that covers that column. One copy, scaled by the root
of that number, has the same singular values and shrinks to the same result. So each of the four
tensors of the ADMM, and its multiplier, is stored about as many times smaller as the window is
wide, with the same rounds as on the full tensors (HaLRTC; Liu, Musialski, Wonka and Ye 2013).
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wavefill.core.arrays import Floats
from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines.iterative import (
    Rounds,
    complete,
    excess,
    mean_filled,
    next_penalty,
    norm,
)
from wavefill.methods.hankel.operator import copies
from wavefill.methods.hankel.sth_lrtc import WINDOW_HELP, check_memory, fit_window
from wavefill.methods.settings import setting

#: The over-relaxation, which changes the pace and not the answer.
_RELAX = 1.6
#: Below this tolerance, float32 is too coarse for the small singular values.
_TIGHT = 5e-4


def _weights(value: Any) -> tuple[float, ...]:
    weights = parse.several(4, parse.number(0), "0.1,0.4,0.1,0.4")(value)
    if not any(weights):
        raise ValueError("make at least one weight more than zero.")
    return weights


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    window: tuple[int, int] | None = setting(None, parse.window, WINDOW_HELP)
    weights: tuple[float, ...] = setting(
        (0.1, 0.4, 0.1, 0.4),
        _weights,
        "For the window's rows and columns, then its places in each.",
    )
    rho: float = setting(5e-6, parse.positive, "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative residual.")
    max_rounds: int = setting(1000, parse.whole(1), "Stop after this many rounds.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid."""
    window = fit_window(grid.shape, settings.window)
    dtype = np.float64 if settings.tolerance < _TIGHT else np.float32
    check_memory(_bytes_needed(grid.shape, window, dtype), "a smaller --window")
    chosen = replace(settings, window=window)
    return complete(grid, lambda seen: _rounds(seen, window, chosen, dtype), chosen, context)


def _rounds(observed: Floats, window: tuple[int, int], settings: Settings, dtype: type) -> Rounds:
    """The rounds. The weights are for the modes a, b, N − a + 1 and T − b + 1, in that order."""
    weights, rho, beta = settings.weights, settings.rho, settings.beta
    modes = [
        _Mode(observed.shape, window, index, weight, dtype)
        for index, weight in enumerate(weights)
        if weight
    ]
    seen, field = ~np.isnan(observed), mean_filled(observed)
    carried, scale = 0.0, norm(observed[seen]) or 1.0
    while True:
        pulls, shrunk = zip(*(mode.step(field, rho, carried) for mode in modes), strict=True)
        previous, field = field, np.where(seen, observed, np.mean(pulls, axis=0))
        apart = norm(*(each - field for each in shrunk)) / len(modes) ** 0.5
        change = norm(field - previous)
        yield field, max(change, apart)
        multipliers = norm(*(field - pull for pull in pulls)) / len(modes) ** 0.5
        grown = next_penalty(rho, beta, apart / scale, change / (multipliers or 1.0))
        carried, rho = rho / grown, grown


def _bytes_needed(shape: tuple[int, int], window: tuple[int, int], dtype: type) -> int:
    """About the most memory that the rounds hold at once."""
    sizes = [
        side * (length - side + 1) * other
        for side, length, other in zip(window, shape, shape[::-1], strict=True)
    ]
    return (2 * sum(sizes) + 4 * max(sizes)) * np.dtype(dtype).itemsize


class _Mode:
    """One unfolding without its repeated columns, and its share of the ADMM."""

    def __init__(
        self,
        shape: tuple[int, ...],
        window: tuple[int, int],
        index: int,
        weight: float,
        dtype: type,
    ) -> None:
        self.axis, self.weight, self.dtype = index % 2, weight, dtype
        length, side = shape[self.axis], window[self.axis]
        self.rows = side if index < 2 else length - side + 1
        self.root = np.sqrt(copies(shape[1 - self.axis], window[1 - self.axis]))
        self.copies = copies(length, side)[:, None]
        #: The shrunk tensor less the scaled multiplier: as a tensor, and averaged to a field.
        self.pull: Floats = np.zeros((self.rows, length - self.rows + 1, len(self.root)), dtype)
        self.pull_field: Floats = np.zeros(shape)

    def step(self, field: Floats, rho: float, carried: float) -> tuple[Floats, Floats]:
        """Update the multiplier and shrink. Returns the pull and the shrunk tensor, as fields.

        `carried` is the last ρ over this one, or 0 in the first round, which has no multiplier.
        """
        multiplier = carried * (field - self.pull_field)
        target = self.pull
        target *= -carried
        target += self._embed((1 + carried) * field)
        taken = excess(target.reshape(self.rows, -1), self.weight / rho)
        taken *= _RELAX
        target *= _RELAX - 1
        target -= taken.reshape(target.shape)
        target += self._embed((2 - _RELAX) * field)
        self.pull_field = self._average(self.pull)
        return self.pull_field, field + (self.pull_field + multiplier - field) / _RELAX

    def _embed(self, field: Floats) -> Floats:
        lines = field.T if self.axis else field
        scaled: Floats = np.ascontiguousarray(lines * self.root, self.dtype)
        return sliding_window_view(scaled, self.rows, axis=0).transpose(2, 0, 1)

    def _average(self, tensor: Floats) -> Floats:
        if len(tensor) > tensor.shape[1]:
            tensor = tensor.transpose(1, 0, 2)
        total: Floats = np.zeros((len(self.copies), len(self.root)), self.dtype)
        for offset, layer in enumerate(tensor):
            total[offset : offset + len(layer)] += layer
        mean = total / self.copies / self.root
        return mean.T if self.axis else mean
