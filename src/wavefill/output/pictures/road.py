"""The road itself: the names of places beside a diagram, and a small map that needs no tiles."""

import io
import textwrap

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes

from wavefill.analysis.places import named_places
from wavefill.core import units
from wavefill.core.records import Places
from wavefill.field import Field
from wavefill.output.pictures.figures import FAINT, INK, new_figure

#: The inches that a name takes, across and up.
NAME_WIDTH, NAME_HEIGHT = 1.45, 0.16
_LINE = "#1f4e8c"
_METRES_A_DEGREE = 111_195.0


def short(name: str, most: int = 22) -> str:
    """A name on one line, cut to fit."""
    line = "".join(textwrap.wrap(name, 1000)[:1]).encode("utf-8", "replace").decode()
    return line if len(line) <= most else line[: most - 1] + "…"


def names_along(field: Field) -> list[tuple[float, str]]:
    """The named places within a field, with their positions as the user has them."""
    first, last = field.grid.x0, field.grid.x0 + field.shape[0] * field.dx
    return [
        (field.frame.direction * metres / field.length_unit, name)
        for metres, name in named_places(field.places)
        if first - 1e-6 <= metres <= last + 1e-6
    ]


def name_places(axes: Axes, field: Field) -> None:
    """Write names to the right of a diagram, as many as there is room for."""
    taken = -np.inf
    for position, name in names_along(field):
        inches = axes.transData.transform((0, position))[1] / axes.figure.dpi
        if inches - taken >= NAME_HEIGHT:
            taken = inches
            axes.annotate(
                f"– {short(name)}",
                (1, position),
                xycoords=axes.get_yaxis_transform(),
                annotation_clip=False,
                va="center",
                color=FAINT,
                fontsize=8,
                parse_math=False,
            )


def has_map(places: Places) -> bool:
    """Whether enough of the road's course is known to draw it."""
    return len({point[1:] for point in places.course}) > 1


def draw_map(axes: Axes, places: Places, unit: str = "km", direction: int = 1) -> None:
    """Draw the road with north up, its direction of travel, its ends and its named places."""
    along, longitude, latitude = np.array(sorted(places.course)).T
    east = np.unwrap(longitude, period=360) * np.cos(np.radians(latitude.mean()))
    x, y = ((degrees - degrees[0]) * _METRES_A_DEGREE for degrees in (east, latitude))

    def at(metres: float) -> tuple[float, float]:
        return float(np.interp(metres, along, x)), float(np.interp(metres, along, y))

    axes.plot(x, y, color=_LINE, lw=2, solid_capstyle="round")
    arrow = {"arrowstyle": "-|>,head_width=0.3,head_length=0.6", "color": _LINE, "lw": 0}
    axes.annotate("", at(along[-1]), at(along[-1] - 0.04 * np.ptp(along)), arrowprops=arrow)
    size, middle = max(np.ptp(x), np.ptp(y)), [(min(v) + max(v)) / 2 for v in (x, y)]
    ends = [
        (metres, f"{round(direction * metres / units.factor(unit, 'length'), 1) + 0.0:,g} {unit}")
        for metres in along[[0, -1]]
    ]
    taken: list[float] = []
    for metres, name in [*ends, *named_places(places)]:
        spot = at(metres)
        right = spot[0] <= middle[0] + 1e-6 * size
        # An end is labelled above or below itself, since both may lie on one line.
        lift = {0: -9, 1: 9}.get(len(taken), 0) * (1 if y[-1] >= y[0] else -1)
        level = spot[1] + lift * size / 100
        if along[0] <= metres <= along[-1] and all(abs(level - y0) > size / 9 for y0 in taken):
            axes.plot(*spot, "o", ms=3.5, mfc="white", mec=_LINE)
            axes.annotate(
                short(name, 16),
                spot,
                (0 if lift else 6 if right else -6, lift),
                textcoords="offset points",
                ha="center" if lift else "left" if right else "right",
                va="center",
                color=INK if lift else FAINT,
                fontsize=7,
                bbox={"facecolor": "white", "edgecolor": "none", "alpha": 0.7, "pad": 0.5},
                parse_math=False,
            )
            taken.append(level)
    axes.text(0.03, 0.97, "↑ N", transform=axes.transAxes, va="top", color=FAINT, fontsize=8)
    xlim, ylim = ((centre - 0.72 * size, centre + 0.72 * size) for centre in middle)
    axes.set(xlim=xlim, ylim=ylim, xticks=[], yticks=[], aspect="equal")
    axes.spines[:].set(color="#b9bec4", linewidth=0.6)


def route_svg(places: Places, unit: str = "km", direction: int = 1) -> str:
    """The map as an SVG element, in which names are shapes; empty if the course is not known."""
    if not has_map(places):
        return ""
    figure, text = new_figure(2.4, 2.4, "none"), io.StringIO()
    draw_map(figure.add_axes((0.01, 0.01, 0.98, 0.98)), places, unit, direction)
    with rc_context({"svg.hashsalt": "wavefill", "svg.fonttype": "path"}):
        figure.savefig(text, format="svg", metadata=dict.fromkeys(_SVG_METADATA))
    return text.getvalue()[text.getvalue().index("<svg") :]


_SVG_METADATA = ("Date", "Creator", "Format", "Type")
