"""Parting the queues of bottlenecks in a row, where they have run together into one patch.

A queue has one head. A patch holds a second bottleneck if a stretch inside it is mostly clear, or
if the road well past its head is often slow too.
"""

import numpy as np
from scipy import ndimage

from wavefill.analysis.patches import PULL_AWAY, Patch

#: A place is mostly clear if it is slow for under this share of the time that the queue behind is.
CLEAR = 0.25
#: The queue ahead may spill back over it for up to this share of its own time.
SPILL = 0.5


def parting(patch: Patch) -> int | None:
    """The row of the field at which a standing patch parts into two queues; None if it is one."""
    stay = patch.mask.sum(axis=1)
    # One cell is too few, since it may be one detector that reads high.
    reach = max(round(PULL_AWAY / patch.scene.dx), 2)
    behind, ahead = np.maximum.accumulate(stay), np.maximum.accumulate(stay[::-1])[::-1]
    thin = (stay < CLEAR * behind) & (stay < SPILL * ahead)
    clear = ndimage.binary_opening(thin, np.ones(reach, bool))
    if clear.any():
        neck = np.flatnonzero(ndimage.label(clear)[0] == 1)
        return patch.top + int(neck[np.argmin(stay[neck])])
    head = patch.hold[0]
    beyond = stay[head + reach :]
    if len(beyond) and beyond.max() >= CLEAR * stay.max():
        further = head + reach + int(np.argmax(beyond))
    else:
        further = patch.slowest[0] - patch.top
    if further < head + reach:
        return None
    return patch.top + head + int(np.argmin(stay[head:further]))
