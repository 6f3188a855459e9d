"""Drawing cells on the axes of a time-space diagram: time to the right, travel upwards."""

from collections.abc import Sequence
from datetime import timezone, tzinfo
from typing import Any

import numpy as np
from matplotlib import colormaps, dates
from matplotlib.axes import Axes
from matplotlib.colors import Colormap, LinearSegmentedColormap
from matplotlib.image import AxesImage

from wavefill.core.arrays import Floats, Ints
from wavefill.field import Field
from wavefill.field.clock import zone_of
from wavefill.output.pictures.figures import INK, style
from wavefill.output.scale import Scale

#: Red for slow and blue for fast, so that no reading depends on telling red from green.
SPEED_COLOURS = LinearSegmentedColormap.from_list(
    "wavefill", ["#8c0d25", "#d6372a", "#f58a47", "#fddc7f", "#b4dce6", "#69a9d2", "#2f63ab"]
)
SPREAD_COLOURS = LinearSegmentedColormap.from_list(
    "wavefill-spread", ["#fcfbfd", "#cfc9e6", "#8f7fc0", "#542788", "#2a0a4a"]
)
EMPTY = "#f4f4f2"

#: Congestion is red in each quantity that shows it. Flow does not: it is low at night too.
_COLOURS = {
    "speed": SPEED_COLOURS,
    "density": SPEED_COLOURS.reversed(),
    "occupancy": SPEED_COLOURS.reversed(),
}


class Diagram:
    """The axes of one field, for as many panels as need them."""

    def __init__(self, field: Field) -> None:
        self.quantity: str = field.quantity
        self.unit: str = field.frame.unit
        self.position_unit: str = field.frame.position_unit
        self.datetimes = field.frame.datetimes
        self.zone = (field.frame.timezone or "") if self.datetimes else None
        self.field = field
        dt = field.dt / (86400 if self.datetimes else 1)
        dx = field.dx / field.length_unit
        left, right = _ends(self.x(field["time"]), dt)
        bottom, top = _ends(field["position"], dx * field.frame.direction)
        self.extent = left, right, bottom, top

    def x(self, times: Any) -> Floats:
        """Where times like the field's own lie along the horizontal axis."""
        return np.asarray(dates.date2num(times) if self.datetimes else times, float)

    def draw(
        self,
        axes: Axes,
        values: Floats,
        variable: str = "",
        limits: tuple[float, float] | None = None,
    ) -> AxesImage:
        """Draw values in a variable's colours, with NaN as empty, and label the axes."""
        variable = variable or self.quantity
        low, high = limits or Scale().limits([self.field], variable)
        image = axes.imshow(
            _fit(np.asarray(values), axes.bbox.height, axes.bbox.width),
            cmap=colours_of(variable),
            vmin=low,
            vmax=high,
            extent=self.extent,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            interpolation_stage="rgba",
        )
        axes.set_facecolor(EMPTY)
        self.label(axes)
        return image

    def label(self, axes: Axes) -> None:
        """Give both axes their ticks, names and units."""
        style(axes)
        axes.ticklabel_format(axis="y", style="plain", useOffset=False)
        axes.locator_params(axis="y", nbins=5)
        axes.set_ylabel(f"Position ({self.position_unit})  →", color=INK, fontsize=10)
        label_time(axes, "Time", self.extent[:2], self.zone)


def label_time(axes: Axes, name: str, ends: tuple[float, float], zone: tzinfo | str | None) -> None:
    """Make the horizontal axis one of time: a clock in a zone, which may be "", or else seconds."""
    if zone is None:
        axes.ticklabel_format(axis="x", style="plain", useOffset=False)
        axes.locator_params(axis="x", nbins="auto" if ends[1] < 1e5 else 3)
        axes.set_xlabel(f"{name} (s)", color=INK, fontsize=10)
        return
    local = zone_of(str(zone))
    start = dates.num2date(ends[0] + 1e-8, local)
    # Within a day, ticks keep an even step even where the clocks change.
    steady = timezone(start.utcoffset()) if ends[1] - ends[0] < 1 else local
    roomy = axes.bbox.width / axes.figure.dpi > 4.5
    ticks = dates.AutoDateLocator(steady, minticks=4 if roomy else 3, maxticks=10 if roomy else 6)
    formats = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%H:%M:%S"]
    noughts = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M:%S"]
    axes.xaxis.set_major_locator(ticks)
    axes.xaxis.set_major_formatter(
        dates.ConciseDateFormatter(ticks, local, formats, None, noughts, show_offset=False)
    )
    where = f", {zone}" if zone else ""
    axes.set_xlabel(f"{name} (from {start:%Y-%m-%d}{where})", color=INK, parse_math=False)


def colours_of(variable: str) -> Colormap:
    """The colours that a variable is drawn in."""
    spread = variable.endswith("_std")
    return SPREAD_COLOURS if spread else _COLOURS.get(variable, colormaps["viridis"])


def caption(field: Field, variable: str) -> str:
    """What stands beside a variable's colours, like `Speed (mph)`."""
    name = "standard deviation" if variable.endswith("_std") else variable.replace("_", " ")
    unit = "fraction" if field.unit(variable) == "1" else field.unit(variable)
    return name.capitalize() + (f" ({unit})" if unit else "")


def block_means(values: Floats, rows: int, columns: int) -> Floats:
    """At most so many rows and columns, each the mean of the cells in it that are not NaN."""
    if values.shape[0] <= rows and values.shape[1] <= columns:
        return values
    starts = [
        np.linspace(0, size, min(size, most), endpoint=False).round().astype(int)
        for size, most in zip(values.shape, (rows, columns), strict=True)
    ]
    return means_from(values, starts)


def means_from(values: Floats, starts: Sequence[Ints]) -> Floats:
    """The mean of the cells that are not NaN, in blocks that start at these rows and columns."""
    count: Any = np.isfinite(values)
    total = np.where(count, values, 0.0)
    for axis in (1, 0):
        if len(starts[axis]) < values.shape[axis]:
            total = np.add.reduceat(total, starts[axis], axis)
            count = np.add.reduceat(count, starts[axis], axis, dtype=np.int32)
    return np.divide(total, count, out=np.full(total.shape, np.nan), where=count > 0)


def _fit(values: Floats, height: float, width: float) -> Floats:
    """Values for so many pixels. The sparser they are, the larger each mark, so none is lost."""
    values = block_means(values, max(1, int(height)), max(1, int(width)))
    for pixels, enough in ((2, 0.5), (3, 0.03), (5, 0.003)):
        if np.isfinite(values).mean() < enough:
            values = block_means(values, max(1, int(height / pixels)), max(1, int(width / pixels)))
    return values


def _ends(centres: Floats, size: float) -> tuple[float, float]:
    """The outer edges of evenly spaced cells."""
    if len(centres) > 1:
        size = (centres[-1] - centres[0]) / (len(centres) - 1)
    return float(centres[0] - size / 2), float(centres[-1] + size / 2)
