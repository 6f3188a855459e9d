"""Readings of segments: their lengths, their travel times as speeds, and the clock of RITIS."""

import numpy as np
import pandas as pd
import pyarrow as pa

from wavefill.core import units, zones
from wavefill.core.errors import InputError
from wavefill.readers.columns.site_columns import is_start
from wavefill.readers.detectors import chains, site_tables
from wavefill.readers.tables.rows import Codes, Reading, Rows
from wavefill.readers.times.timing import Clock

_SPEED_UNITS = {"m": "m/s", "km": "km/h", "ft": "ft/s", "mi": "mph"}
#: INRIX scores a measured speed 30, one from its history 20, and one from its reference 10.
_MEASURED, _HISTORICAL = 30.0, 20.0
#: How far, in m/s, a speed that was wholly filled in is taken to be from the truth.
_FILLED_ERROR = 5.0
#: What one position may mark, by the share of the segment that lies below it.
_ANCHORS = {0.5: "middle", 0.0: "lower end", 1.0: "upper end"}


def unit_of_length(reading: Reading) -> str:
    """The unit of the segments' lengths."""
    return reading.options.position_unit or reading.layout.unit("position") or "m"


def localise(rows: Rows, reading: Reading, sites: pd.DataFrame) -> None:
    """Bring times that are local whatever they are marked to UTC, if their zone is known.

    An export does not tell the two passes of a repeated hour apart, so both count as the first.
    """
    named = sites["zone"][sites["zone"] != ""].mode() if "zone" in sites else ()
    zone = zones.checked(reading.options.timezone or next(iter(named), None))
    reading.timing.clock = Clock(True, zone)
    reading.log.assume(f"Times are taken as local{f', in {zone}' if zone else ''}; see --timezone.")
    if zone:
        which, found = pd.factorize(rows["time"], use_na_sentinel=False)
        wall = pd.to_datetime(found, unit="s")
        aware = wall.tz_localize(zone, np.ones(len(wall), bool), pd.Timedelta(hours=1))
        rows["time"] = (found + (aware.tz_convert(None) - wall).total_seconds().to_numpy())[which]


def add_lengths(rows: Rows, reading: Reading, versions: pd.DataFrame, sites: pd.DataFrame) -> None:
    """Give each row the length that its segment had at its time."""
    layout, ids = reading.layout, reading.codes["station"].labels
    layout.roles["position"] = layout.about.get("length") or "the ends of the segments"
    if "length" not in versions:
        layout.units[layout.roles["position"]] = "m"
        for frame in (versions, sites):
            start, end = chains.corners(frame)
            frame["length"] = np.abs(end - start) / units.factor(unit_of_length(reading), "length")
    if "length" in rows:
        return

    def lengths(frame: pd.DataFrame) -> np.ndarray:
        return np.append(frame["length"].to_numpy(), np.nan)[site_tables.rows_of(frame, ids)]

    rows["length"] = lengths(sites)[rows["station"]]
    changes = np.unique(versions["since"].dropna()) if "since" in versions else ()
    if len(changes) > 1:
        version = np.searchsorted(changes[1:], rows["time"], "right")
        for number in np.flatnonzero(np.bincount(version)):
            own, then = version == number, site_tables.at_time(versions, changes[number])
            rows["length"][own] = lengths(then)[rows["station"][own]]


def prepare(rows: Rows, reading: Reading) -> None:
    """Make a start and an end a `position` and a `length`, and a travel time a `speed`.

    The length is negative where the end is below the start.
    """
    layout = reading.layout
    if "position" in rows and "length" in rows and not reading.decided.chained:
        _add_ends(rows, reading)
    if "from" in rows:
        start, end = rows.pop("from"), rows.pop("to")
        rows["position"], rows["length"] = (start + end) / 2, end - start
        layout.roles["position"] = layout.roles["from"]
        if "station" not in rows:
            which, pairs = pd.factorize(start + 1j * end, use_na_sentinel=False)
            names = pa.array([f"{pair.real:.10g} to {pair.imag:.10g}" for pair in pairs])
            rows["station"] = reading.codes.setdefault("station", Codes()).encode(names)[which]
    elif not reading.decided.chained:
        rows.pop("length", None)
    if "length" in rows:
        rows.keep(np.abs(rows["length"]) > 0, "a segment without a length")
    if "travel time" in rows:
        _to_speeds(rows, reading)
    if "confidence" in rows:
        filled = (_MEASURED - rows.pop("confidence")) / (_MEASURED - _HISTORICAL)
        rows["noise"] = _FILLED_ERROR * np.nan_to_num(filled).clip(0, 1)
        if share := np.mean(rows["noise"] > 0):
            reading.log.assume(
                f"{share:.0%} of the readings have a confidence score under 30, so the vendor "
                "filled them in, wholly or partly. They are kept, and count for less."
            )


def _add_ends(rows: Rows, reading: Reading) -> None:
    """Make a position and a length the two ends of a segment, if that is what they describe."""
    layout, decided, unit = reading.layout, reading.decided, unit_of_length(reading)
    scale = units.factor(layout.unit("length") or unit, "length") / units.factor(unit, "length")
    length = scale * rows["length"]
    if decided.anchor is None:
        decided.anchor = _anchor(rows, length, is_start(layout.roles["position"]))
    if np.isnan(decided.anchor):
        return
    reading.log.assume(
        f"Column {layout.roles['position']!r} is taken as the {_ANCHORS[decided.anchor]} of "
        "each segment; see --position."
    )
    rows["from"] = rows.pop("position") - decided.anchor * length
    rows["to"], layout.roles["from"] = rows["from"] + length, layout.roles["position"]
    if "link" in rows:
        rows["station"], reading.codes["station"] = rows.pop("link"), reading.codes["link"]
        layout.roles["station"] = layout.roles["link"]


def _anchor(rows: Rows, length: np.ndarray, starts: bool) -> float:
    """The anchor under which most segments touch the next. Lengths of vehicles fit none."""
    places, firsts = np.unique(rows["position"], return_index=True)
    gaps, below, above = np.diff(places), length[firsts[:-1]], length[firsts[1:]]
    fits = {
        share: np.isclose((1 - share) * below + share * above, gaps, rtol=0.03).sum()
        for share in _ANCHORS
        if not (starts and share == 0.5)
    }
    best = max(fits, key=fits.__getitem__)
    return best if starts or "travel time" in rows or fits[best] > 0.6 * len(gaps) else np.nan


def _to_speeds(rows: Rows, reading: Reading) -> None:
    layout, options, taken = reading.layout, reading.options, rows.pop("travel time")
    name = layout.roles["travel time"]
    if "length" not in rows:
        raise InputError(
            f"{reading.name} has travel times, but not the lengths that they are for. Pass "
            "--stations with a table of segments, or name their ends with --position FROM,TO."
        )
    if name not in layout.units:
        reading.log.assume(f"Column {name!r} is taken to be in seconds.")
    unit = options.speed_unit or _SPEED_UNITS[unit_of_length(reading)]
    scale = units.factor(unit_of_length(reading), "length") / units.factor(unit, "speed")
    scale /= units.factor(layout.units.get(name, "s"), "duration")
    taken[~(taken > 0) | (taken == options.missing)] = np.nan
    rows["speed"] = np.abs(rows["length"]) * scale / taken
    layout.roles["speed"] = f"length / {name}"
    layout.units[layout.roles["speed"]] = unit
