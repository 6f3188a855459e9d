"""Positions of any kind to metres that rise along one direction of one road."""

import numpy as np

from wavefill.core.errors import InputError
from wavefill.readers.checks.unit_check import settle_units
from wavefill.readers.road import coordinates, direction, fixes, links, placing, trips
from wavefill.readers.tables.rows import Reading, Rows


def measure(rows: Rows, reading: Reading) -> tuple[str, str, int]:
    """Make positions metres that rise with travel. Returns the input's units and direction."""
    planar = "position" not in rows
    if planar:
        coordinates.flatten(rows, reading)
    elif reading.options.route is not None and reading.road.vertices is None:
        raise InputError(
            f"--route needs coordinates, and {reading.name} has none that are recognised. "
            "Name them with --coordinates, or leave out --route."
        )
    _unsign(rows, reading)
    length, speed = settle_units(rows, reading)
    if "link" in rows and not planar and not reading.decided.fixed:
        links.chain_links(rows, reading)
    elif "vehicle" in rows and not (planar or reading.chunked or reading.options.link == "none"):
        links.refuse_restarts(rows, reading)
    if "vehicle" in rows:
        fixes.drop_stale(rows)
        trips.split_trips(rows)
    line = placing.place(rows, reading) if planar else None
    if planar and "vehicle" in rows:
        trips.split_trips(rows)
    elif planar and not reading.decided.fixed:
        reading.warn(f"{reading.name} has no vehicle ids, so directions cannot be told apart.")
    sign = _keep_one_direction(rows, reading, None if line is None else placing.bearing(line))
    if line is not None:
        return length, speed, placing.orient(rows, reading, line, sign)
    if sign < 0:
        rows["position"] = 0.0 - rows["position"]
    return length, speed, sign


def _keep_one_direction(rows: Rows, reading: Reading, bearing: float | None) -> int:
    if "trip" in rows:
        fixes.cut_jumps(rows)
        signs = direction.travel_signs(rows["position"], rows["trip"])
        sign = direction.keep_sign(rows, reading, signs, bearing)
    else:
        sign = reading.travel.sign or direction.sign_without_trips(rows, reading, bearing)
    reading.travel.sign, reading.road.sign = sign, reading.road.sign or sign
    return sign


def _unsign(rows: Rows, reading: Reading) -> None:
    """Make speeds positive that are negative only because they point down the road."""
    if "speed" not in rows:
        return
    if reading.travel.signed is None:
        some = rows["speed"][:: rows.size // 20_000 + 1]
        some = some[~np.isnan(some)]
        against = some[some < -0.2 * np.quantile(np.abs(some), 0.85)] if len(some) else some
        varied = len(set(against)) > 3 or not (some > 0).any()
        reading.travel.signed = len(against) > 0.1 * len(some) and varied
    if not reading.travel.signed or reading.decided.fixed:
        return
    reading.log.assume("The sign of a speed is taken as its direction.")
    if "vehicle" not in rows and "position" in rows:
        signs = np.sign(np.nan_to_num(rows["speed"])).astype(np.int8)
        direction.keep_sign(rows, reading, signs)
    rows["speed"] = np.abs(rows["speed"])
