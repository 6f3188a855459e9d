"""The estimate alone, as a NumPy file."""

from pathlib import Path

import numpy as np

from wavefill.field.contents import Contents


def write(field: Contents, path: Path) -> None:
    """Rows are positions in the direction of travel, and columns are times."""
    with path.open("wb") as file:
        np.save(file, field.estimate.values)
