"""`wavefill travel-times`."""

from typing import Annotated, Any

from wavefill.cli import terminal
from wavefill.cli.flags import answers as flags
from wavefill.cli.flags.answers import text_flag


def command(
    field_file: flags.FieldFile,
    outputs: flags.Outputs = None,
    origin: flags.Origin = None,
    destination: flags.Destination = None,
    every: Annotated[
        str | None,
        text_flag("--every", "DURATION", "Between departures, like 5min. A cell unless given."),
    ] = None,
    start: Annotated[
        str | None, text_flag("--start", "TIME", "The earliest departure, like 07:30 or 600.")
    ] = None,
    end: Annotated[str | None, text_flag("--end", "TIME", "The latest departure.")] = None,
    departures: Annotated[
        list[str] | None, text_flag("--depart", "TIME", "One departure. May be repeated.")
    ] = None,
    free_flow: flags.FreeFlow = None,
    measured: Annotated[
        str | None,
        text_flag(
            "--measured", "FILE", "Timed trips to compare and draw: departure and travel_time."
        ),
    ] = None,
    path_files: Annotated[
        list[str] | None,
        text_flag(
            "--trajectories", "FILE", "The virtual vehicles' paths, as a table or a picture."
        ),
    ] = None,
    figure_files: Annotated[
        list[str] | None, text_flag("--reliability", "FILE", "The reliability figures, as a table.")
    ] = None,
    title: flags.Title = None,
    scale: flags.Colours = None,
) -> None:
    """Drive virtual vehicles through a field: travel times, delay and reliability."""
    from wavefill.analysis import travel
    from wavefill.field.opening import read_field
    from wavefill.output import answer_files, answer_text
    from wavefill.output.scale import Scale

    outputs, path_files, figure_files = outputs or [], path_files or [], figure_files or []
    written = flags.check(
        [field_file, *filter(None, [measured])],
        (outputs, answer_files.WITH_REPORT),
        (path_files, answer_files.FORMATS),
        (figure_files, answer_files.TABLES),
    )
    colours = Scale.of(scale)
    field = read_field(field_file)
    when: dict[str, Any] = {"departures": departures, "every": every, "start": start, "end": end}
    times = travel.travel_times(field, origin, destination, free_flow=free_flow, **when)
    figures = travel.reliability(times)
    tables = {"travel_times": times, "reliability": figures.to_frame().T}
    seconds = ("free_flow", "mean", "median", "p95", "mean_delay")
    tables["reliability"].attrs["units"] = dict.fromkeys(seconds, "s")
    if path_files:
        tables["trajectories"] = travel.trajectories(field, origin, destination, **when)
    if measured:
        tables["measured"] = travel.travel_times(
            field, origin, destination, free_flow=free_flow, measured=measured
        )

    words = answer_text.Words(field)
    facts = [
        ("Stretch", answer_text.stretch(times, words)),
        ("Trips", answer_text.trip_count(figures)),
        *answer_text.trip_facts(times, figures, words),
        *([("Measured", answer_text.agreement(tables["measured"]))] if measured else []),
        *answer_text.remarks(field, times),
    ]
    answer = answer_files.Answer(field, tables, facts, title, colours)
    files = {"travel_times": outputs, "trajectories": path_files, "reliability": figure_files}
    for kind, paths in files.items():
        for path in paths:
            answer.save(kind, path)
    flags.tell(facts, written)
    if not figures["trips"] and figures["little_data"]:
        terminal.warn(
            "Every trip that arrives is mostly far from any record, so there are no figures. "
            "Choose a time (--start, --end) or a stretch (--from, --to) that the data covers."
        )
    elif not figures["trips"]:
        terminal.warn(
            "No trip arrives within the field's time span. "
            "Choose a shorter stretch (--from, --to) or an earlier departure."
        )
