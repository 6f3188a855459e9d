"""Seeded properties of the parsers."""

import contextlib
import datetime
import functools
import json

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.readers.test_formats import ngsim
from tests.readers.traffic import assert_same, one, probes
from wavefill import InputError
from wavefill.core.records import ReadLog
from wavefill.readers import ReadOptions, formats
from wavefill.readers.files.encoding import Decoder, cut_lines
from wavefill.readers.files.listing import File
from wavefill.readers.formats.json_records import checked_json
from wavefill.readers.readings import plan_readings, read_tables
from wavefill.readers.tables import numbers
from wavefill.readers.tables.delimited import single_spaces
from wavefill.readers.tables.ordering import drop_duplicates, sort_by
from wavefill.readers.tables.rows import Rows
from wavefill.readers.times import dates

TABLE = probes(2, 4.0)


def read_bytes(content):
    log, options = ReadLog(), ReadOptions()
    table = formats.open_table(File.of("made", content), options, log)
    return read_tables(plan_readings([table], options, log), options, log)[0]


@given(
    st.lists(st.integers(-(10**11), 10**11), min_size=1, max_size=20),
    st.sampled_from([".", ".,", ".'", ",", ",.", ", ", ",\u202f"]),
    st.sampled_from(["-{}", "−{}", "({})", "{}-"]),
)
def test_numbers_under_any_convention(cents, marks, negative):
    swap = str.maketrans({".": marks[0], ",": marks[1:]})
    cells = [
        (negative if n < 0 else "{}").format(f"{abs(n) / 100:,.2f}".translate(swap)) for n in cents
    ]
    assert numbers.to_floats(pa.array(cells), None, "x").tolist() == [n / 100 for n in cents]


@given(
    st.datetimes(datetime.datetime(1971, 1, 1), datetime.datetime(2068, 1, 1)),
    st.sampled_from(
        [("%d/%m/%Y", "dmy"), ("%m-%d-%y", "mdy"), ("%d %B %Y,", None), ("%Y.%m.%d", None)]
    ),
    st.sampled_from(["%H:%M:%S.%f", "%I:%M:%S,%f %p"]),
    st.integers(-48, 56),
)
def test_dates_under_any_convention(moment, date, clock, quarters):
    moment = moment.replace(tzinfo=datetime.timezone(datetime.timedelta(minutes=15 * quarters)))
    found = dates.parse([pa.array([moment.strftime(f"{date[0]} {clock} %z")])], "x", date[1])
    assert found.seconds[0] == pytest.approx(moment.timestamp(), abs=1e-5, rel=0)


