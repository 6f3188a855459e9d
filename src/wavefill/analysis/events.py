"""From slow patches to events: standing queues, moving waves, and the waves inside a queue."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, combinations

import numpy as np

from wavefill.analysis.bottlenecks import parting
from wavefill.analysis.gathering import MINOR, gathered, unrecovered
from wavefill.analysis.patches import WAVE_CELLS, Patch, Scene
from wavefill.analysis.stop_lines import StopLine, stop_lines
from wavefill.analysis.support import FEW_NEAR, NEAR_EVENT, near
from wavefill.core.arrays import Floats, Ints
from wavefill.grid import LaneGrid

#: Slow cells belong together if the cells between them are under this multiple of the threshold.
JOIN = 1.1
#: A patch that covers fewer metre-seconds than this, one car for a minute, is a speck.
SPECK = 450.0
#: So is one that dips by under this share of the threshold, and weighs under so many cells.
FAINT_DIP, FAINT_CELLS = 0.25, 3.0
#: The shares of the threshold at which waves are looked for inside a patch.
DEPTHS = np.arange(10, 0, -1) / 10
#: A wave that is all under this share of the threshold is one wave, whatever strands it has.
STRANDS = 0.5
#: A wave inside a patch runs at least so many metres, and dips by this share of the threshold.
INNER_METRES, INNER_DIP = 100.0, 0.15
#: It travels upstream at up to this speed in m/s, and passes a place within so many seconds.
INNER_SPEED, INNER_SECONDS = 10.0, 600.0
#: An event needs so many slow observed cells.
FEW_CELLS = 5


@dataclass(frozen=True)
class Event:
    """A queue that stands, or a wave, which has a speed in m/s."""

    patch: Patch
    wave_speed: float | None
    #: The waves that run through a standing queue.
    waves: list["Event"] = field(default_factory=list)
    line: StopLine | None = None
    #: The piece that holds the head, in a queue that was gathered from several.
    front: Patch | None = None

    @property
    def comes_in(self) -> bool:
        """Whether its head is on the field's downstream edge, and so may be beyond it."""
        if self.wave_speed is not None:
            return self.patch.box[0].stop == len(self.patch.scene.speeds)
        return (self.front or self.patch).comes_in

    @property
    def head(self) -> int:
        """The edge of a row of the field where it ends: for a queue, where traffic pulls away.

        A stop line bounds it, since all the line's queues together place it better than one does.
        """
        if self.wave_speed is not None or self.comes_in:
            return self.patch.box[0].stop
        front = self.front or self.patch
        outlet = front.top + front.outlet
        return outlet if self.line is None else min(outlet, self.line.edge)

    @property
    def longest(self) -> int:
        """The most rows that it covers at one time, with no recovery of speed among them."""
        patch = self.patch
        mask = patch.mask[: self.head - patch.top]
        between = np.maximum.accumulate(mask) & np.maximum.accumulate(mask[::-1])[::-1]
        slow = unrecovered(patch.speeds[: len(mask)], patch.level)
        _, tails, heads = replace(patch, mask=between & slow).runs
        return int((heads - tails).max(initial=1))


def find_events(scene: Scene, threshold: float, min_duration: float) -> tuple[list[Event], int]:
    """The events under a threshold, and how many patches were too brief or small to be one."""
    events: list[Event] = []
    specks = 0
    lines = list(stop_lines(scene, threshold))
    patches = list(scene.patches(threshold, JOIN * threshold))
    for line in lines:
        patches = [part for patch in patches for part in line.parts(patch)]
    while patches:
        patch = patches.pop()
        if patch.duration < min_duration or patch.mask.sum() * scene.dx * scene.dt < SPECK:
            specks += 1
            continue
        holding = next((line for line in reversed(lines) if line.holds(patch)), None)
        found = list(_events_of(patch, min_duration, holding))
        if found[0].wave_speed is None and (row := parting(patch)) is not None:
            patches.extend(chain(*patch.split(row, JOIN * threshold)))
        else:
            events.extend(found)
    pieces = [event for event in events if event.wave_speed is None and event.line is None]
    events = [event for event in events if event.wave_speed is not None or event.line is not None]
    for numbers in gathered([piece.patch for piece in pieces]):
        events.append(_as_one([pieces[number] for number in numbers]))
    listed = [event for event in events if not _is_faint(event.patch)]
    listed.sort(key=lambda event: (event.patch.top, event.patch.left))
    return listed, specks + len(events) - len(listed)


