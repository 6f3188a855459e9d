"""The steps from the rows of one kind of table to measurements on one direction of one road."""

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import Frame
from wavefill.readers import selection
from wavefill.readers.checks import plausibility
from wavefill.readers.checks.unit_check import settle_units
from wavefill.readers.columns.naming import MissingColumn, listed
from wavefill.readers.detectors import measurements, pooling
from wavefill.readers.road import direction, trips
from wavefill.readers.road.links import chain_links
from wavefill.readers.tables.ordering import drop_duplicates, sort_by
from wavefill.readers.tables.rows import Reading, Rows
from wavefill.readers.times.seconds import clock_of

#: The most that each quantity can be, in SI.
_LIMITS = {"speed": trips.FASTEST, "flow": 20.0, "density": 5.0, "occupancy": 1.0}


def interpret(rows: Rows, reading: Reading) -> Frame:
    """Leave the rows with `time`, `position` and `value` in SI, and with a `trip` or `station`."""
    for role in reading.layout.guessed:
        option = "coordinates" if role in ("latitude", "longitude") else role
        name = reading.layout.roles[role]
        reading.warn(f"Column {name!r} is taken as the {role}; see --{option}.")
    if not rows.axis:
        from wavefill.readers.detectors.stations import locate

        locate(rows, reading)
    _mark_missing(rows, reading)
    selection.keep_complete(rows)
    fixed = reading.decide("fixed", lambda: measurements.are_fixed(rows, reading))
    selection.keep_one_site(rows, reading)
    selection.keep_period(rows, reading)
    if fixed:
        measurements.prepare(rows, reading)
    else:
        _prepare_probes(rows, reading)
    direction.keep_labelled(rows, reading)
    length, speed, sign = _measure_along_road(rows, reading)
    unit = speed
    if reading.options.measured == "speed":
        rows["value"] = _speeds(rows, reading)
    else:
        rows["value"], unit = measurements.other_quantity(rows, reading, length, speed)
    _keep_possible(rows, reading)
    _check_plausible(rows, reading, unit)
    clock = clock_of(reading)
    return Frame(reading.options.measured, unit, length, sign, clock.datetimes, clock.zone)


def _mark_missing(rows: Rows, reading: Reading) -> None:
    if (mark := reading.options.missing) is not None:
        for role in rows:
            if role.startswith("speed") or role == reading.options.measured:
                rows[role] = np.where(rows[role] == mark, np.nan, rows[role])


def _prepare_probes(rows: Rows, reading: Reading) -> None:
    """Put the rows in order of vehicle and time, each once."""
    axis = rows.axis
    for role in {"flow", "occupancy", "observed", "imputed"} - {reading.options.measured}:
        rows.pop(role, None)
    if "vehicle" in rows and not reading.decisions.get("chunked"):
        _mend_ids(rows, reading)
    if "vehicle" not in rows:
        rows["vehicle"] = rows.get("file", np.zeros(rows.size, np.int32))
        sort_by(rows, "vehicle")
        if not reading.decide("traces", lambda: _are_single_traces(rows, axis)):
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
    if not reading.decisions.get("chunked"):
        _check_clock_is_shared(rows, reading, axis)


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
    pause, step = np.diff(rows["time"][some])[same], np.diff(rows[axis][some])[same]
    if len(step) < 2 or np.mean((pause == 0) & (step != 0)) > 0.02:
        return False
    step = step[step != 0]
    turns = np.abs(step[1:])[step[1:] * step[:-1] < 0].sum()
    return bool(len(step) > (10 if "speed" in rows else 1) and turns < 0.1 * np.abs(step).sum())


