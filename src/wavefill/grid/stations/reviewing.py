"""A day's records as an estimator should see them."""

from dataclasses import replace

import numpy as np

from wavefill.core.arrays import Floats
from wavefill.core.records import Records
from wavefill.grid.stations import calibration
from wavefill.grid.stations.health import Verdict, examine
from wavefill.grid.stations.space_mean import space_mean_speeds
from wavefill.grid.stations.table import Table


def review(records: Records) -> Records:
    """The records without the speeds of faulty detectors, and with those of the rest corrected.

    The faulty ones are named in `places.sites`, and their rows are counted in the log.
    """
    if not records.fixed.any() and not records.places.sites:
        return records
    verdict = examine(records)
    places = replace(records.places, sites=verdict.sites)
    records = replace(records, log=records.log.copy(), places=places)
    if records.frame.quantity == "speed":
        records = _corrected(records, verdict)
    if verdict.overruled:
        records.log.doubt(
            "At times most of the stations are dead, stuck or copies of each other. Their readings "
            "were kept for lack of others, so the field may be wrong then. Check the feed."
        )
    kept = np.ones(len(records), bool)
    for health, spoiled in verdict.bad_speeds.items():
        records.log.drop(f"faulty detector or feed ({health})", int(np.sum(spoiled & kept)))
        kept &= ~spoiled
    return records if kept.all() else records.take(kept)


def _corrected(records: Records, verdict: Verdict) -> Records:
    """The records with each station's speeds calibrated, and their unusual noise noted."""
    value = records.value.astype(float)
    noise = np.nan_to_num(verdict.errors * value)
    if records.noise is not None:
        noise = np.hypot(noise, records.noise)
    for table in (table for table in verdict.tables if not table.segments):
        speed, extra = _calibrated(table, records)
        value[table.index] += np.nan_to_num(speed - table.speed)[table.cells]
        value[table.index] = value[table.index].clip(0)
        noise[table.index] = np.hypot(noise[table.index], extra[table.cells[0]])
    return replace(records, value=value, noise=noise if noise.any() else records.noise)


def _calibrated(table: Table, records: Records) -> tuple[Floats, Floats]:
    """A table's speeds, and each station's noise. The log says what was done."""
    speed = space_mean_speeds(table)
    if (speed < table.speed).any():
        records.log.assume(
            "Detectors read too fast in stop-and-go traffic, so their low speeds are moved towards "
            "flow over occupancy."
        )
    gains = calibration.gains_by_neighbours(table)
    speed, noise = speed * gains, calibration.noise_by_neighbours(table)
    if learned := calibration.by_probes(replace(table, speed=speed), records):
        records.log.assume("Each station is calibrated against the probes that passed it.")
        return speed + learned[0], np.maximum(noise, learned[1])
    if (np.abs(gains - 1) > 0.005).any():
        records.log.assume("Each station's gain is moved part of the way to its neighbours'.")
    return speed, noise
