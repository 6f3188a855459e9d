"""Tables of fixed detectors: recognising them, their periods, and what they did not measure."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wavefill.core import units
from wavefill.core.arrays import Bools
from wavefill.core.errors import Choice, InputError
from wavefill.readers.columns import naming
from wavefill.readers.detectors import station_marks
from wavefill.readers.road import trips
from wavefill.readers.tables.ordering import drop_duplicates, sort_by
from wavefill.readers.tables.rows import Codes, Reading, Rows, choose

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
    """Number the stations, sort the rows, and move times to the middle of periods."""
    if "vehicle" in rows:
        rows["station"] = rows.pop("vehicle")
        reading.codes["station"] = reading.codes["vehicle"]
    if "station" not in rows:
        rows["station"] = _number_places(rows, reading)
    else:
        station_marks.add_directions(rows, reading)
    if "link" in rows:
        _check_links_follow(rows, reading)
    sort_by(rows, "station")
    drop_duplicates(rows, "station")
    tied = ~(trips.starts_of(rows["station"]) | trips.starts_of(rows["time"]))
    if not {"lane", "direction", "length"} & set(rows) and tied.mean() > 0.3:
        reading.warn(
            f"{reading.name} has several rows for a detector at one time, which are averaged. If "
            "they are of different days or directions, read them apart or choose with --where."
        )
    _set_periods(rows, reading)


def set_aside_unmeasured(rows: Rows, reading: Reading) -> None:
    """Leave out the values that were imputed, and the speeds of periods that no vehicle passed."""
    flags = [
        np.isin(rows.pop(role), reading.codes[role].among(marks))
        for role, marks in (("observed", ("0", "false", "no")), ("imputed", ("1", "true", "yes")))
        if role in rows
    ]
    if flags:
        rows["imputed"] = np.any(flags, axis=0)
        for role in rows.keys() & {"flow", "occupancy"}:
            rows[role] = np.where(rows["imputed"], np.nan, rows[role])
        rows.set_aside(rows["imputed"], "imputed, not measured")
    if reading.options.measured == "speed" and "flow" in rows:
        empty = (rows["flow"] == 0) & ~(rows["value"] > 0) & ~np.isnan(rows["value"])
        if "occupancy" in rows:
            empty &= ~(rows["occupancy"] > 0)
        discard(rows, reading, empty, "no vehicle passed")


def discard(
    rows: Rows, reading: Reading, which: Bools, reason: str, remedy: str = "Check the file."
) -> None:
    """Leave out some values. With `--quantity all`, a row stays for the sake of its count."""
    if reading.options.quantity == "all" and "flow" in rows:
        rows["value"] = np.where(which, np.nan, rows["value"])
        which = which & np.isnan(rows["flow"])
    rows.set_aside(which, reason, remedy)


def _check_links_follow(rows: Rows, reading: Reading) -> None:
    """Refuse links whose positions overlap. Detectors cannot show how those join."""
    link = rows.pop("link")
    spans = pd.Series(rows["position"][link >= 0]).groupby(link[link >= 0]).agg(["min", "max"])
    low, high = spans.sort_values(["min", "max"]).to_numpy().T
    if np.sum(low[1:] < high[:-1]) > len(low) / 3 and "direction" not in rows:
        name = reading.layout.roles["link"]
        cause = f"has positions that start again on each link of column {name!r}"
        error = choose(reading, cause, "where", reading.tally("link", link), name)
        raise InputError(
            f"{error} If the links make one road, give positions along all of it. If the "
            "positions are so already, pass --link none.",
            choices=[*error.choices, Choice("The positions are along one road", {"link": "none"})],
        )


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
    steps = np.diff(rows["time"][:1_000_000])[np.diff(rows["station"][:1_000_000]) == 0]
    if "length" in rows and (steps > 0).any():  # A period without a probe has no row.
        return float(np.quantile(steps[steps > 0], 0.02, method="lower"))
    if period := trips.usual_interval(rows["time"], rows["station"]):
        return period
    raise InputError(
        f"Each detector of {reading.name} has only one time, so its period is unknown. "
        "Pass --period, like --period 5min."
    )


def check_stuck(rows: Rows, reading: Reading, unit: str) -> None:
    """Name the detectors, or their lanes, that give one value throughout while most others vary."""
    keys = [rows[role] for role in ("station", "lane") if role in rows]
    spans = pd.Series(rows["value"]).groupby(keys).agg(["min", "max", "count"])
    spans = spans[spans["count"] >= _STUCK_ROWS]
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
        f"others vary: {', '.join(named)}{', …' * (len(values) > 5)}. If they are stuck, "
        f"--missing {code} leaves that value out with any method; auto and gp also look for stuck "
        "stations themselves."
    )
