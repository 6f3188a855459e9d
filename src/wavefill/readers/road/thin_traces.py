"""The road under traces whose fixes lie hundreds of metres apart.

No one such trace shows the road, since its steps cut every corner. But one shows the order in which
places come, and the fixes of all the traces, put in that order, show the shape.
"""

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.readers.road.route import STRIDE, Points, Route, Traces, arc, resampled
from wavefill.readers.road.trips import number, runs_of, starts_of

#: A turn is judged over at least this many metres of driving to either side.
_TURN = 1000.0
#: The fixes within so many metres along the road make one vertex.
_BIN = 40.0
#: So many legs are tried as the start of a road, or as its continuation.
_TRIED = 8


def usual_step(traces: Traces) -> float:
    """The median distance between two fixes of a moving vehicle."""
    steps = np.abs(np.diff(traces.points))[np.diff(traces.trip) == 0]
    steps = steps[steps > STRIDE / 2]
    return float(np.median(steps)) if len(steps) else 0.0


def legs_of(traces: Traces) -> Traces:
    """The traces cut where they turn round, on the spot or in a loop."""
    points, driven = traces.points, arc(traces.points)
    first, last = (driven[end][number(starts_of(traces.trip))] for end in runs_of(traces.trip))
    step = usual_step(traces)
    room, span = np.minimum(driven - first, last - driven), max(3 * step, _TURN)
    # About a turn, the vehicle is in nearly the same place some way before and as far after.
    apart = np.full(len(points), np.inf)
    for way in (np.minimum(room, span), np.minimum(room, 3 * span)):
        before, after = (np.interp(driven + side * way, driven, points) for side in (-1, 1))
        apart = np.minimum(apart, np.abs(after - before) / np.clip(way, 1, span))
    turning = np.flatnonzero((apart < 0.5) & (room > step / 2))
    starts = starts_of(traces.trip)
    for turn in np.split(turning, np.flatnonzero(np.diff(driven[turning]) > span) + 1):
        if len(turn):
            starts[turn[apart[turn].argmin()] + 1] = True
    return Traces.of(points, number(starts))


def road_under(legs: Traces, seeds: list[Points], reach: float) -> Route:
    """The road along the best of some lines, as its busier direction drives it."""
    step = usual_step(legs)
    width = max(reach, step / 3)
    route = max(map(Route, seeds), key=lambda seed: _support(seed, legs, width))
    for _ in range(2):
        for _ in range(50):
            if (longer := _continued(route, legs, width)) is None:
                break
            route = longer
        route = route.reversed()
    if _progress(route, legs, width)[1].sum() < 0:
        route = route.reversed()
    for share in (0.7, 0.5, 0.35, 0.2, 0.1):
        route = _through_fixes(route.lengthened(step), legs, max(share * step, 2 * reach))
    return route


def _progress(route: Route, legs: Traces, width: float) -> tuple[Floats, Ints]:
    """Where fixes lie on a route, and 1 or -1 for those whose legs run along it or against it."""
    match = route.match(Traces(legs.points, legs.trip, np.zeros_like(legs.heading)), width)
    near = np.flatnonzero(match.on)
    gain, chord = np.diff(match.along[near]), np.abs(np.diff(legs.points[near]))
    runs = (np.diff(legs.trip[near]) == 0) & (np.diff(near) <= 3) & (np.abs(gain) > 0.6 * chord)
    leg = legs.trip[near][1:][runs]
    way = np.sign(np.bincount(leg, gain[runs], legs.trip.max() + 1)).astype(np.int64)
    follows = np.zeros(len(legs.trip), bool)
    follows[near[1:][runs]] = follows[near[:-1][runs]] = True
    return match.along, way[legs.trip] * follows


def _support(route: Route, legs: Traces, width: float) -> int:
    return int(np.count_nonzero(_progress(route, legs, width)[1]))


def _continued(route: Route, legs: Traces, width: float) -> Route | None:
    """The route with its end replaced by a leg that leaves it, if more fixes then lie along it."""
    along, way = _progress(route, legs, width)
    offers = []
    for first, last in zip(*runs_of(legs.trip), strict=True):
        own = np.arange(first, last + 1)[:: -1 if way[first : last + 1].sum() < 0 else 1]
        if len(on := np.flatnonzero(way[own])) and len(rest := legs.points[own[on[-1] :]]) > 1:
            fork = along[own[on[-1]]]
            offers.append((fork + arc(rest)[-1] - route.length, fork, rest))
    offers = sorted((offer for offer in offers if offer[0] > width), key=lambda offer: -offer[0])
    longer = [
        Route(np.r_[route.part(0, max(fork, 1)).vertices, rest[1:]])
        for _, fork, rest in offers[:: len(offers) // _TRIED + 1]
    ]
    counts = [_support(one, legs, width) for one in longer]
    return longer[np.argmax(counts)] if max(counts, default=0) > np.count_nonzero(way) else None


def _through_fixes(route: Route, legs: Traces, width: float) -> Route:
    """The line through the fixes that go the route's way, in the order that it gives them."""
    along, way = _progress(route, legs, width)
    order = np.flatnonzero(way > 0)[np.argsort(along[way > 0], kind="stable")]
    if len(order) < 2 or np.ptp(along[order]) < 3 * _BIN:
        return route
    points, place = legs.points[order], along[order] // _BIN
    first, last = runs_of(place)
    middle = (first + last) // 2, (first + last + 1) // 2
    east, north = (axis[np.lexsort((axis, place))] for axis in (points.real, points.imag))
    line = np.mean([east[at] + 1j * north[at] for at in middle], axis=0)
    while (spikes := _spikes(line)).any():
        line = line[~spikes]
    line = resampled(line, STRIDE)
    for _ in range(3):  # The scatter of the fixes would otherwise add to the length.
        line[1:-1] = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
    return Route(line)


def _spikes(line: Points) -> Bools:
    """The vertices that lie further out of their neighbours' way than a corner would."""
    steps = np.abs(np.diff(line))
    detour = np.r_[0, (steps[1:] + steps[:-1]) / (np.abs(line[2:] - line[:-2]) + STRIDE), 0]
    return (detour > 1.45) & (detour >= np.roll(detour, 1)) & (detour > np.roll(detour, -1))
