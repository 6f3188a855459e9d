"""Tucker completion of the Hankel tensor (Yokota, Erem, Guler, Warfield and Hontani 2018).

It fits a Tucker model of fixed ranks to the observed entries of the tensor, and averages the
model's copies of each empty cell. Observed cells keep their values.

Each round fills the missing entries of the tensor from the model, and takes one sweep of
higher-order orthogonal iteration.

Pair the two spatial modes and the two temporal ones, and the model is a matrix S G Tᵀ, where S and
T are Kronecker products of factors. The filled tensor is that, plus the misfit on the observed
entries. A sweep needs only its product with T, and then with the new S. Whether an entry is
observed, and its value, depend only on its cell. So the misfit enters through one small matrix for
each column of the field, summed over the observed cells of each row, and the other way round.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.sparse import csr_array

from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines.iterative import Rounds, complete, mean_filled, norm
from wavefill.methods.hankel.operator import copies
from wavefill.methods.hankel.sth_lrtc import WINDOW_HELP, check_memory, fit_window
from wavefill.methods.settings import setting

PAPER_RANKS = (4, 4, 8, 16)


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    window: tuple[int, int] | None = setting(None, parse.window, WINDOW_HELP)
    ranks: tuple[int, ...] | None = setting(
        None,
        parse.several(4, parse.whole(1), "4,4,8,16"),
        "For the window's rows and columns, then its places in each: 4,4,8,16 where they fit.",
    )
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative change in a round.")
    max_rounds: int = setting(1000, parse.whole(1), "Stop after this many rounds.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid."""
    window = fit_window(grid.shape, settings.window)
    sizes = (*window, grid.shape[0] - window[0] + 1, grid.shape[1] - window[1] + 1)
    ranks = _feasible(settings.ranks or PAPER_RANKS, sizes)
    if settings.ranks not in (None, ranks):
        raise InputError(
            f"The ranks {_text(settings.ranks or ())} do not fit a Hankel tensor of sizes "
            f"{_text(sizes)}: none may exceed its size, or the product of the other three. "
            f"Use {_text(ranks)} or less."
        )
    check_memory(_bytes_needed(grid.shape, window, ranks), "lower ranks")
    chosen = replace(settings, window=window, ranks=ranks)
    return complete(grid, lambda observed: _rounds(observed, window, ranks), chosen, context)


def _feasible(ranks: tuple[int, ...], sizes: tuple[int, ...]) -> tuple[int, ...]:
    """The highest ranks, up to these, that a tensor of these sizes can have."""
    ranks = tuple(map(min, ranks, sizes))
    return tuple(min(rank, math.prod(ranks) // rank) for rank in ranks)


def _text(numbers: tuple[int, ...]) -> str:
    return ",".join(map(str, numbers))


@dataclass(frozen=True)
class _Side:
    """The two factors of space, or of time: for the offset in a window, and for its place."""

    offset: Floats
    place: Floats

    @cached_property
    def by_cell(self) -> Floats:
        """[x, i]: the row of their Kronecker product for offset i at cell x; zero if none."""
        side = len(self.offset)
        padded = np.pad(self.place, ((side - 1, side - 1), (0, 0)))
        places = sliding_window_view(padded, side, axis=0).transpose(0, 2, 1)[:, ::-1]
        product = np.einsum("ip,xir->xipr", self.offset, places)
        return product.reshape(len(product), side, -1)

    @cached_property
    def sums(self) -> Floats:
        """The sum of those rows for each cell."""
        return self.by_cell.sum(axis=1)

    def refit(self, projected: Floats) -> tuple["_Side", Floats]:
        """Update each factor in turn from the tensor, projected on the other side and laid out
        like `by_cell`. Also returns the core, with this side in its rows."""
        (side, first), (places, second) = self.offset.shape, self.place.shape
        tensor = np.stack([projected[i : i + places, i] for i in range(side)])
        offset = _leading((self.place.T @ tensor).reshape(side, -1), first)
        reduced = np.tensordot(offset.T, tensor, 1)
        place = _leading(reduced.transpose(1, 0, 2).reshape(places, -1), second)
        return _Side(offset, place), (place.T @ reduced).reshape(first * second, -1)


def _rounds(observed: Floats, window: tuple[int, int], ranks: tuple[int, ...]) -> Rounds:
    """The rounds. The ranks are for the modes a, b, N − a + 1 and T − b + 1, in that order."""
    seen, known = ~np.isnan(observed), np.nan_to_num(observed)
    mask = csr_array(seen.astype(float))
    count = np.outer(*map(copies, observed.shape, window))
    field = mean_filled(observed)
    space = _first_side(field, window, ranks[0::2])
    time = _first_side(field.T, window[::-1], ranks[1::2])
    core: Floats = space.sums.T @ field @ time.sums
    while True:
        new_space, _ = space.refit(_filled_times(known, mask, space, core, time, time))
        projected = _filled_times(known.T, mask.T, time, core.T, space, new_space)
        space, (time, core) = new_space, time.refit(projected)
        core = core.T
        previous, field = field, np.where(seen, known, space.sums @ core @ time.sums.T / count)
        yield field, norm(field - previous)


def _bytes_needed(shape: tuple[int, int], window: tuple[int, int], ranks: tuple[int, ...]) -> int:
    """About the most memory that the rounds hold at once."""
    width = max(ranks[0] * ranks[2], ranks[1] * ranks[3])
    lines = sum(length * (5 * side + 2 * width) for length, side in zip(shape, window, strict=True))
    return 8 * (width * lines + 8 * shape[0] * shape[1])


def _filled_times(
    known: Floats, mask: csr_array, near: _Side, core: Floats, far: _Side, onto: _Side
) -> Floats:
    """The tensor, filled from the model near · core · farᵀ, times `onto`, like `near.by_cell`."""
    left: Floats
    right: Floats
    # The smaller side of the core goes through the sum over cells.
    if core.shape[0] < core.shape[1]:
        left, right = near.by_cell, far.by_cell @ core.T
    else:
        left, right = near.by_cell @ core, far.by_cell
    pairs = right.mT @ onto.by_cell
    on_seen = (mask @ pairs.reshape(len(pairs), -1)).reshape(-1, *pairs.shape[1:])
    return left @ (pairs.sum(axis=0) - on_seen) + (known @ onto.sums)[:, None]


def _first_side(field: Floats, window: tuple[int, int], ranks: tuple[int, ...]) -> _Side:
    """The first axis's factors in the Hankel tensor's higher-order SVD, by subspace iteration."""
    scaled = np.ascontiguousarray(field * np.sqrt(copies(field.shape[1], window[1])))

    def factor(size: int, rank: int) -> Floats:
        strips = [scaled[top : top + size] for top in range(len(field) - size + 1)]
        image = np.random.default_rng(0).normal(size=(size, min(size, 2 * rank + 10)))
        for _ in range(4):
            basis = np.linalg.qr(image)[0]
            image = sum((strip @ (strip.T @ basis) for strip in strips), np.zeros_like(basis))
        return basis @ np.linalg.eigh(basis.T @ image)[1][:, ::-1][:, :rank]

    return _Side(factor(window[0], ranks[0]), factor(len(field) - window[0] + 1, ranks[1]))


def _leading(matrix: Floats, rank: int) -> Floats:
    """The first left singular vectors."""
    if len(matrix) <= matrix.shape[1]:
        return np.linalg.eigh(matrix @ matrix.T)[1][:, ::-1][:, :rank]
    return np.linalg.qr(matrix @ _leading(matrix.T, rank))[0]
