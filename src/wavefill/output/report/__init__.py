"""The report: one HTML file that holds its own data, styles and scripts."""

from collections.abc import Mapping, Sequence
from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd
import xarray as xr
from plotly.offline import get_plotlyjs

from wavefill._version import __version__
from wavefill.core.atomic import check_writable, replacing
from wavefill.core.errors import InputError
from wavefill.field import Field
from wavefill.output.names import Name, extension
from wavefill.output.report import account, charts, findings
from wavefill.output.report.answers import Answers
from wavefill.output.scale import Ends, Scale, side_by_side

_SCRIPTS = ("lanes.js", "cells.js", "axes.js", "diagram.js", "lines.js", "page.js")


def save_report(
    field: xr.Dataset | Field | Mapping[str, xr.Dataset],
    path: Name,
    *,
    title: str | None = None,
    times: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
    measured: pd.DataFrame | None = None,
    scale: Ends | None = None,
) -> None:
    """Write the report: one HTML file that works offline.

    Args:
        field: A field of any quantity. Only one of speeds has travel times and congestion. The
            fields of `estimate_each` are shown side by side, and then one at a time.
        path: The file, ending in `.html`.
        title: The heading.
        times: The travel times to show, from `travel_times`. Those of the whole road if not given.
        events: The events to show, from `congestion`. Those under its default threshold if not
            given.
        measured: Timed trips to draw over the travel times, from `travel_times(measured=...)`.
        scale: The ends of the colour scale, like `(0, 70)` or `"0..110km/h"`.

    Raises:
        InputError: A table is not what those functions return, or the file cannot be written.
    """
    extension(path, (".html",))
    check_writable(path)
    fields = side_by_side(field)
    if len(fields) > 1 and any(table is not None for table in (times, events, measured)):
        raise InputError("A table belongs to one field. Pass that field alone, or no table.")
    page = _render([Answers.of(one, times, events, measured) for one in fields], title, scale)
    with replacing(path) as draft:
        draft.write_bytes(page)


def write(fields: Sequence[Field], path: Path, scale: Scale) -> None:
    """The report with every default."""
    path.write_bytes(_render([Answers.of(field) for field in fields], None, scale))


def _render(lanes: list[Answers], title: str | None, given: Ends | Scale | None) -> bytes:
    fields, scale = [answers.road for answers in lanes], Scale.of(given)
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(_asset),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    page = environment.get_template("page.html").render(
        heading=findings.heading(lanes[0], title, labelled=len(lanes) == 1),
        overview=findings.overview(lanes),
        lanes=[
            {
                "label": answers.road.label,
                "summary": findings.summary(answers),
                "travel": findings.travel(answers),
                "congestion": findings.congestion(answers),
                "account": account.account(answers),
                "data": charts.chart_data(answers, scale, fields),
            }
            for answers in lanes
        ],
        still=charts.still_picture(fields, scale),
        map=charts.route_map(fields[0]),
        version=__version__,
        style=_asset("page.css"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    return page.encode("utf-8", "replace")


def _asset(name: str) -> str:
    return (resources.files(__name__) / "assets" / name).read_text("utf-8")
