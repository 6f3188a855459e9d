"""Running the tests on a day's detectors, and naming the faulty ones."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from wavefill.core.arrays import Bools, Floats
from wavefill.core.records import Records, Site
from wavefill.grid.stations import feed_faults, speed_faults
from wavefill.grid.stations.fault import Fault
from wavefill.grid.stations.table import Table, tables_of

#: In this order. Each test sees only the readings that those before it passed.
TESTS = (
    feed_faults.dead,
    feed_faults.stuck,
    feed_faults.copied,
    feed_faults.imputed,
    speed_faults.blind,
    speed_faults.wrong_gain,
)


@dataclass(frozen=True)
class Verdict:
    """What the tests made of a day's records."""

    sites: Mapping[int, Site]
    #: For each kind of fault, the records whose speed it spoils.
    bad_speeds: Mapping[str, Bools]
    bad_counts: Bools
    #: The error of each record's speed that is put down to a fault, as a share of that speed.
    errors: Floats
    #: The readings that are left.
    tables: list[Table]
    #: Whether suspect readings were kept, because they were most of the road at their time.
    overruled: bool


def examine(records: Records) -> Verdict:
    """Test every station and segment, lane by lane."""
    bad_speeds: dict[str, Bools] = {}
    bad_counts, errors = np.zeros(len(records), bool), np.zeros(len(records))
    found: list[tuple[Table, Fault]] = []
    tables, overruled = [], False
    for table in tables_of(records):
        faults = _faults(table, records.frame.quantity == "speed")
        suspect = np.zeros(table.speed.shape, bool)
        for fault in faults:
            suspect[fault.row] |= fault.when
        present = ~np.isnan(table.speed) | ~np.isnan(table.flow)
        most = 2 * (suspect & present).sum(axis=0) > present.sum(axis=0)
        overruled |= not table.segments and bool(most.any())
        for fault in faults:
            spared = replace(fault, when=fault.when & ~most)
            # At night a feed of segments may rightly fall back on its defaults everywhere.
            if spared.when.any() or not table.segments:
                found.append((table, fault))
            row, column = table.cells
            spoiled = table.index[(row == fault.row) & spared.when[column]]
            if fault.speeds:
                bad_speeds.setdefault(fault.health, np.zeros(len(records), bool))[spoiled] = True
            bad_counts[spoiled] |= fault.counts
            errors[spoiled] += fault.error
            table = _without(table, [spared])
        tables.append(table)
    return Verdict(_named(records, found), bad_speeds, bad_counts, errors, tables, overruled)


def diagnose(records: Records) -> Mapping[int, Site]:
    """The stations and segments, each with its health on this day and the reason for any fault."""
    return examine(records).sites


def trusted_counts(records: Records) -> Records:
    """The records, with NaN for each count that a fault has spoiled."""
    if records.flow is None:
        return records
    return replace(records, flow=np.where(examine(records).bad_counts, np.nan, records.flow))


def _faults(table: Table, of_speed: bool) -> list[Fault]:
    faults: list[Fault] = []
    for test in TESTS:
        if test.__module__ == speed_faults.__name__ and (
            not of_speed or np.isnan(table.speed).all()
        ):
            continue
        new = list(test(table))
        faults, table = faults + new, _without(table, new)
    return faults


def _without(table: Table, faults: list[Fault]) -> Table:
    if not faults:
        return table
    speed, flow = table.speed.copy(), table.flow.copy()
    for fault in faults:
        speed[fault.row, fault.when & fault.speeds] = np.nan
        flow[fault.row, fault.when & fault.counts] = np.nan
    return replace(table, speed=speed, flow=flow)


def _named(records: Records, found: list[tuple[Table, Fault]]) -> dict[int, Site]:
    """The sites, each with its longest fault. What the reader knew of one takes precedence."""
    sites = dict(records.places.sites)
    by_source: dict[int, list[tuple[Table, Fault]]] = {}
    for table, fault in sorted(found, key=lambda pair: -pair[1].when.sum()):
        by_source.setdefault(int(table.source[fault.row]), []).append((table, fault))
    heard = set() if records.source is None else set(np.unique(records.source[records.fixed]))
    for source, site in sites.items():
        if site.health != "good":
            continue
        if source in by_source:
            fault = by_source[source][0][1]
            lanes = sorted({t.lane for t, f in by_source[source] if f.health == fault.health})
            names = [records.lanes[lane].removeprefix("lane") for lane in lanes if lane >= 0]
            where = f"in lane{'s' * (len(names) > 1)} {', '.join(names)}, " if names else ""
            sites[source] = replace(site, health=fault.health, reason=where + fault.reason)
        elif source not in heard:
            sites[source] = replace(site, health="dead", reason="gave no readings")
    return sites
