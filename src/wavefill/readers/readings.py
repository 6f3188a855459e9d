"""Any number of tables to the records of each field."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog, Records
from wavefill.readers import assemble, days, lanes
from wavefill.readers.columns.naming import MissingColumn
from wavefill.readers.detectors import places
from wavefill.readers.detectors.landmarks import with_landmarks
from wavefill.readers.detectors.site_tables import is_site_table, lay_out
from wavefill.readers.files.listing import short
from wavefill.readers.interpret import describe_rows, interpret, interpret_apart
from wavefill.readers.options import ReadOptions, matches
from wavefill.readers.road.state import Road
from wavefill.readers.tables.extract import extract
from wavefill.readers.tables.rows import NothingLeft, Reading
from wavefill.readers.tables.table import Table


def plan_readings(tables: Sequence[Table], options: ReadOptions, log: ReadLog) -> list[Reading]:
    """The tables in groups of one layout. Probes come first, as they show the road and its way."""
    for pattern in options.overrides():
        if not any(matches(table.name, pattern) for table in tables):
            raise InputError(f"--per-file names {pattern!r}, which is not among the input.")
    road, sites = Road(), list(filter(is_site_table, tables)) if len(tables) > 1 else []
    tables = [table for table in tables if not any(table is site for site in sites)] or tables
    kinds = list({tuple(table.names): table for table in tables}.values())
    readings: dict[str, Reading] = {}
    skipped: list[tuple[Table, InputError]] = []
    for table in tables:
        own = options.for_file(table.name)
        key = repr((table.names, table.format, table.units, options.overrides() and own))
        if key not in readings:
            try:
                readings[key] = replace(lay_out(table, own, log, kinds, sites), road=road)
            except MissingColumn as error:
                if not (table.file and table.file.incidental):
                    raise
                skipped.append((table, error))
                continue
        else:
            readings[key].tables.append(table)
        log.sources.append(table.name)
    if not readings:
        raise skipped[0][1]
    found = sorted(readings.values(), key=lambda reading: "vehicle" not in reading.layout.roles)
    if skipped:
        names = ", ".join(short(table.name) for table, _ in skipped[:5]) + ", …" * (
            len(skipped) > 5
        )
        found[0].warn(f"Left out, for lack of times or positions: {names}.")
    return found


def read_tables(readings: list[Reading], options: ReadOptions, log: ReadLog) -> list[Records]:
    """The records of each day."""
    parts: list[assemble.Part] = []
    empty = []
    for reading in readings:
        try:
            parts.append(_part(reading, 1 + max((part.last_source for part in parts), default=-1)))
        except NothingLeft as error:
            empty.append(error)
    if not parts:
        raise empty[0]
    for problem in empty:
        readings[0].warn(str(problem))
    lanes.check_known([part.reading for part in parts])
    _check_all_is_used(readings, options)
    records = assemble.merge(parts)
    if options.landmarks is not None:
        records = with_landmarks(records, options.landmarks)
    time, source = map(np.concatenate, zip(*(part.imputed for part in parts), strict=True))
    order = np.argsort(time)
    time, source = time[order], source[order]
    found = days.split_days(records, options)
    spans = (np.searchsorted(time, [day.time.min(), day.time.max() + 1]) for day in found)
    return [
        days.account(places.mark_imputed(day, source[slice(*span)]), log, len(found))
        for day, span in zip(found, spans, strict=True)
    ]


def _part(reading: Reading, first: int) -> assemble.Part:
    rows = extract(reading)
    return assemble.part_of(rows, reading, interpret(rows, reading), first)


def _check_all_is_used(readings: list[Reading], options: ReadOptions) -> None:
    """Refuse a `--road` that chose nothing, and name the tables of sites that placed nothing."""
    first = readings[0]
    if options.road is not None and not any(
        r.decided.chained or "road" in r.codes for r in readings
    ):
        raise InputError(
            f"{first.name} has no column that names roads. Leave out --road, or use --where."
        )
    given = {table.name for one in readings if one.sites_given for table in one.site_tables}
    if unused := sorted(map(short, given - set(first.log.sources))):
        first.warn(f"Not used, as no readings are of their stations: {', '.join(unused[:5])}.")


def read_segments(readings: list[Reading]) -> Records | None:
    """Every reading of every segment as it was written, on no road: all positions are 0."""
    parts: list[assemble.Part] = []
    for reading in readings:
        reading.options = replace(reading.options, min_position=None, max_position=None)
        roles = set(reading.layout.roles)
        if not {"station", "from"} & roles or {"position", "longitude", "x"} & roles:
            continue
        rows = extract(reading)
        describe_rows(rows, reading)
        if "length" in rows and "speed" in rows:
            first = 1 + max((part.last_source for part in parts), default=-1)
            parts.append(assemble.part_of(rows, reading, interpret_apart(rows, reading), first))
    return assemble.merge(parts) if parts else None
