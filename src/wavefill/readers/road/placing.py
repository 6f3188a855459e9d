"""From points in the plane to distance along the road."""

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.readers.road import coordinates, trips
from wavefill.readers.road.route import REACH, Route
from wavefill.readers.road.route_choice import choose_route, describe, traces_of
from wavefill.readers.tables.rows import Reading, Rows

_BLOCK = 2**19
#: The road's course has a point every so many metres, or fewer if it would have more than so many.
_COURSE_SPACING, _COURSE_POINTS = 25.0, 600


def place(rows: Rows, reading: Reading) -> Route | str:
    """Replace `x` and `y` by `position`, and drop the rows that are off the road.

    Returns what the positions are measured along: a route, or else the axis "x" or "y".
    """
    given = reading.options.max_offset
    reach = REACH if given is None else units.parse_positive(given, "length")
    if reading.travel.axis is None:
        reading.travel.axis = _straight_axis(rows, reading, reach)
    if axis := reading.travel.axis:
        rows["position"] = rows[axis]
        del rows["x"], rows["y"]
        return axis
    if reading.road.vertices is None:
        reading.road.vertices, reading.road.derived = choose_route(rows, reading, reach)
    route, derived = Route(reading.road.vertices), reading.road.derived
    along, on = np.empty(rows.size), np.empty(rows.size, bool)
    for start in range(0, rows.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        match = route.match(traces_of(rows, block), reach)
        along[block], on[block] = match.along, match.on
    if derived and on.mean() < 0.8:
        reading.warn(
            f"{1 - on.mean():.0%} of the rows of {reading.name} are off the road that was derived "
            "from it, and are left out; see --route and --max-offset."
        )
    axis = _axis_of(route) if derived and not reading.travel.degrees else ""
    rows["position"] = rows[axis] if axis else along
    rows.keep(on, "off the road", "Check --route, and its order of coordinates, or --max-offset.")
    if "trip" in rows:
        detours = np.diff(np.flatnonzero(on), prepend=0) > 4
        trips.cut(rows, detours[1:] | _misplaced_steps(rows, reading, reach))
    del rows["x"], rows["y"]
    return axis or route


def bearing(line: Route | str) -> float:
    """The way in which positions rise, in degrees from north."""
    return {"x": 90.0, "y": 0.0}[line] if isinstance(line, str) else line.bearing


def orient(rows: Rows, reading: Reading, line: Route | str, sign: int) -> int:
    """Make the positions rise with travel, and say what they are along.

    Returns the direction of the user's positions. A derived route has none of its own, so it is
    turned to start where the traffic does.
    """
    road = reading.road
    if isinstance(line, str):
        reading.facts["road"] = f"straight along {line}"
        rows["position"] = sign * rows["position"]
        return sign
    origin = line.length if road.derived and sign < 0 else 0.0
    rows["position"] = origin + sign * rows["position"]
    words = describe(line.length, line.bearing + 180 * (sign < 0))
    reading.facts["road"] = f"{words}, as given"
    if road.derived:
        source = f"derived from the {'detectors' if reading.decided.fixed else 'traces'}"
        reading.facts["road"] = f"{words}, {source}"
        reading.log.assume(f"Positions are along a route {source}: {words}; see --route.")
        road.own_origin = True
    if road.centre and not road.course:
        count = int(np.clip(line.length / _COURSE_SPACING, 2, _COURSE_POINTS))
        marks = np.linspace(0, line.length, count)[::sign]
        degrees = coordinates.degrees_of(line.at(marks), road.centre)
        road.course = tuple(map(tuple, np.c_[origin + sign * marks, *degrees].round(6).tolist()))
    return 1 if road.derived else sign


def _misplaced_steps(rows: Rows, reading: Reading, reach: float) -> np.ndarray:
    """Which steps along the route disagree with the distance between their fixes and their speeds.

    A step is never shorter than the straight line. It may be much longer only where the vehicle
    was fast enough to have driven round.
    """
    within = np.diff(rows["trip"]) == 0
    step = np.abs(np.diff(rows["position"]))
    chord = np.hypot(np.diff(rows["x"]), np.diff(rows["y"]))
    wrong, total = np.zeros(len(step), bool), chord[within].sum()
    at = np.flatnonzero((np.maximum(step, chord) > 2 * reach) & within)
    if not len(at):
        return wrong
    step, chord, span = step[at], chord[at], rows["time"][at + 1] - rows["time"][at]
    speed = np.quantile(chord / np.maximum(span, 0.1), 0.85)
    if "speed" in rows:
        speed = np.fmax(speed, np.fmax(rows["speed"][at], rows["speed"][at + 1]))
    longest = np.maximum(1.5 * chord + 2 * reach, 1.25 * speed * span)
    wrong[at] = (step < 0.9 * chord - 2 * reach) | (step > longest)
    if wrong.sum() >= 10 and (share := chord[wrong[at]].sum() / max(total, 1)) > 0.2:
        reading.log.doubt(
            f"For {share:.0%} of the way that the vehicles of {reading.name} drive, the distance "
            "along the route disagrees with their fixes and speeds, so the route is probably not "
            "the road that they drove. Pass --route with a file of that road."
        )
    return wrong


def _straight_axis(rows: Rows, reading: Reading, reach: float) -> str:
    """The axis that all the points lie along, if any."""
    if reading.travel.degrees or reading.options.route is not None:
        return ""
    spans = {axis: float(np.ptp(rows[axis])) for axis in "xy"}
    short, long = sorted(spans, key=spans.__getitem__)
    return long if spans[short] <= min(1.5 * reach, spans[long] / 4) else ""


def _axis_of(route: Route) -> str:
    across: dict[str, Floats] = {"x": route.vertices.imag, "y": route.vertices.real}
    return next((axis for axis in "xy" if np.ptp(across[axis]) < route.length / 50), "")
