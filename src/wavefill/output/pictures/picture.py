"""The picture of a field: what was observed, what was estimated, and how sure that is.

Several fields, such as the lanes of a road, stand side by side on one colour scale.
"""

import itertools
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from wavefill.core.arrays import Floats
from wavefill.field import Field
from wavefill.output import phrases
from wavefill.output.pictures import figures, road
from wavefill.output.pictures.diagram import Diagram, caption
from wavefill.output.pictures.figures import FAINT, INK
from wavefill.output.scale import Scale

# The layout, in inches. It is fixed because Matplotlib's own would draw everything twice.
WIDE, NARROW, PANEL, HEADING, FOOT, LEFT, GAP, BAR = 8.0, 3.6, 2.1, 0.42, 0.58, 0.95, 0.2, 1.05
#: The most fields that are shown in full. Of more, only the estimates are, in rows of `ACROSS`.
MOST_IN_FULL, ACROSS = 6, 4
MOST_DOUBTS = 4


@dataclass(frozen=True)
class Panel:
    """One diagram of the picture."""

    title: str
    remark: str
    values: Floats
    #: The variable whose colours and scale it takes, if not the estimate's.
    variable: str | None = None


Row = list[tuple[Field, Panel]]


def panels_of(field: Field) -> list[Panel]:
    """The panels that a field has the data for."""
    name, observed = field.quantity, field["observed"]
    coverage = f"{phrases.share(np.isfinite(observed).mean())} of cells of {phrases.cell(field)}"
    about = "; ".join(filter(None, [field.method, phrases.held_out_error(field)]))
    panels = [
        Panel("Observed" + (f": {field.label}" if field.label else ""), coverage, observed),
        Panel("Estimated", about, field[name]),
    ]
    if (std := f"{name}_std") in field:
        panels.append(Panel("Uncertainty", "darker is less sure", field[std], std))
    for other in field.quantities[1:]:
        title = other.replace("_", " ").capitalize()
        panels.append(Panel(title, phrases.mean_std(field, other), field[other], other))
    return panels


def draw(field: Field, panels: list[Panel], scale: Scale | None = None) -> Figure:
    """Stack panels on the axes of a field."""
    return lay_out([[(field, panel)] for panel in panels], scale or Scale())


def rows_of(fields: Sequence[Field], brief: bool = False) -> list[Row]:
    """A column of panels for each field; or, in brief, only the estimates."""
    if brief or len(fields) > MOST_IN_FULL:
        estimates = [(f, Panel(f.label or "Estimated", "", f[f.quantity])) for f in fields]
        across = ACROSS if len(fields) > MOST_IN_FULL else 2
        return [estimates[first : first + across] for first in range(0, len(fields), across)]
    rows: dict[tuple[str | None, bool], Row] = {}
    for field in fields:
        for number, panel in enumerate(panels_of(field)):
            if len(fields) > 1:
                error = phrases.held_out_error(field).partition(" on ")[0]
                panel = replace(panel, remark=error if number == 1 else "")
            rows.setdefault((panel.variable, number == 0), []).append((field, panel))
    return list(rows.values())


