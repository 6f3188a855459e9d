"""Matrix completion by the nuclear norm and total variation.

It minimises the nuclear norm of the field plus γ times the absolute differences of all neighbours
in space and in time. Observed cells keep their values.

In the ADMM, the field Z has three stand-ins, each with a closed form: one takes the nuclear norm,
one the differences of neighbours, and one the observations. Bringing Z closest to all three is a
screened Poisson equation, which the discrete cosine transform solves exactly.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dctn, idctn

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
from wavefill.methods.settings import setting

#: The penalties on two stand-ins, over ρ, and the over-relaxation. They change only the pace.
_NUCLEAR, _OBSERVED, _RELAX = 0.03, 0.2, 1.7


@dataclass(frozen=True)
class Settings:
    """The paper's settings, unless changed."""

    gamma: float = setting(1.0, parse.number(0), "The weight of the total variation.")
    rho: float = setting(5e-6, parse.positive, "The first penalty, for speeds in ft/s.")
    beta: float = setting(1.1, parse.number(1), "The growth of the penalty in each round.")
    tolerance: float = setting(1e-3, parse.positive, "Stop at this relative residual.")
    max_rounds: int = setting(2000, parse.whole(1), "Stop after this many rounds.")


def solve(grid: LaneGrid, settings: Settings, context: Context) -> Estimate:
    """Complete the grid."""
    return complete(grid, lambda observed: _rounds(observed, settings), settings, context)


def _rounds(observed: Floats, settings: Settings) -> Rounds:
    gamma, rho, beta = settings.gamma, settings.rho, settings.beta
    seen, field = ~np.isnan(observed), mean_filled(observed)
    down, across = (2 - 2 * np.cos(np.pi * np.arange(side) / side) for side in field.shape)
    # Differences that count for little get a light penalty, or they would hold the field back.
    stiffness, limit = min(gamma, 1.0), max(gamma, 1.0)
    spectrum = _NUCLEAR + _OBSERVED + stiffness * (down[:, None] + across)
    targets, scale, carried = _views(field), norm(observed[seen]) or 1.0, 1.0
    while True:
        multipliers = [
            excess(targets[0], 1 / (_NUCLEAR * rho)),
            np.where(seen, targets[1] - observed, 0.0),
            *(np.clip(steps, -limit / rho, limit / rho) for steps in targets[2:]),
        ]
        stand_ins = [target - part for target, part in zip(targets, multipliers, strict=True)]
        rho /= carried
        for multiplier in multipliers:
            multiplier *= carried
        pulls = [one - part for one, part in zip(stand_ins, multipliers, strict=True)]
        pull = _gathered(pulls, stiffness)
        previous, field = field, idctn(dctn(pull, norm="ortho") / spectrum, norm="ortho")
        gaps = [view - one for view, one in zip(_views(field), stand_ins, strict=True)]
        change, apart = norm(field - previous), norm(*gaps)
        yield field, max(change, apart)
        targets = [
            one + part + _RELAX * gap
            for one, part, gap in zip(stand_ins, multipliers, gaps, strict=True)
        ]
        carried = rho / next_penalty(rho, beta, apart / scale, change / (norm(*multipliers) or 1.0))


def _views(field: Floats) -> list[Floats]:
    """What each stand-in should equal. The differences come in two parts."""
    return [field, field, np.diff(field, axis=0), np.diff(field, axis=1)]


def _gathered(parts: list[Floats], stiffness: float) -> Floats:
    """The adjoint of `_views`, with each part's penalty."""
    low_rank, pinned, down, across = parts
    total = _NUCLEAR * low_rank + _OBSERVED * pinned
    down, across = stiffness * down, stiffness * across
    total[1:] += down
    total[:-1] -= down
    total[:, 1:] += across
    total[:, :-1] -= across
    return total
