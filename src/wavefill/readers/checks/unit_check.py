"""The units of positions and speeds: as stated, checked against each other, or inferred."""

from itertools import product

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.readers.checks.pairing import paces
from wavefill.readers.checks.plausibility import short_road
from wavefill.readers.checks.rates import Motion
from wavefill.readers.road.state import Units
from wavefill.readers.tables.rows import Reading, Rows
from wavefill.readers.times.seconds import clock_of

#: The 85th percentile of speeds on a road is below this, in m/s; in mph it is below the second.
_BRISK, _BRISK_MPH = 48.0, 88.0
#: How far, as a ratio, speeds may be from what positions imply: in the expected units, and others.
_LOOSE, _TIGHT = 1.25, 1.1
_USUAL = {("m", "m/s"): 0, ("m", "km/h"): 1, ("km", "km/h"): 1, ("mi", "mph"): 1, ("ft", "ft/s"): 1}
_DERIVE = Choice("Speeds from the positions", {"speed": "derive"})


def settle_units(rows: Rows, reading: Reading) -> tuple[str, str]:
    """Bring positions and speeds to SI, and return the units that they were in."""
    reading.travel.units = reading.travel.units or Units(*_choose(rows, reading))
    role, length, speed = reading.travel.units
    others = {key: rows.pop(key) for key in list(rows) if key.startswith("speed ")}
    if role in others:
        rows["speed"] = others[role]
    elif role is None:
        rows.pop("speed", None)
    if role is not None:
        reading.facts["speed"] = f"{_column(reading, role)!r} in {speed}"
    for name in ("position", "x", "y", "speed"):
        scale = units.factor(speed, "speed") if name == "speed" else units.factor(length, "length")
        if name in rows and scale != 1:
            rows[name] = rows[name] * scale
    return length, speed


def _column(reading: Reading, role: str) -> str:
    return reading.layout.roles.get(role) or role.removeprefix("speed ")


def _stated_length(reading: Reading) -> str | None:
    stated = reading.layout.unit("position") or reading.layout.unit("x")
    return "m" if reading.travel.degrees else reading.options.position_unit or stated


def _stated_speed(reading: Reading, role: str) -> str | None:
    return reading.options.speed_unit or reading.layout.units.get(_column(reading, role))


def _choose(rows: Rows, reading: Reading) -> tuple[str | None, str, str]:
    """The role that holds the speeds (None to derive them), and the units of length and speed."""
    roles = [role for role in rows if role.startswith("speed") and not np.isnan(rows[role]).all()]
    roles.sort(key=lambda role: role != "speed")
    motion, length = Motion.of(rows), _stated_length(reading)
    moves = len(motion.rate) >= 20 and np.median(motion.rate) > 2 and not reading.chunked
    if roles and moves and not any((rows[role] > 0).any() for role in roles):
        reading.warn(
            f"The speeds of {reading.name} are all 0 while its vehicles move, so are not used."
        )
        roles = []
    if not roles:
        length = length or _length_alone(rows, motion, reading)
        natural = {"m": "m/s", "km": "km/h", "ft": "ft/s", "mi": "mph"}[length]
        return None, length, reading.options.speed_unit or natural
    complaints = []
    for role in roles:
        speed = _stated_speed(reading, role)
        found = motion.against(rows[role])
        if found is None and speed is None and (pair := _without_ids(rows, role, reading)):
            _report(pair, role, reading)
            return role, *pair
        if found is None or (reading.tables[0].exact and length and speed):
            break
        ratio, steady = found
        if pair := _fitting(ratio, _top(rows[role]), role, reading):
            _report(pair, role, reading)
            for other in (other for other in roles if other != role):
                if complaint := _mismatch(motion, rows, other, pair[0], reading):
                    reading.warn(f"{complaint} Column {_column(reading, role)!r} is used instead.")
            return role, *pair
        complaints.append(
            _mismatch(motion, rows, role, length or "m", reading)
            or f"The speeds of {reading.name} match its positions, but are too high for a road."
        )
        if not steady or reading.options.speed_unit:
            reading.warn(f"{complaints[-1]} They are used as they are; see --speed derive.")
            break
    else:
        remedy, choices = _remedy(rows, motion, roles[0], reading)
        raise InputError(f"{complaints[0]} {remedy}", choices=choices)
    speed = speed or _speed_alone(_top(rows[role]), length, role, reading)
    return role, length or _length_alone(rows, None, reading), speed


