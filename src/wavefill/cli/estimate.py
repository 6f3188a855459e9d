"""`wavefill estimate`."""

from typing import Annotated, Any

import typer

from wavefill.cli import terminal
from wavefill.cli.flags import Inputs, takes
from wavefill.cli.method_flags import CELL_FLAGS, METHOD_FLAGS
from wavefill.cli.read_flags import READ_FLAGS


@takes(CELL_FLAGS, READ_FLAGS, METHOD_FLAGS)
def command(
    inputs: Inputs,
    outputs: Annotated[list[str] | None, typer.Option("--output", "-o")] = None,
    *,
    options: dict[str, Any],
) -> None:
    """Estimate the speed in every cell of a road's time-space diagram."""
    from wavefill import api, output

    plan = api.Plan.of(options)
    output.check_outputs(outputs or [], inputs)
    with terminal.progress() as progress:
        for field in api.fields_of(api.read(inputs, plan.reading), plan, progress):
            output.save_all(
                field, [output.labelled(o, field.attrs["label"]) for o in outputs or []]
            )
