"""The report's account of its own basis: what was read, dropped, assumed and validated."""

import re
from pathlib import PureWindowsPath
from typing import Any

from wavefill.analysis import terms
from wavefill.core.records import ReadLog
from wavefill.field import Field
from wavefill.output import answer_text, phrases
from wavefill.output.report.answers import Answers

MOST_SOURCES = 8
# Advice on flags: in brackets, after a semicolon, or as a later sentence.
_HINT = re.compile(
    r" \(--[a-z][^()]*\)|; (?:see|pass|use) --[a-z][^.]*|(?<=\.) (?:Pass|Use|See) --[a-z].*"
)


def account(answers: Answers) -> dict[str, Any]:
    """Lines of plain text under each heading."""
    log = answers.road.log
    return {
        "parts": {
            "Read": _read(log, answers),
            "Dropped": _dropped(log),
            "Assumed": _assumed(log, answers),
            "Validated": _validated(answers) + _further(answers.road),
            **({"Faulty": faults} if (faults := phrases.faults(answers.road)) else {}),
        },
        "method": _method(answers),
        "settings": [
            (name.replace("_", " "), text) for name, text, _ in phrases.settings_of(answers.road)
        ],
    }


def without_hints(sentence: str) -> str:
    """A sentence without its advice on flags, which is for the report's author and not its reader.

    >>> without_hints("Speeds are taken as mph; see --speed-unit.")
    'Speeds are taken as mph.'
    """
    return _HINT.sub("", sentence)


def _read(log: ReadLog, answers: Answers) -> list[str]:
    # Only the names: the folders on the author's computer are nothing to the reader.
    names = [PureWindowsPath(source).name or source for source in log.sources]
    if len(names) > MOST_SOURCES:
        names[MOST_SOURCES - 1 :] = [f"and {len(names) - MOST_SOURCES + 1:,} more files"]
    origin, grid = phrases.rows_read(log, ", ".join(names)), answers.past.grid
    coverage = (
        f"Observations fall in {phrases.share(grid.seen.mean())} of the "
        f"{grid.shape[0]:,} × {grid.shape[1]:,} cells, each {phrases.cell(answers.road)}."
    )
    return [origin, coverage] if origin else [coverage]


def _dropped(log: ReadLog) -> list[str]:
    if log == ReadLog():
        return ["Not recorded in the file that this field came from."]
    dropped = sorted(log.dropped.items(), key=lambda item: -item[1])
    return [f"{phrases.counted(rows, 'row')}: {without_hints(why)}" for why, rows in dropped] or [
        "Nothing."
    ]


def _assumed(log: ReadLog, answers: Answers) -> list[str]:
    lines = [without_hints(sentence) for sentence in log.assumptions]
    if answers.times is not None:
        speed = answers.words.speed(answers.times.attrs["free_flow_speed"])
        given = answers.times.attrs["free_flow_given"]
        lines.append(f"Free flow is {speed}, {'as given' if given else answer_text.FREE_FLOW}.")
    return lines or ["Nothing."]


def _validated(answers: Answers) -> list[str]:
    validation, unit = answers.road.validation, answers.words.unit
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


def _further(field: Field) -> list[str]:
    congested, gain = phrases.congested_error(field), phrases.history_gain(field)
    return list(filter(None, [congested and f"{congested}.", gain and f"Learned from {gain}."]))


def _method(answers: Answers) -> str:
    sentence = f"Estimated with the method “{answers.road.method}”"
    if answers.road.wavefill_version:
        sentence += f" of wavefill {answers.road.wavefill_version}"
    if answers.road.forecast_seconds:
        time = terms.times(answers.road, [answers.past.shape[1]])[0]
        sentence += f". From {answers.words.time(time)} on, the field is a forecast"
    return sentence + "."
