"""`wavefill estimate`."""

import sys
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.cli.flags import Inputs, takes
from wavefill.cli.method_flags import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.read_flags import READ_FLAGS
from wavefill.output import names

if TYPE_CHECKING:
    from wavefill.field.contents import Contents

Outputs = Annotated[
    list[str] | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help=f"A file to write: {', '.join(output.WRITERS)}. May be repeated. "
        "Without it, INPUT-field.nc and INPUT-field.png are written in this folder.",
        show_default=False,
    ),
]


@takes(CELL_FLAGS, READ_FLAGS, METHOD_FLAGS)
def command(inputs: Inputs, outputs: Outputs = None, *, options: dict[str, Any]) -> None:
    """Estimate the speed in every cell of a road's time-space diagram.

    Example: wavefill estimate probes.csv -o field.nc -o field.png
    """
    output.check_outputs(outputs or [], inputs)

    from wavefill.estimation import api

    plan = api.Plan.of(options)
    with terminal.progress() as progress:
        parts = api.read(inputs, plan.reading)
        labels = [part.label for part in parts] if len(parts) > 1 else [""]
        files = names.files_for(outputs or names.unused_outputs(inputs[0], labels), labels)
        sources = {*inputs, *(source for part in parts for source in part.log.sources)}
        output.check_outputs([path for paths in files for path in paths], sources)
        fields = api.contents_of(parts, plan, progress)
        for label, paths, field in zip(labels, files, fields, strict=True):
            progress("Writing", 0, None)
            output.save_all(field, paths)
            _report(field, label, paths, options)


def _report(field: "Contents", label: str, paths: list[Path], given: Collection[str]) -> None:
    from wavefill.cli.summary import describe

    lines = describe(field, given)
    if not (sys.stdout.isatty() and sys.stderr.isatty()):
        # On a terminal they have just been shown as warnings.
        lines += [("Caution", caution) for caution in field.recorded("cautions", [])]
    lines.append(("Wrote", ", ".join(map(str, paths))))
    terminal.facts([("Field", label), *lines] if label else lines)
    if label:
        terminal.say()
