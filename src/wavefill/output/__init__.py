"""Fields to files, pictures and the report. A new format is a function and a line in `WRITERS`."""

import os
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, TypeAlias

from wavefill.core.atomic import check_writable, replacing
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

    from wavefill.field import FieldLike

Name: TypeAlias = str | os.PathLike[str]

#: For each extension, the module in wavefill and its function of `(field, path)`. The path
#: is a draft, whose name says nothing of the format.
WRITERS = {
    ".nc": ("field.netcdf", "write"),
    ".csv": ("field.cells", "write_csv"),
    ".parquet": ("field.cells", "write_parquet"),
    ".npy": ("field.cells", "write_matrix"),
    ".png": ("output.pictures.picture", "write_png"),
    ".svg": ("output.pictures.picture", "write_svg"),
    ".pdf": ("output.pictures.picture", "write_pdf"),
    ".html": ("output.report", "write"),
}


def save(field: "xr.Dataset", path: Name | Iterable[Name]) -> None:
    """Write a field to a file, or to several, whole or not at all.

    Args:
        field: A field, from `estimate` or `open_field`.
        path: Its extension picks the format: `.nc`, `.parquet`, `.csv`, `.npy`, `.png`, `.svg`,
            `.pdf` or `.html`.

    Raises:
        InputError: The format is unknown, or the file cannot be written.
    """
    save_all(field, [path] if isinstance(path, str | os.PathLike) else list(path))


def save_all(field: "FieldLike", paths: Sequence[Name]) -> None:
    """Write a field to several files. None is replaced until all are written."""
    from wavefill.field.model import Field

    field = Field.of(field)
    check_outputs(paths)
    with ExitStack() as drafts:
        for path in paths:
            module, function = WRITERS[extension(path)]
            write = getattr(import_module(f"wavefill.{module}"), function)
            write(field, drafts.enter_context(replacing(path)))


def extension(path: Name, known: Collection[str] = WRITERS.keys()) -> str:
    """The extension of an output, in lower case. It must be one of those known."""
    suffix = Path(path).suffix.lower()
    if suffix not in known:
        raise InputError(
            f"Cannot write {path}: its extension must name a format. Use {', '.join(known)}."
        )
    return suffix


def check_outputs(
    paths: Iterable[Name], inputs: Collection[Name] = (), known: Collection[str] = WRITERS.keys()
) -> None:
    """Raise now if an output has no known format, cannot be written, or is one of the inputs."""
    for path in paths:
        if not os.path.isdir(path):
            extension(path, known)
        check_writable(path)
        if os.path.exists(path) and any(
            os.path.exists(source) and os.path.samefile(source, path) for source in inputs
        ):
            raise InputError(f"Cannot write {path}: it is an input. Choose another output.")


def labelled(path: Name, label: str) -> Path:
    """The file for one of several fields.

    >>> labelled("field.nc", "lane2").name
    'field-lane2.nc'
    """
    path = Path(path)
    safe = "".join(sign if sign.isalnum() or sign in "-_." else "_" for sign in label)
    return path.with_name(f"{path.stem}-{safe}{path.suffix}") if label else path
