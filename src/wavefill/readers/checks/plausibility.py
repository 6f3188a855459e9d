"""Numbers that are possible but unlikely. Each check gives a sentence to warn with, or None."""

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats

#: Above this speed, in m/s, a value that repeats may be an instrument's code for a fault.
_SUSPECT = 50.0


def fault_code(speeds: Floats, unit: str, name: str) -> str | None:
    """Of a very high speed that repeats exactly, with hardly any just below it. Speeds are SI."""
    high = speeds[speeds > 0.85 * _SUSPECT]
    values, counts = np.unique(high[high > _SUSPECT], return_counts=True)
    if not len(values):
        return None
    value, count = values[counts.argmax()], counts.max()
    if count < 3 * max(1, int(np.sum((high > 0.85 * value) & (high < 0.99 * value)))):
        return None
    code = f"{value / units.factor(unit, 'speed'):.10g}"
    return (
        f"{name} has a speed of exactly {code} {unit} {count:,} times, which looks like a code "
        f"for a fault, but counts as measured. To leave it out, pass --missing {code}."
    )


def short_road(positions: Floats, name: str, fixed: bool = True) -> str | None:
    """Of positions without a unit that, as metres, make no road or crowd its fixed places."""
    places = np.unique(positions[:: len(positions) // 200_000 + 1])
    if len(places) < 2:
        return None
    length = places[-1] - places[0]
    if length >= 50 and not (fixed and length < 500 and np.median(np.diff(places)) < 2):
        return None
    return (
        f"The positions of {name} have no unit, and as metres make a road of only {length:.3g} m. "
        "If they are not metres, pass --position-unit km or --position-unit mi."
    )
