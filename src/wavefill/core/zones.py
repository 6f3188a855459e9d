"""Time zones, and the two nights a year when the clocks change."""

import numpy as np
import pandas as pd

from wavefill.core.arrays import Bools, Floats
from wavefill.core.errors import InputError
from wavefill.core.times import DAY

HOUR = 3600.0


def checked(zone: str | None) -> str | None:
    """The name of a zone that the user gave."""
    if zone is not None:
        try:
            pd.Timestamp(0, tz=str(zone))
        except (KeyError, ValueError, TypeError, OSError):
            raise InputError(
                f"{zone!r} is not a time zone. Pass --timezone with a name like Europe/Berlin."
            ) from None
    return zone


def to_wall(seconds: Floats, zone: str | None) -> Floats:
    """UTC as the clocks of a zone show it."""
    if zone in (None, "UTC"):
        return seconds
    quarters, which = _quarters(seconds)
    shown = quarters.tz_localize("UTC").tz_convert(zone).tz_localize(None)
    return seconds + (shown - quarters).total_seconds().to_numpy()[which]


def to_utc(wall: Floats, zone: str, who: np.ndarray | None, name: str) -> Floats:
    """Times on the clocks of a zone, in UTC. The order of rows settles an hour that comes twice."""
    if zone == "UTC":
        return wall
    quarters, which = _quarters(wall)

    def under(summer: bool) -> Floats:
        ambiguous = np.full(len(quarters), summer)
        aware = quarters.tz_localize(zone, ambiguous=ambiguous, nonexistent="NaT")
        return wall + (aware.tz_convert(None) - quarters).total_seconds().to_numpy()[which]

    one, other = under(True), under(False)
    if (skipped := np.isnan(one) & ~np.isnan(wall)).any():
        raise InputError(
            f"{name} has the time {show(wall[skipped][0])}, which the clocks of {zone} skip. "
            "Check --timezone; a clock that never changes is one like UTC+01:00."
        )
    early, late = np.minimum(one, other), np.maximum(one, other)
    for day in np.unique(wall[early < late] // DAY):
        twice = np.flatnonzero((early < late) & (wall // DAY == day))
        second = _second_pass(wall, twice, who)
        if second is None:
            raise InputError(
                f"In {name}, {show(wall[twice[0]])} comes twice, as the clocks of {zone} go back, "
                "and the order of the rows does not say which is meant. Sort them by true time, "
                "or write the times with their offsets."
            )
        early[twice[second]] = late[twice[second]]
    return early


def _second_pass(wall: Floats, twice: np.ndarray, who: np.ndarray | None) -> Bools | None:
    """Which of the rows in a repeated hour belong to its second pass."""
    back = np.diff(wall[twice], prepend=-np.inf) < -HOUR / 3
    if back.sum() == 1:
        return np.cumsum(back) > 0
    if not back.any():
        low, high = wall[twice].min(), wall[twice].max()
        before = ((wall < low) & (wall > low - HOUR)).any()
        after = ((wall > high) & (wall < high + HOUR)).any()
        if before != after:
            return np.full(len(twice), after)
    if who is None:
        return None
    steps = pd.Series(wall[twice]).groupby(who[twice]).diff()
    passes = (steps < 0).groupby(who[twice]).cumsum()
    if (passes.groupby(who[twice]).max() == 1).all():
        return passes.to_numpy() > 0
    pairs = pd.DataFrame({"who": who[twice], "time": wall[twice]})
    repeat = pairs.duplicated().to_numpy()
    return repeat if 0.4 < repeat.mean() <= 0.5 else None


def check_steady(wall: Floats, who: np.ndarray | None, name: str) -> None:
    """Refuse times without a zone that show a change of the clocks."""
    night = np.flatnonzero((wall + 4 * DAY) % (7 * DAY) < 5 * HOUR)  # Early on a Sunday.
    for day in np.unique(wall[night] // DAY):
        if pd.Timestamp(day * DAY, unit="s").month not in (3, 4, 9, 10, 11):
            continue
        rows = night[wall[night] // DAY == day]
        seconds = wall[rows] - day * DAY
        for hour in (HOUR, 2 * HOUR, 3 * HOUR):
            inside = (seconds >= hour) & (seconds < hour + HOUR)
            own = None if who is None else who[rows]
            if _skips(seconds, hour) if not inside.any() else _repeats(seconds, inside, own):
                raise InputError(
                    f"The clocks seem to change at about {show(day * DAY + hour)} in {name}, whose "
                    "times have no zone. Pass --timezone, like --timezone Europe/Berlin, or "
                    "--timezone UTC to take them as they are."
                )


def _skips(seconds: Floats, hour: float) -> bool:
    before, after = seconds[seconds < hour], seconds[seconds >= hour + HOUR]
    return bool(len(before) and len(after) and after.min() - before.max() <= HOUR + 900)


def _repeats(seconds: Floats, inside: Bools, who: np.ndarray | None) -> bool:
    """Whether rows that are otherwise in order of time go back to the start of this hour."""
    if who is not None:
        order = np.argsort(who, kind="stable")
        seconds, inside, who = seconds[order], inside[order], who[order]
    same = np.ones(len(seconds) - 1, bool) if who is None else who[1:] == who[:-1]
    step, within = np.diff(seconds), inside[1:] & inside[:-1]
    back = same & (step < 0)
    leaps = back & within & (step <= -0.75 * HOUR)
    return bool(leaps.any() and leaps.sum() > back.sum() / 2)


def _quarters(seconds: Floats) -> tuple[pd.DatetimeIndex, np.ndarray]:
    """The quarters of an hour that occur, in which an offset is constant, and that of each time."""
    which, found = pd.factorize(np.clip(np.nan_to_num(seconds), -2e9, 9e9) // 900)
    return pd.DatetimeIndex((found * 900).astype("datetime64[s]")), which


def show(seconds: float) -> str:
    """A time on the wall clock, for a message."""
    return str(np.datetime64(int(seconds), "s")).replace("T", " ")
