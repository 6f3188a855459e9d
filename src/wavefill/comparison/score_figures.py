"""The figures of a comparison."""

import math
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from wavefill.comparison.score_tables import decimals
from wavefill.comparison.spectrum import cumulative_share, values_needed
from wavefill.field import Field
from wavefill.output import phrases
from wavefill.output.pictures.diagram import Diagram
from wavefill.output.pictures.figures import FAINT, INK, new_figure, style

#: Okabe and Ito's colours, which stay apart for colour-blind readers.
_LINES = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"
_MARKERS = "osD^vPX*"


def fields(found: xr.Dataset) -> Figure:
    """The truth, the observations and each method's estimate, on one colour scale."""
    name, observed = found.attrs["quantity"], found["observed"]
    seen = phrases.share(float(observed.notnull().mean()))
    lane = f" of {found['lane'].item()}" if "lane" in found.coords else ""
    panels = [("Truth", "", found["truth"])] if "truth" in found else []
    panels.append(("Observed", f"{seen} of cells{lane}", observed))
    digits = decimals(max(found["mae"].to_numpy(), default=0))
    for place in range(found.sizes["estimator"]):
        one = found.isel(estimator=place)
        window = f"window {one['window'].item()}; " if one["window"].item() else ""
        scores = f"MAE {float(one['mae']):.{digits}f}, RMSE {float(one['rmse']):.{digits}f}"
        panels.append((str(one["estimator"].item()), window + scores, one[name]))

    # The scale is that of the data, so that a method that goes astray does not stretch it.
    diagram = Diagram(Field.of(found.assign({name: panels[0][2]})))
    columns = 1 if len(panels) < 4 else 3 if len(panels) == 9 else 2
    figure, grid = _panels(len(panels), columns, 9 if columns == 1 else 5.4, 2.2)
    for place, (axes, (title, remark, values)) in enumerate(zip(grid, panels, strict=True)):
        image = diagram.draw(axes, values.to_numpy())
        _heading(axes, title, remark)
        if place % columns:
            axes.set_ylabel("")
            axes.tick_params(labelleft=False)
        if place + columns < len(panels):
            axes.set_xlabel("")
            axes.tick_params(labelbottom=False)
    bar = figure.colorbar(image, ax=grid, aspect=16 * math.ceil(len(panels) / columns), pad=0.015)
    bar.set_label(f"{name.capitalize()} ({diagram.unit})", color=INK)
    style(bar.ax)
    return figure


def curve(summary: pd.DataFrame) -> Figure:
    """Each error against the share of vehicles, with bars of one standard deviation."""
    figure, grid = _panels(2, 2, 5, 3.6)
    groups = list(summary.groupby(["method", "window"], sort=False))
    shares = sorted(100 * summary["share"].unique())
    for axes, name in zip(grid, ("mae", "rmse"), strict=True):
        lines: list[Any] = [
            axes.errorbar(
                100 * rows["share"],
                rows[name],
                rows[f"{name}_sd"].fillna(0),
                color=_LINES[place % len(_LINES)],
                marker=_MARKERS[place % len(_MARKERS)],
                markersize=4,
                linewidth=1.3,
                elinewidth=0.7,
                capsize=2,
            )
            for place, (_, rows) in enumerate(groups)
        ]
        axes.set_xscale("log")
        axes.set_xticks(shares, [f"{share:g}%" for share in shares])
        axes.minorticks_off()
        axes.set_ylim(bottom=0)
        axes.grid(axis="y", color="#e6e8ea", linewidth=0.6)
        _label(axes, "Share of vehicles", f"{name.upper()} ({summary['unit'].iloc[0]})")
    labels = [" ".join(map(str, key)).strip().replace("$", r"\$") for key, _ in groups]
    # Matplotlib would hide a label that starts with an underscore, so the text is set afterwards.
    legend = figure.legend(lines, ["-"] * len(lines), loc="outside right upper", frameon=False)
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set(text=label, color=INK)
    return figure


def spectrum(found: xr.Dataset) -> Figure:
    """The cumulative share of the singular values of the true field."""
    shares = cumulative_share(found["truth"].to_numpy())
    figure, (axes,) = _panels(1, 1, 6, 3.8)
    axes.plot(np.arange(1, len(shares) + 1), 100 * shares, color=_LINES[0])
    levels: dict[int, list[str]] = {}
    for level in (0.8, 0.9, 0.95):
        levels.setdefault(values_needed(shares, level), []).append(f"{level:.0%}")
    # Close ranks would crowd labels beside their points, so they go in a legend.
    for (count, reached), marker in zip(levels.items(), _MARKERS, strict=False):
        label = f"{', '.join(reached)} at {count}"
        axes.plot(count, 100 * shares[count - 1], marker, color=_LINES[1], ms=5, label=label)
    axes.legend(loc="lower right", edgecolor=FAINT, labelcolor=INK)
    axes.locator_params("x", integer=True)
    axes.set(xlim=(0, len(shares) + 1), ylim=(None, 101))
    _label(axes, "Number of singular values", "Cumulative share (%)")
    _heading(
        axes, "Singular values of the true field", "{} × {} cells".format(*found["truth"].shape)
    )
    return figure


def windows(summary: pd.DataFrame) -> Figure:
    """The MAE of each window, for each method and share that was run with several."""
    tried = summary[summary["window"] != ""]
    sizes = tried["window"].str.split("x", expand=True).astype(int)
    tried = tried.assign(space=sizes[0], time=sizes[1])
    groups = list(tried.groupby(["method", "share"], sort=False, dropna=False))
    figure, grid = _panels(len(groups), min(len(groups), 3), 5, 4)
    low, high = np.nan_to_num([tried["mae"].min(), tried["mae"].max()])
    # A window that fails badly would leave no shades for the good ones on a linear scale.
    scale = LogNorm(low, high) if high > 3 * low > 0 else Normalize(low, high)
    for axes, (_, rows) in zip(grid, groups, strict=True):
        table = rows.pivot(index="space", columns="time", values="mae")
        errors = table.to_numpy()
        axes.imshow(errors, colormaps["YlGnBu"], scale, origin="lower", aspect="auto")
        for (row, column), error in np.ndenumerate(errors):
            failed = np.isnan(error)
            axes.text(
                column,
                row,
                "-" if failed else f"{error:.{decimals(high)}f}",
                color="white" if not failed and scale(error) > 0.55 else INK,
                weight="bold" if error == rows["mae"].min() else "normal",
                ha="center",
                va="center",
            )
        axes.set_xticks(range(table.shape[1]), table.columns)
        axes.set_yticks(range(table.shape[0]), table.index)
        _label(axes, "Window in time (cells)", "Window in space (cells)")
        first = rows.iloc[0]
        share = "" if np.isnan(first["share"]) else f" at {100 * first['share']:g}% of vehicles"
        _heading(axes, first["method"], f"MAE ({first['unit']}){share}")
    return figure


def _panels(count: int, columns: int, width: float, height: float) -> tuple[Figure, list[Axes]]:
    rows = math.ceil(count / columns)
    figure = new_figure(columns * width + 0.8, rows * height + 0.4)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]


def _heading(axes: Axes, title: str, remark: str) -> None:
    axes.set_title(title, loc="left", color=INK, fontsize=11, weight="bold", parse_math=False)
    axes.set_title(remark, loc="right", color=FAINT, fontsize=9, parse_math=False)


def _label(axes: Axes, across: str, up: str) -> None:
    style(axes)
    axes.set_xlabel(across, color=INK)
    axes.set_ylabel(up, color=INK)
