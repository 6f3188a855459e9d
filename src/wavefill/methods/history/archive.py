"""A bounded sample of the road's days, laid end to end so that patches can be cut from them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.methods.history.sites import Day, Sites
from wavefill.methods.history.typical import Typical

#: A gap of up to so many steps is bridged by the site's own readings, and is no outage.
BRIEF = 3
#: A time of more seconds than this counts from 1970, and so has a date.
DATED = 1e8


@dataclass(frozen=True)
class Run:
    """The steps of one or more days. Arrays are by step and site."""

    readings: Floats
    #: Where a site is out for longer than a moment.
    out: Bools
    #: The readings with a first guess in their gaps, so that every patch is whole.
    filled: Floats
    #: The typical day, scaled to how much of it each day shows.
    expected: Floats
    #: The first and the last step of each step's day.
    limits: Ints


class Archive:
    """All that is learned from the other days."""

    def __init__(self, sites: Sites, days: Sequence[Day]) -> None:
        """A day that is given twice is kept once, and an empty one not at all."""
        self.sites, self.days = sites, list[Day]()
        for day in days:
            if not np.isnan(day.readings).all() and self.copy_of(day) is None:
                self.days.append(day)
        self.typical = Typical(self.days, sites.step)
        runs = [self._run(day, own=day) for day in self.days]
        arrays = {name: np.concatenate([vars(run)[name] for run in runs]) for name in vars(runs[0])}
        lengths = np.array([len(day) for day in self.days])
        arrays["limits"] += np.repeat(lengths.cumsum() - lengths, lengths)[:, None]
        self.run = Run(**arrays)

    def copy_of(self, day: Day) -> Day | None:
        """This very day, if it is here: nothing is to be learned of a day from itself."""
        for other in self.days:
            if -len(day) < (shift := day.first - other.first) < len(other):
                ours, theirs = other.readings[max(shift, 0) :], day.readings[max(-shift, 0) :]
                ours, theirs = ours[: len(theirs)], theirs[: len(ours)]
                # Days without dates share their steps, and only the readings tell them apart.
                same = np.isclose(ours, theirs, 1e-3).sum() > 0.9 * (ours + theirs >= 0).sum()
                if same or day.first * self.sites.step > DATED:
                    return other
        return None

    def today(self, day: Day) -> tuple[Run, Bools]:
        """A day in the form of the archive's, and which of the archive's steps are of others."""
        own = self.copy_of(day)
        others = [other is not own for other in self.days]
        return self._run(day, own), np.repeat(others, [len(other) for other in self.days])

    def _run(self, day: Day, own: Day | None) -> Run:
        losses = self.typical.losses(day, own)
        expected = self.typical.free - self.typical.strength(day, losses) * losses
        out, unusual = outages(day.readings), day.readings - expected
        bridged = np.where(out, np.nan, interpolated(unusual))
        along = bridged.T.reshape(self.sites.lanes, len(self.sites), -1).swapaxes(0, 1)
        unusual = interpolated(along).swapaxes(0, 1).reshape(-1, len(day)).T
        limits = np.tile([0, len(day) - 1], (len(day), 1))
        return Run(day.readings, out, expected + np.nan_to_num(unusual), expected, limits)


def outages(readings: Floats) -> Bools:
    """Which steps lie in a gap of their site that is not brief."""
    missing = np.isnan(readings)
    before, after = nearest(~missing)
    return missing & ((after - before > BRIEF + 1) | missing.all(axis=0))


def nearest(known: Bools) -> tuple[Ints, Ints]:
    """The last and the next known index along the first axis; just outside it if there is none."""
    index = np.arange(len(known)).reshape(-1, *[1] * (known.ndim - 1))
    before = np.maximum.accumulate(np.where(known, index, -1))
    return before, np.minimum.accumulate(np.where(known, index, len(known))[::-1])[::-1]


def interpolated(values: Floats) -> Floats:
    """The gaps filled linearly along the first axis, and level beyond the first and last value."""
    before, after = nearest(~np.isnan(values))
    before = np.where(before < 0, after, before).clip(max=len(values) - 1)
    after = np.where(after == len(values), before, after)
    low, high = (np.take_along_axis(values, index, 0) for index in (before, after))
    index = np.arange(len(values)).reshape(-1, *[1] * (values.ndim - 1))
    return low + (high - low) * ((index - before) / np.maximum(after - before, 1)).astype(
        np.float32
    )
