"""`wavefill congestion`."""

from typing import Annotated

import typer

from wavefill.cli import terminal
from wavefill.cli.flags import answers as flags
from wavefill.cli.flags.answers import text_flag


def command(
    field_file: flags.FieldFile,
    outputs: flags.Outputs = None,
    threshold: Annotated[
        str | None,
        text_flag(
            "--threshold",
            "SPEED",
            "Slower traffic is congested: like 45mph, or a share of free flow. 60% unless given.",
        ),
    ] = None,
    free_flow: flags.FreeFlow = None,
    min_duration: Annotated[
        str | None,
        text_flag("--min-duration", "DURATION", "Leave out briefer events. 20s unless given."),
    ] = None,
    origin: flags.Origin = None,
    destination: flags.Destination = None,
    start: Annotated[
        str | None, text_flag("--start", "TIME", "Look only from then on, like 07:30 or 600.")
    ] = None,
    end: Annotated[str | None, text_flag("--end", "TIME", "Look only until then.")] = None,
    top: Annotated[
        int, typer.Option(min=1, metavar="N", help="How many events to print. Files get all.")
    ] = 20,
    title: flags.Title = None,
    scale: flags.Colours = None,
) -> None:
    """Rank a field's congestion: standing queues and moving waves."""
    from wavefill.analysis import terms
    from wavefill.analysis.congestion import MIN_DURATION, THRESHOLD, congestion
    from wavefill.field.opening import read_field
    from wavefill.output import answer_files, answer_text
    from wavefill.output.scale import Scale

    written = flags.check([field_file], (outputs or [], answer_files.WITH_REPORT))
    colours = Scale.of(scale)
    field = read_field(field_file)
    where = {"origin": origin, "destination": destination, "start": start, "end": end}
    events = congestion(
        field,
        THRESHOLD if threshold is None else threshold,
        free_flow=free_flow,
        min_duration=MIN_DURATION if min_duration is None else min_duration,
        **where,
    )
    words = answer_text.Words(field)
    facts = [
        ("Threshold", answer_text.threshold(events, words)),
        ("Events", answer_text.event_count(events)),
        ("Left out", answer_text.left_out(events)),
        *answer_text.remarks(field, events),
    ]
    facts = [(label, text) for label, text in facts if text]
    part = terms.part_of(field, **where)
    answer = answer_files.Answer(field, {"congestion": events}, facts, title, colours, part)
    for path in written:
        answer.save("congestion", path)
    flags.tell(facts, written)
    rows = [
        (e.rank, e.kind, *answer_text.event_cells(e, words), "; ".join(answer_text.event_notes(e)))
        for e in events.head(top).itertuples()
    ]
    if rows:
        terminal.say()
        terminal.table(("Rank", "Kind", *answer_text.EVENT_HEADER, "Notes"), rows)
    if len(events) > top:
        terminal.say(f"{len(events) - top:,} more: raise --top, or write them all with -o.")
