"""Finding the roads that traces follow, when no route is given.

A road starts as the trace that most other fixes lie along. It is carried on at both ends by
traces that go further, cut back to where traffic really follows it, and moved to the middle of
the fixes. Traces with far-apart fixes need other means, which are in `thin_traces`.
"""

import numpy as np

from wavefill.core.arrays import Bools
from wavefill.readers.road import thin_traces
from wavefill.readers.road.route import STRIDE, Points, Route, Traces, arc, resampled, tree_of
from wavefill.readers.road.trips import number, starts_of

_FIXES = 30_000
_SEEDS = 24
#: Traces are thin if their usual step is longer than this, in metres.
_THIN_STEP = 80.0
#: A road goes on only while it has this share of its usual number of trips.
_QUIET = 0.15
#: The longest stretch without a trace that is bridged, in metres.
_BRIDGE = 300.0


def find_routes(traces: Traces, reach: float, most: int) -> list[tuple[Route, float]]:
    """Up to so many roads, busiest first, each with the share of moving fixes that lie on it."""
    sample = _sample(traces)
    thin, width = thin_traces.usual_step(sample) > _THIN_STEP, tolerance(sample, reach)
    sample = thin_traces.legs_of(sample) if thin else sample
    found: list[tuple[Route, float]] = []
    free = np.ones(len(sample.trip), bool)
    for _ in range(2 * most):
        if len(found) == most or not free.any() or (found and free.mean() < 0.1 * found[0][1]):
            break
        route = _busiest(_unclaimed(sample, free, thin), reach, thin)
        if route is None:
            break
        if len(found) == 1 and (better := not thin and _spliced(found[0][0], route, sample, reach)):
            route, found, free = better, [], np.ones(len(free), bool)
        on = route.match(sample, width).on & free
        if not on.any():
            break
        found.append((route, float(on.mean())))
        free &= ~on
    return sorted(found, key=lambda item: -item[1])


def tolerance(traces: Traces, reach: float) -> float:
    """How far fixes may be from a line through other fixes: more than `reach`, if they are thin."""
    return max(reach, 0.2 * thin_traces.usual_step(traces))


def _unclaimed(traces: Traces, free: Bools, thin: bool) -> Traces:
    """What is left to find roads in. Thin legs are kept whole, as their pieces cannot be joined."""
    if thin:
        share = np.bincount(traces.trip, free) / np.bincount(traces.trip)
        return traces.take(share[traces.trip] > 0.3)
    left = traces.take(free)
    breaks = starts_of(left.trip) | (np.diff(np.flatnonzero(free), prepend=0) > 3)
    return Traces(left.points, number(breaks), left.heading)


def _spliced(main: Route, branch: Route, traces: Traces, reach: float) -> Route | None:
    """The main route with an end replaced by a branch that runs on from it, if that is busier."""
    best, support = None, main.match(traces, reach).on.sum()
    for way in (1, -1):
        line = Route(main.vertices[::way])
        for vertices in (branch.vertices, branch.vertices[::-1]):
            lead = resampled(Route(vertices).lengthened(4 * reach).vertices, STRIDE)[:9]
            match = line.match(Traces.of(lead, np.zeros(len(lead), int)), reach / 2)
            meets = match.along[match.on & (match.agreement > 0.9)]
            if len(meets) and meets[0] > STRIDE:
                joined = Route(np.r_[line.part(0, meets[0]).vertices, vertices][::way])
                if (count := joined.match(traces, reach).on.sum()) > support:
                    best, support = joined, count
    return best and _centred(best, traces, reach)


