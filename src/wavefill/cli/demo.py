"""`wavefill demo`."""

import os
from typing import TYPE_CHECKING, Annotated

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.core.errors import InputError

if TYPE_CHECKING:
    from wavefill.demo.scoring import Outcome

PICTURE = "wavefill-demo.png"
SHARE = 0.05
_WITH_UNITS = {"time": "time_s", "position": "position_m", "speed": "speed_mps"}


def command(
    outputs: Annotated[
        list[str] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help=f"A picture, or any output of estimate. May be repeated. {PICTURE} if not given.",
        ),
    ] = None,
    probes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Also write the probes' records: .csv or .parquet."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="As for estimate.")] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Another gives other traffic.")] = 0,
) -> None:
    """Simulate stop-and-go traffic, estimate it from 5% of the vehicles, and draw it."""
    from wavefill import demo as simulate
    from wavefill import methods
    from wavefill.cli.summary import describe
    from wavefill.demo.scoring import attempt
    from wavefill.output.tables import TABLE_FORMATS, save_table

    outputs = outputs or [PICTURE]
    extras = [probes] if probes else []
    output.check_outputs(outputs)
    output.check_outputs(extras, known=TABLE_FORMATS)
    if probes and os.path.abspath(probes) in map(os.path.abspath, outputs):
        raise InputError(f"{probes} is named for both the probes and the field. Change one.")
    methods.load(method)
    with terminal.progress() as progress:
        progress("Simulating", 0, None)
        traffic = simulate.trajectories(seed)
        sampled = simulate.sample(traffic, SHARE, seed).round({"position": 2, "speed": 2})
        outcome = attempt(traffic, sampled, method, progress)
        progress("Writing", 0, None)
        _write(outcome, outputs)
        if probes:
            save_table(sampled.rename(columns=_WITH_UNITS), probes)
    everyone, some = (table["vehicle"].nunique() for table in (traffic, sampled))
    terminal.facts(
        [
            ("Simulated", f"{everyone} vehicles in one lane, with a bottleneck near its end"),
            ("Sampled", f"{some} vehicles ({SHARE:.0%}), once a second"),
            *(line for line in describe(outcome.field) if line[0] != "Read"),
            ("True error", _score(outcome)),
            ("Wrote", ", ".join(outputs + extras)),
        ]
    )


def _score(outcome: "Outcome") -> str:
    errors, unit = outcome.errors, outcome.field.frame.unit
    mae, rmse = abs(errors).mean(), (errors**2).mean() ** 0.5
    return f"MAE {mae:.2f} {unit}, RMSE {rmse:.2f} {unit} in the {errors.size:,} unobserved cells"


def _write(outcome: "Outcome", paths: list[str]) -> None:
    """Pictures show the truth under the estimate."""
    from wavefill.output.pictures import picture
    from wavefill.output.pictures.figures import FIGURE_FORMATS, save_figure

    panels = picture.panels_of(outcome.field)
    panels.insert(2, picture.Panel("Truth", f"the estimate has {_score(outcome)}", outcome.truth))
    for path in paths:
        if output.extension(path) in FIGURE_FORMATS:
            save_figure(picture.draw(outcome.field, panels), path)
        else:
            output.save_all(outcome.field, [path])
