"""Facts about a field in words, for the picture and the summary."""

import contextlib
import dataclasses
from collections.abc import Collection
from typing import Any

import numpy as np

from wavefill import methods
from wavefill.analysis.places import site_name
from wavefill.core import units
from wavefill.core.records import ReadLog
from wavefill.field import Field


def amount(value: float, digits: int = 3) -> str:
    """A number to so many digits, with no exponent.

    >>> amount(12345.6), amount(0.012345), amount(5.0)
    ('12,346', '0.0123', '5')
    """
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) else f"{value:.{digits}g}"


def share(fraction: float) -> str:
    """A percentage that is rounded to neither none nor all.

    >>> share(0.123), share(0.0004), share(0.9999), share(1)
    ('12%', '0.04%', '99%', '100%')
    """
    percent = 100 * fraction
    return (
        f"{percent:.2g}%" if percent < 10 else f"{min(percent, 99 if fraction < 1 else 100):.0f}%"
    )


def counted(number: int, noun: str) -> str:
    """So many of a thing.

    >>> counted(1, "row"), counted(1200, "row")
    ('1 row', '1,200 rows')
    """
    return f"{number:,} {noun}" + ("" if number == 1 else "s")


def cell(field: Field) -> str:
    """The size of a cell, like `10 ft × 5 s`."""
    unit, seconds = field.frame.position_unit, field.dt
    lengths = {name: field.dx / units.factor(name, "length") for name in (unit, _small(field))}
    if lengths[unit] < 0.1 or not _is_round(lengths[unit]):
        unit = _small(field)
    duration = f"{seconds / 60:g} min" if seconds % 60 == 0 else f"{seconds:g} s"
    return f"{amount(lengths[unit], 4)} {unit} × {duration}"


def rows_read(log: ReadLog, names: str) -> str:
    """How much was read from the sources so named, like `1,200 rows from a.csv`."""
    return " from ".join(filter(None, [counted(log.rows, log.noun) if log.rows else "", names]))


def held_out_error(field: Field) -> str:
    """How far off the method was on data that it did not see; empty if it was not tested."""
    validation = field.validation
    if "mae" not in validation:
        return ""
    return f"mean error {in_unit(field, validation['mae'])} on {held_out(validation)}"


def in_unit(field: Field, value: float, name: str = "") -> str:
    """A value of the estimate, or of another variable, with its unit."""
    unit = field.unit(name or field.quantity)
    return amount(value) + ("" if unit in ("", "1") else f" {unit}")


def mean_std(field: Field, name: str) -> str:
    """How sure a variable is on average; empty if it does not say."""
    if f"{name}_std" not in field or not np.isfinite(std := field[f"{name}_std"].mean()):
        return ""
    return f"mean standard deviation {amount(std)}"


def congested_error(field: Field) -> str:
    """The held-out error in slow traffic alone; empty if there was none to test on."""
    validation = field.validation
    if not (text := errors(field, "congested_")) or "congested_below" not in validation:
        return text and f"{text} in congestion"
    return f"{text} in congestion, under {in_unit(field, validation['congested_below'])}"


def errors(field: Field, prefix: str = "") -> str:
    """Held-out errors, like `MAE 2.6 mph, RMSE 4 mph`."""
    found = {name: field.validation.get(prefix + name) for name in ("mae", "rmse")}
    return ", ".join(
        f"{name.upper()} {in_unit(field, value)}"
        for name, value in found.items()
        if value is not None and np.isfinite(value)
    )


def history_gain(field: Field) -> str:
    """What the road's other days gained; empty if none were used."""
    if not (days := field.validation.get("history_days")):
        return ""
    text = counted(int(days), "other day")
    after, before = (field.validation.get(f"{name}history_mae") for name in ("", "without_"))
    if after is None or before is None:
        return text
    return (
        f"{text}: MAE {in_unit(field, after)} on readings held out, against "
        f"{in_unit(field, before)} without"
    )


def faults(field: Field) -> list[str]:
    """Each faulty station with its place, its fault and the evidence, in the order of travel."""
    unit, size = field.frame.position_unit, field.frame.direction * field.length_unit
    return [
        f"{site_name(site)} at {round(site.position / size, 3) + 0.0:,.10g} {unit}: {site.health}"
        + (f" ({site.reason.rstrip('.')})" if site.reason else "")
        for site in sorted(field.places.sites.values(), key=lambda site: site.position)
        if site.health != "good"
    ]


def held_out(validation: dict[str, object]) -> str:
    """What a method was tested on, like `62 vehicles held out`."""
    return f"{validation.get('held_out', 'data')} held out"


def settings_of(field: Field, given: Collection[str] = ()) -> list[tuple[str, str, bool]]:
    """Each setting's name, its value with a unit, and whether it was chosen from the data.

    `given` names the settings that the user fixed. A learned model is too long, and is left out.
    """
    if field.method not in methods.METHODS:
        return []
    values = dict(field.settings)
    unit = field.frame.unit if field.quantity == "speed" else "m/s"
    if field.quantity != "speed":
        values.pop("noise", None)  # It is written as a speed, which it then is not.
    return [
        (
            setting.name,
            setting_text(setting, values[setting.name], unit, _small(field)),
            setting.default is None and setting.name not in given,
        )
        for setting in dataclasses.fields(methods.load(field.method).Settings)
        if not isinstance(values.get(setting.name), dict | None)
    ]


def setting_text(
    setting: dataclasses.Field, value: Any, speed_unit: str = "m/s", length_unit: str = "m"
) -> str:
    """The value of a setting, short, and as it would be typed."""
    if isinstance(value, float):
        # The setting's own parser knows what kind of unit it takes.
        for unit, kind in ((speed_unit, "speed"), (length_unit, "length"), ("s", "duration")):
            size = units.factor(unit, kind)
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


def _small(field: Field) -> str:
    """The unit of short lengths on the field's road."""
    return "ft" if field.frame.position_unit in ("mi", "ft") else "m"


def _is_round(number: float) -> bool:
    return abs(number - round(number, 2)) < 1e-6
