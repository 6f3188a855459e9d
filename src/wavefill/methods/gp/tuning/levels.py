"""Each lane's own mean and spread, from where it was seen beside other lanes."""

from collections.abc import Sequence

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.gp.sample import Sample

#: Lanes are compared in patches of so many metres and seconds.
PATCH = 400.0, 300.0
#: A lane is believed half way when it has been compared at so many different times.
DOUBT = 3.0
#: The least spread of a lane, as a share of the others'.
LEAST_GAIN = 0.2


def lane_levels(
    samples: Sequence[Sample], mean: float, spread: float
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The `offsets` and `gains` of a process.

    Plain means would mislead: a lane may end before the queue, or be seen only within it.
    """
    lanes = len(samples[0].grid.lanes)
    offsets, gains = np.zeros(lanes), np.ones(lanes)
    if lanes > 1:
        times, speeds = map(np.concatenate, zip(*map(_side_by_side, samples), strict=True))
        speeds = (speeds - mean) / spread
        road = np.nanmean(speeds, axis=1)
        for lane, own in enumerate(speeds.T):
            if (seen := ~np.isnan(own)).any():
                trust = 1 - DOUBT / (DOUBT + len(np.unique(times[seen])))
                ratio = (own[seen].std() + 0.05) / (road[seen].std() + 0.05)
                gains[lane] = max(ratio**trust, LEAST_GAIN)
                offsets[lane] = trust * (own[seen].mean() - gains[lane] * road[seen].mean())
    return tuple(offsets.tolist()), tuple(gains.tolist())


def _side_by_side(sample: Sample) -> tuple[Ints, Floats]:
    """The time of each patch in which several lanes were seen, and their means; NaN if unseen."""
    points, cells, lanes = sample.points, sample.cells, len(sample.grid.lanes)
    points = points.take(points.lane >= 0)
    time = ((cells.t0 + points.column * cells.dt) // PATCH[1]).astype(np.int64)
    key = time * cells.shape[0] + points.row // max(1, round(PATCH[0] / cells.dx))
    patches, patch = np.unique(key, return_inverse=True)
    weight, total = (
        np.bincount(patch * lanes + points.lane, part, len(patches) * lanes).reshape(-1, lanes)
        for part in (points.weight, points.weight * points.value)
    )
    shared = (weight > 0).sum(axis=1) > 1
    means = total / np.where(weight > 0, weight, np.nan)
    return patches[shared] // cells.shape[0], means[shared]