def lay_out(rows: list[Row], scale: Scale, figure: Figure | None = None) -> Figure:
    """Draw rows of panels, with the fields' doubts above them and the road to their right."""
    fields = list(dict.fromkeys(field for row in rows for field, _ in row))
    first, across = fields[0], max(map(len, rows))
    wide = max(WIDE / across, NARROW)
    names = road.NAME_WIDTH * bool(road.names_along(first))
    bars = LEFT + across * (wide + GAP) - GAP + names + 0.15
    width = bars - 0.15 + BAR + (PANEL + 0.1) * road.has_map(first.places)
    doubts = _doubts(fields, int(14 * (width - LEFT - 0.2)))
    top = len(rows) * (PANEL + HEADING) + FOOT
    height = top + (0.17 * len(doubts) + 0.2 if doubts else 0)
    figure = figure or figures.new_figure(width, height, layout="none")
    figure.set_size_inches(width, height)

    def place(
        left: float, row: int, size: float, span: int = 1
    ) -> tuple[float, float, float, float]:
        tall = span * (PANEL + HEADING) - HEADING
        bottom = top - row * (PANEL + HEADING) - HEADING - tall
        return left / width, bottom / height, size / width, tall / height

    variables = [row[0][1].variable or first.quantity for row in rows]
    limits = {name: scale.limits(fields, name) for name in variables}
    shared: dict[Field, Axes] = {}
    images = []
    for number, (row, name) in enumerate(zip(rows, variables, strict=True)):
        for column, (field, panel) in enumerate(row):
            box, above = place(LEFT + column * (wide + GAP), number, wide), shared.get(field)
            axes = figure.add_axes(box, sharex=above, sharey=above)
            shared.setdefault(field, axes)
            diagram = Diagram(field)
            image = diagram.draw(axes, panel.values, name, limits[name])
            _heading(axes, panel)
            _mark_forecast(axes, field, diagram)
            if any(column < len(below) for below in rows[number + 1 :]):
                axes.tick_params(labelbottom=rows[number + 1][0][0] is not row[0][0])
                axes.set_xlabel("")
            if column:
                axes.tick_params(labelleft=diagram.extent[2:] != Diagram(first).extent[2:])
                axes.set_ylabel("")
        road.name_places(axes, field)
        images.append(image)
    for name, run in itertools.groupby(range(len(rows)), variables.__getitem__):
        numbers = list(run)
        bar = figure.add_axes(place(bars, numbers[0], 0.14, len(numbers)))
        figure.colorbar(images[numbers[0]], cax=bar)
        bar.set_ylabel(caption(rows[numbers[0]][0][0], name), color=INK, parse_math=False)
        figures.style(bar)
    if road.has_map(first.places):
        axes = figure.add_axes(place(width - PANEL - 0.1, 0, PANEL))
        road.draw_map(axes, first.places, first.frame.position_unit, first.frame.direction)
    if doubts:
        look = {"facecolor": "#fdf1d6", "edgecolor": "none", "pad": 4}
        corner, text = (LEFT / width, 1 - 0.14 / height), "\n".join(doubts)
        figure.text(*corner, text, va="top", c="#5c4200", size=9, bbox=look, parse_math=False)
    return figure


def write(fields: Sequence[Field], path: Path, scale: Scale, suffix: str) -> None:
    """The picture, in the format that an extension names."""
    figures.write_figure(lay_out(rows_of(fields), scale), path, suffix)


write_png, write_svg, write_pdf = (partial(write, suffix=name) for name in figures.FIGURE_FORMATS)


def _doubts(fields: Sequence[Field], characters: int) -> list[str]:
    """The lines that say why the fields may be wrong."""
    doubts = list(dict.fromkeys(doubt for field in fields for doubt in field.doubts))
    if len(doubts) > MOST_DOUBTS:
        doubts[MOST_DOUBTS - 1 :] = [f"The summary has {len(doubts) - MOST_DOUBTS + 1} more."]
    lines = (textwrap.wrap(f"Caution: {doubt}", characters, max_lines=4) for doubt in doubts)
    return [road.short(line, characters) for line in itertools.chain(*lines)]


def _heading(axes: Axes, panel: Panel) -> None:
    # A title with a given height is not measured against the ticks, which takes a while.
    axes.set_title(
        panel.title, loc="left", y=1, color=INK, fontsize=11, weight="bold", parse_math=False
    )
    axes.set_title(panel.remark, loc="right", y=1, color=FAINT, fontsize=9, parse_math=False)


def _mark_forecast(axes: Axes, field: Field, diagram: Diagram) -> None:
    if not field.forecast_seconds:
        return
    left, right = diagram.extent[:2]
    ahead = field["forecast"]
    start = left + (right - left) * np.argmax(ahead) / len(ahead)
    axes.axvline(start, color=INK, linestyle="--", linewidth=1)
    axes.annotate(
        "forecast →",
        (start, 1),
        (-5, -6),
        xycoords=axes.get_xaxis_transform(),
        textcoords="offset points",
        ha="right",
        va="top",
        color=INK,
        fontsize=8,
        bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.85, "pad": 2},
    )
