"""Any number of tables to the records of each field."""

from collections.abc import Sequence
from dataclasses import replace

from wavefill.core.errors import InputError
from wavefill.core.records import ReadLog, Records
from wavefill.readers import assemble
from wavefill.readers.columns import naming
from wavefill.readers.columns.layout import choose_layout
from wavefill.readers.columns.naming import MissingColumn
from wavefill.readers.detectors.stations import is_station_table
from wavefill.readers.files.listing import short
from wavefill.readers.interpret import interpret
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
    road, stations = Road(), list(filter(is_station_table, tables)) if len(tables) > 1 else []
    if stations:
        tables = [table for table in tables if not is_station_table(table)] or tables
    kinds = list({tuple(table.names): table for table in tables}.values())
    readings: dict[str, Reading] = {}
    skipped: list[tuple[Table, InputError]] = []
    for table in tables:
        own = options.for_file(table.name)
        key = repr((table.names, table.format, table.units, options.overrides() and own))
        if key not in readings:
            try:
                layout = choose_layout(table, own, kinds)
            except MissingColumn as error:
                if not (table.file and table.file.incidental):
                    raise
                skipped.append((table, error))
                continue
            readings[key] = Reading([], layout, own, log, road, stations)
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
    """The records of each field."""
    lanes: dict[str, list[tuple[Reading, Records]]] = {}
    empty = []
    for reading in readings:
        try:
            rows = extract(reading)
            frame = interpret(rows, reading)
            for lane, records in assemble.lanes_of(rows, reading, frame).items():
                lanes.setdefault(lane, []).append((reading, records))
        except NothingLeft as error:
            empty.append(error)
    if not lanes:
        raise empty[0]
    for problem in empty:
        readings[0].warn(str(problem))
    fields = []
    for lane, parts in lanes.items():
        for day in assemble.split_days(assemble.merge(parts), options):
            label = "-".join(filter(None, (day.label, "".join(naming.words(lane)))))
            fields.append(replace(day, label=label))
    return [assemble.account(field, log, len(fields)) for field in fields]
