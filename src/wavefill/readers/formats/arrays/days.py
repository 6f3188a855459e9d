"""The columns of a matrix that make each field, by the rules that hold for tables."""

from itertools import pairwise

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.times import DAY, HOLE, LONGEST
from wavefill.readers.formats.arrays.cells import Cells, is_even
from wavefill.readers.options import ReadOptions


def are_even(cells: Cells, options: ReadOptions) -> bool:
    """Whether the times of every field are evenly spaced, and with the same step."""
    if cells.times is None:
        return True
    steps = np.concatenate([np.diff(cells.times[day]) for day in split(cells, options).values()])
    return is_even(np.cumsum(np.r_[0, steps]))


def split(cells: Cells, options: ReadOptions) -> dict[str, slice]:
    """The columns of each field, by its label."""
    times, whole = cells.times, {"": slice(None)}
    if times is None or len(times) < 2 or options.days == "together":
        return whole
    if cells.day_steps:
        edges = list(range(0, len(times) + 1, cells.day_steps))
    else:
        steps = np.abs(np.diff(times))
        holes = np.flatnonzero(steps > max(HOLE, 2 * np.median(steps))) + 1
        edges = [0]
        for first, last in pairwise([0, *holes, len(times)]):
            span = np.ptp(times[first:last])
            if options.days == "each" or (cells.datetimes and span > LONGEST):
                edges += [first + cut for cut in _midnights(_on_wall(times[first:last], cells))]
            edges.append(last)
    if len(edges) < 3:
        return whole
    labels = [f"{'day' if cells.day_steps else 'part'}{n}" for n in range(1, len(edges))]
    if cells.datetimes:
        starts = [str(np.datetime64(int(t), "s")) for t in _on_wall(times[edges[:-1]], cells)]
        labels = [start[:10] for start in starts]
        if len(set(labels)) < len(labels):
            labels = [start[:16].replace(":", "") for start in starts]
    return {label: slice(*ends) for label, ends in zip(labels, pairwise(edges), strict=True)}


def _on_wall(times: Floats, cells: Cells) -> Floats:
    if not cells.timezone:
        return times
    from wavefill.core.zones import to_wall

    return to_wall(times, cells.timezone)


def _midnights(wall: Floats) -> list[int]:
    """The first column of each further day. One or two beyond a midnight stay with the rest."""
    cuts = np.flatnonzero(np.diff(wall // DAY)) + 1
    return [cut for cut in cuts.tolist() if 3 <= cut <= len(wall) - 3]
