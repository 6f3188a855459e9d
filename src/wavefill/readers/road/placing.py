"""From coordinates to distance along the road."""

import os

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats, Ints
from wavefill.core.errors import InputError
from wavefill.readers.checks.unit_check import Motion
from wavefill.readers.road.direction import bearing_of, compass
from wavefill.readers.road.route import Points, Route, Traces, arc, to_plane
from wavefill.readers.road.route_files import load_route
from wavefill.readers.road.route_finding import find_routes
from wavefill.readers.road.trips import number, starts_of
from wavefill.readers.tables.rows import Reading, Rows

#: How far from the route a fix may be, in metres, unless the user says.
REACH = 30.0
#: A road is the clear choice with so many times the fixes of the next, by whether it has most.
_CLEAR = {True: 4.0, False: 10.0}
_BLOCK = 2**19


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


def place(rows: Rows, reading: Reading) -> tuple[float, float | None]:
    """Replace `x` and `y` by `position`, and drop the rows that are off the road.

    Returns the bearing towards which positions rise, and the length of the route if it was derived.
    """
    given = reading.options.max_offset
    reach = REACH if given is None else units.parse_positive(given, "length")
    if reading.travel.axis is None:
        reading.travel.axis = _straight_axis(rows, reading, reach)
    if axis := reading.travel.axis:
        rows["position"] = rows[axis]
        del rows["x"], rows["y"]
        reading.facts["road"] = f"straight along {axis}"
        return (90.0 if axis == "x" else 0.0, None)
    if reading.road.vertices is None:
        reading.road.vertices, reading.road.derived = _choose_route(rows, reading, reach)
    route, derived = Route(reading.road.vertices), reading.road.derived
    along, on = np.empty(rows.size), np.empty(rows.size, bool)
    for start in range(0, rows.size, _BLOCK):
        block = slice(start, start + _BLOCK)
        match = route.match(_traces(rows, block), reach)
        along[block], on[block] = match.along, match.on
    placed = route.bearing, route.length if derived else None
    origin = "detectors" if reading.decided.fixed else "traces"
    source = f"derived from the {origin}" if derived else "as given"
    reading.facts["road"] = f"{_describe(route)}, {source}"
    if derived and not reading.travel.degrees and (axis := _axis_of(route)):
        along, placed = rows[axis], (90.0 if axis == "x" else 0.0, None)
    elif derived:
        reading.log.assume(
            f"Positions are along a route {source}: {_describe(route)}; see --route."
        )
        reading.road.own_origin = True
    if derived and on.mean() < 0.8:
        reading.warn(
            f"{1 - on.mean():.0%} of the rows of {reading.name} are off the road that was derived "
            "from it, and are left out; see --route and --max-offset."
        )
    rows["position"] = along
    del rows["x"], rows["y"]
    rows.keep(on, "off the road", "Check --route, and its order of coordinates, or --max-offset.")
    if "trip" in rows:
        detours = np.diff(np.flatnonzero(on), prepend=0) > 4
        rows["trip"] = number(starts_of(rows["trip"]) | detours)
    return placed


def _traces(rows: Rows, block: slice | Ints) -> Traces:
    points = rows["x"][block] + 1j * rows["y"][block]
    return Traces.of(points, rows["trip"][block] if "trip" in rows else np.arange(len(points)))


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


def _choose_route(rows: Rows, reading: Reading, reach: float) -> tuple[Points, bool]:
    """The vertices of the route, and whether they were derived."""
    given = reading.options.route
    numbered = str(given).isdecimal() and not os.path.isfile(str(given))
    if given is not None and not numbered:
        return _given_route(reading), False
    if reading.decided.fixed:
        return _through_stations(rows, reading), True
    if "trip" not in rows:
        raise InputError(
            f"{reading.name} has coordinates but no vehicles to follow, so the road cannot be "
            "derived. Pass --route, or name the column of ids with --vehicle."
        )
    every = rows.size // (4 * _BLOCK) + 1
    some = slice(None) if every == 1 else np.flatnonzero(rows["trip"] % every == 0)
    found = find_routes(_traces(rows, some), reach, most=6)
    if not found:
        raise InputError(
            f"No vehicle of {reading.name} moves far enough to show the road. Pass --route."
        )
    if numbered and 0 < int(given) <= len(found):
        return found[int(given) - 1][0].vertices, True
    first, second = found[0][1], found[1][1] if len(found) > 1 else 0.0
    if not numbered and first >= _CLEAR[first >= 0.5] * second:
        return found[0][0].vertices, True
    listed = "; ".join(
        f"--route {count} ({_describe(route)} from {_start(route, reading)}, {share:.0%} of fixes)"
        for count, (route, share) in enumerate(found, 1)
    )
    cause = f"has no route {given}" if numbered else "covers several roads"
    raise InputError(f"{reading.name} {cause}. Pass --route with a file, or choose one: {listed}.")


def _through_stations(rows: Rows, reading: Reading) -> Points:
    """The line through detectors that lie along one fairly straight road."""
    points = np.unique(rows["x"] + 1j * rows["y"])
    offsets = points - points.mean()
    line = points[np.argsort((offsets * np.exp(-0.5j * np.angle(np.sum(offsets**2)))).real)]
    if not 1 < arc(line)[-1] < 1.3 * abs(line[-1] - line[0]):
        raise InputError(
            f"The detectors of {reading.name} do not lie along one straight road. Pass --route."
        )
    if reading.options.direction is None and bearing_of(reading.travel.label or "") is None:
        bearing = Route(line).bearing
        raise InputError(
            f"The detectors of {reading.name} do not show which way traffic goes. Pass "
            f"--direction {compass(bearing)} or --direction {compass(bearing + 180)}, or --route."
        )
    return line


def _given_route(reading: Reading) -> Points:
    first, second = load_route(reading.options.route, reading.log)
    if reading.travel.degrees and reading.road.centre:
        if np.abs(second).max() > 90:
            raise InputError(
                "The route is not in degrees, as the records are. Give longitude, then latitude."
            )
        first, second = to_plane(first, second, reading.road.centre)
    length = reading.travel.units.length if reading.travel.units else "m"
    vertices = np.asarray(first + 1j * second, complex) * units.factor(length, "length")
    if not np.isfinite(vertices).all() or np.abs(vertices - vertices[0]).max() < 1:
        raise InputError("The route is not a line near the records. Check its coordinates.")
    return vertices


def _describe(route: Route) -> str:
    return f"{route.length / 1000:.2f} km towards the {compass(route.bearing)}"


def _start(route: Route, reading: Reading) -> str:
    x, y = route.vertices[0].real, route.vertices[0].imag
    if not (reading.travel.degrees and reading.road.centre):
        return f"x {x:.0f}, y {y:.0f}"
    longitude, latitude = to_plane(x, y, reading.road.centre, inverse=True)
    return f"latitude {latitude:.4f}, longitude {longitude:.4f}"
