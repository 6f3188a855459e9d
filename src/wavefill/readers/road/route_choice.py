"""Which line positions are measured along: the user's, or one that the records show."""

import os
import warnings
from dataclasses import replace

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Ints
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import ReadLog
from wavefill.readers.formats.route_files import load_route
from wavefill.readers.road import coordinates, direction, probes, trips
from wavefill.readers.road.direction import bearing_of, compass
from wavefill.readers.road.route import REACH, Points, Route, Traces, arc, to_plane
from wavefill.readers.road.route_finding import find_routes, tolerance
from wavefill.readers.road.state import Road, Travel
from wavefill.readers.tables.extract import extract
from wavefill.readers.tables.rows import Reading, Rows

#: A road is the clear choice with so many times the fixes of the next, by whether it has most.
_CLEAR = {True: 4.0, False: 10.0}
_MOST_ROUTES, _MOST_FIXES = 6, 2**21
_TRACE_ROLES = ("time", "date", "vehicle", "road", "longitude", "latitude", "x", "y")


def choose_route(rows: Rows, reading: Reading, reach: float) -> tuple[Points, bool]:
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
    some = _whole_trips(rows)
    traces = traces_of(rows, some)
    route = _busiest_or_numbered(traces, reading, reach, int(given) if numbered else None)
    wanted = direction.in_chosen_lanes(rows, reading)[some]
    return _as_driven(route, traces, wanted, reading, reach).vertices, True


def traces_of(rows: Rows, which: slice | Ints) -> Traces:
    """Some rows as fixes in the plane."""
    points = rows["x"][which] + 1j * rows["y"][which]
    return Traces.of(points, rows["trip"][which] if "trip" in rows else np.arange(len(points)))


def describe(length: float, bearing: float) -> str:
    """A route in a few words."""
    return f"{length / 1000:.2f} km towards the {compass(bearing)}"


def _whole_trips(rows: Rows) -> slice | Ints:
    every = rows.size // _MOST_FIXES + 1
    return slice(None) if every == 1 else np.flatnonzero(rows["trip"] % every == 0)


def _busiest_or_numbered(
    traces: Traces, reading: Reading, reach: float, number: int | None
) -> Route:
    known = [] if number is None else _routes_of_all(reading)
    if number is not None and 0 < number <= len(known):
        return known[number - 1]
    found = find_routes(traces, reach, _MOST_ROUTES)
    if not found:
        raise InputError(
            f"No vehicle of {reading.name} moves far enough to show the road. Pass --route."
        )
    first, second = found[0][1], found[1][1] if len(found) > 1 else 0.0
    if number is None and first >= _CLEAR[first >= 0.5] * second:
        return found[0][0]
    known = known or _routes_of_all(reading)
    # A road that only the chosen rows show gets a number after those of the whole input.
    width = tolerance(traces, reach)
    covered = [route.match(traces, width).on for route in known]
    for route, _ in found:
        on = route.match(traces, width).on
        if not any(np.mean(other[on]) > 0.7 for other in covered):
            known, covered = [*known, route], [*covered, on]
    if number is not None and 0 < number <= len(known):
        return known[number - 1]
    offered = {
        count: f"{describe(route.length, route.bearing)} from {_start(route, reading)}, "
        f"{on.mean():.0%} of fixes"
        for count, (route, on) in enumerate(zip(known, covered, strict=True), 1)
        if on.mean() > 0.005
    }
    listed = "; ".join(f"--route {count} ({text})" for count, text in offered.items())
    cause = "covers several roads" if number is None else f"has no route {number}"
    raise InputError(
        f"{reading.name} {cause}. Pass --route with a file, or choose one: {listed}.",
        choices=[Choice(text, {"route": count}) for count, text in offered.items()],
    )


