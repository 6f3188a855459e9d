"""The rows of moving vehicles: their ids, their order and their speeds."""

import numpy as np

from wavefill.core.errors import InputError
from wavefill.readers import selection
from wavefill.readers.columns.naming import MissingColumn, listed
from wavefill.readers.road import fixes, links, parking, trips
from wavefill.readers.tables.ordering import drop_duplicates, sort_by
from wavefill.readers.tables.rows import Reading, Rows

#: The formats that come from a receiver in a vehicle, and not from a model or a camera.
_RECEIVERS = ("GPX", "NMEA")


def prepare(rows: Rows, reading: Reading) -> None:
    """Leave the rows of one site, in order, and each with a time of its own."""
    for role in {"flow", "occupancy", "observed", "imputed"} - {reading.options.measured}:
        rows.pop(role, None)
    if reading.options.link != "none":
        links.adopt_roads(rows, reading)
    selection.keep_one_site(rows, reading)
    if "lateral speed" in rows:
        across = np.nan_to_num(rows.pop("lateral speed"))
        if "speed" in rows and "position" not in rows:
            rows["speed"] = np.hypot(rows["speed"], across)
    put_in_order(rows, reading)
    if "vehicle" in rows and not reading.chunked:
        _check_clock_is_shared(rows, reading, rows.axis)
        if "link" not in rows and ("speed" not in rows or np.isnan(rows["speed"]).all()):
            fixes.spread_rounded_times(rows, reading)


def put_in_order(rows: Rows, reading: Reading) -> None:
    """Put the rows in order of vehicle and time, each once."""
    axis = rows.axis
    if "vehicle" in rows and not reading.chunked:
        _mend_ids(rows, reading)
    if "vehicle" not in rows:
        rows["vehicle"] = rows.get("file", np.zeros(rows.size, np.int32))
        sort_by(rows, "vehicle")
        if reading.travel.traces is None:
            reading.travel.traces = _are_single_traces(rows, axis)
        if not reading.travel.traces:
            rows["vehicle"] = np.zeros(rows.size, np.int32)
            sort_by(rows, "vehicle")
            drop_duplicates(rows, "vehicle")
            del rows["vehicle"]
            return
        reading.log.assume("A table without vehicle ids is taken as one vehicle; see --vehicle.")
    sort_by(rows, "vehicle")
    if "file" in rows and rows.size > 2 and trips.separate_files(rows, axis):
        reading.log.assume("The same id in two files is taken as two vehicles.")
    rows.pop("file", None)
    drop_duplicates(rows, "vehicle")


def _check_clock_is_shared(rows: Rows, reading: Reading, axis: str) -> None:
    """Vehicles that all start in one place at one time were each timed from their own start."""
    starts = trips.starts_of(rows["vehicle"])
    if rows.size > 2 * np.count_nonzero(starts) and np.ptp(rows["time"]) == 0:
        raise InputError(
            f"Every row of {reading.name} has the same time. If a spreadsheet rounded the times, "
            "export them again in full; or name another column with --time."
        )
    together = np.ptp(rows[axis][starts]) < 0.05 * np.ptp(rows[axis])
    if np.count_nonzero(starts) > 4 and together and np.ptp(rows["time"][starts]) == 0:
        reading.warn(
            f"All vehicles of {reading.name} start together. If each is timed from its own start, "
            "the field is one of time since departure; name the time of day with --time."
        )


def _mend_ids(rows: Rows, reading: Reading) -> None:
    """Leave out ids that number the rows, and fill down those written once for each vehicle."""
    who, name = rows["vehicle"], reading.layout.roles["vehicle"]
    if len(reading.codes["vehicle"].numbers) < np.count_nonzero(who >= 0) or rows.size < 20:
        return
    if who[0] >= 0 and np.mean(who < 0) > 0.6:
        reading.log.assume(f"An empty cell of column {name!r} is taken to repeat the one above.")
        rows["vehicle"] = who[np.maximum.accumulate(np.where(who >= 0, np.arange(len(who)), 0))]
    elif len(reading.codes["vehicle"].numbers) >= reading.log.rows:
        reading.log.assume(f"Column {name!r} differs in every row, so it is not used as an id.")
        reading.facts["vehicle"] = "no ids"
        del rows["vehicle"]


def _are_single_traces(rows: Rows, axis: str) -> bool:
    """Whether each file is the path of one vehicle: in one place at a time, and moving smoothly."""
    some = slice(1_000_000)
    same = np.diff(rows["vehicle"][some]) == 0
    if "link" in rows:
        same &= np.diff(rows["link"][some]) == 0
    pause, step = np.diff(rows["time"][some])[same], np.diff(rows[axis][some])[same]
    if len(step) < 2 or np.mean((pause == 0) & (step != 0)) > 0.02:
        return False
    step = step[step != 0]
    turns = np.abs(step[1:])[step[1:] * step[:-1] < 0].sum()
    return bool(len(step) > (10 if "speed" in rows else 1) and turns < 0.1 * np.abs(step).sum())


def speeds(rows: Rows, reading: Reading) -> np.ndarray:
    """The speed of each row, as measured or derived. Parked vehicles are dropped."""
    if "speed" not in rows:
        if "trip" not in rows:
            raise _no_speeds(reading)
        rows["speed"] = trips.derive_speeds(rows, reading.travel.tick)
        reading.facts["speed"] = "derived from positions"
        reading.log.assume("Speeds are derived from positions.")
        rows.keep(~np.isnan(rows["speed"]), "a lone fix, from which no speed follows")
    elif "trip" in rows:
        _fill_in_speeds(rows, reading)
    if "trip" in rows:
        table = reading.tables[0]
        parking.drop_parked(rows, table.roles is None or table.format in _RECEIVERS)
    return rows.pop("speed")


def _fill_in_speeds(rows: Rows, reading: Reading) -> None:
    """Derive the speeds that are missing, if too many are to leave them out."""
    lacking = ~(rows["speed"] >= 0)
    if np.count_nonzero(lacking) >= 5 and lacking.mean() > 0.05:
        rows["speed"] = np.where(lacking, trips.derive_speeds(rows), rows["speed"])
        reading.log.assume("Where a fix has no speed, one is derived from positions.")


def _no_speeds(reading: Reading) -> InputError:
    if name := reading.layout.roles.get("speed"):
        return InputError(f"{reading.name} has no observations: column {name!r} is empty.")
    other = "--quantity" if reading.decided.fixed else "--vehicle to derive it from positions"
    return MissingColumn(
        f"{reading.name} has no column that is recognised as speed. "
        f"Its columns are {listed(reading.tables[0])}. Pass --speed, or {other}."
    )
