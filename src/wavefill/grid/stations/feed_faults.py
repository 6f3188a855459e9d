"""Readings that no detector measured: it was off, or the feed repeated or made up its values."""

from collections.abc import Iterator

import numpy as np

from wavefill.core.arrays import Bools, Floats, Ints
from wavefill.grid.stations.fault import Fault, lasting, run_totals
from wavefill.grid.stations.table import Table, beside, between, row_quantiles

#: A station is off if it counts nothing for these seconds, while it should count so many vehicles.
SILENCE, MISSED = 600.0, 100
#: Below this many m/s, traffic may be queueing for a closed lane.
QUEUE = 12.0
#: A value is stuck if it lasts these seconds and periods, and chance is less than exp(-SURPRISE).
STUCK, SURPRISE = (900.0, 12), 30.0
#: The periods for which two stations must agree to be copies: in speed and count; in speed alone.
TWINS, SPEED_TWINS = 24, 60
#: Of two such stations, one that fits the road this many times worse is surely the copy.
PLAINLY_WORSE = 1.3
#: A station is imputed if its neighbours explain it this many times better than is usual.
TOO_GOOD = 12.0


def dead(table: Table) -> Iterator[Fault]:
    """Stations that count nothing while vehicles pass on both sides of them."""
    silent = table.flow == 0
    silent &= run_totals(silent) >= table.periods(SILENCE, 3)
    if not silent.any():
        return
    # Neighbours that are silent too are looked past only if this station claims to see a speed.
    passing, beyond = (
        np.nan_to_num(np.fmin(*beside(flow, table.position)[0]))
        for flow in (table.flow, np.where(silent, np.nan, table.flow))
    )
    passing = np.where(table.speed > QUEUE, beyond, passing)
    working = ~silent & ~np.isnan(table.flow)
    own, theirs = (np.sum(a, axis=1, where=working, keepdims=True) for a in (table.flow, passing))
    share = np.minimum((own + 1e-9) / (theirs + 1e-9), 1)
    blocked = (beside(table.speed, table.position)[0][0] < QUEUE) & ~(table.speed > QUEUE)
    off = run_totals(silent, share * passing * table.step * ~blocked) >= MISSED
    for row in _rows(off):
        reason = f"counted no vehicle for {lasting(off[row], table.step)} while its neighbours did"
        yield Fault(row, off[row], "dead", reason)


def stuck(table: Table) -> Iterator[Fault]:
    """Stations and segments that hold one value for far longer than chance would."""
    flow = np.where(table.flow == 0, np.nan, table.flow)
    # With no vehicle to measure, a sound detector may repeat itself too.
    speeds = _held(np.where(table.flow == 0, np.nan, table.speed), table)
    counts = _held(flow, table)
    for row in _rows(speeds):
        when = speeds[row]
        reason = f"repeated the same speed for {lasting(when, table.step)}"
        if table.segments:
            yield Fault(row, when, "imputed", f"{reason}, as a feed does when it has no vehicles")
        else:
            yield Fault(row, when, "stuck", reason, counts=bool(counts[row].any()))
    for row in _rows(counts & ~speeds):
        reason = f"repeated the same count for {lasting(counts[row], table.step)}"
        yield Fault(row, counts[row], "stuck", reason, speeds=False)


def copied(table: Table) -> Iterator[Fault]:
    """Stations that give the very readings of another. Of a pair, the likelier original is kept."""
    if table.segments:  # Feeds often give one speed to several short segments.
        return
    both = np.nan_to_num(table.speed) + np.pi * 100 * table.flow
    speed = table.speed.copy()
    for reading, window, counts in ((both, TWINS, True), (speed, SPEED_TWINS, False)):
        for group, when in _twins(np.where(reading > 0, reading, np.nan), window):
            speed[group] = np.nan
            whose = "another station" if len(group) == 2 else f"{len(group) - 1} other stations"
            what = "readings" if counts else "speeds"
            reason = f"gave exactly the {what} of {whose} for {lasting(when, table.step)}"
            faults = [Fault(row, when, "copied", reason, counts=counts) for row in group.tolist()]
            if len(faults) == 2:
                misfit = np.abs(table.speed - between(*beside(speed, table.position)))[group]
                first, second = np.nansum(misfit[:, when], axis=1)
                original = faults.pop(int(second < first))
                if max(first, second) <= PLAINLY_WORSE * min(first, second):
                    note = f"{reason}; this one may be the original, and is used"
                    faults.append(Fault(original.row, when & False, "copied", note))
            yield from faults


