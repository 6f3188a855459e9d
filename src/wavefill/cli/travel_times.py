"""`wavefill travel-times`."""

from typing import Annotated, Any

from wavefill.cli import terminal
from wavefill.cli.answer_flags import FieldFile, FreeFlow, Outputs, Title, check, tell, text_flag

_AT = "Like 1.5km, or a number in the field's unit. The {} end unless given."


def command(
    field_file: FieldFile,
    outputs: Outputs = None,
    origin: Annotated[str | None, text_flag("--from", "POSITION", _AT.format("upstream"))] = None,
    destination: Annotated[
        str | None, text_flag("--to", "POSITION", _AT.format("downstream"))
    ] = None,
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
    free_flow: FreeFlow = None,
    path_files: Annotated[
        list[str] | None,
        text_flag(
            "--trajectories", "FILE", "The virtual vehicles' paths, as a table or a picture."
        ),
    ] = None,
    figure_files: Annotated[
        list[str] | None, text_flag("--reliability", "FILE", "The reliability figures, as a table.")
    ] = None,
    title: Title = None,
) -> None:
    """Drive virtual vehicles through a field: travel times, delay and reliability."""
    from wavefill.analysis import travel
    from wavefill.field.opening import read_field
    from wavefill.output import answer_files, answer_text, tables

    outputs, path_files, figure_files = outputs or [], path_files or [], figure_files or []
    written = check(
        field_file,
        (outputs, answer_files.WITH_REPORT),
        (path_files, answer_files.FORMATS),
        (figure_files, tables.TABLE_FORMATS),
    )
    field = read_field(field_file)
    when: dict[str, Any] = {"departures": departures, "every": every, "start": start, "end": end}
    times = travel.travel_times(field, origin, destination, free_flow=free_flow, **when)
    figures = travel.reliability(times)
    if path_files:
        paths = travel.trajectories(field, origin, destination, **when)
        for path in path_files:
            answer_files.save_answer("trajectories", field, paths, path)
    for path in outputs:
        answer_files.save_answer("travel_times", field, times, path, title)
    for path in figure_files:
        tables.save_table(figures.to_frame().T, path)

    words = answer_text.Words(field)
    facts = [
        ("Stretch", answer_text.stretch(times, words)),
        ("Trips", answer_text.trip_count(figures)),
        *answer_text.trip_facts(times, figures, words),
    ]
    tell(field, times, facts, written)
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
