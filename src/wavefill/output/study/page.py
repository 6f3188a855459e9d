"""The study's page: one HTML file that holds its own data, styles and scripts."""

import calendar
from importlib import resources
from pathlib import PurePath
from typing import Any

import jinja2
import numpy as np
from plotly.offline import get_plotlyjs

from wavefill._version import __version__
from wavefill.analysis.study.result import Study
from wavefill.output.pictures.road import route_svg
from wavefill.output.scale import Scale
from wavefill.output.study.charts import chart_data
from wavefill.output.study.words import Words

#: The calendar's shades run from 0 to one less than this.
SHADES = 6


def render(study: Study, title: str | None, scale: Scale | None) -> bytes:
    """The page. Where segments form no corridor it has no charts."""
    words, diagrams = Words(study), study.diagrams
    sources = study.log.sources
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    page = environment.from_string(_asset("study/assets/page.html")).render(
        title=title or "Corridor study" + f": {PurePath(*sources[:1]).name}" * (len(sources) == 1),
        study=study,
        words=words,
        facts=words.facts,
        about={topic: rows.to_dict("records") for topic, rows in study.about.groupby("topic")},
        groups={name: days.sum() for name, days in diagrams.groups.items()} if diagrams else {},
        calendar=_calendar(study, words),
        route=route_svg(study.places, study.frame.position_unit, study.frame.direction),
        data=chart_data(study, diagrams, scale) if diagrams else None,
        version=__version__,
        style=_asset("report/assets/page.css") + _asset("study/assets/page.css"),
        plotly=get_plotlyjs() if diagrams else "",
        script="\n".join(_asset(f"study/assets/{name}.js") for name in ("charts", "page")),
    )
    return page.encode("utf-8", "replace")


def _calendar(study: Study, words: Words) -> dict[str, Any]:
    """Each month's squares: None for a blank, a number for a date not studied, or else a day."""
    delays = words.delays.fillna(0).to_numpy()
    top = float(np.quantile(delays, 0.95)) or float(delays.max()) or 1.0
    shades = np.minimum(delays / top * SHADES, SHADES - 1).astype(int)
    months: dict[str, list[Any]] = {}
    for index, row in enumerate(study.days.itertuples()):
        name, figures = words.day(row)
        day = {"index": index, "name": name, "figures": figures, "shade": shades[index]}
        day["complete"] = row.complete
        if not study.frame.datetimes:
            months.setdefault("", []).append(day | {"number": row.day})
            continue
        blanks, length = calendar.monthrange(row.date.year, row.date.month)
        squares = months.setdefault(f"{row.date:%B %Y}", [*[None] * blanks, *range(1, length + 1)])
        squares[blanks + row.date.day - 1] = day | {"number": row.date.day}
    return {"months": months, "top": words.delay(top), "worst": int(np.argmax(delays))}


def _asset(name: str) -> str:
    return (resources.files("wavefill.output") / name).read_text("utf-8")
