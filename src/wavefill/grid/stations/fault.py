"""What a test of the detectors finds."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Bools, Floats


@dataclass(frozen=True)
class Fault:
    """A fault of one row of a `Table`."""

    row: int
    #: The periods that it spoils.
    when: Bools
    #: Its name, and the evidence, as a phrase that can follow the station's name.
    health: str
    reason: str
    #: Whether it spoils the speeds, and the counts.
    speeds: bool = True
    counts: bool = True
    #: If its speeds are kept, their error, as a share of each.
    error: float = 0.0


def run_totals(member: Bools, amounts: Floats | float = 1.0) -> Floats:
    """In each cell of an unbroken run along a row, the sum of the amounts in that run; else 0."""
    starts = member.copy()
    starts[:, 1:] &= ~member[:, :-1]
    run = np.cumsum(starts).reshape(member.shape)
    totals = np.bincount(run.ravel(), np.where(member, amounts, 0.0).ravel())
    return np.where(member, totals[run], 0.0)


def lasting(when: Bools, step: float) -> str:
    """How long these periods last together, in words."""
    minutes = float(when.sum()) * step / 60
    return f"{minutes:.0f} minutes" if minutes < 120 else f"{round(minutes / 60, 1):g} hours"
