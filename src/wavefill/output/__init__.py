"""Fields to files, pictures and the report."""

from collections.abc import Sequence
from contextlib import ExitStack
from importlib import import_module
from typing import TYPE_CHECKING

from wavefill.core.atomic import replacing
from wavefill.output.names import WRITERS, Name, check_outputs, extension, labelled

if TYPE_CHECKING:
    from wavefill.field import FieldLike

__all__ = ["WRITERS", "Name", "check_outputs", "extension", "labelled", "save_all"]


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