def _routes_of_all(reading: Reading) -> list[Route]:
    """The roads of the whole input, read afresh so that no other flag can change their numbers."""
    roles = {role: name for role, name in reading.layout.roles.items() if role in _TRACE_ROLES}
    whole = replace(
        reading,
        layout=replace(
            reading.layout, roles=roles, read=roles, about={}, where={}, other_speeds=[]
        ),
        options=replace(reading.options, start=None, end=None, where=None),
        log=ReadLog(),
        road=Road(),
        travel=Travel(degrees=reading.travel.degrees, traces=reading.travel.traces),
        codes={},
        facts={},
        lenient=True,
    )
    counted = reading.log.rows, dict(reading.log.dropped)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        rows = extract(whole)
        reading.log.rows, reading.log.dropped = counted  # Formats count bad lines as they read.
        placed = rows["time"] + sum(rows[role] for role in rows.keys() & _TRACE_ROLES[-4:])
        rows.keep(~np.isnan(placed), "no position")
        if {"road", "vehicle"} <= rows.keys():  # Each run of a model numbers its vehicles afresh.
            rows["vehicle"] += (rows["vehicle"].max() + 1) * rows.pop("road").clip(0)
        probes.put_in_order(rows, whole)
        coordinates.flatten(rows, whole)
    if "vehicle" not in rows:
        return []
    rows["x"], rows["y"] = rows["x"] * _metres(reading), rows["y"] * _metres(reading)
    trips.split_trips(rows)
    found = find_routes(traces_of(rows, _whole_trips(rows)), REACH, _MOST_ROUTES)
    if not (whole.road.centre and reading.road.centre):
        return [route for route, _ in found]
    degrees = (coordinates.degrees_of(route.vertices, whole.road.centre) for route, _ in found)
    planar = (to_plane(*pair, reading.road.centre) for pair in degrees)
    return [Route(east + 1j * north) for east, north in planar]


def _as_driven(
    route: Route, traces: Traces, wanted: np.ndarray, reading: Reading, reach: float
) -> Route:
    """A two-way route as the chosen direction drives it, which may be by other streets."""
    match = route.match(traces, tolerance(traces, reach))
    on = np.flatnonzero(match.on)
    if not len(on):
        return route
    signs = direction.travel_signs(match.along[on], traces.trip[on])
    if min(np.mean(signs > 0), np.mean(signs < 0)) < 0.01:
        return route
    sign = direction.choose_sign(signs[wanted[on]], reading, route.bearing)
    # The fixes of that direction, and those between two of them, wherever they lie.
    rows = np.arange(len(traces.trip))
    before, after = np.searchsorted(on, rows, "right") - 1, np.searchsorted(on, rows)
    own = np.ones(len(rows), bool)
    for near in (before.clip(0), after.clip(max=len(on) - 1)):
        own &= (signs[near] == sign) & (traces.trip[on[near]] == traces.trip)
    breaks = trips.starts_of(traces.trip) | trips.starts_of(own)
    driven = Traces.of(traces.points[own], trips.number(breaks[own]))
    for other, _ in find_routes(driven, reach, most=1) if own.any() else ():
        if other.match(driven, reach).on.sum() > 1.01 * route.match(driven, reach).on.sum():
            return other if sign > 0 else other.reversed()
    return route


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
        ways = [compass(Route(line).bearing + turn) for turn in (0, 180)]
        raise InputError(
            f"The detectors of {reading.name} do not show which way traffic goes. Pass "
            f"--direction {ways[0]} or --direction {ways[1]}, or --route.",
            choices=[Choice(way, {"direction": way}) for way in ways],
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
    vertices = np.asarray(first + 1j * second, complex) * _metres(reading)
    if not np.isfinite(vertices).all() or np.abs(vertices - vertices[0]).max() < 1:
        raise InputError("The route is not a line near the records. Check its coordinates.")
    return vertices


def _metres(reading: Reading) -> float:
    return units.factor(reading.travel.units.length if reading.travel.units else "m", "length")


def _start(route: Route, reading: Reading) -> str:
    start = route.vertices[:1]
    if not (reading.travel.degrees and reading.road.centre):
        return f"x {start[0].real:.0f}, y {start[0].imag:.0f}"
    (longitude,), (latitude,) = coordinates.degrees_of(start, reading.road.centre)
    return f"latitude {latitude:.4f}, longitude {longitude:.4f}"
