"""The account of a field that a command prints."""

from collections.abc import Collection, Iterator

import numpy as np

from wavefill.core import units
from wavefill.field.clock import on_clock
from wavefill.field.contents import Contents
from wavefill.field.layout import Field, unpack
from wavefill.output import phrases
from wavefill.output.phrases import amount, counted

Line = tuple[str, str]
_MOST_NAMES = 3


def describe(field: Field, given: Collection[str] = ()) -> list[Line]:
    """What was read, assumed, chosen and found, for `terminal.facts`.

    `given` names the settings that the user fixed, which were therefore not chosen.
    """
    field = unpack(field)
    return [*_input(field), *_cells(field), *_method(field, given), *_result(field)]


def _input(field: Contents) -> Iterator[Line]:
    log = field.recorded("input", {})
    sources, rows = log.get("sources", []), log.get("rows", 0)
    names = ", ".join(sources) if len(sources) <= _MOST_NAMES else counted(len(sources), "file")
    noun = log.get("noun", "row")
    if names or rows:
        yield "Read", " from ".join(filter(None, [rows and counted(rows, noun), names]))
    for reason, number in log.get("dropped", {}).items():
        yield "Dropped", f"{counted(number, noun)}: {reason}"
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
    settings = [item for item in phrases.settings_of(field, given) if item[1] != "false"]
    for label, wanted in (("Settings", False), ("Chosen", True)):
        if words := [f"{name}={text}" for name, text, chosen in settings if chosen == wanted]:
            yield label, " ".join(words)


def _result(field: Contents) -> Iterator[Line]:
    quantity, values = field.attrs["quantity"], field.estimate.values
    unit = field.estimate.attrs["units"].replace("1", "")
    low, mean, high = (amount(round(float(f(values)), 4)) for f in (np.min, np.mean, np.max))
    found = f"{low} to {high} {unit}".rstrip() + f"; mean {mean}"
    if f"{quantity}_std" in field and np.isfinite(std := field[f"{quantity}_std"].values.mean()):
        found += f"; mean standard deviation {amount(std)}"
    yield quantity.capitalize(), found
    validation = field.recorded("validation", {})
    errors = [
        f"{name.upper()} {amount(validation[name])} {unit}".rstrip()
        for name in ("mae", "rmse")
        if name in validation
    ]
    if errors:
        yield "Validated", f"{', '.join(errors)} on {phrases.held_out(validation)}"
