"""Low-rank Hankel completion by the alternating direction method of multipliers.

Each round shrinks the singular values of H(Z - E/ρ) by 1/ρ, and averages back to a field X. The
loop works on ρZ - E, whose threshold is 1, and on D, the part of it that shrinkage removes. Then
ρX = ρZ - E - D, and the usual updates of Z and E become: Z loses D/ρ in the unobserved cells, and
E is -D in the observed ones. No large terms cancel, so float32 serves.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.methods.hankel.operator import Hankel
from wavefill.methods.hankel.tracking import Pace, Route, Tracker

#: The trace of the Gram matrix at which rounding in float32 nears the threshold.
_FLOAT32_TRACE = 0.2 / float(np.finfo(np.float32).eps)
#: The same for the first round from zeros, where the threshold is far below every value.
_FLOAT32_FIRST_TRACE = 1e15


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

    #: The observations where there are any, and the estimate elsewhere.
    values: Floats
    #: The change of Z in each round, relative to the observations.
    residuals: tuple[float, ...]
    converged: bool
    #: How each round did its shrinkage.
    routes: tuple[Route, ...]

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
    """Fill the NaN cells so that the Hankel matrix is close to rank `rank`.

    Args:
        start: A finite field from which Z starts, with E at zero. Without it, Z and E both start
            from the observations, with zeros between them.
        exact: Use float64, and decompose the whole Gram matrix in every round.
        on_round: Told the number and the residual of each round.
    """
    shape = observed.shape[0], observed.shape[1]
    hankel = Hankel(shape, smaller_side(shape, window))
    tracker = Tracker(hankel, rank, exact)
    seen = ~np.isnan(observed)
    z = np.where(seen, observed, 0 if start is None else start).astype(float)
    dual = z.copy() if start is None else np.zeros(shape)
    scale = float(np.linalg.norm(z[seen])) or 1.0
    gain = float(np.sqrt(hankel.copies.mean()))  # About ‖H(W)‖ / ‖W‖.
    wide, limit = exact, _FLOAT32_FIRST_TRACE if start is None else _FLOAT32_TRACE
    rho, step = schedule.rho, np.zeros(shape)
    # Until there is a step, the threshold stands for one, or all that there is to remove.
    change = bend = min(1 / gain, float(np.linalg.norm(rho * z - dual))) / rho
    residuals, routes = list[float](), list[Route]()

    while True:
        target = rho * z - dual
        wide = wide or bool(np.vdot(hankel.copies * target, target) > limit)
        patches = hankel(target if wide else target.astype(np.float32))
        pace = Pace(*(rho * gain * size for size in (change, bend, schedule.tolerance * scale)))
        removed = patches.average(tracker.removal(patches, pace)).astype(float, copy=False)

        last_step, step = step, np.where(seen, 0, removed / rho)
        dual = np.where(seen, -removed, 0)
        z -= step
        change, bend = float(np.linalg.norm(step)), float(np.linalg.norm(step - last_step))
        residuals.append(change / scale)
        routes.append(tracker.route)
        if on_round:
            on_round(len(residuals), residuals[-1])
        converged = residuals[-1] < schedule.tolerance
        if converged or len(residuals) >= schedule.max_rounds:
            return Completion(z, tuple(residuals), converged, tuple(routes))
        rho, limit = min(schedule.beta * rho, 1.0), _FLOAT32_TRACE


def smaller_side(shape: tuple[int, int], window: tuple[int, int]) -> tuple[int, int]:
    """The window, or its count of places if that is less: one H is the other's transpose."""
    places = shape[0] - window[0] + 1, shape[1] - window[1] + 1
    return places if min(places) > 0 and places[0] * places[1] < window[0] * window[1] else window


def bytes_needed(shape: tuple[int, int], window: tuple[int, int]) -> float:
    """A generous estimate of the peak memory of `complete`."""
    (rows, columns), (a, b) = shape, smaller_side(shape, window)
    swaps = 40 * (a * columns + b * rows) + 32 * (a * a + b * b)
    return 8.0 * (7 * (a * b) ** 2 + 20 * rows * columns + swaps)
