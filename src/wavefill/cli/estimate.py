"""`wavefill estimate`."""

from typing import Annotated, Any

from wavefill import output
from wavefill.cli import terminal
from wavefill.cli.flags import Inputs, output_flag, takes
from wavefill.cli.flags.answers import Colours
from wavefill.cli.flags.method import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.flags.reading import READ_FLAGS

_OUTPUT = output_flag(
    f"A file to write: {', '.join(output.WRITERS)}. Without it, INPUT-field.nc and "
    "INPUT-field.png are written in this folder."
)
Outputs = Annotated[list[str] | None, _OUTPUT]


@takes(CELL_FLAGS, READ_FLAGS, METHOD_FLAGS)
def command(
    inputs: Inputs, outputs: Outputs = None, scale: Colours = None, *, options: dict[str, Any]
) -> None:
    """Estimate the speed in every cell of a road's time-space diagram.

    Example: wavefill estimate probes.csv -o field.nc -o field.png
    """
    from wavefill.cli.summary import describe
    from wavefill.estimation.plan import Plan
    from wavefill.output.run import estimate_files

    with terminal.progress() as progress:
        plan = Plan.of(options)
        for field, paths in estimate_files(inputs, outputs or [], plan, progress, scale):
            cautions = [("Caution", caution) for caution in field.doubts]
            lines = [*describe(field, options), *cautions, ("Wrote", ", ".join(map(str, paths)))]
            terminal.facts([("Field", field.label), *lines] if field.label else lines)
            if field.label:
                terminal.say()
