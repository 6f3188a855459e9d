"""Writing an answer as a table, a picture or the report, by the file's extension."""

from typing import Any

import pandas as pd

from wavefill.field import Field
from wavefill.output.names import Name, extension
from wavefill.output.tables import TABLE_FORMATS, save_table

FORMATS = (*TABLE_FORMATS, ".png", ".svg", ".pdf")
REPORT = ".html"


def save_travel_times(
    field: Field, times: pd.DataFrame, path: Name, title: str | None = None
) -> None:
    """Write travel times. The title is for a report."""
    if extension(path, (*FORMATS, REPORT)) == REPORT:
        _report(field, path, title=title, times=times)
    else:
        _save(times, path, "plot_travel_times")


def save_congestion(
    field: Field, events: pd.DataFrame, path: Name, title: str | None = None
) -> None:
    """Write congestion events. The title is for a report."""
    if extension(path, (*FORMATS, REPORT)) == REPORT:
        _report(field, path, title=title, events=events)
    else:
        _save(events, path, "plot_congestion", field)


def save_trajectories(field: Field, paths: pd.DataFrame, path: Name) -> None:
    """Write virtual trajectories."""
    _save(paths, path, "plot_trajectories", field)


def _report(field: Field, path: Name, **options: Any) -> None:
    from wavefill.output.report import save_report

    save_report(field, path, **options)


def _save(table: pd.DataFrame, path: Name, plot: str, *backdrop: Field) -> None:
    """Write the table, or the picture that the function of this name draws of it."""
    if extension(path, FORMATS) in TABLE_FORMATS:
        save_table(_with_units(table), path)
        return
    from wavefill.output.pictures import answer_plots, figures

    figure = figures.new_figure(*answer_plots.SIZE)
    getattr(answer_plots, plot)(*backdrop, table, ax=figure.add_subplot())
    figures.save_figure(figure, path)


def _with_units(table: pd.DataFrame) -> pd.DataFrame:
    """The table with columns that name its units of position and speed, which CSV would lose."""
    used = set(table.attrs["units"].values())
    named = {name: table.attrs[name] for name in ("position_unit", "speed_unit")}
    return table.assign(**{name: unit for name, unit in named.items() if unit in used})
