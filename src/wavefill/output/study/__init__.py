"""A study to files: an offline page, a workbook, or a CSV file for each table."""

from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING

from wavefill.analysis.study import TABLES
from wavefill.core.atomic import replacing
from wavefill.output.names import Name, check_outputs, extension, labelled

if TYPE_CHECKING:
    from wavefill.analysis.study.result import Study
    from wavefill.output.scale import Scale

FORMATS = (".html", ".xlsx", ".csv")


def study_files(outputs: Sequence[Name], inputs: Sequence[Name] = ()) -> list[Path]:
    """The files that these outputs stand for. Raises now if one could not be written.

    >>> [path.name for path in study_files(["study.csv"])][:2]
    ['study-days.csv', 'study-bottlenecks.csv']
    """
    files = [file for path in dict.fromkeys(map(Path, outputs)) for file in _files(path)]
    check_outputs(files, inputs, FORMATS)
    return files


def save_study(
    study: "Study",
    outputs: Sequence[Name],
    title: str | None = None,
    scale: "Scale | None" = None,
) -> list[Path]:
    """Write a study, and return its files. None is replaced until all are written.

    The title and the colour scale are for a page.
    """
    from wavefill.output.tables import write_csv
    from wavefill.output.workbook import write_workbook

    files = study_files(outputs, study.log.sources)
    with ExitStack() as stack:
        for path in dict.fromkeys(map(Path, outputs)):
            drafts = [stack.enter_context(replacing(file)) for file in _files(path)]
            if extension(path, FORMATS) == ".html":
                from wavefill.output.study.page import render

                drafts[0].write_bytes(render(study, title, scale))
            elif extension(path, FORMATS) == ".xlsx":
                write_workbook(study.tables, drafts[0])
            else:
                for table, draft in zip(study.tables.values(), drafts, strict=True):
                    write_csv(table, draft)
    return files


def _files(path: Path) -> list[Path]:
    return [labelled(path, name) for name in TABLES] if path.suffix.lower() == ".csv" else [path]
