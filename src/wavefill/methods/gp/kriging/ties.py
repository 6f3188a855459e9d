"""How alike the lanes are.

Neighbouring lanes lie a learned `gap` apart. Each family of terms loses its likeness across a gap
at a rate of its own: queues fill the whole road, while a platoon keeps to its lane. The tie between
two lanes is exp(−rate × the gaps between them), so a wide gap is a barrier.
"""

from collections.abc import Iterator

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.gp.kriging.covariance import Parameters

#: The rate of each family.
RATES = ("wave.apart", "platoon.apart", "drift.apart")
#: Across a gap this wide, every tie is zero.
BARRIER = 1e6


def gap_names(lanes: int) -> list[str]:
    """The parameters for the gaps after each lane but the last."""
    return [f"gap.{number}" for number in range(1, lanes)]


def ties_of(parameters: Parameters, lanes: int) -> Floats:
    """Each family's correlation between any two lanes.

    >>> rates = dict.fromkeys(RATES, np.log(2))
    >>> ties_of(rates | {"gap.1": 1.0, "gap.2": BARRIER}, 3)[0].round(2).tolist()
    [[1.0, 0.5, 0.0], [0.5, 1.0, 0.0], [0.0, 0.0, 1.0]]
    """
    exponent = _exponents(parameters, lanes).sum(axis=0)
    return np.where(exponent < 12, np.exp(-np.minimum(exponent, 12)), 0.0)


def tie_slopes(parameters: Parameters, lanes: int) -> Iterator[tuple[str, int, Floats]]:
    """A name, a family, and the derivative of that family's ties by the log of that parameter."""
    parts = -_exponents(parameters, lanes) * ties_of(parameters, lanes)
    for family, rate in enumerate(RATES):
        yield rate, family, parts[:, family].sum(axis=0)
        for name, part in zip(gap_names(lanes), parts, strict=True):
            yield name, family, part[family]


def _exponents(parameters: Parameters, lanes: int) -> Floats:
    """What each gap adds, in each family, to the distance between any two lanes."""
    beyond = np.arange(lanes) > np.arange(lanes - 1)[:, None]
    between = beyond[:, :, None] != beyond[:, None, :]
    gaps = [parameters.get(name, BARRIER) for name in gap_names(lanes)]
    rates = [parameters.get(name, 1.0) for name in RATES]
    return np.einsum("g,f,gab->gfab", gaps, rates, between)
