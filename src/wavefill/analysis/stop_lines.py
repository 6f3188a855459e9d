"""Places where queue after queue has its head, as at a traffic signal.

One red phase, blurred by an estimate, looks much like a short wave. It is the repetition at one
place that tells them apart, and that shows where to part the queues of neighbouring signals.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from wavefill.analysis.patches import Patch, Scene

#: Within so many metres past a stop line, congestion falls to under this share of what it is there.
CLEAR_METRES, CLEAR_SHARE = 100.0, 0.35
#: The least number of separate queues that make a stop line.
REPEATS = 3
#: A queue spends at least this share of its life at its stop line. A wave leaves it behind.
STAY = 0.3
#: Time steps of more seconds than this cannot show a signal's phases.
LONGEST_STEP = 60.0


@dataclass(frozen=True)
class StopLine:
    """The row where its queues are worst, the edge where they end, and the clearest row past it."""

    row: int
    edge: int
    clear: int

    def holds(self, patch: Patch) -> bool:
        """Whether the patch is a queue at this line."""
        ends_here = patch.box[0].stop <= self.clear + 1 + CLEAR_METRES / patch.scene.dx
        return ends_here and _stay(patch, self.row) >= STAY * patch.mask.shape[1]

    def parts(self, patch: Patch) -> list[Patch]:
        """The patch, in two if it is this line's queue with a thin link to one further on."""
        if not 0 < _stay(patch, self.clear) < 0.5 * _stay(patch, self.row):
            return [patch]
        before, after = patch.split(self.clear)
        return [*before, *after] if any(part.length > CLEAR_METRES for part in after) else [patch]


def stop_lines(scene: Scene, threshold: float) -> Iterator[StopLine]:
    """The stop lines of a field, from upstream."""
    if scene.dt > LONGEST_STEP:
        return
    slow = scene.speeds < threshold
    load = np.sum(threshold - scene.speeds, axis=1, where=slow)
    reach = max(round(CLEAR_METRES / scene.dx), 1)
    peaks = (load > 0) & (load == ndimage.maximum_filter1d(load, 2 * reach + 1))
    for row in np.flatnonzero(peaks[:-1]):
        clear = row + 1 + np.argmin(load[row + 1 : row + 1 + reach])
        if load[clear] < CLEAR_SHARE * load[row] and ndimage.label(slow[row])[1] >= REPEATS:
            edge = row + np.argmax(load[row : clear + 1] < load[row] / 2)
            yield StopLine(int(row), int(edge), int(clear))


def _stay(patch: Patch, row: int) -> int:
    """The columns for which the patch covers a row of the field."""
    return int(patch.mask[row - patch.top].sum()) if 0 <= row - patch.top < len(patch.mask) else 0
