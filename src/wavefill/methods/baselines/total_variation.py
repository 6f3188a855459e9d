"""The least nuclear norm plus γ times the anisotropic total variation, by ADMM.

The field Z has three stand-ins, each with a closed form: one takes the nuclear norm, one the
differences of neighbours, and one the observations. Bringing Z closest to all three is a screened
Poisson equation, which the discrete cosine transform solves exactly.
"""

import numpy as np
from scipy.fft import dctn, idctn

from wavefill.core.arrays import Floats
from wavefill.methods.baselines.steps import Rounds, excess, mean_filled, next_penalty, norm

#: The penalties on two stand-ins, over ρ, and the over-relaxation. They change only the pace.
_NUCLEAR, _OBSERVED, _RELAX = 0.03, 0.2, 1.7


def rounds(observed: Floats, gamma: float, rho: float, beta: float) -> Rounds:
    """The rounds."""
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