@given(
    st.sampled_from([",", ";", "\t", "|", "  "]),
    st.booleans(),
    st.sampled_from(["", "Speeds\n", "Run 4, of 12\n\n", "a;b\n1;2\n\n"]),
    st.sampled_from(["\n", "\r\n", "\r"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    st.permutations([*TABLE.columns, "note"]),
)
def test_tables_under_any_convention(separator, comma, title, end, encoding, order):
    table = TABLE.assign(note="Bühl")[list(order)]
    text = table.to_csv(index=False, sep=separator[0], decimal="," if comma else ".")
    text = title + text.replace(separator[0], separator)
    assert_same(read_bytes(text.replace("\n", end).encode(encoding)), TABLE)


@given(st.text("aé€😀\n", min_size=2), st.sampled_from(["utf-8", "utf-16"]), st.integers(4, 9))
def test_text_may_be_cut_anywhere(text, encoding, size):
    content, decoder = text.encode(encoding), Decoder("x", None, ReadLog())
    blocks = [decoder.decode(content[at : at + size]) for at in range(0, len(content), size)]
    assert b"".join(blocks).decode() == text


@given(st.text('a,"\n', max_size=30))
def test_lines_are_cut_outside_quotes(text):
    lines, rest = cut_lines(text.encode())
    assert (lines + rest).decode() == text
    assert lines[-1:] in (b"", b"\n")
    assert lines.count(b'"') % 2 == 0


@given(st.text("ab \t\n", min_size=1))
def test_blanks_collapse(text):
    assert single_spaces(text.encode()).decode() == "\n".join(
        " ".join(line.split()) for line in text.split("\n")
    )


@given(st.text('[]{}"\\a'), st.integers(60, 68))
def test_the_depth_of_json_ignores_strings(text, depth):
    content = ("[" * depth + json.dumps(text) + "]" * depth).encode()
    with pytest.raises(InputError) if depth > 64 else contextlib.nullcontext():
        assert b"".join(checked_json(File.of("x", content), None, ReadLog())) == content


@functools.cache
def samples():
    rows = list(TABLE.itertuples())
    steps = "".join(
        f'<timestep time="{r.time}"><vehicle id="{r.vehicle}" x="{r.position}" y="0" '
        f'speed="{r.speed}" lane="e_0" pos="1"/></timestep>'
        for r in rows
    )
    points = "".join(
        f'<trkpt lat="50.{n:03}" lon="8"><time>2024-03-14T07:{n:02}:00Z</time></trkpt>'
        for n in range(9)
    )
    fzp = "".join(f"{r.time};{r.vehicle};{r.position} 0 0\n" for r in rows)
    return {
        "csv": TABLE.to_csv(index=False),
        "dated": TABLE.assign(
            time=[f"14.03.2024 07:{int(t // 60)}:{t % 60}" for t in TABLE.time]
        ).to_csv(),
        "jsonl": TABLE.to_json(orient="records", lines=True),
        "ngsim": ngsim(TABLE).to_string(header=False, index=False),
        "sumo": f"<fcd-export>{steps}</fcd-export>",
        "gpx": f"<gpx><trk><trkseg>{points}</trkseg></trk></gpx>",
        "vissim": "$VISION\n$VEHICLE:SIMSEC;NO;COORDFRONT\n" + fzp,
        "i24": json.dumps([{"timestamp": [1, 2, 3], "x_position": [0, 50, 99], "direction": 1}]),
    }


@pytest.mark.filterwarnings("ignore::wavefill.DataWarning")
@pytest.mark.parametrize("kind", samples())
@given(
    edits=st.lists(
        st.tuples(st.floats(0, 1), st.integers(0, 40), st.binary(max_size=3)), max_size=3
    )
)
def test_a_damaged_file_gives_sound_records_or_a_clear_error(kind, edits):
    content = samples()[kind].encode()
    for place, length, insert in edits:
        at = int(place**2 * len(content))
        content = content[:at] + insert + content[at + length :]
    try:
        records = read_bytes(content)
    except InputError:
        assert edits
    else:
        assert np.isfinite([records.time, records.position, records.value]).all()
        assert len(records) + sum(records.log.dropped.values()) == records.log.rows


def assert_ordered_as_by_pandas(columns):
    rows = Rows("t", ReadLog())
    rows.update(columns)
    sort_by(rows, "vehicle")
    drop_duplicates(rows, "vehicle")
    wanted = pd.DataFrame(columns).sort_values(["vehicle", "time"], kind="stable").drop_duplicates()
    pd.testing.assert_frame_equal(pd.DataFrame(dict(rows)), wanted.reset_index(drop=True))
    assert rows.log.dropped == {"duplicate": len(columns["time"]) - len(wanted)}


@pytest.mark.parametrize("span", [1e3, 1e18])
def test_many_rows_are_sorted_and_deduplicated_as_pandas_does_it(span):
    rng = np.random.default_rng(0)
    columns = {"vehicle": rng.integers(-1, 300, 200_000).astype(np.int32)}
    columns |= {name: rng.integers(0, 30, 200_000) / 7 for name in ("time", "position")}
    columns["time"][0] = span  # The larger leaves too few bits to tell the other times apart.
    assert_ordered_as_by_pandas(columns)


@pytest.mark.parametrize(
    ("size", "vehicles", "moments"),
    [(7, 3, 2), (256, 9, 30), (200_000, 300, 30), (200_000, 90_000, 30), (200_000, 1, 1)],
)
def test_rows_in_order_of_time_are_sorted_and_deduplicated_likewise(size, vehicles, moments):
    """The last case has more rows of one vehicle and time than a block holds."""
    rng = np.random.default_rng(1)
    columns = {
        "vehicle": rng.integers(-1, vehicles, size).astype(np.int32),
        "time": np.sort(rng.integers(0, moments, size)) / 7,
        "position": rng.integers(0, size // (vehicles * moments) + 2, size) / 7,
    }
    assert_ordered_as_by_pandas(columns)


def test_a_file_of_many_blocks(tmp_path):
    """Blocks are parsed in threads, and ids turn from numbers to text on the way."""
    age, vehicle = np.divmod(np.arange(600_000), 3000)
    table = pd.DataFrame({"vehicle": vehicle, "time": age + vehicle, "position": 20.5 * age})
    lines = table.assign(speed=20.5).to_csv(index=False).splitlines()
    lines[300_000:300_000] = ["1,2", "bus,5,7,20.5"]
    (path := tmp_path / "t.csv").write_text("\n".join(lines))
    records = one(path)
    assert records.log.dropped == {"too few or too many fields": 1}
    np.testing.assert_array_equal(np.bincount(records.source), [200] * 3000 + [1])
    np.testing.assert_array_equal(records.time[:-1], np.sort(vehicle) + np.tile(range(200), 3000))
