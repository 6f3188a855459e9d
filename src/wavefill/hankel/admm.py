"""Low-rank Hankel completion by the alternating direction method of multipliers."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavefill.arrays import Floats
from wavefill.hankel.operator import Hankel
from wavefill.hankel.shrinkage import shrinker


@dataclass(frozen=True)
class Schedule:
    """How the penalty grows and when to stop. `rho` is in 1 / the unit of the field."""

    rho: float = 5e-6
    beta: float = 1.1
    tolerance: float = 1e-3
    max_rounds: int = 200


@dataclass(frozen=True)
class Completion:
    """A completed field, and how the iteration went."""

    #: Z: the observations where there are any, and the estimate elsewhere.
    values: Floats
    #: X: the low-rank estimate of every cell.
    smooth: Floats
    #: The change of Z in each round, relative to the observations.
    residuals: tuple[float, ...]
    converged: bool

    @property
    def rounds(self) -> int:
        """The number of rounds run."""
        return len(self.residuals)


def complete(
    observed: Floats,
    window: tuple[int, int],
    rank: int,
    schedule: Schedule,
    *,
    start: Floats | None = None,
    exact: bool = False,
    on_round: Callable[[int, float], None] | None = None,
) -> Completion:
    """Fill the NaN cells so that the Hankel matrix is close to rank `rank`."""
    dtype = np.float64 if exact else np.float32
    hankel = Hankel((observed.shape[0], observed.shape[1]), window)
    if hankel.size > hankel.places[0] * hankel.places[1]:
        hankel = Hankel(hankel.shape, hankel.places)
    seen = ~np.isnan(observed)
    known = np.where(seen, observed, 0).astype(dtype)
    scale = float(np.linalg.norm(known)) or 1.0
    if start is None:
        z, dual = known, known.copy()
    else:
        z, dual = np.where(seen, known, start).astype(dtype), np.zeros_like(known)
    x, rho, residuals = z, schedule.rho, list[float]()
    for _ in range(schedule.max_rounds):
        target = z - dual / rho
        x = hankel.average(shrinker(hankel.gram(target), rank, 1 / rho), target, overwrite=True)
        previous, z = z, np.where(seen, known, x)
        dual += rho * (x - z)
        rho = min(schedule.beta * rho, 1.0)
        residuals.append(float(np.linalg.norm(z - previous)) / scale)
        if on_round:
            on_round(len(residuals), residuals[-1])
        if residuals[-1] < schedule.tolerance:
            break
    converged = residuals[-1] < schedule.tolerance
    return Completion(z.astype(float), x.astype(float), tuple(residuals), converged)
