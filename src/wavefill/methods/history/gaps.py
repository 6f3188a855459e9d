"""What the other days say of a day's gaps."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.methods.history import patches
from wavefill.methods.history.archive import Archive, Run, nearest
from wavefill.methods.history.sites import Day, Sites

#: A patch has up to so many working sites on each side of a gap, within so many metres.
NEIGHBOURS, REACH = 3, 8000.0
#: Its steps: single ones near its middle, and means of several further out.
SPANS = np.array([-14, -6, -3, -1, 0, 1, 2, 4, 7, 15])
#: A regression learns from at most so many patches.
MOST_PATCHES = 5000
#: A patch so strange, as `Regression.strangeness` has it, is believed by half.
STRANGE = 8.0
#: Today's errors at a site count as much as the archive's once there are so many.
FEW = 30
#: Probes show how unusual the traffic is within so many sites and steps.
AROUND = 2.0, 8.0


def guess(archive: Archive, day: Day) -> tuple[Floats, Floats]:
    """The mean and the standard deviation by step and site; NaN where history has no say."""
    today, others = archive.today(day)
    if not archive.sites.fixed:
        return _between_probes(archive, today, others)
    mean, std = np.full((2, *today.out.shape), np.nan, np.float32)
    for (lost, known), steps in _gaps(archive.sites, today.out).items():
        for site, *found in _regress(archive, today, others, np.array(lost), known):
            mean[steps, site], std[steps, site] = (part[steps] for part in found)
    return mean, std


#: The sites that a gap's patch reads: those next to it, and those further off.
Known = tuple[tuple[int, ...], tuple[int, ...]]


def _gaps(sites: Sites, out: Bools) -> dict[tuple[tuple[int, ...], Known], Bools]:
    """Each run of neighbouring sites that is out, with the sites known around it, and when."""
    gaps: dict[tuple[tuple[int, ...], Known], Bools] = {}
    changes = np.flatnonzero(np.r_[True, (out[1:] != out[:-1]).any(axis=1), True])
    for begin, end in pairwise(changes):
        lanes = out[begin].reshape(sites.lanes, len(sites))
        for lane, first, after in _runs(lanes):
            working = np.flatnonzero(~lanes[lane])
            up = working[(working < first) & (sites.end[working] > sites.start[first] - REACH)]
            down = working[
                (working >= after) & (sites.start[working] < sites.end[after - 1] + REACH)
            ]
            base, beside = lane * len(sites), []
            for other in sorted(range(sites.lanes), key=lambda other: abs(other - lane))[1:3]:
                there = first + np.flatnonzero(~lanes[other, first:after])
                beside += list(other * len(sites) + patches.spread_over(there, NEIGHBOURS))
            near = (*(base + up[-1:]), *(base + down[:1]), *beside)
            far = (*(base + up[-NEIGHBOURS:-1]), *(base + down[1:NEIGHBOURS]))
            key = tuple(range(base + first, base + after)), (near, far)
            gaps.setdefault(key, np.zeros(len(out), bool))[begin:end] = True
    return gaps


def _runs(lanes: Bools) -> Iterator[tuple[int, int, int]]:
    """The lane, the first site and the site after the last, of each run of true."""
    lane, edges = np.nonzero(np.diff(lanes, prepend=False, append=False))
    return zip(lane[::2].tolist(), edges[::2].tolist(), edges[1::2].tolist(), strict=True)


def _regress(
    archive: Archive, today: Run, others: Bools, lost: Ints, known: Known
) -> Iterator[tuple[int, Floats, Floats]]:
    """Each lost site, with its mean and standard deviation in every step of the day."""
    past, near, read = archive.run, list(known[0]), [*known[0], *known[1]]

    def cut(run: Run, steps: Ints) -> Floats:
        series = patches.with_knees(
            run.filled[:, read], archive.typical.free[read], np.arange(len(near))
        )
        usual = run.expected[:, [*patches.spread_over(lost, 4), *near]][steps]
        return np.hstack([patches.cut(series, run.limits, steps, SPANS), usual])

    def whole(run: Run, sites: Ints) -> Bools:
        return np.count_nonzero(run.out[:, [*sites, *near]], axis=1) == 0

    now = cut(today, np.arange(len(today.out)))
    # Sites that were seldom seen together are learned one by one.
    together = np.count_nonzero(whole(past, lost) & others) > min(MOST_PATCHES, others.sum() / 2)
    for sites in [lost] if together else lost[:, None]:
        steps = patches.spread_over(np.flatnonzero(whole(past, sites) & others), MOST_PATCHES)
        if len(steps) < patches.FEWEST:
            continue
        own = np.flatnonzero(whole(today, sites))
        regression = patches.Regression.fit(
            np.vstack([cut(past, steps), now[own]]),
            np.vstack([past.filled[:, sites][steps], today.filled[:, sites][own]]),
        )
        means, stds = regression(now)
        # What no other day has shown, like an incident at a new place, is left to the neighbours.
        odds = (regression.strangeness(now)[:, None] / STRANGE) ** 2
        change = odds / (1 + odds) * (today.filled[:, sites] - means)
        means, stds = means + change, np.hypot(stds, change / 2)
        for site, mean, std in zip(sites, means.T, stds.T, strict=True):
            yield site, *_tied(mean, std, today.readings[:, site])


def _tied(mean: Floats, std: Floats, readings: Floats) -> tuple[Floats, Floats]:
    """A site's guesses, drawn towards what it read today before and after its gaps."""
    seen = ~np.isnan(readings)
    errors = np.where(seen, (readings - mean) / std, 0)
    power = (np.square(errors).sum() + FEW) / (seen.sum() + FEW)
    memory = np.clip(errors[1:] @ errors[:-1] / (errors @ errors + FEW), 0, 0.95)
    # The errors are taken as a Markov chain, so only the nearest on each side matters.
    step, (before, after) = np.arange(len(seen)), nearest(seen)
    a = np.where(before >= 0, memory ** (step - before), 0) * ~seen
    b = np.where(after < len(seen), memory ** (after - step), 0) * ~seen
    errors = np.r_[errors, 0]
    pull = (a * (1 - b**2) * errors[before] + b * (1 - a**2) * errors[after]) / (1 - (a * b) ** 2)
    left = (1 - a**2) * (1 - b**2) / (1 - (a * b) ** 2)
    return mean + std * pull, std * np.sqrt(left * max(power, 1))


