"""The report: one HTML file that holds its own data, styles and scripts."""

from importlib import resources
from pathlib import Path

import jinja2
import pandas as pd
import xarray as xr
from plotly.offline import get_plotlyjs

from wavefill._version import __version__
from wavefill.core.atomic import check_writable, replacing
from wavefill.field import Field
from wavefill.output.names import Name, extension
from wavefill.output.report import account, charts, findings
from wavefill.output.report.answers import Answers

_SCRIPTS = ("cells.js", "axes.js", "diagram.js", "lines.js", "page.js")


def save_report(
    field: xr.Dataset | Field,
    path: Name,
    *,
    title: str | None = None,
    times: pd.DataFrame | None = None,
    events: pd.DataFrame | None = None,
) -> None:
    """Write the report: one HTML file that works offline.

    Args:
        field: A field of any quantity. Only one of speeds has travel times and congestion.
        path: The file, ending in `.html`.
        title: The heading.
        times: The travel times to show, from `travel_times`. Those of the whole road if not given.
        events: The events to show, from `congestion`. Those under its default threshold if not
            given.

    Raises:
        InputError: A table is not what those functions return, or the file cannot be written.
    """
    extension(path, (".html",))
    check_writable(path)
    page = _render(Field.of(field), title, times, events)
    with replacing(path) as draft:
        draft.write_bytes(page)


def write(field: Field, path: Path) -> None:
    """The report with every default."""
    path.write_bytes(_render(field, None, None, None))


def _render(
    field: Field, title: str | None, times: pd.DataFrame | None, events: pd.DataFrame | None
) -> bytes:
    answers = Answers.of(field, times, events)
    data = charts.chart_data(answers)
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(_asset("page.html")).render(
        heading=findings.heading(answers, title),
        summary=findings.summary(answers),
        travel=findings.travel(answers),
        congestion=findings.congestion(answers),
        account=account.account(answers),
        data=data,
        still=charts.still_picture(field),
        version=__version__,
        style=_asset("page.css"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_asset, _SCRIPTS)),
    )
    return page.encode("utf-8", "replace")


def _asset(name: str) -> str:
    return (resources.files(__name__) / "assets" / name).read_text("utf-8")
