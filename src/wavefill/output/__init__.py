"""Fields to files, pictures and the report."""

from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING

from wavefill.core.atomic import replacing
from wavefill.output.names import VIEWS, WRITERS, Name, check_outputs, extension, labelled, views

if TYPE_CHECKING:
    from wavefill.field import Field, FieldLike
    from wavefill.output.scale import Scale

__all__ = ["WRITERS", "Name", "check_outputs", "extension", "labelled", "save_all", "save_lanes"]


def save_all(field: "FieldLike", paths: Sequence[Name], scale: "Scale | None" = None) -> None:
    """Write a field to several files. None is replaced until all are written."""
    from wavefill.field import Field

    _write([Field.of(field)], paths, scale)


def save_lanes(
    fields: Sequence["Field"], paths: Sequence[Name], scale: "Scale | None" = None
) -> None:
    """Write those of the paths that are pictures or reports, with the fields side by side."""
    _write(fields, views(paths), scale)


def _write(fields: Sequence["Field"], paths: Sequence[Name], scale: "Scale | None") -> None:
    from wavefill.output.scale import Scale

    check_outputs(paths)
    with ExitStack() as drafts:
        for path in paths:
            module, function = WRITERS[suffix := extension(path)]
            write = getattr(import_module(f"wavefill.{module}"), function)
            draft = drafts.enter_context(replacing(path))
            if suffix in VIEWS:
                write(fields, draft, scale or Scale())
            else:
                write(*fields, draft)
