"""Writing an answer as a table, a picture or the report, by the file's extension."""

import pandas as pd

from wavefill.field import Field
from wavefill.output.names import Name, extension
from wavefill.output.tables import TABLE_FORMATS, save_table

FORMATS = (*TABLE_FORMATS, ".png", ".svg", ".pdf")
WITH_REPORT = (*FORMATS, ".html")


def save_answer(
    kind: str, field: Field, table: pd.DataFrame, path: Name, title: str | None = None
) -> None:
    """Write `travel_times`, `congestion` or `trajectories`. The title is for a report."""
    suffix = extension(path, WITH_REPORT)
    if suffix in TABLE_FORMATS:
        # A table's file would lose the units of position and speed, so they get columns.
        used = set(table.attrs["units"].values())
        named = {name: table.attrs[name] for name in ("position_unit", "speed_unit")}
        save_table(table.assign(**{key: unit for key, unit in named.items() if unit in used}), path)
    elif suffix == ".html":
        from wavefill.output.report import save_report

        times, events = (table, None) if kind == "travel_times" else (None, table)
        save_report(field, path, title=title, times=times, events=events)
    else:
        from wavefill.output.pictures import answer_plots, figures

        figure = figures.new_figure(*answer_plots.SIZE)
        shown = (table,) if kind == "travel_times" else (field, table)
        getattr(answer_plots, f"plot_{kind}")(*shown, ax=figure.add_subplot())
        figures.save_figure(figure, path)
