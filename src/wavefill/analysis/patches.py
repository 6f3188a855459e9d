"""Connected patches of slow cells, and what their shapes say. Arrays in, shapes out.

The head of a patch is its downstream front. A bottleneck holds the head in one place while the
queue grows and shrinks behind it, so the road is slow for longest at the head. In a wave, head and
tail travel together: the patch is a slanted band, and its slant is the wave's speed.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import ndimage

from wavefill.core.arrays import Bools, Floats, Ints

#: A head that stays within so many metres of a place, or this share of the patch's length, or
#: one cell, is held there.
PLAY_METRES, PLAY_SHARE = 30.0, 0.05
#: The range of a wave's speed in m/s: upstream, and downstream, as behind a slow vehicle.
UPSTREAM, DOWNSTREAM = (-15.0, -1.0), (1.0, 30.0)
#: The least length of road that a wave must cover to be told as one, in metres and in cells.
WAVE_METRES, WAVE_CELLS = 50.0, 4
#: A wave passes a place within so many seconds.
WAVE_SECONDS = 1800.0
#: A wave's fronts are followed through at most so many rows, evenly spread.
FRONT_ROWS = 60
#: Traffic takes up to this many metres to speed up as it leaves a queue.
PULL_AWAY = 300.0


@dataclass(frozen=True)
class Scene:
    """A field of speeds in SI, and the size of its cells."""

    speeds: Floats
    dx: float
    dt: float

    def patches(self, level: float, joined_under: float) -> Iterator["Patch"]:
        """The cells under a speed, in groups that are linked by cells under a higher one."""
        for mask, top, left in _components(self.speeds < joined_under, self.speeds < level):
            yield Patch(self, mask, top, left, level)


@dataclass(frozen=True)
class Patch:
    """Cells under the speed `level`, as a mask over the smallest box that holds them."""

    scene: Scene
    mask: Bools
    top: int
    left: int
    level: float

    @property
    def box(self) -> tuple[slice, slice]:
        """Where the mask lies in the field."""
        rows, columns = self.mask.shape
        return slice(self.top, self.top + rows), slice(self.left, self.left + columns)

    @property
    def speeds(self) -> Floats:
        """The speed in each cell of the box."""
        return self.scene.speeds[self.box]

    @property
    def depth(self) -> Floats:
        """How far under the level each cell of the box is; zero outside the patch."""
        return np.where(self.mask, self.level - self.speeds, 0.0)

    @cached_property
    def weight(self) -> float:
        """How many cells at a standstill it amounts to."""
        return float(self.depth.sum() / self.level)

    @property
    def length(self) -> float:
        """The metres of road that it touches."""
        return self.mask.shape[0] * self.scene.dx

    @property
    def duration(self) -> float:
        """The seconds from its first cell to its last."""
        return self.mask.shape[1] * self.scene.dt

    @cached_property
    def runs(self) -> tuple[Ints, Ints, Ints]:
        """The column, tail edge and head edge of each unbroken queue, within the box."""
        edges = np.diff(np.pad(self.mask.T, ((0, 0), (1, 1))).astype(np.int8))
        column, tail = np.nonzero(edges > 0)
        return column, tail, np.nonzero(edges < 0)[1]

    @cached_property
    def hold(self) -> tuple[int, float]:
        """The edge in the box where the head stays longest, and for what share of the time."""
        column, tail, head = self.runs
        play = max(round(max(PLAY_METRES, PLAY_SHARE * self.length) / self.scene.dx), 1)
        weight = np.bincount(head, np.sqrt(head - tail))
        best = int(np.argmax(ndimage.convolve1d(weight, np.ones(2 * play + 1), mode="constant")))
        near = np.abs(head - best) <= play
        place = int(np.quantile(head[near], 0.5, method="higher"))
        return place, len(np.unique(column[near])) / self.mask.shape[1]

    @cached_property
    def outlet(self) -> int:
        """The edge in the box where traffic pulls away from a standing queue.

        Vehicles are still under the level for a stretch after the bottleneck, so this is where
        they are halfway up to it from the queue's speed.
        """
        place = self.hold[0]
        first = max(place - max(int(PULL_AWAY / self.scene.dx), 1), 0)
        cells = self.mask[first:place].sum(axis=1)
        depth = self.depth[first:place].sum(axis=1) / np.maximum(cells, 1)
        return first + int(np.flatnonzero(depth >= depth.max() / 2)[-1]) + 1

    @property
    def slowest(self) -> tuple[int, int]:
        """The row and column in the field of its slowest cell; of equals, the most central."""
        depth = self.depth
        rows, columns = np.nonzero(depth == depth.max())
        best = np.argmin(np.hypot(rows - rows.mean(), columns - columns.mean()))
        return self.top + int(rows[best]), self.left + int(columns[best])

    @property
    def comes_in(self) -> bool:
        """Whether its head is mostly on the field's downstream edge, and so may be beyond it."""
        return self.top + self.hold[0] == len(self.scene.speeds)

    @property
    def is_held(self) -> bool:
        """Whether the head stands throughout, or a while at the tip of a wedge, as at a light."""
        place, share = self.hold
        stay = self.mask.sum(axis=1)
        tip = len(stay) - max(len(stay) // 5, 1)
        wedge = place >= tip and stay[tip:].max() >= 1.3 * np.median(stay[stay > 0])
        # A wave that comes in from beyond the field also lingers at the edge for a while.
        return bool(share > 0.85 or (wedge and share > (0.5 if self.comes_in else 0.2)))

    @cached_property
    def wave_speed(self) -> float | None:
        """The speed in m/s at which the patch travels, or None if it is not a wave."""
        stay = self.mask.sum(axis=1)
        rows = np.flatnonzero(stay)
        if len(rows) < max(WAVE_METRES / self.scene.dx, WAVE_CELLS):
            return None
        depth, usual = self.depth[rows], np.median(stay[rows])
        if usual * self.scene.dt > WAVE_SECONDS:
            return None
        passes = depth @ np.arange(depth.shape[1]) / depth.sum(axis=1)
        slope, offset = np.polyfit(rows, passes, 1, w=np.sqrt(stay[rows]))
        scatter = np.sqrt(np.average((passes - slope * rows - offset) ** 2, weights=stay[rows]))
        sweep = abs(slope) * len(stay)
        if sweep < max(0.5 * usual, 2) or scatter > 0.15 * sweep or self.is_held:
            return None
        speed = self.scene.dx / (self._front_slope(slope) * self.scene.dt)
        return speed if any(low <= speed <= high for low, high in (UPSTREAM, DOWNSTREAM)) else None

    def joined(self, others: list["Patch"]) -> "Patch":
        """One patch of the cells of this one and others."""
        pieces = [self, *others]
        top, left = np.min([(piece.top, piece.left) for piece in pieces], axis=0).tolist()
        bottom, right = np.max([[side.stop for side in piece.box] for piece in pieces], axis=0)
        mask = np.zeros((bottom - top, right - left), bool)
        for piece in pieces:
            rows, columns = np.nonzero(piece.mask)
            mask[rows + piece.top - top, columns + piece.left - left] = True
        return replace(self, mask=mask, top=top, left=left)

    def parts(self, level: float) -> Iterator["Patch"]:
        """The patches inside this one that are under a lower speed."""
        slow = self.mask & (self.speeds < level)
        for mask, top, left in _components(slow, slow):
            yield Patch(self.scene, mask, self.top + top, self.left + left, level)

    def split(self, row: int, joined_under: float = 0.0) -> tuple[list["Patch"], list["Patch"]]:
        """The connected pieces upstream of a row of the field, and those from it on.

        Cells under the speed `joined_under` connect them too.
        """
        joined = self.mask | (self.speeds < joined_under)
        upstream = np.arange(len(self.mask))[:, None] < row - self.top
        before, after = (
            [
                replace(self, mask=mask, top=self.top + top, left=self.left + left)
                for mask, top, left in _components(joined & side, self.mask & side)
            ]
            for side in (upstream, ~upstream)
        )
        return before, after

    def shared_among(self, cores: list["Patch"]) -> list["Patch"]:
        """This patch in pieces, one for each of its parts: every cell goes to the nearest."""
        owner = np.zeros(self.mask.shape, np.int32)
        for number, core in enumerate(cores, 1):
            rows, columns = np.nonzero(core.mask)
            owner[rows + core.top - self.top, columns + core.left - self.left] = number
        # A second counts for as much as the few metres that a wave covers in it.
        spacing = self.scene.dx, 5.0 * self.scene.dt
        nearest = ndimage.distance_transform_edt(owner == 0, spacing, False, True)
        owner = np.where(self.mask, owner[tuple(nearest)], 0)
        return [
            replace(self, mask=mask, top=self.top + top, left=self.left + left)
            for mask, top, left in _labelled(owner)
        ]

    def _front_slope(self, guess: float) -> float:
        """The slant, in columns per row, that lines up the patch's fronts best.

        Unlike the slant of its middle, this holds for a wave that forks or is cut off.
        """
        before = int(self.left > 0)
        after = int(self.box[1].stop < self.scene.speeds.shape[1])
        skip = -(-len(self.mask) // FRONT_ROWS)
        change = np.diff(np.pad(self.depth[::skip], ((0, 0), (before, after))))
        row, column = np.nonzero(change)
        if not len(row):
            return guess
        for reach, tries in ((2.5, 31), (1.06, 13)):
            slopes = guess * reach ** np.linspace(-1, 1, tries)
            places = column - np.outer(slopes, skip * row)
            guess = float(slopes[np.argmax(_sharpness(places, change[row, column]))])
        return guess


def _sharpness(places: Floats, weights: Floats) -> Floats:
    """For each row of places, how tightly the weights gather there, when blurred by one unit."""
    fine, margin = 4, 16
    bins = np.rint(fine * (places - places.min(axis=1, keepdims=True))).astype(int) + margin
    width = bins.max() + margin
    bins += width * np.arange(len(bins))[:, None]
    profiles = np.bincount(bins.ravel(), np.tile(weights, len(bins)), width * len(bins))
    return (ndimage.gaussian_filter1d(profiles, fine).reshape(-1, width) ** 2).sum(axis=1)


def _components(joined: Bools, counted: Bools) -> Iterator[tuple[Bools, int, int]]:
    """The counted cells of each connected part of `joined`."""
    labels = ndimage.label(joined, np.ones((3, 3), bool))[0]
    labels[~counted] = 0
    return _labelled(labels)


def _labelled(labels: Ints) -> Iterator[tuple[Bools, int, int]]:
    """The cells of each label, as a mask and the corner of its box."""
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if box is not None:
            yield labels[box] == number, box[0].start, box[1].start