def _between_probes(archive: Archive, today: Run, others: Bools) -> tuple[Floats, Floats]:
    """The typical day, shifted by what the probes nearby show, and less sure where they differ."""
    past, lanes = archive.run, archive.sites.lanes
    seen = ~np.isnan(past.readings) & others[:, None]
    if np.count_nonzero(seen) < patches.FEWEST:
        return np.full_like(today.readings, np.nan), np.full_like(today.readings, np.nan)
    level, squares = past.expected[seen], (past.readings - past.expected)[seen] ** 2
    groups = np.array_split(np.argsort(level), 8)
    usual = np.interp(
        today.expected, *np.transpose([(level[g].mean(), squares[g].mean()) for g in groups])
    )

    from scipy.ndimage import gaussian_filter

    def around(values: Floats) -> Floats:
        by_lane = values.reshape(len(values), lanes, -1)
        summed = gaussian_filter(by_lane, (AROUND[1], 0, AROUND[0]), mode="constant")
        return summed.reshape(values.shape) * 2 * np.pi * AROUND[0] * AROUND[1]

    unusual = np.nan_to_num(today.readings - today.expected)
    count = around((~np.isnan(today.readings)).astype(np.float32)) + 1
    mean = today.expected + around(unusual) / count
    std = np.sqrt((usual + around(unusual**2)) / count)
    return np.where(today.out, mean, np.nan), np.where(today.out, std, np.nan)
