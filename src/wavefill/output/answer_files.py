"""Writing an answer as a table, a workbook, a picture or the report, by the file's extension."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wavefill.core.atomic import replacing
from wavefill.field import Field
from wavefill.output.names import Name, extension
from wavefill.output.scale import Scale
from wavefill.output.tables import TABLE_FORMATS, save_table

TABLES = (*TABLE_FORMATS, ".xlsx")
FORMATS = (*TABLES, ".png", ".svg", ".pdf")
WITH_REPORT = (*FORMATS, ".html")


@dataclass(frozen=True)
class Answer:
    """What a command found in a field, and how the user wants it shown."""

    field: Field
    #: The tables by name: `travel_times`, `reliability`, `measured`, `trajectories`, `congestion`.
    tables: dict[str, pd.DataFrame]
    #: The summary, as labels and text.
    facts: list[tuple[str, str]]
    title: str | None
    scale: Scale
    #: The part of the field that was asked about, if not all.
    part: Field | None = None

    def save(self, kind: str, path: Name) -> None:
        """Write the table of this name, or what shows it."""
        suffix = extension(path, WITH_REPORT)
        if suffix in TABLE_FORMATS:
            save_table(_with_units(self.tables[kind]), path)
        elif suffix == ".xlsx":
            self._workbook(kind, path)
        elif suffix == ".html":
            from wavefill.output.report import save_report

            names = {"times": "travel_times", "events": "congestion", "measured": "measured"}
            given: dict[str, Any] = {key: self.tables.get(name) for key, name in names.items()}
            save_report(self.field, path, title=self.title, **given, scale=self.scale)  # type: ignore[arg-type]
        else:
            self._picture(kind, path)

    def _workbook(self, kind: str, path: Name) -> None:
        from wavefill.output.workbook import write_workbook

        beside = ("reliability", "measured") if kind == "travel_times" else ()
        sheets = {name: self.tables[name] for name in (kind, *beside) if name in self.tables}
        units = {name: unit for t in sheets.values() for name, unit in t.attrs["units"].items()}
        about = [*self.facts, *((f"Unit of {name}", unit) for name, unit in units.items())]
        if zone := self.field.frame.timezone:
            about.append(("Time zone", zone))
        with replacing(path) as draft:
            write_workbook(sheets | {"about": pd.DataFrame(about, columns=["item", "text"])}, draft)

    def _picture(self, kind: str, path: Name) -> None:
        from wavefill.output.pictures import answer_plots, figures

        figure = figures.new_figure(*answer_plots.SIZE)
        table, axes = self.tables[kind], figure.add_subplot()
        if kind == "travel_times":
            answer_plots.plot_travel_times(table, axes, measured=self.tables.get("measured"))
        else:
            plot = getattr(answer_plots, f"plot_{kind}")
            plot(self.part or self.field, table, axes, scale=self.scale)
        figures.save_figure(figure, path)


def _with_units(table: pd.DataFrame) -> pd.DataFrame:
    """The table with columns that name its units of position and speed, which CSV would lose."""
    used = set(table.attrs["units"].values())
    named = {name: table.attrs.get(name) for name in ("position_unit", "speed_unit")}
    return table.assign(**{name: unit for name, unit in named.items() if unit in used})