def _as_one(pieces: list[Event]) -> Event:
    """A queue from its pieces. Its head is that of the furthest one downstream that matters."""
    least = MINOR * max(piece.patch.weight for piece in pieces)
    front = max((piece for piece in pieces if piece.patch.weight >= least), key=lambda e: e.head)
    waves = [wave for piece in pieces for wave in piece.waves]
    whole = front.patch.joined([piece.patch for piece in pieces])
    return Event(whole, None, waves, front=front.patch)


def _is_faint(patch: Patch) -> bool:
    return patch.weight < FAINT_CELLS and patch.depth.max() < FAINT_DIP * patch.level


def rests_on_little(patch: Patch, threshold: float, grid: LaneGrid) -> bool:
    """Whether the event was barely seen: in few cells, in a corner of it, or by one vehicle."""
    observed = grid.values[patch.box]
    row, column = np.nonzero(patch.mask & (observed < JOIN * threshold))
    if len(row) < min(FEW_CELLS, max(patch.mask.sum(), 2)):
        return True
    if near(~np.isnan(observed), grid, NEAR_EVENT)[patch.mask].mean() < FEW_NEAR:
        return True
    return _one_vehicle(row, column, observed[row, column] * grid.dt / grid.dx)


def _one_vehicle(row: Ints, column: Ints, speed: Floats) -> bool:
    """Whether one vehicle at these speeds, in rows per column, could have left all these cells.

    It never goes back, and unlike a detector it moves on about as far as its speeds say.
    """
    order = np.lexsort((row, column))
    row, column, speed = row[order], column[order], speed[order]
    expected = np.diff(column) @ (speed[1:] + speed[:-1]) / 2
    moved = row[-1] - row[0]
    return bool(
        (np.diff(row) >= 0).all() and expected / 2 <= moved + 1 <= 3 * (expected + speed.max() + 1)
    )


def _events_of(patch: Patch, min_duration: float, line: StopLine | None) -> Iterator[Event]:
    cores = [core for core in _waves_in(patch, patch.level) if core.duration >= min_duration]
    speed = None if line else patch.wave_speed
    if speed is not None and not _side_by_side(cores):
        yield Event(patch, speed)
    elif cores and not line and (speed is not None or _is_only_waves(patch, cores)):
        for piece, core in zip(patch.shared_among(cores), cores, strict=True):
            yield Event(piece, core.wave_speed)
    else:
        # A core that lasts about as long as its queue is only that queue, clearing from the front.
        passing = (core for core in cores if core.duration < 0.5 * patch.duration)
        yield Event(patch, None, [Event(core, core.wave_speed) for core in passing], line)


def _is_only_waves(patch: Patch, cores: list[Patch]) -> bool:
    """Whether the patch is just waves that touch: they hold most of it, and its head wanders."""
    inside = sum(float((patch.level - core.speeds[core.mask]).sum()) for core in cores)
    share, held = inside / patch.depth.sum(), patch.hold[1]
    mostly_waves = share > 0.5 and held < (0.85 if patch.comes_in else 0.5)
    return mostly_waves and (_side_by_side(cores) or not patch.is_held)


def _waves_in(patch: Patch, threshold: float, step: int = 0) -> list[Patch]:
    """The bands of still slower traffic that run upstream through a patch."""
    if step == len(DEPTHS):
        return []
    found = []
    for part in patch.parts(DEPTHS[step] * threshold):
        if part.length < INNER_METRES or len(part.mask) < WAVE_CELLS:
            continue
        if DEPTHS[step] <= STRANDS and _is_inner_wave(part, threshold):
            found.append(part)
            continue
        inner = _waves_in(part, threshold, step + 1)
        found += [part] if not _side_by_side(inner) and _is_inner_wave(part, threshold) else inner
    return found


def _is_inner_wave(part: Patch, threshold: float) -> bool:
    return bool(
        part.depth.max() >= INNER_DIP * threshold
        and np.median(part.mask.sum(axis=1)) * part.scene.dt <= INNER_SECONDS
        and -INNER_SPEED <= (part.wave_speed or 0) < 0
    )


def _side_by_side(patches: list[Patch]) -> bool:
    """Whether any two pass the same road at different times, and so are not one wave in pieces."""
    for one, other in combinations(patches, 2):
        shared = min(one.box[0].stop, other.box[0].stop) - max(one.top, other.top)
        if shared > 0.5 * min(len(one.mask), len(other.mask)):
            return True
    return False
