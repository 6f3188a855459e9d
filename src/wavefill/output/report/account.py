"""The report's account of its own basis: what was read, dropped, assumed and validated."""

import re
from typing import Any

import xarray as xr

from wavefill.field.building import recorded
from wavefill.output import answer_text, phrases
from wavefill.output.report.answers import Answers
from wavefill.output.report.charts import forecast_start

MOST_SOURCES = 8
# Advice on flags: in brackets, after a semicolon, or as a later sentence.
_HINT = re.compile(
    r" \(--[a-z][^()]*\)|; (?:see|pass|use) --[a-z][^.]*|(?<=\.) (?:Pass|Use|See) --[a-z].*"
)


def account(field: xr.Dataset, answers: Answers) -> dict[str, Any]:
    """Lines of plain text under each heading."""
    log = recorded(field, "input", {})
    return {
        "parts": {
            "Read": _read(log, field, answers),
            "Dropped": _dropped(log),
            "Assumed": _assumed(log, answers),
            "Validated": _validated(field, answers),
        },
        "method": _method(field, answers),
        "settings": [
            (name.replace("_", " "), text) for name, text, _ in phrases.settings_of(field)
        ],
    }


def without_hints(sentence: str) -> str:
    """A sentence without its advice on flags, which is for the report's author and not its reader.

    >>> without_hints("Speeds are taken as mph; see --speed-unit.")
    'Speeds are taken as mph.'
    """
    return _HINT.sub("", sentence)


def _read(log: dict[str, Any], field: xr.Dataset, answers: Answers) -> list[str]:
    # Only the names: the folders on the author's computer are nothing to the reader.
    names = [_file_name(source) for source in log.get("sources", [])]
    if len(names) > MOST_SOURCES:
        names[MOST_SOURCES - 1 :] = [f"and {len(names) - MOST_SOURCES + 1:,} more files"]
    rows, grid = log.get("rows", 0), answers.past.grid
    origin = " from ".join(
        filter(None, [rows and phrases.counted(rows, log.get("noun", "row")), ", ".join(names)])
    )
    coverage = (
        f"Observations fall in {phrases.share(grid.seen.mean())} of the "
        f"{grid.shape[0]:,} × {grid.shape[1]:,} cells, each {phrases.cell(field)}."
    )
    return [origin, coverage] if origin else [coverage]


def _file_name(source: str) -> str:
    return re.split(r"[/\\]", source.rstrip("/\\"))[-1]


def _dropped(log: dict[str, Any]) -> list[str]:
    if not log:
        return ["Not recorded in the file that this field came from."]
    dropped = sorted(log.get("dropped", {}).items(), key=lambda item: -item[1])
    return [f"{phrases.counted(rows, 'row')}: {without_hints(why)}" for why, rows in dropped] or [
        "Nothing."
    ]


def _assumed(log: dict[str, Any], answers: Answers) -> list[str]:
    lines = [without_hints(sentence) for sentence in log.get("assumptions", [])]
    if answers.times is not None:
        speed = answers.words.speed(answers.times.attrs["free_flow_speed"])
        given = answers.times.attrs["free_flow_given"]
        lines.append(f"Free flow is {speed}, {'as given' if given else answer_text.FREE_FLOW}.")
    return lines or ["Nothing."]


def _validated(field: xr.Dataset, answers: Answers) -> list[str]:
    validation, unit = recorded(field, "validation", {}), answers.words.unit
    if "mae" not in validation:
        return ["This estimate was not tested on held-out data."]
    held_out = f" ({validation['held_out']})" if "held_out" in validation else ""
    names = {"mae": "Mean absolute error", "rmse": "Root mean square error"}
    return [
        f"The method was tested on data that was held out from it{held_out}.",
        *(
            f"{name}: {phrases.amount(validation[key])} {'' if unit == '1' else unit}".strip() + "."
            for key, name in names.items()
            if key in validation
        ),
    ]


def _method(field: xr.Dataset, answers: Answers) -> str:
    sentence = f"Estimated with the method “{field.attrs.get('method', 'unknown')}”"
    if "wavefill_version" in field.attrs:
        sentence += f" of wavefill {field.attrs['wavefill_version']}"
    if (start := forecast_start(field)) is not None:
        time = answers.road.times([start / answers.road.grid.dt])[0]
        sentence += f". From {answers.words.time(time)} on, the field is a forecast"
    return sentence + "."
