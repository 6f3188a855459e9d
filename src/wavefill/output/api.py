"""`wavefill.save` and `wavefill.plot`. They take datasets, which the commands never load."""

import os
from collections.abc import Iterable, Mapping
from typing import cast

import xarray as xr
from matplotlib.figure import Figure

from wavefill.analysis.study.result import Study
from wavefill.output import Name, check_outputs, names, save_all, save_lanes
from wavefill.output.scale import Ends, Scale, side_by_side
from wavefill.output.study import save_study


def save(
    field: xr.Dataset | Mapping[str, xr.Dataset] | Study,
    path: Name | Iterable[Name],
    *,
    scale: Ends | None = None,
) -> None:
    """Write a field or a study to a file, or to several, whole or not at all.

    Args:
        field: A field, from `estimate` or `open_field`; or the fields of `estimate_each`. Those
            stand side by side in a picture or a report, and get a file each in other formats.
            Or the result of `study`.
        path: Its extension picks the format: `.nc`, `.parquet`, `.csv`, `.npy`, `.png`, `.svg`,
            `.pdf` or `.html`. For a study: `.html`, `.xlsx`, or `.csv` for a file a table.
        scale: The ends of the colour scale, like `(0, 70)` or `"0..110km/h"`.

    Raises:
        InputError: The format is unknown, or the file cannot be written.
    """
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if isinstance(field, Study):
        save_study(field, paths, scale=Scale.of(scale))
        return
    if isinstance(field, xr.Dataset) or not isinstance(field, Mapping):
        return save_all(field, paths, Scale.of(scale))
    check_outputs(paths)
    if views := names.views(paths):
        save_lanes(side_by_side(field), views, Scale.of(scale))
    if rest := [other for other in paths if other not in views]:
        labels = [str(label) for label in field]
        for one, files in zip(field.values(), names.files_for(rest, labels), strict=True):
            save_all(cast(xr.Dataset, one), files)


def plot(field: xr.Dataset | Mapping[str, xr.Dataset], *, scale: Ends | None = None) -> Figure:
    """Draw a field's time-space diagram: observations, estimate, and whatever else it has.

    Args:
        field: A field, from `estimate` or `open_field`, which may have been cropped with `sel`;
            or the fields of `estimate_each`, which are drawn side by side on one colour scale.
        scale: The ends of the colour scale, like `(0, 70)` or `"0..110km/h"`.

    Returns:
        A Matplotlib figure, which `matplotlib.pyplot.show()` displays.
    """
    from matplotlib import pyplot

    from wavefill.output.pictures import picture

    rows, colours = picture.rows_of(side_by_side(field)), Scale.of(scale)
    return picture.lay_out(rows, colours, pyplot.figure(facecolor="white", layout="none"))
