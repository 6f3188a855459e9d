"""`wavefill.save` and `wavefill.plot`. They take datasets, which the commands never load."""

import os
from collections.abc import Iterable

import xarray as xr
from matplotlib.figure import Figure

from wavefill.field import Field
from wavefill.output import Name, save_all
from wavefill.output.pictures.picture import draw, panels_of


def save(field: xr.Dataset, path: Name | Iterable[Name]) -> None:
    """Write a field to a file, or to several, whole or not at all.

    Args:
        field: A field, from `estimate` or `open_field`.
        path: Its extension picks the format: `.nc`, `.parquet`, `.csv`, `.npy`, `.png`, `.svg`,
            `.pdf` or `.html`.

    Raises:
        InputError: The format is unknown, or the file cannot be written.
    """
    save_all(field, [path] if isinstance(path, str | os.PathLike) else list(path))


def plot(field: xr.Dataset) -> Figure:
    """Draw a field's time-space diagram: observations, estimate and, if it has one, uncertainty.

    Args:
        field: A field, from `estimate` or `open_field`. It may have been cropped with `sel`.

    Returns:
        A Matplotlib figure, which `matplotlib.pyplot.show()` displays.
    """
    from matplotlib import pyplot

    held = Field.of(field)
    return draw(held, panels_of(held), pyplot.figure(facecolor="white", layout="none"))
