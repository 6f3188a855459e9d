"""The account of a field that a command prints."""

import contextlib
import dataclasses
from collections.abc import Collection, Iterator
from typing import Any

import numpy as np

from wavefill import methods, units
from wavefill.contents import Contents
from wavefill.output import phrases
from wavefill.output.clock import on_clock
from wavefill.output.layout import Field, unpack
from wavefill.output.phrases import amount, counted

Line = tuple[str, str]
_MOST_NAMES = 3


def describe(field: Field, given: Collection[str] = ()) -> list[Line]:
    """What was read, assumed, chosen and found, for `terminal.facts`.

    `given` names the settings that the user fixed, which were therefore not chosen.
    """
    field = unpack(field)
    return [*_input(field), *_cells(field), *_method(field, given), *_result(field)]


def setting_text(setting: dataclasses.Field, value: Any, speed_unit: str = "m/s") -> str:
    """The value of a setting, short, and as it would be typed."""
    if isinstance(value, float):
        # The setting's own parser knows what kind of unit it takes.
        for unit, size in ((speed_unit, units.factor(speed_unit, "speed")), ("m", 1), ("s", 1)):
            with contextlib.suppress(TypeError, ValueError):
                setting.metadata["parse"](f"{value / size}{unit}")
                return _text(value / size) + unit
    return _text(value)


def _text(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        window = len(value) == 2 and all(isinstance(item, int) for item in value)
        return ("x" if window else ",").join(map(_text, value))
    return amount(value).replace(",", "") if isinstance(value, float) else str(value)


def _input(field: Contents) -> Iterator[Line]:
    log = field.recorded("input", {})
    sources, rows = log.get("sources", []), log.get("rows", 0)
    names = ", ".join(sources) if len(sources) <= _MOST_NAMES else counted(len(sources), "file")
    if names or rows:
        yield "Read", " from ".join(filter(None, [rows and counted(rows, "row"), names]))
    for reason, number in log.get("dropped", {}).items():
        yield "Dropped", f"{counted(number, 'row')}: {reason}"
    for sentence in log.get("assumptions", []):
        yield "Assumed", sentence


def _cells(field: Contents) -> Iterator[Line]:
    rows, columns = field.estimate.values.shape
    seen = phrases.share(np.isfinite(field["observed"].values).mean())
    yield "Cells", f"{rows:,} × {columns:,} of {phrases.cell(field)}; {seen} observed"
    yield "Extent", f"{_stretch(field)}; {_period(field)}"


def _stretch(field: Contents) -> str:
    centres, unit = field["position"].values, field["position"].attrs["units"]
    half = field.attrs["direction"] * field.attrs["dx_m"] / units.factor(unit, "length") / 2
    digits = 3 if unit in ("km", "mi") else 1
    start, end = (round(edge, digits) + 0.0 for edge in (centres[0] - half, centres[-1] + half))
    return f"{start:,.12g} to {end:,.12g} {unit}"


def _period(field: Contents) -> str:
    centres, half = field["time"].values[[0, -1]], np.array([-0.5, 0.5]) * field.attrs["dt_s"]
    if centres.dtype.kind != "M":
        return "{:,.13g} to {:,.13g} s".format(*(centres + half).round(6) + 0.0)
    zone = field.attrs["timezone"]
    start, end = on_clock(centres + (half * 1e6).round().astype("timedelta64[us]"), zone)
    day = "" if start.date() == end.date() else f"{end:%Y-%m-%d} "
    return f"{start:%Y-%m-%d %H:%M:%S} to {day}{end:%H:%M:%S} {zone}".rstrip()


def _method(field: Contents, given: Collection[str]) -> Iterator[Line]:
    name, tiles = field.attrs["method"], field.attrs.get("tiles", 1)
    how = name + (f" in {tiles} tiles" if tiles > 1 else "")
    if rounds := field.attrs.get("rounds"):
        ending = "converged in" if field.attrs["converged"] else "did not converge in"
        how += f"; {ending} {counted(rounds, 'round')}"
    yield "Method", how
    if name not in methods.METHODS:
        return
    values = field.recorded("settings", {})
    unit = field.estimate.attrs["units"] if field.attrs["quantity"] == "speed" else "m/s"
    words: dict[str, list[str]] = {"Settings": [], "Chosen": []}
    for setting in dataclasses.fields(methods.load(name).Settings):
        if (value := values.get(setting.name)) is not None:
            chosen = setting.default is None and setting.name not in given
            word = f"{setting.name}={setting_text(setting, value, unit)}"
            words["Chosen" if chosen else "Settings"].append(word)
    yield from ((label, " ".join(found)) for label, found in words.items() if found)


def _result(field: Contents) -> Iterator[Line]:
    quantity, values = field.attrs["quantity"], field.estimate.values
    unit = field.estimate.attrs["units"].replace("1", "")
    low, mean, high = (amount(round(float(f(values)), 4)) for f in (np.min, np.mean, np.max))
    found = f"{low} to {high} {unit}".rstrip() + f"; mean {mean}"
    if f"{quantity}_std" in field:
        found += f"; mean standard deviation {amount(field[f'{quantity}_std'].values.mean())}"
    yield quantity.capitalize(), found
    validation = field.recorded("validation", {})
    errors = [
        f"{name.upper()} {amount(validation[name])} {unit}".rstrip()
        for name in ("mae", "rmse")
        if name in validation
    ]
    if errors:
        yield "Validated", f"{', '.join(errors)} on {phrases.held_out(validation)}"
