"""Flow, density and occupancy, in SI."""

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.tables.rows import Reading, Rows

#: The unit of a flow that is written as the vehicles counted in each period.
COUNTS = "veh/period"
_COUNT_NAMES = ("count", "vehcount", "vehicles", "volume", "vol")
#: The most that each quantity can be, in SI.
LIMITS = {"flow": 20.0, "density": 5.0, "occupancy": 1.0}
#: The metres of road over which a car keeps a loop occupied.
_CAR = 6.5


def add_counts(rows: Rows, reading: Reading, length: str, speed: str) -> None:
    """Bring a detector's `flow` and `occupancy` to SI. An impossible one becomes NaN."""
    for role in ("occupancy", "flow"):
        if role in rows:
            values = in_si(rows, reading, role, length, speed)[0]
            rows[role] = np.where((values >= 0) & (values <= LIMITS[role]), values, np.nan)


def in_si(
    rows: Rows, reading: Reading, quantity: str, length: str, speed: str
) -> tuple[Floats, str]:
    """One of the quantities in SI, and the unit to show it in."""
    found = reading.decided.units
    if quantity not in found:
        found[quantity] = _stated(reading, quantity) or _guess(
            rows, reading, quantity, length, speed
        )
    unit = found[quantity]
    reading.facts[quantity] = f"{reading.layout.roles[quantity]!r} in {unit}"
    if unit != COUNTS:
        return rows[quantity] * units.factor(unit, quantity), unit
    if "period" not in rows:
        raise InputError(f"The counts of {reading.name} have no period. Pass --period.")
    return rows[quantity] / rows["period"], "veh/h"


def _stated(reading: Reading, quantity: str) -> str | None:
    given = reading.options.value_unit if quantity == reading.options.valued else None
    written = reading.tables[0].units.get(reading.layout.roles[quantity])
    if quantity == "flow" and (given or written) == COUNTS:
        return COUNTS
    return units.canonical(given, quantity) if given else reading.layout.unit(quantity)


def _guess(rows: Rows, reading: Reading, quantity: str, length: str, speed: str) -> str:
    name, values = reading.layout.roles[quantity], rows[quantity]
    known = values[values >= 0]
    top = float(np.quantile(known, 0.99)) if len(known) else 0.0
    if quantity == "occupancy":
        unit = "%" if top > 1 else "1"
    elif quantity == "density":
        miles = speed == "mph" or ("speed" not in reading.layout.roles and length in ("mi", "ft"))
        unit = "veh/m" if top < 1.5 else "veh/mi" if miles else "veh/km"
    elif top < 5 and (known % 1).any() and not _is_named_count(name):
        unit = "veh/s"
    else:
        unit = _by_occupancy(rows) or (COUNTS if _is_named_count(name) else "veh/h")
    asked = quantity == reading.options.valued
    (reading.warn if asked and quantity != "occupancy" else reading.log.assume)(
        f"Column {name!r} of {reading.name} has no unit, and is taken to be in "
        f"{'fractions' if unit == '1' else unit}{'; see --value-unit' * asked}."
    )
    return unit


def _is_named_count(name: str) -> bool:
    return any(word in _COUNT_NAMES for word in naming.words(name)) or "min" in name.lower()


def _by_occupancy(rows: Rows) -> str | None:
    """Counts or veh/h, if under just one of them the speeds and occupancies fit a road's lanes."""
    if not {"value", "occupancy", "period"} <= set(rows):
        return None
    one_lane = rows["occupancy"] * rows["value"] / _CAR
    used = np.flatnonzero((one_lane > 0) & (rows["flow"] > 0))[:100_000]
    if len(used) < 20:
        return None
    lanes = rows["flow"][used] / one_lane[used]
    found = {COUNTS: np.median(lanes / rows["period"][used]), "veh/h": np.median(lanes) / 3600}
    # Occupancy may be summed over the lanes, and trucks are longer than cars.
    fitting = [unit for unit, count in found.items() if 0.5 < count < 8]
    return fitting[0] if len(fitting) == 1 else None
