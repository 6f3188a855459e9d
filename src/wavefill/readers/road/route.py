"""A road as a line in the plane, and where points lie along it. Points are complex, in metres."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.readers.road.trips import starts_of

Points: TypeAlias = NDArray[np.complex128]

#: A vehicle's heading is taken over at least this many metres, which noise does not reach.
STRIDE = 15.0
#: How far from the route a fix may be, in metres, unless the user says.
REACH = 30.0
_SPACING = 5.0


def to_plane(east: Any, north: Any, centre: list[float], inverse: bool = False) -> tuple[Any, Any]:
    """Degrees to metres on a map that is true to scale about its centre, or back."""
    from pyproj import Proj

    projection = Proj(proj="tmerc", lon_0=centre[0], lat_0=centre[1], ellps="WGS84")
    return projection(east, north, inverse=inverse)


def arc(points: Points) -> Floats:
    """The distance along a line at each of its points."""
    return np.r_[0.0, np.cumsum(np.abs(np.diff(points)))]


def resampled(points: Points, spacing: float) -> Points:
    """Points at even distances along a line."""
    along = arc(points)
    count = int(np.clip(along[-1] / spacing, 1, 1e6)) + 1
    return np.interp(np.linspace(0, along[-1], count), along, points)


def tree_of(*axes: Points) -> Any:
    """A tree for finding the nearest of these points."""
    from scipy.spatial import cKDTree

    return cKDTree(pairs(*axes), balanced_tree=False)


def pairs(*axes: Points) -> Floats:
    """Complex points as rows of real coordinates."""
    return np.column_stack([part for axis in axes for part in (axis.real, axis.imag)])


@dataclass(frozen=True)
class Traces:
    """The fixes of trips, in order, each with the heading of its vehicle (0 if unknown)."""

    points: Points
    trip: Ints
    heading: Points

    @classmethod
    def of(cls, points: Points, trip: Ints) -> Self:
        """Work out the headings. A vehicle that stands keeps the one that it had."""
        anchor = np.flatnonzero(starts_of(np.round(points / STRIDE)) | starts_of(trip))
        at, own = points[anchor], trip[anchor]
        index = np.arange(len(anchor))
        chord = np.zeros(len(anchor), complex)
        for before, after in ((0, 1), (1, 0), (1, 1), (2, 2)):
            low, high = np.maximum(index - before, 0), np.minimum(index + after, len(anchor) - 1)
            step = at[high] - at[low]
            fine = (chord == 0) & (own[low] == own[high]) & (np.abs(step) > 2 * STRIDE)
            chord[fine] = step[fine] / np.abs(step[fine])
        earlier = np.maximum.accumulate(np.where(chord != 0, index, 0))
        later = np.minimum.accumulate(np.where(chord != 0, index, len(index) - 1)[::-1])[::-1]
        heading = chord[earlier] * (own[earlier] == own)
        heading = np.where(heading != 0, heading, chord[later] * (own[later] == own))
        return cls(points, trip, np.repeat(heading, np.diff(anchor, append=len(points))))

    def take(self, which: Bools | Ints) -> "Traces":
        """Some of the fixes."""
        return Traces(self.points[which], self.trip[which], self.heading[which])


@dataclass(frozen=True)
class Match:
    """Where fixes lie on a route."""

    along: Floats
    #: Whether each is near the route, between its ends, and not crossing it.
    on: Bools
    #: The cosine of the angle between its heading and the route.
    agreement: Floats


class Route:
    """A line with a direction."""

    def __init__(self, vertices: Points) -> None:
        self.vertices = vertices[starts_of(vertices)]
        marks = arc(self.vertices)
        self.length = float(marks[-1])
        count = int(np.clip(self.length / _SPACING, 1, 1e6))
        self._along = (np.arange(count) + 0.5) * self.length / count
        self._points = np.interp(self._along, marks, self.vertices)
        step = np.diff(self.vertices)[np.searchsorted(marks, self._along) - 1]
        self._tangent = step / np.abs(step)

    @property
    def bearing(self) -> float:
        """The way from the start to the end, or to the far side of a ring: degrees from north."""
        away = self.vertices - self.vertices[0]
        far = away[np.abs(away).argmax()]
        way = away[-1] if abs(away[-1]) > abs(far) / 4 else far
        return math.degrees(math.atan2(way.real, way.imag)) % 360

    def match(self, traces: Traces, reach: float) -> Match:
        """Project fixes on the route. Where it passes a place twice, the heading decides."""
        points, heading = traces.points, traces.heading
        limit = reach + self.length / len(self._along)
        nearest = self._tree.query(pairs(points), distance_upper_bound=limit)[1]
        near = nearest < len(self._along)
        nearest[~near] = 0
        doubtful = np.flatnonzero(near & ((heading * self._tangent[nearest].conj()).real < 0.7))
        doubtful = doubtful[heading[doubtful] != 0]
        if len(doubtful) and len(doubtful := doubtful[self._doubled[nearest[doubtful]]]):
            tree = tree_of(self._points, reach * self._tangent)
            other = tree.query(pairs(points[doubtful], reach * heading[doubtful]))[1]
            close = np.abs(self._points[other] - points[doubtful]) <= reach
            nearest[doubtful[close]] = other[close]
        back = self._tangent[nearest].conj()
        local = (points - self._points[nearest]) * back
        along = self._along[nearest] + local.real
        agreement = (heading * back).real
        near &= (np.abs(local.imag) <= reach) & (along >= -1e-6) & (along <= self.length + 1e-6)
        # Between far-apart fixes on a bend the heading is a chord's, so progress counts too.
        step = np.abs(np.diff(points))
        advances = near[1:] & near[:-1] & (step > 2 * reach) & (np.abs(np.diff(along)) > 0.7 * step)
        follows = (np.abs(agreement) > 0.7) | (heading == 0)
        advances &= traces.trip[1:] == traces.trip[:-1]
        follows[1:] |= advances
        follows[:-1] |= advances
        return Match(along.clip(0, self.length), near & follows, agreement)

    def part(self, start: float, end: float) -> "Route":
        """The route between two distances along it."""
        marks = arc(self.vertices)
        kept = np.r_[start, marks[(marks > start) & (marks < end)], end]
        return Route(self.at(kept))

    def at(self, along: Floats) -> Points:
        """The points at these distances along the route."""
        return np.asarray(np.interp(along, arc(self.vertices), self.vertices))

    def reversed(self) -> "Route":
        """The same line, from its end to its start."""
        return Route(self.vertices[::-1])

    def lengthened(self, extra: float) -> "Route":
        """The route, going straight on for some metres at both ends."""
        line = resampled(self.vertices, 2 * STRIDE)
        before, after = line[0] - line[1], line[-1] - line[-2]
        ends = [line[0] + extra * before / abs(before), line[-1] + extra * after / abs(after)]
        return Route(np.r_[ends[0], self.vertices, ends[1]])

    @cached_property
    def _tree(self) -> Any:
        return tree_of(self._points)

    @cached_property
    def _doubled(self) -> Bools:
        """Which points have another stretch of the route beside them."""
        within = self._tree.query_ball_point(pairs(self._points), 60.0, return_length=True)
        return within > 1.15 * (120.0 * len(self._along) / self.length + 1)
