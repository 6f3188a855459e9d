"""The steps from the rows of one kind of table to measurements on one direction of one road."""

import numpy as np

from wavefill.core import units
from wavefill.core.records import Frame
from wavefill.readers import selection
from wavefill.readers.checks import plausibility
from wavefill.readers.checks.unit_check import settle_units
from wavefill.readers.detectors import (
    amounts,
    corridor,
    heading,
    measurements,
    pooling,
    segments,
    stations,
)
from wavefill.readers.road import along, direction, probes, trips
from wavefill.readers.tables.rows import Reading, Rows
from wavefill.readers.times.seconds import clock_of


def interpret(rows: Rows, reading: Reading) -> Frame:
    """Leave the rows with `time`, `position` and `value` in SI, and with a `trip` or `station`."""
    describe_rows(rows, reading)
    if reading.decided.chained and reading.decided.sites is not None:
        corridor.place(rows, reading, reading.decided.sites)
    selection.keep_complete(rows)
    if reading.decided.fixed is None:
        reading.decided.fixed = measurements.are_fixed(rows, reading)
    if reading.decided.fixed:
        selection.keep_one_site(rows, reading)
    selection.keep_period(rows, reading)
    (measurements if reading.decided.fixed else probes).prepare(rows, reading)
    direction.keep_labelled(rows, reading)
    routed = reading.options.route is not None and reading.road.vertices is None
    if reading.decided.chained or (reading.decided.fixed and "position" in rows and not routed):
        length, speed = settle_units(rows, reading)
        sign = 1 if reading.decided.chained else heading.orient(rows, reading)
    else:
        length, speed, sign = along.measure(rows, reading)
    unit = _add_values(rows, reading, length, speed)
    _keep_possible(rows, reading)
    _check_plausible(rows, reading, unit)
    clock = clock_of(reading)
    return Frame(reading.options.measured, unit, length, sign, clock.datetimes, clock.zone)


def interpret_apart(rows: Rows, reading: Reading) -> Frame:
    """The same for segments that are not put on one road. No speed is too high to be kept."""
    rows["position"], reading.decided.fixed = np.zeros(rows.size), True
    for role in ("road", "direction"):
        rows.pop(role, None)
    selection.keep_complete(rows)
    selection.keep_one_site(rows, reading)
    selection.keep_period(rows, reading)
    measurements.prepare(rows, reading)
    length, speed = settle_units(rows, reading)
    _add_values(rows, reading, length, speed)
    rows.set_aside(~(rows["value"] > 0), "no travel time")
    clock = clock_of(reading)
    return Frame("speed", speed, length, 1, clock.datetimes, clock.zone)


def describe_rows(rows: Rows, reading: Reading) -> None:
    """Give the rows what is known of their stations or segments, and NaN for what is missing."""
    for role in reading.layout.guessed:
        option = "coordinates" if role in ("latitude", "longitude") else role
        name = reading.layout.roles[role]
        reading.warn(f"Column {name!r} is taken as the {role}; see --{option}.")
    if (mark := reading.options.missing) is not None:
        for role in rows:
            if role.startswith("speed") or role == reading.options.valued:
                rows[role] = np.where(rows[role] == mark, np.nan, rows[role])
    if "station" in rows:
        stations.join(rows, reading)
    segments.prepare(rows, reading)


def _add_values(rows: Rows, reading: Reading, length: str, speed: str) -> str:
    """Set `value`, and a detector's other columns, in SI. Returns the unit to show it in."""
    quantity, unit = reading.options.measured, speed
    if quantity != "speed":
        rows["value"], unit = amounts.in_si(rows, reading, quantity, length, speed)
    elif "speed" not in rows and "flow" in rows and reading.options.quantity == "all":
        rows["value"] = np.full(rows.size, np.nan)
    else:
        rows["value"] = probes.speeds(rows, reading)
    if reading.decided.fixed:
        if "length" in rows:
            rows["length"] = np.abs(rows["length"]) * units.factor(length, "length")
        amounts.add_counts(rows, reading, length, speed)
        measurements.set_aside_unmeasured(rows, reading)
    return unit


def _keep_possible(rows: Rows, reading: Reading) -> None:
    quantity, remedy = reading.options.measured, "Check the column and its unit."

    def discard(which: np.ndarray, reason: str) -> None:
        if reading.decided.fixed:
            measurements.discard(rows, reading, which, reason, remedy)
        else:
            rows.keep(~which, reason, remedy)

    discard(np.isnan(rows["value"]), f"no {quantity}")
    discard(rows["value"] < 0, f"negative {quantity}")
    beyond = rows["value"] > amounts.LIMITS.get(quantity, trips.FASTEST) * (1 + 1e-9)
    if (share := beyond.sum() / max(1, np.sum(rows["value"] >= 0))) > 0.2:
        reading.warn(
            f"{share:.0%} of the rows of {reading.name} have an impossible {quantity}, and are "
            f"left out. {remedy}"
        )
    discard(beyond, f"impossibly high {quantity}")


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
