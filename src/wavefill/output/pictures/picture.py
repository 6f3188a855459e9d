"""The picture of a field: what was observed, what was estimated, and how sure that is."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.image import AxesImage

from wavefill.core.arrays import Floats
from wavefill.field import Field
from wavefill.output import phrases
from wavefill.output.pictures.diagram import SPREAD_COLOURS, Diagram, upper_limit
from wavefill.output.pictures.figures import (
    FAINT,
    FIGURE_FORMATS,
    INK,
    new_figure,
    style,
    write_figure,
)

# The layout, in inches. It is fixed because Matplotlib's own would draw everything twice.
WIDTH, PANEL, HEADING, FOOT, LEFT, RIGHT = 10.0, 2.1, 0.42, 0.58, 0.95, 1.05


@dataclass(frozen=True)
class Panel:
    """One diagram of the picture."""

    title: str
    remark: str
    values: Floats
    #: Whether it shows a standard deviation, which has a colour scale of its own.
    spread: bool = False


def panels_of(field: Field) -> list[Panel]:
    """The panels that a field has the data for."""
    name, label = field.quantity, field.label
    observed = field["observed"]
    coverage = f"{phrases.share(np.isfinite(observed).mean())} of cells of {phrases.cell(field)}"
    about = [field.method, phrases.held_out_error(field)]
    panels = [
        Panel("Observed" + (f": {label}" if label else ""), coverage, observed),
        Panel("Estimated", "; ".join(filter(None, about)), field[name]),
    ]
    if f"{name}_std" in field:
        std = field[f"{name}_std"]
        panels.append(Panel("Uncertainty", "darker is less sure", std, spread=True))
    return panels


def draw(field: Field, panels: list[Panel], figure: Figure | None = None) -> Figure:
    """Stack panels on the axes of a field. Those that show a spread must come last."""
    height = len(panels) * (PANEL + HEADING) + FOOT
    figure = figure or new_figure(WIDTH, height, layout="none")
    figure.set_size_inches(WIDTH, height)
    diagram = Diagram(field)
    drawn: list[tuple[Axes, AxesImage]] = []
    for number, panel in enumerate(panels, 1):
        bottom = height - number * (PANEL + HEADING)
        box = LEFT / WIDTH, bottom / height, 1 - (LEFT + RIGHT) / WIDTH, PANEL / height
        above = drawn[0][0] if drawn else None
        axes = figure.add_axes(box, sharex=above, sharey=above)
        scale = (SPREAD_COLOURS, upper_limit(panel.values)) if panel.spread else (None, None)
        drawn.append((axes, diagram.draw(axes, panel.values, *scale)))
        _heading(axes, panel)
        _mark_forecast(axes, field, diagram)
        if number < len(panels):
            axes.tick_params(labelbottom=False)
            axes.set_xlabel("")
    unit = "fraction" if diagram.unit == "1" else diagram.unit
    plain = sum(not panel.spread for panel in panels)
    _colour_bar(figure, drawn[:plain], f"{diagram.quantity.capitalize()} ({unit})")
    _colour_bar(figure, drawn[plain:], f"Standard deviation ({unit})")
    return figure


def write(field: Field, path: Path, suffix: str) -> None:
    """The picture, in the format that an extension names."""
    write_figure(draw(field, panels_of(field)), path, suffix)


write_png, write_svg, write_pdf = (partial(write, suffix=name) for name in FIGURE_FORMATS)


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


def _colour_bar(figure: Figure, drawn: list[tuple[Axes, AxesImage]], label: str) -> None:
    """One bar beside all the panels that share a scale."""
    if not drawn:
        return
    upper, lower = drawn[0][0].get_position(), drawn[-1][0].get_position()
    axes = figure.add_axes((upper.x1 + 0.015, lower.y0, 0.014, upper.y1 - lower.y0))
    figure.colorbar(drawn[0][1], cax=axes).set_label(label, color=INK, fontsize=10)
    style(axes)