def _without_ids(rows: Rows, role: str, reading: Reading) -> tuple[str, str] | None:
    """The units under which probes without ids are found again where their speeds take them."""
    if "vehicle" in rows or "position" not in rows or reading.decided.fixed:
        return None
    found = paces(rows["time"], rows["position"], rows[role])
    return _fitting(1 / abs(found[0]), _top(rows[role]), role, reading) if found else None


def _offer(option: str, *names: str) -> list[Choice]:
    """A choice for each of some units of position, speed or time."""
    return [Choice(f"{option.capitalize()}s in {name}", {f"{option}_unit": name}) for name in names]


def _remedy(rows: Rows, motion: Motion, role: str, reading: Reading) -> tuple[str, list[Choice]]:
    """What to do about speeds that fit the positions under no units of length and speed."""
    time, who = rows["time"], rows["vehicle"]
    if not (time % 60).any() and not reading.layout.unit("time"):
        if not ((time[1:] == time[:-1]) & (who[1:] == who[:-1])).any():
            remedy = "If its times are minutes and seconds, like 12:30, pass --time-unit s."
            return remedy, _offer("time", "s")
        return (
            "Its times have no seconds, which a spreadsheet drops on saving unless the cells are "
            "formatted to show them. Export it again, or give the workbook itself. Or pass "
            "--speed derive, to take the fixes within each minute as evenly spaced."
        ), [_DERIVE]
    ratio = (motion.against(rows[role]) or (1.0,))[0]
    divisor = (reading.timing.scale or [np.nan])[0]
    for unit, seconds in units.FACTORS["duration"].items():
        if not np.isclose(seconds * divisor, 1) and 0.8 < ratio * seconds * divisor < 4:
            remedy = (
                f"They would agree if its times were in {unit}. If so, pass --time-unit {unit}."
            )
            return remedy, _offer("time", unit)
    swapped = " Check that latitude and longitude are not swapped." * bool(reading.travel.degrees)
    return (
        f"No choice of units explains that.{swapped} Pass --speed derive to take speeds from the "
        "positions, --speed-unit to insist, or --time-unit if times are not seconds."
    ), [_DERIVE, *_offer("speed", *units.FACTORS["speed"])]


def _mismatch(motion: Motion, rows: Rows, role: str, length: str, reading: Reading) -> str | None:
    """A sentence on how a column of speeds, in its own unit, disagrees with the positions."""
    speed, found = _stated_speed(reading, role) or "m/s", motion.against(rows[role])
    times = found[0] * units.factor(speed, "speed") / units.factor(length, "length") if found else 1
    if 1 / _LOOSE < times < _LOOSE:
        return None
    return (
        f"The speeds in column {_column(reading, role)!r} of {reading.name}, taken as {speed}, are "
        f"{max(times, 1 / times):.3g} times too {'high' if times > 1 else 'low'} for its positions "
        f"in {length}."
    )


