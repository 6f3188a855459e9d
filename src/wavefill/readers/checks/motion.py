"""Whether vehicles move as vehicles do. Each check gives a sentence of doubt, or None."""

from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import Records

#: Steps are taken over about this many seconds, in which a vehicle outruns the error of a fix.
_SPAN = 5.0
#: Over a longer step than this, the speeds at its ends say little of the distance covered.
_SHORT = 20.0
#: No error of a fix is larger than this, in metres.
_ERROR = 50.0
#: Speeds may overstate or understate the distance covered by this ratio.
_RATIO = 1.35


@dataclass(frozen=True)
class Steps:
    """Moves of vehicles from one record to a later one."""

    span: Floats
    #: How far each went by its positions, and by its speeds.
    moved: Floats
    driven: Floats

    @classmethod
    def of(cls, probes: Records) -> "Steps":
        """From records in order of trip and time."""
        time, trip = probes.time, np.asarray(probes.source)
        pause = np.diff(time)
        within = (np.diff(trip) == 0) & (trip[1:] >= 0) & (pause > 0)
        way = np.r_[0, np.cumsum(within * pause * (probes.value[1:] + probes.value[:-1]) / 2)]
        lag = max(1, round(_SPAN / np.median(pause[within]))) if within.any() else 1
        first = np.arange(0, len(time) - lag, lag)
        breaks = np.r_[0, np.cumsum(~within)]
        first = first[breaks[first] == breaks[first + lag]]
        return cls(*(one[first + lag] - one[first] for one in (time, probes.position, way)))


def jumps_back(steps: Steps, name: str) -> str | None:
    """Of vehicles that lose much of the ground that they have gained."""
    back = steps.moved < -_ERROR
    if back.sum() < 5 or -steps.moved[back].sum() < 0.1 * steps.moved.clip(0).sum():
        return None
    return (
        f"The vehicles of {name} often jump back along the road, typically by "
        f"{-np.median(steps.moved[back]):,.0f} m. If positions restart on each link, name the "
        "column of links with --link. Otherwise check --position and --vehicle."
    )


def disagreement(steps: Steps, name: str) -> str | None:
    """Of speeds that do not take vehicles where their positions do: in all, or step by step."""
    moved, driven = steps.moved.clip(0), steps.driven
    larger = np.maximum(moved, driven)
    telling = larger > _ERROR / 2
    if telling.sum() < 20:
        return None
    remedy = "Check --speed, --position, --time and their units, or pass --speed derive."
    total = driven[telling].sum() / max(moved[telling].sum(), 1.0)
    # Few far-apart fixes may by chance catch a bus mostly at its stops, or mostly between them.
    chance = 3 * np.linalg.norm((driven - total * moved)[telling]) / larger[telling].sum()
    if not 1 / (_RATIO + chance) < total < _RATIO + chance:
        return (
            f"By their speeds, the vehicles of {name} drive {total:.2g} times as far as their "
            f"positions move. {remedy}"
        )
    short = telling & (steps.span <= _SHORT)
    wrong = np.abs(moved - driven)[short] > larger[short] / 2
    if len(wrong) >= 20 and wrong.mean() > 0.3:
        return (
            f"The speeds of {name} disagree with the distance covered in {wrong.mean():.0%} of "
            f"its vehicles' steps. {remedy}"
        )
    return None
