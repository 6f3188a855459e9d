"""A table that arrives a piece at a time, read throughout as its first piece was."""

import copy
from dataclasses import replace
from typing import Any

import numpy as np

from wavefill.core.errors import InputError
from wavefill.core.records import Frame, ReadLog, Records
from wavefill.readers import formats, lanes
from wavefill.readers.assemble import part_of
from wavefill.readers.detectors.site_tables import lay_out
from wavefill.readers.files import limits
from wavefill.readers.files.encoding import Decoder, cut_lines
from wavefill.readers.formats.plain_text import first_lines
from wavefill.readers.interpret import interpret
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.delimited import text_table
from wavefill.readers.tables.dialect import Dialect, sniff
from wavefill.readers.tables.extract import extract
from wavefill.readers.tables.rows import NothingLeft, Reading, Rows
from wavefill.readers.tables.table import Table, of_frame

#: Each vehicle's rows of the last so many seconds are read again with the next piece, so that its
#: speed and its direction can be told. A vehicle that is silent for the second is forgotten.
_CARRIED, _FORGOTTEN = 20.0, 600.0


class ChunkReader:
    """Turns each further piece of a table into records.

    Columns, units, the clock, the direction and the route stay as the first piece fixed them. That
    piece raises `InputError` if it cannot be understood, and may then be offered again with more.
    In later pieces, bad rows are only counted. Without `by_waves`, the waves at detectors do not
    decide the direction.
    """

    def __init__(self, options: ReadOptions, name: str = "The feed", by_waves: bool = True) -> None:
        self.options, self.name, self.by_waves = options.for_file(name), name, by_waves
        #: The vehicle or station of each source number in the latest records.
        self.ids: list[str] = []
        self._decoder = Decoder(name, options.encoding, ReadLog())
        self._dialect: Dialect | None = None
        self._reading: Reading | None = None
        self._frame = Frame()
        self._rest = b""
        self._carried: dict[str, np.ndarray] = {}

    def read(self, chunk: Any) -> Records:
        """The records in some bytes of text, cut anywhere, or in a DataFrame."""
        if self._reading is not None:
            return self._read(chunk)
        before = copy.copy(self._decoder), self._rest
        try:
            return self._read(chunk)
        except InputError:
            (self._decoder, self._rest), self._dialect, self._carried = before, None, {}
            raise

    def _read(self, chunk: Any) -> Records:
        log = ReadLog([self.name])
        table = self._table(chunk, log) if isinstance(chunk, bytes) else of_frame(chunk, self.name)
        if table is None:
            return self._nothing(log)
        table = formats.recognise(table, self.options, log)
        if self._reading is None:
            reading = replace(lay_out(table, self.options, log), chunked=True)
            reading.travel.by_waves = self.by_waves
        else:
            reading = replace(self._reading, tables=[table], log=log, lenient=True)
        try:
            records = self._records(reading)
        except InputError as error:
            if self._reading is None:
                raise
            reason = "left out" if isinstance(error, NothingLeft) else str(error)
            log.drop(reason, log.rows - sum(log.dropped.values()))
            return self._nothing(log)
        self._reading, self._frame = reading, records.frame
        return records

    def _table(self, chunk: bytes, log: ReadLog) -> Table | None:
        lines, self._rest = cut_lines(
            self._rest + self._decoder.decode(chunk) if chunk else self._rest
        )
        limits.check_record(self.name, len(self._rest))
        if not lines:
            return None
        if self._dialect is None:
            dialect = sniff(self.name, first_lines(iter([lines])), self.options.decimal)
            self._dialect = replace(dialect, skip=0)
        else:
            dialect = self._dialect
        self._decoder.forgive()
        return text_table(self.name, dialect, lambda: [lines], log, lenient=True)

    def _records(self, reading: Reading) -> Records:
        self._forget_ids(reading)
        rows = extract(reading)
        if "vehicle" in rows or reading.travel.traces or self._reading is None:
            self._carry(rows)
        frame = interpret(rows, reading)
        lanes.check_known([reading])
        records = part_of(rows, reading, frame).records
        codes = reading.codes.get("station" if reading.decided.fixed else "vehicle")
        self.ids = codes.labels if codes else [self.name]
        return records

    def _carry(self, rows: Rows) -> None:
        """Put the rows that were held over before these, and hold over the latest of them all."""
        new = rows.size
        for role, held in self._carried.items():
            rows[role] = np.concatenate([held, rows[role]])
        time = np.nan_to_num(rows["time"], nan=-np.inf)
        who = rows.get("vehicle", np.zeros(rows.size, int))
        latest = np.full(who.max() + 2, -np.inf)
        np.maximum.at(latest, who, time)
        now = np.sort(time[-new:])[new // 2]
        recent = (time >= latest[who] - _CARRIED) & (np.abs(time - now) < _FORGOTTEN) & (who >= 0)
        self._carried = {role: values[recent] for role, values in rows.items()}
        rows["carried"] = np.arange(rows.size) < rows.size - new

    def _forget_ids(self, reading: Reading) -> None:
        """Keep the codes of only those vehicles whose rows are held over."""
        if (codes := reading.codes.get("vehicle")) and "vehicle" in self._carried:
            kept, self._carried["vehicle"] = np.unique(
                self._carried["vehicle"], return_inverse=True
            )
            codes.keep(kept)

    def _nothing(self, log: ReadLog) -> Records:
        none = np.array([])
        return Records(none, none, none, None, None, self._frame, log)
