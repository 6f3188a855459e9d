"""The estimate alone, as a NumPy file. It stands apart so that writing one loads no Arrow."""

from pathlib import Path

import numpy as np

from wavefill.field.model import Field


def write(field: Field, path: Path) -> None:
    """Rows are positions in the direction of travel, and columns are times."""
    with path.open("wb") as file:
        np.save(file, field[field.quantity])
