"""The NMEA 0183 sentences that a GPS receiver logs. A file is the trace of one vehicle."""

import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import pynmea2

from wavefill.core import units
from wavefill.core.records import ReadLog
from wavefill.readers.files.encoding import decoded, whole_lines
from wavefill.readers.files.listing import File, NotRecords
from wavefill.readers.options import ReadOptions
from wavefill.readers.tables.table import Batch, Table, Wanted, of_rows

#: The sentences that give a fix, best first: only the first has a date and a speed.
_FIXES = ("RMC", "GGA", "GNS", "GLL")


def open_file(file: File, options: ReadOptions, log: ReadLog) -> Table:
    """A row for each fix. Loggers may write more before and after a sentence."""

    def text() -> Iterator[str]:
        return map(bytes.decode, whole_lines(file.name, decoded(file, options.encoding, log)))

    start = next(text())
    kind = next((kind for kind in _FIXES if re.search(rf"\$[A-OQ-Z]\w{kind},", start)), "RMC")
    sentences = re.compile(rf"\$[A-OQ-Z]\w({kind}|ZDA),[^*$\n\"]*(?:\*\w\w)?")
    dropped: Counter[str] = Counter()

    def rows() -> Iterator[dict[str, Any]]:
        dropped.clear()
        day = None
        for found in (found for block in text() for found in sentences.finditer(block)):
            if found[1] == "ZDA":
                with suppress(ValueError, TypeError):
                    day = pynmea2.parse(found[0]).datestamp
                continue
            try:
                # Where sentences have checksums, one that lacks it was cut short.
                sentence = pynmea2.parse(found[0], check="*" in start[:1000])
                if sentence.is_valid:
                    yield _fix(sentence, day) | {"vehicle": file.name}
                else:
                    dropped["no valid fix"] += 1
            except (ValueError, TypeError, AttributeError):
                dropped["a damaged sentence"] += 1

    table = of_rows(file.name, "NMEA", rows)
    if not table.names:
        raise NotRecords(f"{file.name} has no observations: the receiver had no valid fix.")

    def batches(wanted: Wanted) -> Iterator[Batch]:
        yield from table.batches(wanted)
        for reason, count in dropped.items():
            log.rows += count
            log.drop(reason, count)

    roles = {name: name for name in table.names}
    return replace(table, batches=batches, roles=roles, units={"speed": "m/s"}, decimal=".")


def _fix(sentence: Any, day: Any) -> dict[str, Any]:
    clock = sentence.timestamp.isoformat()
    day = getattr(sentence, "datestamp", None) or day
    row = {
        "time": f"{day.isoformat()}T{clock}" if day else clock.removesuffix("+00:00"),
        "latitude": sentence.latitude if sentence.lat else None,
        "longitude": sentence.longitude if sentence.lon else None,
    }
    if (knots := getattr(sentence, "spd_over_grnd", None)) is not None:
        row["speed"] = float(knots) * units.factor("kn", "speed")
    return row