def imputed(table: Table) -> Iterator[Fault]:
    """Stations whose speed is a fixed blend of their two neighbours', with nothing of its own."""
    if len(table.speed) < 6:
        return
    trios = np.stack([table.speed[:-2], table.speed[2:], table.speed[1:-1]], axis=1)
    known = ~np.isnan(trios).any(axis=1, keepdims=True)
    count = known.sum(axis=2, keepdims=True).clip(1)
    trios = np.where(known, trios, 0)
    trios = (trios - trios.sum(axis=2, keepdims=True) / count) * known
    covariance = trios @ trios.transpose(0, 2, 1) / count + 1e-8 * np.eye(3)
    unexplained = np.linalg.inv(covariance)[:, 2, 2] ** -0.5
    enough = (count.ravel() >= SPEED_TWINS) & (covariance[:, 2, 2] > 1)
    if enough.sum() < 4 or (usual := np.median(unexplained[enough])) < 0.3:
        return
    # The copy of one neighbour is no blend of two.
    alone = covariance[:, 2, 2:] - covariance[:, 2, :2] ** 2 / covariance[:, [0, 1], [0, 1]]
    blended = enough & (unexplained < usual / TOO_GOOD) & (alone.min(axis=1) > 4 * unexplained**2)
    for row in np.flatnonzero(blended).tolist():
        reason = "gave speeds that are only a blend of those of its two neighbours"
        yield Fault(row + 1, known[row, 0], "imputed", reason)


def _rows(cells: Bools) -> list[int]:
    return np.flatnonzero(cells.any(axis=1)).tolist()


def _held(values: Floats, table: Table) -> Bools:
    """The cells in runs of one value that are too long for a road that usually changes."""
    # A missing period does not end a run.
    known = ~np.isnan(values)
    last = np.maximum.accumulate(np.where(known, np.arange(values.shape[1]), 0), axis=1)
    same = np.zeros(values.shape, bool)
    same[:, 1:] = values[:, 1:] == np.take_along_axis(values, last, axis=1)[:, :-1]
    chance = float(np.median((same.sum(axis=1) + 1) / (known.sum(axis=1) + 1)))
    if chance > 0.7:
        return np.zeros(values.shape, bool)
    least = max(table.periods(*STUCK), SURPRISE / -np.log(chance))
    run = same | ~known
    lengths = run_totals(run, same)
    if lengths.max() < least:
        return np.zeros(values.shape, bool)
    # A source with coarse values, like whole seconds on a short segment, repeats them more often.
    rest = lengths < lengths.max(axis=1, keepdims=True)
    repeats, others = (np.sum(part & rest, axis=1, keepdims=True) for part in (same, known))
    leasts = np.maximum(least, SURPRISE / -np.log((repeats + chance) / (others + 1)))
    # A value that most of the road shares is a limit that traffic keeps to, or at least harmless.
    usual = values == row_quantiles(values.T)
    usual &= usual.sum(axis=0) > max(len(values) / 2, 1)
    held = same & (run_totals(run, same & ~usual) >= leasts)
    # The reading that begins a run may already be the default.
    row, column = np.nonzero(held)
    held[row, last[row, column - 1]] = True
    return held


def _twins(reading: Floats, window: int) -> Iterator[tuple[Ints, Bools]]:
    """Sets of rows that vary, yet are the same for a whole window; and when they are."""
    # Any run of a window holds a whole block of half that, so only blocks need be compared.
    size = window // 2
    if reading.shape[1] < window:
        return
    blocks = reading[:, : reading.shape[1] // size * size].reshape(len(reading), -1, size)
    lively = np.mean(np.abs(np.diff(blocks)) > 0, axis=2) > 0.5
    digest = np.where(lively, np.nansum(blocks * np.sqrt(np.arange(2, size + 2)), axis=2), np.nan)
    left = np.ones(len(reading), bool)
    ordered = np.sort(digest, axis=0)
    for row in _rows(np.isin(digest, ordered[1:][ordered[1:] == ordered[:-1]])):
        if not left[row]:
            continue
        rows = np.flatnonzero(left & (digest == digest[row]).any(axis=1))
        same = reading[rows] == reading[row]
        same &= run_totals(same | np.isnan(reading[row]), same) >= window
        if (members := same.any(axis=1)).sum() > 1:
            left[rows[members]] = False
            when = same.sum(axis=0) > 1
            # Copies that differ only now and then are copies throughout.
            yield rows[members], when | (when.mean() > 0.9)
