"""Tables of fixed detectors: recognising them, their periods, and flow, density and occupancy."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import InputError
from wavefill.readers.columns import naming
from wavefill.readers.detectors import station_marks
from wavefill.readers.road import trips
from wavefill.readers.tables.ordering import drop_duplicates, sort_by
from wavefill.readers.tables.rows import Codes, Reading, Rows

#: The unit of a flow that is written as the vehicles counted in each period.
COUNTS = "veh/period"
_COUNT_NAMES = ("count", "vehcount", "vehicles", "volume", "vol")
#: So many equal values, and no other, are no coincidence.
_STUCK_ROWS = 10


def are_fixed(rows: Rows, reading: Reading) -> bool:
    """Whether the rows come from detectors: a few places, each measured again and again."""
    if "station" in rows or "end" in rows or reading.options.period is not None:
        return True
    place, time = rows[rows.axis][:200_000], rows["time"][:200_000]
    if "vehicle" in rows:
        who = rows["vehicle"][:200_000]
        somewhere = np.zeros(who.max() + 2)
        somewhere[who] = place
        vague = naming.key(reading.layout.roles["vehicle"]) in naming.VAGUE_IDS
        return (
            vague and len(who) >= 2 * len(np.unique(who)) and bool((somewhere[who] == place).all())
        )
    places, instants = len(np.unique(place)), len(np.unique(time))
    if instants < 2 or len(place) < 2 * places:
        return False
    staggered = len(place) > 20 * places and any(role in rows for role in ("flow", "occupancy"))
    return staggered or len(np.unique(place + 1j * time)) >= 0.5 * places * instants


def prepare(rows: Rows, reading: Reading) -> None:
    """Number the stations, drop what was not measured, and move times to the middle of periods."""
    if "vehicle" in rows:
        rows["station"] = rows.pop("vehicle")
        reading.codes["station"] = reading.codes["vehicle"]
    if "station" not in rows:
        rows["station"] = _number_places(rows, reading)
    else:
        station_marks.add_directions(rows, reading)
    sort_by(rows, "station")
    drop_duplicates(rows, "station")
    tied = ~(trips.starts_of(rows["station"]) | trips.starts_of(rows["time"]))
    if "lane" not in rows and "direction" not in rows and tied.mean() > 0.3:
        reading.warn(
            f"{reading.name} has several rows for a detector at one time, which are averaged. If "
            "they are of different days or directions, read them apart or choose with --where."
        )
    _set_periods(rows, reading)
    for role, marks in (("observed", ("0", "false", "no")), ("imputed", ("1", "true", "yes"))):
        if role in rows:
            flagged = np.isin(rows.pop(role), reading.codes[role].among(marks))
            rows.keep(~flagged, "imputed, not measured")
    if reading.options.measured == "speed" and "speed" in rows and "flow" in rows:
        empty = (rows["flow"] == 0) & (rows["speed"] == 0)
        if "occupancy" in rows:
            empty &= ~(rows["occupancy"] > 0)
        rows.keep(~empty, "no vehicle passed")


def _number_places(rows: Rows, reading: Reading) -> np.ndarray:
    place = sum(
        rows[role] for role in ("position", "x", "y", "longitude", "latitude") if role in rows
    )
    return reading.codes.setdefault("station", Codes()).encode(pa.array(place))


def _set_periods(rows: Rows, reading: Reading) -> None:
    options = reading.options
    stamp = options.stamp or "start"
    if options.period is not None:
        period = np.full(rows.size, units.parse_positive(options.period, "duration"))
    elif "end" in rows and np.mean(rows["end"] > rows["time"]) > 0.5:
        period, stamp = rows["end"] - rows["time"], "start"
        period[~(period > 0)] = np.median(period[period > 0])
    else:
        reading.decided.period = reading.decided.period or _usual_period(rows, reading)
        period = np.full(rows.size, reading.decided.period)
    if options.stamp is None and "end" not in rows:
        reading.log.assume("A detector's time is taken as the start of its period; see --stamp.")
    rows.pop("end", None)
    rows["period"] = period
    rows["time"] = rows["time"] + {"start": 0.5, "middle": 0.0, "end": -0.5}[stamp] * period


def _usual_period(rows: Rows, reading: Reading) -> float:
    if period := trips.usual_interval(rows["time"], rows["station"]):
        return period
    raise InputError(
        f"Each detector of {reading.name} has only one time, so its period is unknown. "
        "Pass --period, like --period 5min."
    )


def check_stuck(rows: Rows, reading: Reading, unit: str) -> None:
    """Name the detectors, or their lanes, that give one value throughout while most others vary."""
    keys = [rows[role] for role in ("station", "lane") if role in rows]
    spans = pd.Series(rows["value"]).groupby(keys).agg(["min", "max", "size"])
    spans = spans[spans["size"] >= _STUCK_ROWS]
    stuck = spans[spans["min"] == spans["max"]]
    if not 0 < len(stuck) <= len(spans) / 2:
        return
    quantity, labels = reading.options.measured, [*reading.codes["station"].labels, ""]
    values = stuck["min"].groupby(level=0).first() / units.factor(unit, quantity)
    named = [f"{labels[code][:40]!r} at {value:.10g}" for code, value in values.iloc[:5].items()]
    # A flow may have been written as counts, so only its 0 is known to be as in the file.
    code = f"{values.iloc[0]:.10g}" if quantity != "flow" or not values.iloc[0] else "VALUE"
    reading.warn(
        f"In {reading.name}, the {quantity} never changes at some detectors or their lanes, while "
        f"others vary: {', '.join(named)}{', …' * (len(values) > 5)}. If they are stuck, remove "
        f"their rows or pass --missing {code}."
    )


def other_quantity(rows: Rows, reading: Reading, length: str, speed: str) -> tuple[Floats, str]:
    """Flow, density or occupancy in SI, and the unit to show it in."""
    quantity = reading.options.measured
    values = rows[quantity]
    unit = reading.decided.value_unit or _unit(values, reading, length, speed)
    reading.decided.value_unit = unit
    reading.facts[quantity] = f"{reading.layout.roles[quantity]!r} in {unit}"
    if unit != COUNTS:
        return values * units.factor(unit, quantity), unit
    if "period" not in rows:
        raise InputError(f"The counts of {reading.name} have no period. Pass --period.")
    return values / rows["period"], "veh/h"


def _unit(values: Floats, reading: Reading, length: str, speed: str) -> str:
    quantity = reading.options.measured
    name = reading.layout.roles[quantity]
    given = reading.options.value_unit or reading.tables[0].units.get(name)
    if quantity == "flow" and given == COUNTS:
        return COUNTS
    if reading.options.value_unit:
        return units.canonical(reading.options.value_unit, quantity)
    if stated := reading.layout.unit(quantity):
        return stated
    known = values[values >= 0]
    top = float(np.quantile(known, 0.99)) if len(known) else 0.0
    if quantity == "occupancy":
        unit = "%" if top > 1 else "1"
    elif quantity == "density":
        miles = speed == "mph" or ("speed" not in reading.layout.roles and length in ("mi", "ft"))
        unit = "veh/m" if top < 1.5 else "veh/mi" if miles else "veh/km"
    elif any(word in _COUNT_NAMES for word in naming.words(name)) or "min" in name.lower():
        unit = COUNTS
    else:
        unit = "veh/s" if top < 5 and (known % 1).any() else "veh/h"
    (reading.log.assume if quantity == "occupancy" else reading.warn)(
        f"Column {name!r} of {reading.name} has no unit, and is taken to be in "
        f"{'fractions' if unit == '1' else unit}; see --value-unit."
    )
    return unit


def sum_lanes(rows: Rows) -> None:
    """Add up a flow or a density over the lanes of each station and period."""
    starts = np.flatnonzero(trips.starts_of(rows["station"]) | trips.starts_of(rows["time"]))
    lanes = np.diff(starts, append=rows.size)
    usual = np.zeros(rows["station"].max() + 2)
    np.maximum.at(usual, rows["station"][starts], lanes)
    # A lane that is missing from a period counts as the mean of the others.
    mean = np.add.reduceat(rows["value"], starts) / lanes
    rows["value"] = np.repeat(mean, lanes) * usual[rows["station"]]
