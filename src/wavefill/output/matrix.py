"""The estimate alone, as a NumPy file."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def write(field: "xr.Dataset", path: Path) -> None:
    """Rows are positions in the direction of travel, and columns are times."""
    with path.open("wb") as file:
        np.save(file, field[field.attrs["quantity"]].transpose("position", "time").to_numpy())
