"""`wavefill demo`."""

import os
from typing import Annotated

import typer

from wavefill import output
from wavefill.cli import terminal
from wavefill.cli.flags import output_flag
from wavefill.core.errors import InputError

PICTURE = "wavefill-demo.png"
_OUTPUT = output_flag(f"A picture, or any output of estimate. {PICTURE} if not given.")


def command(
    outputs: Annotated[list[str] | None, _OUTPUT] = None,
    probes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Also write the probes' records: .csv or .parquet."),
    ] = None,
    detectors: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Instead, write weeks of readings for `wavefill study`."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="NAME", help="As for estimate.")] = "auto",
    seed: Annotated[int, typer.Option(metavar="N", min=0, help="Another gives other traffic.")] = 0,
) -> None:
    """Simulate stop-and-go traffic, estimate it from 5% of the vehicles, and draw it."""
    if detectors:
        if outputs or probes:
            raise InputError("--detectors writes only its own file. Leave out -o and --probes.")
        return _write_detectors(detectors, seed)

    from wavefill import methods
    from wavefill.cli.summary import describe
    from wavefill.demo.probes import SHARE, as_file, simulated
    from wavefill.demo.scoring import attempt, score
    from wavefill.output.pictures import figures, picture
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
        traffic, sampled = simulated(seed)
        field, truth = attempt(traffic, sampled, method, progress)
        progress("Writing", 0, None)
        error, panels = score(field, truth), picture.panels_of(field)
        panels.insert(2, picture.Panel("Truth", f"the estimate has {error}", truth))
        for path in outputs:
            if output.extension(path) in figures.FIGURE_FORMATS:
                figures.save_figure(picture.draw(field, panels), path)
            else:
                output.save_all(field, [path])
        if probes:
            save_table(as_file(sampled), probes)
    everyone, some = (table["vehicle"].nunique() for table in (traffic, sampled))
    terminal.facts(
        [
            ("Simulated", f"{everyone} vehicles in one lane, with a bottleneck near its end"),
            ("Sampled", f"{some} vehicles ({SHARE:.0%}), once a second"),
            *(line for line in describe(field) if line[0] != "Read"),
            ("True error", error),
            ("Wrote", ", ".join(outputs + extras)),
        ]
    )


def _write_detectors(path: str, seed: int) -> None:
    from wavefill.demo import corridor
    from wavefill.output.tables import TABLE_FORMATS, save_table

    output.check_outputs([path], known=TABLE_FORMATS)
    save_table(corridor.detectors(seed), path)
    made = f"{corridor.DAYS} days of {len(corridor.STATIONS)} stations, one of them faulty"
    periods = "--before {}..{} --after {}..{}".format(*corridor.halves())
    terminal.facts(
        [
            ("Made up", f"{made}; a bottleneck is widened half-way through"),
            ("Wrote", path),
            ("Next", f"wavefill study {path} {periods} -o study.html -o study.xlsx"),
        ]
    )
