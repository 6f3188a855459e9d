"""Whether a matrix holds only speeds, with a row for each position and a column for each time."""

import numpy as np

from wavefill.core import units
from wavefill.core.arrays import Floats
from wavefill.core.errors import Choice, InputError
from wavefill.core.records import Frame
from wavefill.readers.checks.waves import WAVE_SPEED

#: Above this many m/s, a number is no speed, whichever unit of speed it was really in.
_ABSURD = 500.0
#: Real waves and the tails of queues run upstream at between these speeds, in m/s.
_SLOWEST_WAVE, _FASTEST_WAVE = 2.0, 11.0
#: Along transposed waves, speeds must change by less than this share of along waves as read.
_SMOOTHER = 0.75
#: Of a large matrix, so many rows and columns are looked at.
_MIDDLE = 500


def labels_as_speeds(values: Floats, frame: Frame, name: str) -> str | None:
    """Of a first row or column that holds ids, or counts evenly. Ids are refused."""
    if min(values.shape) < 3:
        return None
    for lines, which in ((values, "position"), (values.T, "time step")):
        edge, rest = lines[0, 1:], lines[1:_MIDDLE, 1:]
        if np.isnan(edge).any() or np.isnan(rest).all():
            continue
        shown = ", ".join(f"{one:.10g}" for one in edge[:3] / units.factor(frame.unit, "speed"))
        start = f"The speeds of the first {which} of {name} ({shown}, …) look like"
        if np.median(edge) > np.maximum(_ABSURD, 3 * np.nanquantile(rest, 0.9)):
            raise InputError(
                f"{start} ids or labels, and cannot be speeds. If they are the ids of stations, "
                "give the positions of those with --stations. Otherwise remove that line."
            )
        if len(edge) > 5 and _counts_evenly(edge) and not _counts_evenly(rest[0]):
            return f"{start} labels, as they count evenly. If they are, remove that line."
    return None


def _counts_evenly(line: Floats) -> bool:
    steps = np.diff(line)
    return bool(steps[0] != 0 and np.allclose(steps, steps[0], rtol=1e-4, atol=0))


def refuse_fill_value(values: Floats, frame: Frame, name: str) -> None:
    """Refuse numbers so large that one of them would spoil the field."""
    top = float(np.nanmax(values, initial=0))
    if top <= _ABSURD:
        return
    code = f"{top / units.factor(frame.unit, 'speed'):.10g}"
    if np.any((values > _ABSURD) & (values < top)):
        raise InputError(
            f"{name} holds speeds of up to {code} {frame.unit}, which no vehicle reaches. Check "
            "that it holds speeds and no labels, and pass --speed-unit, --variable or --quantity."
        )
    raise InputError(
        f"{name} holds a speed of {code} {frame.unit}, which no vehicle reaches. If it stands for "
        f"missing, pass --missing {code}.",
        choices=[Choice(f"{code} stands for missing", {"missing": float(code)})],
    )


def transposed(values: Floats, dx: float, dt: float, name: str) -> str | None:
    """Of a matrix that looks like traffic only with its rows and columns exchanged."""
    tall = values.shape[0] > values.shape[1]
    top, left = (max(size - _MIDDLE, 0) // 2 for size in values.shape)
    values = values[top : top + _MIDDLE, left : left + _MIDDLE]
    if speed := _speed_of_exchanged_waves(values, dx, dt, tall):
        sign = f"its waves run at some {speed:.2g} m/s, and would have the usual speed that way"
    elif tall and _has_stations_as_columns(values):
        sign = "each column has a level or gaps of its own, as a detector would"
    else:
        return None
    return (
        f"The rows of {name} seem to be time steps, and its columns positions, since {sign}. "
        "If so, pass --transpose; or leave it out, if it was given."
    )


def _speed_of_exchanged_waves(values: Floats, dx: float, dt: float, tall: bool) -> float | None:
    """The speed of the patterns as read, if it is no wave's and would be one if transposed."""
    for wave in (WAVE_SPEED, 0.7 * WAVE_SPEED, 1.4 * WAVE_SPEED):
        # Transposed, a wave crosses so many columns for each row.
        slope = wave * dt / dx
        as_read = dx / dt / slope
        # A slow pattern may be the tail of a queue, so that alone is not enough.
        if as_read < _FASTEST_WAVE and not (tall and as_read < _SLOWEST_WAVE):
            continue
        rows, columns = (round(2 * leg / min(slope, 1)) for leg in (1, slope))
        far = max(rows, columns)
        rivals = [(0, far), (far, far), (rows, -columns)] + [(far, 0)] * (not tall)
        change = _change(values, rows, columns)
        best = all(change < 0.95 * _change(values, *shift) for shift in rivals)
        if best and change < _SMOOTHER * _change(values, columns, rows) < np.inf:
            return as_read
    return None


def _change(values: Floats, rows: int, columns: int) -> float:
    """How much speeds differ from those so many rows upstream and so many columns later."""
    if columns < 0:
        values, columns = values[:, ::-1], -columns
    height, width = values.shape[0] - rows, values.shape[1] - columns
    if min(height, width) < 1:
        return np.inf
    change = np.abs(values[rows:, :width] - values[:height, columns:])
    change = change[~np.isnan(change)]
    return float(change.mean()) if len(change) >= 200 else np.inf


def _has_stations_as_columns(values: Floats) -> bool:
    """Whether the columns differ from their neighbours throughout, while the rows do not."""
    seen = ~np.isnan(values)
    if min(values.shape) < 8:
        return False
    if seen.mean() < 0.5:
        full = seen.mean(axis=0) > 0.8
        return bool(full.sum() > 1 and seen[:, full].sum() > 0.95 * seen.sum())
    filled = np.where(seen, values, np.nanmedian(values))
    across_columns, across_rows = (
        np.abs(np.median(np.diff(lines, 2, axis=1), axis=0)).mean() for lines in (filled, filled.T)
    )
    return bool(across_columns > max(4 * across_rows, 0.04 * np.nanmedian(values)))
