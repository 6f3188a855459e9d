"""How close a field is to low rank."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Floats


def cumulative_share(field: Floats) -> Floats:
    """The share of the sum of the singular values that the first 1, 2, … of them make up.

    Empty cells are first interpolated along time, and empty rows are left out.
    """
    filled = pd.DataFrame(field.T).interpolate(limit_direction="both").dropna(axis=1)
    total = np.cumsum(np.linalg.svd(filled.to_numpy(), compute_uv=False))
    return total / total[-1] if total[-1] else np.ones_like(total)


def values_needed(shares: Floats, level: float) -> int:
    """How many singular values it takes to reach a share."""
    return int(np.searchsorted(shares, level)) + 1
