"""Which way traffic passes detectors and segments, which cannot show it by moving."""

import numpy as np

from wavefill.readers.checks.waves import travel_direction
from wavefill.readers.columns.site_columns import is_milepost
from wavefill.readers.detectors.station_marks import named_direction
from wavefill.readers.road import direction
from wavefill.readers.tables.rows import Reading, Rows

_TOWARDS = {1: "higher", -1: "lower"}


def orient(rows: Rows, reading: Reading) -> int:
    """Make positions, which are in metres, rise along travel. Returns -1 if they fell."""
    sign = reading.travel.sign = _sign(rows, reading)
    reading.road.sign = reading.road.sign or sign
    if sign < 0:
        rows["position"] = 0.0 - rows["position"]
    return sign


def _sign(rows: Rows, reading: Reading) -> int:
    # A segment that ends above its start may only be written from its low end, so shows nothing.
    if "length" in rows and (rows["length"] < 0).any() and (rows["length"] > 0).any():
        return direction.keep_sign(rows, reading, np.sign(rows["length"]).astype(np.int8))
    if reading.travel.sign:
        return reading.travel.sign
    if (asked := direction.asked_sign(reading)) is not None:
        return asked
    if "length" in rows and rows["length"][0] < 0:
        return -1
    if reading.tables[0].format.startswith("SUMO"):  # It measures along each lane.
        return 1
    if reading.road.sign:
        return reading.road.sign
    bound = direction.bearing_of(reading.travel.label or named_direction(rows, reading))
    if (
        "speed" in rows
        and reading.travel.by_waves
        and (found := travel_direction(rows["time"], rows["position"], rows["speed"]))
    ):
        reading.log.assume(
            f"Traffic is taken to move towards {_TOWARDS[found]} positions, since its queues grow "
            f"towards {_TOWARDS[-found]} ones; see --direction."
        )
        return found
    if bound in (180, 270) and is_milepost(reading.layout.roles.get("position", "")):
        reading.log.assume(
            f"Mileposts are taken to fall when going {direction.compass(bound)}; see --direction."
        )
        return -1
    reading.log.assume("Traffic is taken to move towards higher positions; see --direction.")
    return 1