def _top(speed: Floats) -> float:
    some = speed[:: max(1, len(speed) // 50_000)]
    some = np.abs(some[~np.isnan(some)])
    return float(np.quantile(some, 0.85)) if len(some) else 0.0


def _fitting(ratio: float, top: float, role: str, reading: Reading) -> tuple[str, str] | None:
    """The units under which speeds agree with positions, and that contradict the file least."""
    length, speed = _stated_length(reading), _stated_speed(reading, role)
    firm = reading.options.position_unit or reading.travel.degrees
    lengths = [length] if firm and length else units.FACTORS["length"]
    speeds = [speed] if reading.options.speed_unit and speed else units.FACTORS["speed"]
    costs = {}
    for pair in product(lengths, speeds):
        metres, pace = units.factor(pair[0], "length"), units.factor(pair[1], "speed")
        misfit = abs(np.log(ratio * pace / metres))
        expected = pair == (length or "m", speed or "m/s")
        plausible = top * pace < 1.2 * _BRISK or (expected and speed)
        # Only satellite receivers give knots. Elsewhere they would explain away a real fault.
        plausible = plausible and (pair[1] != "kn" or speed == "kn" or reading.travel.degrees)
        if misfit < np.log(_LOOSE if expected else _TIGHT) and plausible:
            contradicted = 12 * (length not in (None, pair[0]))
            contradicted += 10 * (speed not in (None, pair[1]))
            costs[pair] = -1 if expected else contradicted + _USUAL.get(pair, 2) + 20 * misfit
    ranked = sorted(costs, key=costs.__getitem__)
    if len(ranked) > 1 and costs[ranked[1]] - costs[ranked[0]] < 0.01:
        either = " or ".join(f"{one} and {other}" for one, other in sorted(ranked[:2]))
        raise InputError(
            f"The positions and speeds of {reading.name} may be in {either}. "
            "Pass --position-unit or --speed-unit.",
            choices=[
                Choice(f"{one} and {other}", {"position_unit": one, "speed_unit": other})
                for one, other in sorted(ranked[:2])
            ],
        )
    if ranked and length is None and ranked[0][0] == "km" and not clock_of(reading).sure:
        raise InputError(
            f"The speeds of {reading.name} agree with its positions only if those are in km or "
            "its times are in milliseconds. Pass --position-unit km or --time-unit ms.",
            choices=_offer("position", "km") + _offer("time", "ms"),
        )
    return ranked[0] if ranked else None


def _report(pair: tuple[str, str], role: str, reading: Reading) -> None:
    length, speed = _stated_length(reading), _stated_speed(reading, role)
    column = f"column {_column(reading, role)!r} of {reading.name}"
    if length not in (None, pair[0]):
        reading.warn(
            f"The positions of {reading.name} are labelled {length}, but its speeds show them to "
            f"be in {pair[0]}, which is used. Pass --position-unit to overrule that."
        )
    if speed not in (None, pair[1]):
        reading.warn(
            f"The speeds in {column} are labelled {speed}, but the positions show them to be in "
            f"{pair[1]}, which is used. Pass --speed-unit to overrule that."
        )
    if length is None or speed is None:
        surprise = (length is None and pair[0] != "m") or (speed is None and pair[1] != "m/s")
        (reading.warn if surprise else reading.log.assume)(
            f"Speeds are taken to be in {pair[1]}, which fits the coordinates; see --speed-unit."
            if reading.travel.degrees
            else f"Positions are taken to be in {pair[0]} and speeds in {pair[1]}, under which "
            "they agree; see --position-unit and --speed-unit."
        )


def _length_alone(rows: Rows, motion: Motion | None, reading: Reading) -> str:
    """Metres, unless vehicles would then move at no likely speed."""
    if motion is not None and len(motion.rate) >= 20:
        top = float(np.quantile(motion.rate, 0.85))
        if top > 1.2 * _BRISK or 0 < np.quantile(motion.rate, 0.99) < 0.1:
            raise InputError(
                f"If {reading.name} is in metres and seconds, its vehicles drive at {top:.3g} m/s. "
                "Pass --position-unit (m, km, ft, mi) or --time-unit (s, ms, min, h).",
                choices=_offer("position", "km", "ft", "mi") + _offer("time", "ms", "min", "h"),
            )
    fixed = bool(reading.decided.fixed)
    # The first piece of a feed may hold just a few metres of one vehicle's path.
    whole = "position" in rows and (fixed or not reading.chunked)
    if whole and (sentence := short_road(rows["position"], reading.name, fixed)):
        reading.warn(sentence)
    else:
        reading.log.assume("Positions are taken to be in m; see --position-unit.")
    return "m"


def _speed_alone(top: float, length: str | None, role: str, reading: Reading) -> str:
    """The unit of speeds that nothing can be checked against, from their size."""
    if top <= _BRISK and (length not in ("km", "mi", "ft") or reading.options.measured != "speed"):
        reading.log.assume("Speeds are taken to be in m/s; see --speed-unit.")
        return "m/s"
    unit = {"km": "km/h", "mi": "mph", "ft": "ft/s" if top <= _BRISK else None}.get(length or "")
    if _BRISK_MPH < top < 3.6 * _BRISK and length != "ft":
        unit = "km/h"
    if reading.options.measured != "speed":
        return unit or "km/h"
    if unit is None or top * units.factor(unit, "speed") > _BRISK:
        raise InputError(
            f"The speeds in column {_column(reading, role)!r} of {reading.name} have no unit, and "
            f"at about {top:.0f} they are too high for m/s. Pass --speed-unit km/h, mph or ft/s.",
            choices=_offer("speed", "km/h", "mph", "ft/s"),
        )
    reading.warn(
        f"The speeds of {reading.name} have no unit. From their size, about {top:.0f}, they are "
        f"taken to be in {unit}; pass --speed-unit if they are not."
    )
    return unit
