"""`wavefill study`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from wavefill.cli import terminal
from wavefill.cli.flags import output_flag, takes
from wavefill.cli.flags.answers import Colours, FreeFlow, Title, text_flag
from wavefill.cli.flags.method import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS

if TYPE_CHECKING:
    from wavefill.analysis.study.result import Study

#: The most rows of a table that are printed.
TOP = 10

_INPUTS = typer.Argument(
    metavar="INPUT",
    help="Any input of `wavefill estimate`, or fields that it saved, or a folder of them.",
    show_default=False,
)
_OUTPUT = output_flag(
    "A page (.html), a workbook (.xlsx), or a file for each table (.csv). Without it, "
    "INPUT-study.html and INPUT-study.xlsx are written in this folder."
)
_THRESHOLD = text_flag(
    "--threshold",
    "SPEED",
    "Slower traffic is congested, and is delayed: like 60mph, or a share of free flow. "
    "60% unless given.",
)
_WEEKDAYS = typer.Option("--weekdays", help="Study only Monday to Friday.")
_BEFORE = text_flag("--before", "FIRST..LAST", "A period, like 2024-04-01..2024-05-31.")
_AFTER = text_flag("--after", "FIRST..LAST", "The period to compare it with.")


@takes(CELL_FLAGS, READ_FLAGS, METHOD_FLAGS)
def command(
    inputs: Annotated[list[str], _INPUTS],
    outputs: Annotated[list[str] | None, _OUTPUT] = None,
    threshold: Annotated[str | None, _THRESHOLD] = None,
    free_flow: FreeFlow = None,
    weekdays: Annotated[bool, _WEEKDAYS] = False,
    before: Annotated[str | None, _BEFORE] = None,
    after: Annotated[str | None, _AFTER] = None,
    title: Title = None,
    scale: Colours = None,
    *,
    options: dict[str, Any],
) -> None:
    """Study weeks or years of a corridor: bottlenecks, delay, reliability, before and after.

    Example: wavefill study detectors.csv --weekdays -o study.html -o study.xlsx
    """
    from wavefill.analysis.study.api import study
    from wavefill.output.names import unused_outputs
    from wavefill.output.scale import Scale
    from wavefill.output.study import save_study, study_files

    outputs = outputs or unused_outputs(inputs[0], [""], "study", (".html", ".xlsx"))
    study_files(outputs, inputs)
    colours = Scale.of(scale)
    options |= {"free_flow": free_flow, "weekdays": weekdays, "before": before, "after": after}
    if threshold is not None:
        options["threshold"] = threshold
    with terminal.progress() as progress:
        result = study(inputs, progress=progress, **options)
        progress("Writing", 0, None)
        files = save_study(result, outputs, title, colours)
    _tell(result, ", ".join(map(str, files)))


def _tell(result: "Study", files: str) -> None:
    from wavefill.output.study.words import Words

    words, health = Words(result), result.stations["health"]
    lines = [
        *((name.capitalize(), text) for name, text in words.facts.items() if name != "made with"),
        *((label, f"{value} ({remark})") for label, value, remark in words.tiles()),
        *[("Stations", f"{(health != 'good').sum()} of {len(health)} are faulty")] * any(health),
        *(("Caution", doubt) for doubt in result.log.doubts),
        ("Wrote", files),
    ]
    terminal.facts(lines)
    for header, rows in (words.bottlenecks(), words.change(), words.reliability()):
        if rows:
            terminal.say()
            terminal.table(header, rows[:TOP])
        if len(rows) > TOP:
            terminal.say(f"The files have {len(rows) - TOP:,} more.")
