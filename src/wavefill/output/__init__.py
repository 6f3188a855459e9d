"""Fields to files, pictures and the report."""

import os
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING

from wavefill.core.atomic import replacing
from wavefill.output.names import WRITERS, Name, check_outputs, extension, labelled

if TYPE_CHECKING:
    import xarray as xr

    from wavefill.field import FieldLike

__all__ = ["WRITERS", "Name", "check_outputs", "extension", "labelled", "save", "save_all"]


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
