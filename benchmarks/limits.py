"""Limits: the time and memory that small files with one far cell, or one huge record, take.

python -m benchmarks.limits

Each file is given to `wavefill inspect` in a process of its own. Times are of the processor, and
are also shown as a multiple of the time for an ordinary table of a thousand rows.
"""

import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import xlsxwriter

from benchmarks.common import print_table, run

MB = 2**20
ROWS = [(60 * (n // 5), 400 * (n % 5), 20 + n % 7) for n in range(1000)]
FCD = '<fcd-export><timestep time="0"><vehicle id="a" x="1" y="0" speed="3"/>'
_INSPECT = """
import contextlib, io, sys, time
from wavefill import cli
with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
    status = cli.run(["inspect", sys.argv[1]])
with open(sys.argv[2], "w") as file:
    print(status, time.process_time(), file=file)
"""


def workbook(path: Path, stray: str) -> Path:
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet()
        for number, row in enumerate([("time", "position_m", "speed_mps"), *ROWS[:120]]):
            sheet.write_row(number, 0, row)
        sheet.write(stray, "checked")
    return path


def files(folder: Path) -> Iterator[tuple[str, Path]]:
    """Each file in turn. Records are just under, and just over, the limit of 64 MB."""

    def text(name: str, start: str, filler: str, megabytes: int, end: str) -> Path:
        (folder / name).write_text(start + filler * (megabytes * MB // len(filler)) + end)
        return folder / name

    lines = "".join(f"{time},{position},{speed}\n" for time, position, speed in ROWS)
    yield "An ordinary table", text("a.csv", "time,position_m,speed_mps\n", " ", 0, lines)
    for stray in ("XFD5915", "XFD1048576"):
        yield f"A workbook with a cell at {stray}", workbook(folder / "a.xlsx", stray)
    for size in (63, 65):
        yield f"XML, a tag of {size} MB", text("a.xml", FCD + '<a b="', "1", size, '"/>')
        yield f"XML, a text of {size} MB", text("a.xml", "<gpx><name>", "1", size, "</name></gpx>")
        yield f"JSON, a string of {size} MB", text("a.json", '[{"a":"', "a", size, '"}]')
        yield f"JSON, {size} MB of numbers", text("a.json", '{"a":[', "123.567,", size, "1]}")
        yield f"JSON, {size} MB of arrays", text("a.json", '{"a":[', "[],", size, "1]}")


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as name:
        result = Path(name, "result")
        for label, path in files(Path(name)):
            peak = run(sys.executable, "-c", _INSPECT, path, result).megabytes
            status, seconds = result.read_text().split()
            rows.append((label, {"0": "read", "2": "refused"}[status], float(seconds), peak))
    print_table(
        ["File", "Outcome", "Seconds", "Times an ordinary table", "Peak MB"],
        (
            [*row[:2], f"{row[2]:.1f}", f"{row[2] / rows[0][2]:.1f}", f"{row[3]:.0f}"]
            for row in rows
        ),
    )


if __name__ == "__main__":
    main()
