"""The steps from the rows of one kind of table to measurements on one direction of one road."""

import numpy as np

from wavefill.core.records import Frame
from wavefill.readers import selection
from wavefill.readers.checks import plausibility
from wavefill.readers.detectors import measurements, pooling, stations
from wavefill.readers.road import along, direction, probes, trips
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
        stations.locate(rows, reading)
    _mark_missing(rows, reading)
    selection.keep_complete(rows)
    if reading.decided.fixed is None:
        reading.decided.fixed = measurements.are_fixed(rows, reading)
    selection.keep_one_site(rows, reading)
    selection.keep_period(rows, reading)
    if reading.decided.fixed:
        measurements.prepare(rows, reading)
    else:
        probes.prepare(rows, reading)
    direction.keep_labelled(rows, reading)
    length, speed, sign = along.measure(rows, reading)
    unit = speed
    if reading.options.measured == "speed":
        rows["value"] = probes.speeds(rows, reading)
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
    found = reading.travel.units
    measured = reading.options.measured == "speed" and found and found.role
    unwarned = measured and not reading.decided.fault_code
    if unwarned and (sentence := plausibility.fault_code(rows["value"], unit, reading.name)):
        reading.decided.fault_code = True
        reading.warn(sentence)
    if reading.decided.fixed:
        pooling.check_agreement(rows, reading)
        if not reading.lenient:
            measurements.check_stuck(rows, reading, unit)