def _sample(traces: Traces) -> Traces:
    """Whole trips, thinned to a fix for each stride, so that standing vehicles do not count."""
    starts = starts_of(traces.trip)
    moved = starts_of(np.round(traces.points / STRIDE)) | starts | np.r_[starts[1:], True]
    thinned = traces.take(moved & (traces.heading != 0))
    trips = np.cumsum(starts_of(thinned.trip))
    every = min(len(trips) // _FIXES, trips[-1] // 40) + 1 if len(trips) else 1
    return thinned.take(trips % every == 0)


def _busiest(traces: Traces, reach: float, thin: bool) -> Route | None:
    paths = np.split(traces.points, np.flatnonzero(starts_of(traces.trip))[1:])
    paths = sorted((path for path in paths if len(path) > 1), key=lambda path: -arc(path)[-1])
    if not paths:
        return None
    width = tolerance(traces, reach)
    tried = paths[: _SEEDS // 2] + paths[_SEEDS // 2 :: max(1, len(paths) // _SEEDS)][: _SEEDS // 2]
    seeds = [line for path in tried if len(line := _one_way(path, width)) > 1]
    if not seeds:
        return None
    if thin and len(paths) > 1:
        route = thin_traces.road_under(traces, seeds, reach)
        return _trimmed(route.lengthened(reach), traces, width)
    some = traces.take(np.arange(len(traces.trip)) // 50 % (len(traces.trip) // 5000 + 1) == 0)
    route = max(map(Route, seeds), key=lambda seed: seed.match(some, reach).on.sum())
    if len(paths) == 1:
        return route.lengthened(1.0)
    route = _trimmed(route, traces, reach)
    for _ in range(2):
        for _ in range(200):
            if (longer := _extended(route, traces, reach)) is None:
                break
            route = longer
        route = route.reversed()
    route = _trimmed(_centred(route, traces, reach).lengthened(2 * reach), traces, reach)
    match = route.match(traces, reach)
    return route.reversed() if match.agreement[match.on].sum() < 0 else route


def _one_way(path: Points, reach: float) -> Points:
    """A trace without its jitter, up to where it turns round or starts a second lap."""
    kept = [path[0]]
    for point in path[1:20_000].tolist():
        if abs(point - kept[-1]) >= STRIDE:
            kept.append(point)
    line = _without_jumps(np.array([*kept[:-1], path[:20_000][-1]]))
    if len(line) < 2:
        return path[:1]
    even = resampled(line, reach / 2)
    close = tree_of(even).query_pairs(reach, output_type="ndarray")
    again = np.unique(close[close[:, 1] - close[:, 0] > 12, 1])
    if len(again) < 0.15 * len(even):
        return line
    first = again[0]
    earlier = close[close[:, 1] == first, 0].min()
    turned = ((even[first] - even[first - 1]) * (even[earlier + 1] - even[earlier]).conj()).real < 0
    end = (earlier + first) // 2 if turned else first
    if end < len(even) / 10:  # It turned almost at once, so the way back is the longer.
        return _one_way(line[arc(line) > (end + 1) * reach / 2], reach) if len(line) > 3 else line
    return line[arc(line) <= end * reach / 2]


def _without_jumps(line: Points) -> Points:
    """The line with each vertex at which it doubles back moved in between its neighbours."""
    steps = np.diff(line)
    at = 1 + np.flatnonzero(np.abs(np.angle(steps[1:] * steps[:-1].conj())) > 0.8 * np.pi)
    around = line[at + np.array([[-1], [0], [1]])]
    line[at] = np.median(around.real, axis=0) + 1j * np.median(around.imag, axis=0)
    return line[starts_of(line)]


def _trimmed(route: Route, traces: Traces, reach: float) -> Route:
    """The route without the ends that hardly any trips follow."""
    match = route.match(traces, reach)
    if not match.on.any():
        return route
    along, firsts = match.along[match.on], np.flatnonzero(starts_of(traces.trip[match.on]))
    joins, leaves = (np.sort(end.reduceat(along, firsts)) for end in (np.minimum, np.maximum))
    marks = np.linspace(0, route.length, 500)
    trips = np.searchsorted(joins, marks, "right") - np.searchsorted(leaves, marks)
    busy = marks[trips >= max(_QUIET * np.quantile(trips, 0.8), 1)]
    if len(busy) < 2:
        return route
    margin = marks[1] + reach
    return route.part(
        max(busy[0] - margin, joins[0] - 1, 0), min(busy[-1] + margin, leaves[-1] + 1)
    )


def _extended(route: Route, traces: Traces, reach: float) -> Route | None:
    """The route, carried on from its end along the trace that most others follow."""
    end, tail = route.vertices[-1], route.part(max(route.length - 3 * reach, 0), route.length)
    way = (end - tail.vertices[0]) / (abs(end - tail.vertices[0]) or 1)
    local = (traces.points - end) * np.conj(way)
    agreement = (traces.heading * np.conj(way)).real
    ahead = (local.real > 0) & (local.real < max(_BRIDGE, 8 * reach)) & (np.abs(agreement) > 0.7)
    ahead &= np.abs(local.imag) < reach / 2 + 0.15 * local.real
    # A trace that does not come from the end of the route must lie dead ahead of it.
    near = np.abs(local) < 2 * reach
    linked = np.isin(traces.trip, traces.trip[near]) | (np.abs(local) < 4 * reach)
    ahead &= linked | (
        (np.abs(agreement) > 0.97) & (np.abs(local.imag) < reach / 2 + 0.03 * local.real)
    )
    entries = np.flatnonzero(ahead)[np.argsort(local.real[ahead])]
    entries = entries[np.sort(np.unique(traces.trip[entries], return_index=True)[1])]
    if not len(entries):
        return None
    free = traces.take(~route.match(traces, reach).on)
    known = tree_of(resampled(route.vertices, reach / 2))
    best, support = None, 0
    for entry in entries[:: len(entries) // 8 + 1]:
        own = np.flatnonzero(traces.trip == traces.trip[entry])
        own = own[own >= entry] if agreement[entry] > 0 else own[own <= entry][::-1]
        path = _one_way(np.r_[end, traces.points[own]], reach)
        # A road does not come back to where it has been, as a vehicle that turns round does.
        turned = np.r_[False, np.abs(np.angle(np.diff(path) * np.conj(way))) > 0.75 * np.pi]
        back = known.query(np.c_[path.real, path.imag])[0] < reach
        back &= turned | (arc(path) > 3 * reach)
        path = path[: back.argmax()] if back.any() else path
        if len(path) > 1 and (count := Route(path).match(free, reach).on.sum()) > support:
            best, support = path, count
    if best is None:
        return None
    longer = _trimmed(Route(np.r_[route.vertices, best[1:]]), traces, reach)
    return longer if longer.length > route.length + STRIDE else None


def _centred(route: Route, traces: Traces, reach: float) -> Route:
    """The line through the middle of the fixes on a route."""
    match = route.match(traces, reach)
    along, points = match.along[match.on], traces.points[match.on]
    if len(along) < 8:
        return route
    # Each vertex is moved sideways by a weighted mean of the offsets of the fixes around it.
    spacing = max(20.0, 3 * route.length / len(along))
    line = resampled(route.vertices, spacing)
    if len(line) < 5:
        return route
    line[1:-1] = (line[:-2] + 2 * line[1:-1] + line[2:]) / 4
    marks = np.linspace(0, route.length, len(line))
    offset = points - np.interp(along, marks, line)
    nearest = np.round(along / marks[1]).astype(int)
    parts = (np.ones(len(along)), offset.real, offset.imag)
    count, east, north = (
        np.convolve(np.bincount(nearest, part, len(line)), [1, 3, 4, 3, 1], "same")
        for part in parts
    )
    return Route(line + (east + 1j * north) / (count + 1))
