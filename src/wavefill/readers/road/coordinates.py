"""Longitudes and latitudes to metres in a plane, and back."""

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.readers.checks.rates import Motion
from wavefill.readers.road.route import Points, to_plane
from wavefill.readers.tables.rows import Reading, Rows


def flatten(rows: Rows, reading: Reading) -> None:
    """Bring degrees to metres in the plane."""
    if reading.travel.degrees is None:
        reading.travel.degrees = "latitude" in rows or _are_degrees(rows, reading)
    if not reading.travel.degrees:
        return
    for role, axis in (("longitude", "x"), ("latitude", "y")):
        if role in rows:
            rows[axis] = rows.pop(role)
    valid = (np.abs(rows["x"]) <= 360) & (np.abs(rows["y"]) <= 90)
    remedy = "Latitudes must be degrees; check --coordinates."
    rows.keep(valid & ((rows["x"] != 0) | (rows["y"] != 0)), "impossible coordinates", remedy)
    middle = [float(np.quantile(rows[axis][::7], 0.5, method="lower")) for axis in "xy"]
    reading.road.centre = reading.road.centre or middle
    rows["x"], rows["y"] = to_plane(rows["x"], rows["y"], reading.road.centre)
    rows.keep(np.isfinite(rows["x"] + rows["y"]), "off the road")


def _are_degrees(rows: Rows, reading: Reading) -> bool:
    size = max(np.abs(rows["x"]).max(), 2 * np.abs(rows["y"]).max())
    if reading.options.position_unit or size > 180:
        return False
    rate = Motion.of(rows).rate
    found = bool(len(rate) and 0 < np.quantile(rate, 0.9) < 0.002)
    if found:
        reading.log.assume("x and y are taken as longitude and latitude, from their size.")
    return found


def degrees_of(points: Points, centre: list[float]) -> tuple[Floats, Floats]:
    """The longitudes and latitudes of points in the plane about a centre."""
    return to_plane(points.real, points.imag, centre, inverse=True)
