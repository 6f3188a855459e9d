"""The account of a field that a command prints."""

from collections.abc import Collection, Iterator

import numpy as np

from wavefill.field import Field, FieldLike
from wavefill.field.clock import on_clock
from wavefill.output import phrases
from wavefill.output.phrases import amount, counted

Line = tuple[str, str]
_MOST_NAMES, _MOST_FAULTS = 3, 20


def describe(field: FieldLike, given: Collection[str] = ()) -> list[Line]:
    """What was read, assumed, chosen and found, for `terminal.facts`.

    `given` names the settings that the user fixed, which were therefore not chosen.
    """
    field = Field.of(field)
    return [
        *_input(field),
        *_faults(field),
        *_cells(field),
        *_method(field, given),
        *_result(field),
    ]


def _input(field: Field) -> Iterator[Line]:
    log, few = field.log, len(field.log.sources) <= _MOST_NAMES
    names = ", ".join(log.sources) if few else counted(len(log.sources), "file")
    if read := phrases.rows_read(log, names):
        yield "Read", read
    for reason, number in log.dropped.items():
        yield "Dropped", f"{counted(number, log.noun)}: {reason}"
    for sentence in log.assumptions:
        yield "Assumed", sentence


def _cells(field: Field) -> Iterator[Line]:
    rows, columns = field.shape
    seen = phrases.share(np.isfinite(field["observed"]).mean())
    yield "Cells", f"{rows:,} × {columns:,} of {phrases.cell(field)}; {seen} observed"
    yield "Extent", f"{_stretch(field)}; {_period(field)}"


def _stretch(field: Field) -> str:
    unit = field.frame.position_unit
    digits = 3 if unit in ("km", "mi") else 1
    start, end = (round(edge, digits) + 0.0 for edge in field.positions([0, field.shape[0]]))
    return f"{start:,.12g} to {end:,.12g} {unit}"


def _period(field: Field) -> str:
    centres, half = field["time"][[0, -1]], np.array([-0.5, 0.5]) * field.dt
    if centres.dtype.kind != "M":
        return "{:,.13g} to {:,.13g} s".format(*(centres + half).round(6) + 0.0)
    zone = field.frame.timezone or ""
    start, end = on_clock(centres + (half * 1e6).round().astype("timedelta64[us]"), zone)
    day = "" if start.date() == end.date() else f"{end:%Y-%m-%d} "
    return f"{start:%Y-%m-%d %H:%M:%S} to {day}{end:%H:%M:%S} {zone}".rstrip()


def _method(field: Field, given: Collection[str]) -> Iterator[Line]:
    name, tiles = field.method, field.tiles
    how = name + (f" in {tiles} tiles" if tiles > 1 else "")
    if rounds := field.rounds:
        ending = "converged in" if field.converged else "did not converge in"
        how += f"; {ending} {counted(rounds, 'round')}"
    yield "Method", how
    settings = [item for item in phrases.settings_of(field, given) if item[1] != "false"]
    for label, wanted in (("Settings", False), ("Chosen", True)):
        if words := [f"{name}={text}" for name, text, chosen in settings if chosen == wanted]:
            yield label, " ".join(words)


def _faults(field: Field) -> Iterator[Line]:
    faults = phrases.faults(field)
    if len(faults) > _MOST_FAULTS:
        faults[_MOST_FAULTS:] = [f"and {len(faults) - _MOST_FAULTS:,} more, which the report lists"]
    return (("Faulty", fault) for fault in faults)


def _result(field: Field) -> Iterator[Line]:
    for name in field.quantities:
        low, mean, high = (round(float(f(field[name])), 4) for f in (np.min, np.mean, np.max))
        found = f"{amount(low)} to {phrases.in_unit(field, high, name)}", f"mean {amount(mean)}"
        yield name.capitalize(), "; ".join(filter(None, [*found, phrases.mean_std(field, name)]))
    if errors := phrases.errors(field):
        yield "Validated", f"{errors} on {phrases.held_out(field.validation)}"
    if congested := phrases.congested_error(field):
        yield "Validated", congested
    if gain := phrases.history_gain(field):
        yield "History", gain