def _measure_along_road(rows: Rows, reading: Reading) -> tuple[str, str, int]:
    """Make positions metres that rise with travel. Returns the input's units and direction."""
    planar, bearing, derived = "position" not in rows, None, None
    if planar:
        from wavefill.readers.road import placing

        placing.flatten(rows, reading)
    elif reading.options.route is not None and "route" not in reading.shared:
        raise InputError(
            f"--route needs coordinates, and {reading.name} has none that are recognised. "
            "Name them with --coordinates, or leave out --route."
        )
    _unsign(rows, reading)
    length, speed = settle_units(rows, reading)
    if "link" in rows:
        chain_links(rows, reading)
    if "vehicle" in rows:
        trips.split_trips(rows)
    if planar:
        placed = placing.place(rows, reading)
        bearing, derived = placed.bearing, placed.derived
        if "vehicle" in rows:
            trips.split_trips(rows)
        elif not reading.decisions["fixed"]:
            reading.warn(f"{reading.name} has no vehicle ids, so directions cannot be told apart.")
    if "trip" in rows:
        signs = direction.travel_signs(rows["position"], rows["trip"])
        sign = direction.keep_sign(rows, reading, signs, bearing)
    else:
        sign = reading.decide("sign", lambda: direction.sign_without_trips(rows, reading, bearing))
    reading.shared.setdefault("sign", sign)
    if sign < 0:
        rows["position"] = (derived or 0.0) - rows["position"]
    return length, speed, 1 if derived else sign


def _unsign(rows: Rows, reading: Reading) -> None:
    """Make speeds positive that are negative only because they point down the road."""
    if "speed" not in rows:
        return

    def signed() -> bool:
        some = rows["speed"][:: rows.size // 20_000 + 1]
        some = some[~np.isnan(some)]
        against = some[some < -0.2 * np.quantile(np.abs(some), 0.85)] if len(some) else some
        return len(against) > 0.1 * len(some) and (len(set(against)) > 3 or not (some > 0).any())

    if not reading.decide("signed", signed) or reading.decisions["fixed"]:
        return
    reading.log.assume("The sign of a speed is taken as its direction.")
    if "vehicle" not in rows and "position" in rows:
        signs = np.sign(np.nan_to_num(rows["speed"])).astype(np.int8)
        direction.keep_sign(rows, reading, signs)
    rows["speed"] = np.abs(rows["speed"])


def _speeds(rows: Rows, reading: Reading) -> np.ndarray:
    if "speed" not in rows:
        if "trip" not in rows:
            raise _no_speeds(reading)
        rows["speed"] = trips.derive_speeds(rows)
        reading.facts["speed"] = "derived from positions"
        reading.log.assume("Speeds are derived from positions.")
        rows.keep(~np.isnan(rows["speed"]), "a lone fix, from which no speed follows")
    simulated = reading.tables[0].roles is not None and reading.tables[0].format != "GPX"
    if "trip" in rows and "lane" not in rows and not simulated:
        trips.drop_parked(rows)
    return rows.pop("speed")


def _no_speeds(reading: Reading) -> InputError:
    if name := reading.layout.roles.get("speed"):
        return InputError(f"{reading.name} has no observations: column {name!r} is empty.")
    other = "--quantity" if reading.decisions["fixed"] else "--vehicle to derive it from positions"
    return MissingColumn(
        f"{reading.name} has no column that is recognised as speed. "
        f"Its columns are {listed(reading.tables[0])}. Pass --speed, or {other}."
    )


def _keep_possible(rows: Rows, reading: Reading) -> None:
    quantity = reading.options.measured
    remedy = "Check the column and its unit."
    rows.keep(~np.isnan(rows["value"]), f"no {quantity}", remedy)
    rows.keep(rows["value"] >= 0, f"negative {quantity}", remedy)
    possible = rows["value"] <= _LIMITS[quantity] * (1 + 1e-9)
    if possible.mean() < 0.8:
        reading.warn(
            f"{1 - possible.mean():.0%} of the rows of {reading.name} have an impossible "
            f"{quantity}, and are left out. {remedy}"
        )
    rows.keep(possible, f"impossibly high {quantity}", remedy)


def _check_plausible(rows: Rows, reading: Reading, unit: str) -> None:
    measured = reading.options.measured == "speed" and reading.decisions["units"][0] is not None
    unwarned = measured and "fault code" not in reading.decisions
    if unwarned and (sentence := plausibility.fault_code(rows["value"], unit, reading.name)):
        reading.decisions["fault code"] = True
        reading.warn(sentence)
    if reading.decisions["fixed"]:
        pooling.check_agreement(rows, reading)
        if not reading.lenient:
            measurements.check_stuck(rows, reading, unit)
