"""Tucker completion of the Hankel tensor (Yokota, Erem, Guler, Warfield and Hontani 2018).

It fits a Tucker model of fixed ranks to the observed entries of the tensor, and averages the
model's copies of each empty cell. Observed cells keep their values.
"""

import math
from dataclasses import dataclass, replace

from wavefill.core.errors import InputError
from wavefill.grid import LaneGrid
from wavefill.methods import settings as parse
from wavefill.methods.base import Context, Estimate
from wavefill.methods.baselines import iterative, tucker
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
    check_memory(tucker.bytes_needed(grid.shape, window, ranks), "lower ranks")
    return iterative.complete(
        grid,
        lambda seen: tucker.rounds(seen, window, ranks),
        replace(settings, window=window, ranks=ranks),
        context,
    )


def _feasible(ranks: tuple[int, ...], sizes: tuple[int, ...]) -> tuple[int, ...]:
    """The highest ranks, up to these, that a tensor of these sizes can have."""
    ranks = tuple(map(min, ranks, sizes))
    return tuple(min(rank, math.prod(ranks) // rank) for rank in ranks)


def _text(numbers: tuple[int, ...]) -> str:
    return ",".join(map(str, numbers))
