"""The next steps of each site, as the unknown end of a patch whose beginning has been seen.

Queues grow and clear in much the same way everywhere, so one regression serves all the sites, and
learns from them all. What sets a site apart is its typical day, which is part of the patch.
"""

import numpy as np

from wavefill.core.arrays import Floats, Ints
from wavefill.methods.history import patches
from wavefill.methods.history.archive import BRIEF, Archive, Run
from wavefill.methods.history.sites import Day

#: The steps of a patch, up to the present; and its sites, as spans from the site to forecast.
#: Waves come from downstream, so it reaches further there.
SPANS = np.array([-15, -6, -2, -1, 0, 1])
ALONG = np.array([-12, -5, -2, -1, 0, 1, 2, 3, 5, 8, 12, 18])
#: The spans of `ALONG` that are next to the site.
NEAREST = np.array([3, 4, 5, 7])
#: The typical day is looked up at so many distances ahead.
LOOKS = 4
#: Whether a queue forms depends on several things at once. So a patch also holds so many random
#: mixtures of its latest speeds and the typical day, each cut off at a random level.
MIXTURES = 128
MOST_PATCHES = 100_000


class Forecaster:
    """A regression of a site's next steps on the road's last ones and on the typical day."""

    def __init__(self, archive: Archive, steps: int, today: Day) -> None:
        """Learn to see so many steps ahead, from all the days but `today`."""
        self._archive, self._steps = archive, steps + BRIEF
        rng, inputs = np.random.default_rng(0), 2 * (len(ALONG) - 1) + 2 * (LOOKS + 1)
        mixing = rng.normal(size=(inputs, MIXTURES)) * (rng.random((inputs, MIXTURES)) < 0.2)
        self._mixing = (2 * mixing / np.sqrt(0.2 * inputs)).astype(np.float32)
        self._levels = rng.normal(0, archive.typical.free.mean() / 5, MIXTURES).astype(np.float32)

        past, ahead = archive.run, np.arange(self._steps + 1)
        usual = np.concatenate([self._usual(day, day) for day in archive.days])
        fits = np.arange(len(usual)) + self._steps <= past.limits[:, 1]
        starts, count = np.flatnonzero(fits & archive.today(today)[1]), past.out.shape[1]
        when, known, changes = [], [], []
        for site in range(count):
            drawn = rng.permutation(starts)[: MOST_PATCHES // count]
            drawn = drawn[~past.out[drawn[:, None] + ahead, site].any(axis=1)]
            series = past.filled[drawn[:, None] + ahead, site]
            when.append(drawn)
            known.append(self._cut(past, usual, site, drawn))
            changes.append(series[:, 1:] - series[:, :1])
        order = np.argsort(np.concatenate(when), kind="stable")
        self._regression = None
        if len(order) >= 10 * patches.FEWEST:
            self._regression = patches.Regression.fit(
                np.vstack(known)[order], np.vstack(changes)[order]
            )

    def __call__(self, day: Day, present: int, doubt: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation in the steps after `present`; NaN elsewhere.

        `doubt` is how little is known of each site at present, and counts for those that are out.
        """
        counts = np.count_nonzero(~np.isnan(day.readings[: present + 1]), axis=1)
        mean, std = np.full((2, *day.readings.shape), np.nan, np.float32)
        # The readings of the last step may be still on their way.
        last = np.flatnonzero(2 * counts >= counts[-4 * BRIEF :].max(initial=1)).max(initial=-1)
        if self._regression is None or last < max(present - BRIEF, 0):
            return mean, std
        so_far = Day(day.readings[: last + 1], day.first)
        today = self._archive.today(so_far)[0]
        usual = self._usual(so_far, self._archive.copy_of(so_far))
        known = [self._cut(today, usual, site, np.array([last])) for site in range(len(doubt))]
        changes, spreads = self._regression(np.vstack(known))
        end = min(len(day), last + 1 + self._steps)
        wanted = slice(present - last, end - last - 1)
        mean[present + 1 : end] = today.filled[last] + changes.T[wanted]
        std[present + 1 : end] = spreads.T[wanted]
        return mean, np.hypot(std, doubt * today.out[last])

    def _usual(self, day: Day, own: Day | None) -> Floats:
        """By step, site and term: the typical losses from now on, as they are and as scaled."""
        typical = self._archive.typical
        losses = typical.losses(day, own, self._steps)
        looks = np.linspace(0, self._steps, LOOKS + 1).round().astype(int)
        later = np.stack([losses[look : look + len(day)] for look in looks], axis=2)
        return np.dstack([later, later * typical.strength(day, losses, causal=True)[:, :, None]])

    def _cut(self, run: Run, usual: Floats, site: int, steps: Ints) -> Floats:
        count = len(self._archive.sites)
        lane = slice(site - site % count, site - site % count + count)
        low = np.clip(site % count + ALONG[:-1], 0, count - 1)
        high = np.clip(site % count + ALONG[1:], low + 1, count)
        inside = (np.arange(count)[:, None] >= low) & (np.arange(count)[:, None] < high)
        means = (inside / (high - low)).astype(np.float32)
        free = self._archive.typical.free[lane] @ means
        speeds = run.filled[:, lane] @ means
        recent = patches.cut(patches.with_knees(speeds, free, NEAREST), run.limits, steps, SPANS)
        recent = recent.reshape(len(steps), len(SPANS) - 1, len(free) + 2 * len(NEAREST))
        recent = patches.with_knees(free[None], free, NEAREST) - recent
        latest = [recent[:, span, : len(free)] for span in (-1, -4)]
        mixed = np.hstack([*latest, usual[steps, site]]) @ self._mixing + self._levels
        around = [usual[steps, lane, look] @ means for look in (0, LOOKS - 1)]
        return np.hstack([*recent.swapaxes(0, 1), usual[steps, site], *around, mixed.clip(0)])
